"""Subtract mains hum, as sinusoids whose amplitude and phase change slowly."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial

import mne
import numpy as np

from ..._core.samples import Array
from ..detect.components import Evidence
from ..detect.line_noise import mains_bins
from ..recording import Recording
from ..signals import spectra

_SECONDS = 2.0  # of a fit, which then touches half a hertz on each side
_SHORTEST = 0.2
_OVERWHELMING = 0.3  # of the usual channel's power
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


@contextmanager
def without_strong_hum(
    recording: Recording, info: mne.Info
) -> Iterator[list[Harmonic]]:
    """Take hum from the working copy for a while, if it would swamp all else there."""
    freqs, power = spectra(recording)
    everything, harmonics = np.eye(len(power)), []
    for mains, (on, beside) in mains_bins(freqs, info).items():
        shares = power[:, on].sum(axis=1) / np.maximum(power.sum(axis=1), 1e-300)
        if np.median(shares) > _OVERWHELMING:
            for frequency in np.arange(mains, freqs[-1] - freqs[1], mains).tolist():
                near = np.abs(freqs - frequency) < mains / 4
                peak, floor = (
                    power[:, near & own].mean(axis=0) for own in (on, beside)
                )
                if floor.size and peak.max(initial=0) > _PROMINENT * np.median(floor):
                    harmonics.append(Harmonic(frequency, everything))
    if not harmonics:
        yield []
        return
    parts = [recording.data[:, slice(*part)] for part in recording.parts]
    add = fit_hum(parts, np.arange(len(power)), recording.sfreq, harmonics)
    add(-1)
    yield harmonics
    add(1)


def fit_hum(
    stretches: list[Array], picks: Array, sfreq: float, harmonics: list[Harmonic]
) -> Callable[[int], None]:
    """Fit in overlapping windows. Give a function that adds the hum, with a sign."""
    shares = np.repeat([harmonic.share for harmonic in harmonics], 2, axis=0)
    frequencies = np.array([harmonic.frequency for harmonic in harmonics]) / sfreq
    regression = lru_cache(1)(partial(_regression, frequencies))
    fits = []
    for data in stretches:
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
