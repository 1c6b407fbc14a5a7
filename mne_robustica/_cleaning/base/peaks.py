"""Narrow peaks in spectra: line noise, and steady-state responses."""

import numpy as np

from ..._core.samples import Array


def harmonics(line_freq: float | None, freqs: Array) -> Array:
    """List the multiples of the line frequency in Hz, or else those of 50 and 60 Hz."""
    bases = [line_freq] if line_freq else [50.0, 60.0]
    top = freqs[-1] - freqs[1]
    return np.unique(np.concatenate([np.arange(base, top, base) for base in bases]))


def near(freqs: Array, peaks: Array) -> Array:
    """Flag the bins that some peaks reach."""
    distances = np.abs(freqs[:, None] - peaks)
    return distances.min(axis=1, initial=np.inf) <= _half_width(freqs)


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
