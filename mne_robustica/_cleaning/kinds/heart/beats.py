"""Time the heart's beats, and not the brain's own.

Evoked responses and periodic discharges are sharp and steady too. But a heart never
pauses, pays no heed to the epochs, and varies its rate. Its potential rises evenly from
one side of the head to the other, where a brain source's peaks above that source.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ...._core.qrs import qrs_peaks
from ...._core.samples import Array
from ...base.components import Components
from ...base.notes import Note
from ...base.signals import band_pass, is_periodic, locked
from ...base.triggers import Trigger
from .pulses import pulse_filters

REACH = 0.15  # seconds on each side of a beat that hold its QRS complex
BAND = 5.0, 35.0  # Hz
_SHIFT = 0.04  # seconds by which two ways to time a beat can differ
_FEWEST_BEATS = 10
_ALIKE = 0.7  # correlation of the beats with their average
_COVERED = 0.7  # of the time, that the beats must fill at their usual rate
# Nats by which the heart explains a topography better than the cortex. No dipole in the
# cortex reaches the first. The head is no sphere, so a real heart has only the second.
# Below the third, pulses are the brain's, and not worth a warning.
_SURELY_FAR, _FAR, _CORTICAL = 2.0, -4.0, -8.0
_REACHED = 0.24, 0.12  # with no model: share of the electrodes, and of other sensors
_SHARP, _SHARP_BAND = 0.05, (8, 40)  # of a beat's power, in Hz; a discharge has less
_CLOCKED = 0.008  # seconds between the intervals' quartiles; a heart's vary more
_NORMAL = 0.3  # the share of the usual interval by which a normal one can differ
_LATENCY = 0.1  # seconds by which an evoked response's time varies
# Beats are evoked if one latency has so many standard deviations more than by chance,
# or this share of them all.
_BEYOND_CHANCE, _LOCKED = 5.0, 0.8
_DRIFTING = 3.0  # standard deviations by which the intervals must be correlated


class Beats(NamedTuple):
    """The beats of a fit, and how to find further ones."""

    columns: Array
    trigger: Trigger
    origin: str  # a channel or a component


def find_beats(
    components: Components, ignored: list[int]
) -> tuple[Beats | None, list[Note]]:
    """Take the beats from an ECG channel, or from the components not ``ignored``."""
    sfreq, notes = components.sfreq, []
    for name, values in components.side["heart"].items():
        trace, beats = _beats_in(values, sfreq)
        if len(beats):  # the lead may have come off
            weights = np.zeros(len(components.patterns))
            return Beats(beats, _trigger(name, weights, trace, beats, sfreq), name), []
    for weights in pulse_filters(components, ignored, BAND[1]):
        course = weights.astype(np.float32) @ components.data
        trace, beats = _beats_in(course, sfreq)
        if not len(beats):
            continue
        # Some of a trace's peaks are noise. Keep those that match the average.
        weights, shift = weights @ components.filters, round(_SHIFT * sfreq)
        matches = _trigger("", weights, trace, beats, sfreq).find(course, sfreq)
        beats = beats[np.isin(beats, matches[:, None] + np.arange(-shift, shift + 1))]
        if not _is_like_a_heart(components, beats):
            continue
        peak = locked(components.data, beats, 0, 0)
        k, ratio = int(np.abs(peak).argmax()), _far_ratio(components, peak)
        if ratio < _CORTICAL or not components.on_scalp[k]:
            continue
        number, intervals = components.first + k, np.diff(beats) / sfreq
        varies = stats.iqr(intervals) > _CLOCKED
        is_likely = np.isnan(ratio) or (ratio > _FAR and _drifts(intervals))
        if ratio > _SURELY_FAR or (varies and is_likely):
            trigger = _trigger("", weights, trace, beats, sfreq)
            return Beats(beats, trigger, f"component {number}"), []
        text = (
            f"Component {number} repeats {60 / np.median(intervals):.0f} times a "
            "minute, and is kept, as it may be the brain's. If it is the heartbeat, "
            "give an ECG channel, or label it 'ecg'."
        )
        notes.append(Note("doubtful_beats", text))
    return None, notes[:1]


def _trigger(
    name: str, weights: Array, trace: Array, beats: Array, sfreq: float
) -> Trigger:
    (waveform,) = locked(trace[None], beats, round(REACH * sfreq), round(REACH * sfreq))
    return Trigger("heartbeat", name, weights, np.array(BAND), waveform)


def _beats_in(values: Array, sfreq: float) -> tuple[Array, Array]:
    """Return the band-passed trace, and its beats if they are many and alike."""
    trace = band_pass(values, sfreq, *BAND)
    reach, shift = round(REACH * sfreq), round(_SHIFT * sfreq)
    beats = qrs_peaks(trace[None], sfreq)
    beats = beats[np.minimum(beats, len(trace) - 1 - beats) > reach + shift]
    if len(beats) < _FEWEST_BEATS:
        return trace, beats[:0]
    upright = np.sign(np.sum(trace**3)) * trace
    shifts = np.arange(-shift, shift + 1)
    beats += shifts[upright[beats[:, None] + shifts].argmax(axis=1)]
    windows = trace[beats[:, None] + np.arange(-reach, reach)]
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    average = windows.mean(axis=0)
    likeness = np.median(windows @ average) / np.linalg.norm(average)
    return trace, beats if likeness > _ALIKE else beats[:0]


def _is_like_a_heart(components: Components, beats: Array) -> bool:
    """Tell whether beats are sharp, keep their rate, and no time within the epochs."""
    sfreq, reach = components.sfreq, REACH * components.sfreq
    if len(beats) < _FEWEST_BEATS:
        return False
    if not (is_periodic(beats, sfreq) or _is_distinct(components, beats)):
        return False
    if len(beats) * np.median(np.diff(beats)) < _COVERED * components.data.shape[1]:
        return False
    average = locked(components.data, beats, round(reach), round(3 * reach))
    average = components.patterns @ average
    if components.sensors.has_neutral_average:
        average -= average.mean(axis=0)
    if np.sum(band_pass(average, sfreq, *_SHARP_BAND) ** 2) < _SHARP * np.sum(
        average**2
    ):
        return False
    if not components.epoch_length:
        return True
    times = np.sort(components.courses.samples[beats] % components.epoch_length)
    width = _LATENCY * sfreq
    most = np.max(np.searchsorted(times, times + width) - np.arange(len(times)))
    expected = len(times) * width / components.epoch_length
    by_chance = expected + _BEYOND_CHANCE * np.sqrt(expected)
    return bool(most <= min(by_chance, _LOCKED * len(times)))


def _is_distinct(components: Components, beats: Array) -> bool:
    """Tell whether their topography alone shows a heart, however irregular."""
    if not components.sensors.separates_artifacts:
        return False
    return _far_ratio(components, locked(components.data, beats, 0, 0)) > _SURELY_FAR


def is_cortical(components: Components, weights: Array) -> bool:
    """Tell whether the cortex explains a sum of components far better than a heart."""
    return _far_ratio(components, weights[:, None]) < _CORTICAL


def _far_ratio(components: Components, peak: Array) -> float:
    """Compute the log ratio of the heart over the cortex, for (n_components, 1).

    With no model it is NaN if the topography reaches many sensors, and else -inf.
    """
    if sources := components.sensors.sources_of_all:
        return float(sources.log_ratio(components.topographies @ peak, "heart")[0])
    energy = np.square(components.patterns @ peak)
    reached = energy.sum() ** 2 / np.sum(energy**2) / len(energy)
    least = _REACHED[0] if components.sensors.electrodes.all() else _REACHED[1]
    return np.nan if reached > least else -np.inf


def _drifts(intervals: Array) -> bool:
    """Tell whether the rate changes over several beats, as with breathing.

    Discharges jitter instead. So an interval must be like the next one, or unlike that
    half a breath later. Only normal intervals count, and by their ranks, since one
    missed or false beat would hide the drift.
    """
    is_normal = np.abs(intervals / np.median(intervals) - 1) < _NORMAL
    ranks = stats.rankdata(intervals)
    deviations = (ranks - ranks[is_normal].mean()) * is_normal
    for lag, sign in ((1, 1), (2, -1), (3, -1), (4, -1)):
        pairs = np.sum(is_normal[lag:] & is_normal[:-lag])
        by_chance = np.sqrt(pairs) * deviations[is_normal].var()
        if sign * deviations[lag:] @ deviations[:-lag] > _DRIFTING * by_chance:
            return True
    return False
