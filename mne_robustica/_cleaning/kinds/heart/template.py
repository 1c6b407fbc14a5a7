"""The average beat, without what the brain's background adds to it."""

import numpy as np
from scipy import fft, signal

from ...._core.samples import Array
from ...base.components import Components
from ...base.signals import locked
from ..shrinkage import without_background

_BEFORE = 0.3  # of the interval between beats; twice that follows the QRS complex
_REPEATS = 0.8  # correlation between the average beats of the recording's two halves
_MOST_PATTERNS = 3  # one dipole that turns
_MOST_FIELDS = 6  # the waves of a beat arise at several places, which an MEG resolves
_ABOVE_NOISE = 1.5  # the power by which a wave must exceed the background of an average


def split_beats(components: Components, beats: Array) -> Array:
    """Average the early and the late beats, as (2, n_components, n_times).

    Discharges that keep step with the heart by chance do not so in both.
    """
    before = round(_BEFORE * min(np.median(np.diff(beats)), components.sfreq))
    halves = np.array_split(beats, 2)
    return np.array([locked(components.data, x, before, 2 * before) for x in halves])


def by_repetition(halves: Array, min_evidence: float) -> Array:
    """Keep what both halves have of the strongest patterns."""
    halves = _tapered(halves)
    # Among the components the background is white, so it weighs least there.
    patterns = np.linalg.svd(halves.mean(axis=0), False)[0][:, :_MOST_PATTERNS]
    early, late = patterns.T @ halves
    sizes = np.linalg.norm(early, axis=1) * np.linalg.norm(late, axis=1)
    repeats = (early * late).sum(axis=1) > (1 - (1 - _REPEATS) / min_evidence) * sizes
    return patterns[:, repeats] @ (early + late)[repeats] / 2


def by_model(components: Components, halves: Array, n_beats: int) -> Array:
    """Keep what the heart's model can explain of the strongest waves."""
    average, (freqs, power) = _tapered(halves).mean(axis=0), components.spectra
    template, sfreq = np.zeros_like(average), components.sfreq
    own_freqs = fft.rfftfreq(average.shape[1], 1 / sfreq)
    for wave in np.linalg.svd(average, False)[2][:_MOST_FIELDS]:
        spectrum = np.interp(freqs, own_freqs, np.abs(fft.rfft(wave)) ** 2)
        noise = power @ spectrum / spectrum.sum() * sfreq / 2 / n_beats
        if np.mean((average @ wave) ** 2 / noise) > _ABOVE_NOISE:
            field = without_background(components, ["heart"], average @ wave, noise)
            template += np.outer(field, wave)
    return template


def _tapered(halves: Array) -> Array:
    return halves * signal.get_window(("tukey", 0.2), halves.shape[2], False)
