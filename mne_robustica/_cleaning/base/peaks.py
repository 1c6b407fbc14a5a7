"""Narrow peaks in spectra: line noise, and steady-state responses."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from ..._core.samples import Array, distance_to_nearest

_LOBE = 2  # bins on each side of a peak, over which Hann's taper spreads it
_NEAR = 1.0  # Hz by which the mains and its sidebands can be off
_SIDE = 10  # bins, up to which the floor is taken: 5 Hz in spectra of two seconds
MAINS = 50.0, 60.0  # Hz
# A head-position coil lies above so many Hz, has this share of a sensor's power on
# average, and this height over its floor.
_LOWEST_COIL, _COIL_SHARE, _COIL_PROMINENCE = 70.0, 0.002, 5.0
_COIL_GAP = 10.0  # Hz: Neuromag's are 7 apart, and one can lie on a mains harmonic


def harmonics(bases: Sequence[float], freqs: Array) -> Array:
    """List the multiples of some frequencies in Hz that a spectrum has."""
    top = freqs[-1] - freqs[1]
    return np.unique(np.concatenate([np.arange(base, top, base) for base in bases]))


def near(freqs: Array, peaks: Array) -> Array:
    """Flag the bins that some peaks reach."""
    distances = distance_to_nearest(np.sort(peaks), freqs)
    return np.asarray(distances <= max(_NEAR, 1.5 * freqs[1]))


def measure_peaks(freqs: Array, power: Array, peaks: Array) -> tuple[Array, Array]:
    """Compute each peak's height over its floor, and its power above that floor.

    ``power`` is (n_rows, n_freqs), and both results are (n_rows, n_peaks). The floor is
    the higher of the two sides, as the slope of a filter would make a peak of nothing.
    """
    bins = np.round(peaks / freqs[1]).astype(int)[:, None]

    def around(offsets: Array) -> Array:  # (n_rows, n_peaks, n_offsets)
        return power.take(bins + offsets, axis=1, mode="clip")

    sides = np.arange(_LOBE + 1, _SIDE + 1)
    left, right = np.median(around(-sides), axis=2), np.median(around(sides), axis=2)
    floor = np.maximum(left, right) + 1e-300
    excess = around(np.arange(-_LOBE, _LOBE + 1)) - floor[:, :, None]
    return around(np.arange(-1, 2)).max(axis=2) / floor, excess.sum(axis=2)


def head_coils(freqs: Array, power: Array, lines: Array) -> Array:
    """List an MEG's strong high peaks off the mains' ``lines``, and any near them."""
    shares = power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)
    typical = shares.mean(axis=0)  # a coil reaches only the sensors near it
    bins = signal.find_peaks(typical)[0]
    bins = bins[freqs[bins] > _LOWEST_COIL]
    (prominence,), (excess,) = measure_peaks(freqs, typical[None], freqs[bins])
    bins = bins[(excess > _COIL_SHARE) & (prominence > _COIL_PROMINENCE)]
    lobes = (bins[:, None] + np.arange(-_LOBE, _LOBE + 1)).clip(0, len(freqs) - 1)
    peaks = (freqs * typical)[lobes].sum(axis=1) / typical[lobes].sum(axis=1)
    others = peaks[~near(freqs, lines)[bins]]
    return peaks[(np.abs(peaks[:, None] - others) < _COIL_GAP).any(axis=1)]
