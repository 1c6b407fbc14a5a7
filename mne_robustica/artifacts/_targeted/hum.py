"""Subtract mains hum, as sinusoids whose amplitude and phase change slowly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ..._core.samples import Array
from .._evidence import Evidence
from .._line import mains_bins
from .._recording import Inst, Spans, view

_SECONDS = 2.0  # of a fit, which then touches half a hertz on each side
_SHORTEST = 0.2
_PROMINENT = 3.0  # a component's peak over the level beside it, in a long recording


@dataclass(frozen=True)
class Harmonic:
    """A frequency that hums, and the matrix that takes the hum from the channels."""

    frequency: float
    share: Array


def find_harmonics(
    evidence: Evidence, filters: Array, patterns: Array
) -> list[Harmonic]:
    """Take from each component only as much as stands above its spectrum."""
    freqs, power, found = evidence.freqs, evidence.power, {}
    n_windows = evidence.sources.shape[1] * freqs[1] / evidence.sfreq
    chance = max(_PROMINENT, 1 + 12 / np.sqrt(n_windows))
    for mains, (on, beside) in mains_bins(freqs, evidence.info).items():
        for frequency in np.arange(mains, freqs[-1] - freqs[1], mains).tolist():
            near = np.abs(freqs - frequency) < min(
                6 * max(1, 1.5 * freqs[1]), mains / 2
            )
            if not ((on & near).any() and (beside & near).any()):
                continue
            # Each side alone, as the slope of a filter would make a peak of nothing.
            sides = (
                beside & near & side for side in (freqs < frequency, freqs > frequency)
            )
            floor = np.max(
                [np.median(power[:, s], axis=1) for s in sides if s.any()], axis=0
            )
            peak = power[:, np.abs(freqs - frequency) <= freqs[1]].max(axis=1)
            if (peak > chance * floor).any():
                kept = np.where(peak > 1.5 * floor, floor / np.maximum(peak, 1e-300), 1)
                share = np.eye(len(patterns)) - (patterns * kept) @ filters
                found[frequency] = Harmonic(frequency, share)
    return list(found.values())


def fit_hum(
    inst: Inst, picks: Array, stretches: Spans, harmonics: list[Harmonic]
) -> Callable[[int], None]:
    """Fit in overlapping windows. Give a function that adds the hum, with a sign."""
    sfreq = inst.info["sfreq"]
    shares = np.repeat([harmonic.share for harmonic in harmonics], 2, axis=0)
    frequencies = np.array([harmonic.frequency for harmonic in harmonics]) / sfreq
    regression = lru_cache(1)(partial(_regression, frequencies))
    fits = []
    for stretch in stretches:
        data = view(inst, stretch)
        length = min(round(_SECONDS * sfreq), data.shape[1])
        if length >= _SHORTEST * sfreq:
            count = -(-2 * (data.shape[1] - length) // length) + 1
            starts = np.linspace(0, data.shape[1] - length, count).round().astype(int)
            windows = [slice(start, start + length) for start in starts]
            amplitudes = [data[picks, w] @ regression(length)[1] for w in windows]
            fits.append((data, length, windows, amplitudes))

    def add(sign: int) -> None:
        for data, length, windows, amplitudes in fits:
            waves, _, taper = regression(length)
            weights = np.zeros(data.shape[1])
            for window in windows:
                weights[window] += taper
            for window, own in zip(windows, amplitudes, strict=True):
                hum = sign * np.einsum("kij,jk->ik", shares, own)
                data[picks, window] += hum @ (waves * taper / weights[window])

    return add


def _regression(frequencies: Array, length: int) -> tuple[Array, Array, Array]:
    """Give the sinusoids, the filters that fit them beside a drift, and the taper."""
    angles = 2 * np.pi * np.outer(frequencies, np.arange(length))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, length)
    root = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    design = np.vstack([waves, np.ones(length), np.linspace(-1, 1, length)])
    fit = np.linalg.pinv(design * root) * root[:, None]
    return waves, fit[:, : len(waves)], root**2
