"""Find line noise, and other steady rhythms, by their narrow peaks."""

import numpy as np
from scipy import fft

from ..._core.samples import Array
from ..base.components import Components, Evidence
from ..base.signals import ramp

PROMINENT = 3.0  # a peak over the level beside it, in a long recording
_SHARE, _PURE = 0.15, 0.8  # of a component's power
_OVERWHELMING = 0.3  # of the usual channel's power


def harmonics(line_freq: float | None, freqs: Array) -> Array:
    """List the multiples of the line frequency in Hz, or else those of 50 and 60 Hz."""
    bases = [line_freq] if line_freq else [50.0, 60.0]
    top = freqs[-1] - freqs[1]
    return np.unique(np.concatenate([np.arange(base, top, base) for base in bases]))


def near(freqs: Array, peaks: Array | float) -> Array:
    """Flag the bins that some narrow peaks reach."""
    distances = np.abs(freqs[:, None] - np.atleast_1d(peaks))
    return np.asarray(distances.min(axis=1, initial=np.inf) <= _half_width(freqs))


def measure_peaks(freqs: Array, power: Array, peaks: Array) -> tuple[Array, Array]:
    """Compute each peak's height over its floor, and its power above that floor.

    ``power`` is (n_rows, n_freqs), and both results are (n_rows, n_peaks). The floor is
    the higher of the two sides, as the slope of a filter would make a peak of nothing.
    """
    prominence, excess = np.zeros((2, len(power), len(peaks)))
    for k, peak in enumerate(peaks):
        offsets = (freqs - peak) / _half_width(freqs)
        sides = [(sign * offsets > 1) & (sign * offsets <= 5) for sign in (-1, 1)]
        floors = [np.median(power[:, side], axis=1) for side in sides if side.any()]
        if floors:
            floor, on = np.max(floors, axis=0) + 1e-300, power[:, np.abs(offsets) <= 1]
            prominence[:, k] = power[:, np.abs(freqs - peak) <= freqs[1]].max(1) / floor
            excess[:, k] = (on - floor[:, None]).sum(axis=1)
    return prominence, excess


def _half_width(freqs: Array) -> float:
    return max(1.0, 1.5 * freqs[1])


def overwhelming(freqs: Array, power: Array, lines: Array) -> Array:
    """List the harmonics in the channels' spectra, if they would swamp all else."""
    prominence, excess = measure_peaks(freqs, power, lines)
    shares = excess.sum(axis=1) / np.maximum(power.sum(axis=1), 1e-300)
    is_there = np.median(prominence, axis=0) > PROMINENT
    return lines[is_there & (np.median(shares) > _OVERWHELMING)]


def find_line_noise(
    components: Components, lines: Array, is_asked_for: bool
) -> dict[int, Evidence]:
    """Weigh each component's share of power in the peaks.

    A user who names the frequency wants it gone, so less purity is then enough.
    """
    pure = 2 * _SHARE if is_asked_for else _PURE
    freqs, power = components.spectra
    prominence, excess = measure_peaks(freqs, power, lines)
    excess *= prominence > PROMINENT
    found = {}
    for k, share in enumerate(excess.sum(axis=1) / power.sum(axis=1)):
        if share > 0:
            where = f"{lines[excess[k].argmax()]:g} Hz"
            reason = f"{share:.0%} of its power is line noise, most at {where}"
            found[k] = Evidence(share / _SHARE, reason, share > pure)
    return found


def line_noise_maps(components: Components, lines: Array, min_evidence: float) -> Array:
    """Compute the maps that are largely line noise, as (n_components, n_maps)."""
    prominence = measure_peaks(*components.spectra, lines)[0]
    n_times = components.data.shape[1]
    present = lines[prominence.max(axis=0) > PROMINENT]
    on = near(fft.rfftfreq(n_times, 1 / components.sfreq), present)
    if not on.any():
        return np.zeros((len(prominence), 0))
    spectra = np.array([fft.rfft(row)[on] for row in components.data]) / n_times
    energy = (np.abs(spectra) ** 2).sum(axis=0)
    spectra = spectra[:, energy > PROMINENT * np.median(energy)]
    maps, sizes, _ = np.linalg.svd(np.hstack([spectra.real, spectra.imag]), False)
    return maps[:, 2 * sizes**2 > _SHARE * min_evidence]


def steady_peaks(
    components: Components, lines: Array, min_evidence: float
) -> tuple[Array, Array]:
    """List the narrow peaks, with the share of each component's amplitude in them.

    Those that are not line noise may be steady-state responses, which a removal of
    muscle must pass over. The shares are (n_peaks, n_components).
    """
    freqs, power = components.spectra
    n_windows = components.data.shape[1] * freqs[1] / components.sfreq
    chance = 1 + 12 / np.sqrt(n_windows)
    others = freqs[(freqs > 14) & (freqs < 100) & ~near(freqs, lines)][:-2]
    prominence = measure_peaks(freqs, power, others)[0]
    best = prominence.argmax(axis=0)
    bins = np.searchsorted(freqs, others)
    is_top = power[best, bins] > np.maximum(
        power[best, bins - 1], power[best, bins + 1]
    )
    others = others[is_top & (prominence.max(axis=0) > chance)]
    peaks = np.r_[lines, others]
    prominence = measure_peaks(freqs, power, peaks)[0]
    is_there = prominence.max(axis=0) > max(PROMINENT, chance) * min_evidence
    is_there[len(lines) :] = True
    shares = (1 - 1 / np.maximum(prominence, 1)) * ramp(prominence / 2)
    return peaks[is_there], shares.T[is_there]
