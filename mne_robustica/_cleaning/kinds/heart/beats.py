"""Find the heartbeat, and not the brain's own beats.

Evoked responses and periodic discharges are sharp and steady too. But a heart never
pauses, pays no heed to the epochs, and varies its pace. Its potential rises evenly from
one side of the head to the other, where a brain source's peaks above that source.
"""

from dataclasses import dataclass, field

import numpy as np
from mne.utils import logger
from scipy import signal, stats

from ...._core.qrs import qrs_peaks
from ...._core.samples import Array
from ...._ica.maps import channel_filters
from ...base.components import Components, Evidence
from ...base.signals import is_periodic, locked
from ...base.triggers import Trigger, average_waveform
from .pulses import pulse_filters

REACH = 0.15  # seconds on each side of a beat that hold its QRS complex
_BAND = 5.0, 35.0  # Hz
_SHIFT = 0.04  # seconds by which two ways to time a beat can differ
_FEWEST_BEATS = 10
_ALIKE = 0.7  # correlation of the beats with their average
_SHARE, _PURE = 0.2, 0.65  # of a component's variance that repeats with every beat
# Nats by which the heart explains a map better than the cortex. No dipole in the cortex
# reaches the first. The head is no sphere, so a real heart's map has only the second.
_SURELY_FAR, _FAR = 2.0, -4.0
_SHARP = 0.05  # of the average's power above 8 Hz; a discharge's slow wave leaves less
_CLOCKED = 0.008  # seconds between the intervals' quartiles; a heart's vary more
_NORMAL = 0.3  # the share of the usual interval by which a normal one can differ
_REPEATS = 0.8  # correlation between the average beats of the recording's two halves


@dataclass(frozen=True)
class Heartbeat:
    """The components with beats, the average beat, and how to find further ones."""

    evidence: dict[int, Evidence] = field(default_factory=dict)
    template: Array = field(default_factory=lambda: np.zeros((0, 0)))
    triggers: list[Trigger] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def find_heartbeat(
    components: Components, ocular: list[int], min_evidence: float
) -> Heartbeat:
    """Weigh each component's share that repeats with the beats.

    The ``ocular`` components do not help to find them.
    """
    beats, trigger, origin, notes = _find_beats(components, ocular)
    if trigger is None:
        logger.info("Found no heartbeat in any ECG channel or component")
        return Heartbeat(notes=notes)
    logger.info(f"Using {len(beats)} heartbeats from {origin}")
    third = round(0.3 * min(np.median(np.diff(beats)), components.sfreq))
    # Discharges that keep step with the heart by chance do not do so in both halves.
    halves = np.array(
        [locked(components.data, x, third, 2 * third) for x in np.array_split(beats, 2)]
    )
    shares = halves.prod(axis=0).sum(axis=1) * len(beats) / components.data.shape[1]
    # A steady rhythm can keep step with a steady heart, but it has no peaks.
    shares = np.clip(shares, 0, 1) * (components.ica.kurtosis_ > 0)
    evidence = {
        k: Evidence(
            share / _SHARE,
            f"{share:.0%} of it repeats with the {len(beats)} beats in {origin}",
            share > _PURE,
        )
        for k, share in enumerate(shares.tolist())
    }
    if shares.max() < _SHARE * min_evidence:
        # Beyond its QRS complex, a faint beat is mostly the brain's response to it.
        reach = min(round(REACH / 2 * components.sfreq), third)
        halves = halves[:, :, third - reach : third + reach + 1]
    return Heartbeat(evidence, _template(halves, third, min_evidence), [trigger])


def _template(halves: Array, third: int, min_evidence: float) -> Array:
    """Keep what both halves have of three patterns, as (n_components, n_times).

    The beat lies at the middle sample. The heart is one dipole that turns.
    """
    halves = halves * signal.get_window(("tukey", 0.2), halves.shape[2], False)
    # Among the components the background is white, so it weighs least there.
    patterns = np.linalg.svd(halves.mean(axis=0), full_matrices=False)[0][:, :3]
    early, late = patterns.T @ halves
    sizes = np.linalg.norm(early, axis=1) * np.linalg.norm(late, axis=1)
    repeats = sizes - (early * late).sum(axis=1) < (1 - _REPEATS) / min_evidence * sizes
    template = patterns[:, repeats] @ (early + late)[repeats] / 2
    return np.pad(template, [(0, 0), (third * (template.shape[1] > 2 * third + 1), 0)])


