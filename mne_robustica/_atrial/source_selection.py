"""Separate what is left of the leads without their beats, and pick the atrial part."""

import numpy as np

from .._core.periodogram import welch
from .._core.samples import Array
from .filters import WORKING_RATE
from .sources import Separation, decompose, qrs_leakage, spectral_peaks

_TAPER = 0.25  # seconds: a step at either end would be the sparsest thing there is
_MAX_LEAKAGE = 1.3  # a source that is larger still at the beats holds some of them


def separate(
    stretches: list[Array], near_beats: Array, names: list[str], independent: list[int]
) -> Separation:
    """Fit one decomposition to some stretches of the leads, at the working rate."""
    tapered = np.hstack([part * _taper(part.shape[1]) for part in stretches])
    ica, filters, patterns = decompose(tapered, names, WORKING_RATE, 1)
    sizes = np.linalg.norm(patterns[independent], axis=0)
    best, weights = _select_source(filters @ np.hstack(stretches), sizes, near_beats)
    kept = [best, *(k for k in np.flatnonzero(weights).tolist() if k != best)]
    return Separation(ica, best, filters[kept], (patterns * weights)[:, kept])


def _taper(n_times: int) -> Array:
    inward = np.minimum(np.arange(n_times), np.arange(n_times)[::-1])
    ramp = np.minimum((inward + 0.5) / (_TAPER * WORKING_RATE), 1)
    return np.sin(np.pi / 2 * ramp) ** 2


def _select_source(
    sources: Array, sizes: Array, near_beats: Array
) -> tuple[int, Array]:
    """Pick the atrial source, and weigh how much of every source is atrial too."""
    freqs, power = welch(sources, WORKING_RATE)
    peaks = spectral_peaks(freqs, power)
    clean = (
        _MAX_LEAKAGE / np.maximum(qrs_leakage(sources, near_beats), _MAX_LEAKAGE)
    ) ** 2
    # Size breaks the tie with a faint source that holds only the second harmonic.
    score = peaks.concentration * clean * sizes**0.25 * (1 + peaks.dominant)
    best = int(score.argmax())
    # The waves are no sines, and a source may hold little but their harmonics.
    multiple = freqs / peaks.frequency[best]
    order = np.clip(multiple.round(), 1, 3)
    atrial = np.abs(multiple - order) <= 0.15 * np.sqrt(order)
    share = power[:, atrial].sum(axis=1) / np.maximum(power.sum(axis=1), 1e-300)
    weights = np.clip((share - 0.3) / 0.3, 0, 1) * clean
    weights[best] = 1
    return best, weights