def _find_beats(
    components: Components, ocular: list[int]
) -> tuple[Array, Trigger | None, str, list[str]]:
    """Take the beats from an ECG channel, or else from the components."""
    filters, sfreq = channel_filters(components.ica), components.sfreq

    def trigger(name: str, weights: Array, trace: Array, beats: Array) -> Trigger:
        waveform = average_waveform(trace, beats, REACH * sfreq)
        return Trigger("heartbeat", name, weights, np.array(_BAND), waveform)

    for name, values in components.side["heart"].items():
        trace, beats, likeness = _beats_in(components, values)
        if likeness > _ALIKE:  # the lead may have come off
            return beats, trigger(name, 0 * filters[0], trace, beats), name, []
    notes: list[str] = []
    for weights in pulse_filters(components, ocular, _BAND[1]):
        course = weights.astype(np.float32) @ components.data
        trace, beats, likeness = _beats_in(components, course)
        if likeness <= _ALIKE:
            continue
        # Some of a trace's peaks are noise. Keep those that match the average.
        matches = trigger("", weights @ filters, trace, beats).find_in(course, sfreq)
        shift = round(_SHIFT * sfreq)
        beats = beats[np.isin(beats, matches[:, None] + np.r_[-shift : shift + 1])]
        if not _is_pulse(components, beats):
            continue
        peak = locked(components.data, beats, 0, 0)
        k, ratio = int(np.abs(peak).argmax()), _far_ratio(components, peak)
        intervals = np.diff(beats) / sfreq
        varies = np.subtract(*np.percentile(intervals, [75, 25])) > _CLOCKED
        if ratio < 2 * _FAR or not components.on_scalp[k]:
            continue
        if (
            ratio > _SURELY_FAR
            or (varies and ratio > _FAR and _drifts(intervals))
            or (varies and np.isnan(ratio))
        ):
            own = trigger("", weights @ filters, trace, beats)
            return beats, own, f"component {k}", []
        notes = notes or [
            f"Component {k} repeats {60 / np.median(intervals):.0f} times a minute, "
            "and stays in, as it may be the brain's. If it is the heartbeat, give an "
            "ECG channel, or label it 'ecg'."
        ]
    return np.array([], int), None, "", notes


def _drifts(intervals: Array) -> bool:
    """Tell whether the pace changes over several beats, as with breathing.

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
        if sign * deviations[lag:] @ deviations[:-lag] > 3 * by_chance:
            return True
    return False


def _beats_in(components: Components, values: Array) -> tuple[Array, Array, float]:
    """Return the filtered trace, its beats, and their correlation with the average."""
    trace = components.band_pass(values, *_BAND)
    reach, shift = round(REACH * components.sfreq), round(_SHIFT * components.sfreq)
    beats = qrs_peaks(trace[None], components.sfreq)
    beats = beats[np.minimum(beats, len(trace) - 1 - beats) > reach + shift]
    if len(beats) < _FEWEST_BEATS:
        return trace, beats, 0.0
    around = (
        np.sign(np.sum(trace**3)) * trace[beats[:, None] + np.r_[-shift : shift + 1]]
    )
    beats = beats + around.argmax(axis=1) - shift
    windows = trace[beats[:, None] + np.arange(-reach, reach)]
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    average = windows.mean(axis=0)
    return trace, beats, float(np.median(windows @ average) / np.linalg.norm(average))


def _far_ratio(components: Components, peak: Array) -> float:
    """Compute the log ratio of the heart over the cortex, for (n_components, 1).

    With no model it is NaN, if the map reaches a quarter of the electrodes. A magnetic
    field is more uneven.
    """
    is_eeg = components.layout.eeg.all()
    if components.sources is not None and is_eeg:
        return float(components.sources.log_ratio(components.maps @ peak, "heart")[0])
    energy = np.square(components.patterns @ peak)
    reached = energy.sum() ** 2 / np.sum(energy**2) / len(energy)
    return np.nan if reached > (0.24 if is_eeg else 0.12) else -np.inf


def _is_pulse(components: Components, beats: Array) -> bool:
    """Tell whether beats are sharp, keep their pace, and no time within the epochs."""
    if len(beats) < _FEWEST_BEATS or not is_periodic(beats, components.sfreq):
        return False
    if len(beats) * np.median(np.diff(beats)) < 0.7 * components.data.shape[1]:
        return False
    average = locked(
        components.data, beats, *(round(k * REACH * components.sfreq) for k in (1, 3))
    )
    average = components.patterns @ average
    average -= average.mean(axis=0) * components.layout.has_neutral_average
    if np.sum(components.band_pass(average, 8, 40) ** 2) < _SHARP * np.sum(average**2):
        return False
    if not components.epoch_length:
        return True
    times = np.sort(components.courses.samples[beats] % components.epoch_length)
    width = 0.1 * components.sfreq  # by which an evoked response's latency varies
    most = np.max(np.searchsorted(times, times + width) - np.arange(len(times)))
    expected = len(times) * width / components.epoch_length
    return bool(most <= min(expected + 5 * np.sqrt(expected), 0.8 * len(times)))
