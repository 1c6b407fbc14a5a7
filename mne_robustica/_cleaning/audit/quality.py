"""Compare the data before and after, for the figures and the warnings."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from ..._checks.data import listed
from ..._core.samples import Array
from ..base.notes import Note
from ..base.recording import Recording, high_passed, side_channels
from ..base.sensors import Sensors
from ..base.signals import band_pass, locked, spread
from ..base.source import Source
from ..base.spans import Mark, Spans
from ..kinds import line_noise
from ..kinds.eyes import detection as eog
from ..kinds.eyes.check import find_eye_events
from ..kinds.heart import beats as ecg
from ..model import Model
from ..plan import Log, Plan
from .brain_loss import BrainLoss, brain_error, brain_removed

_MUSCLE_BAND = 25.0, 100.0  # Hz
_MUCH_BRAIN, _LARGE_ERROR = 0.14, 0.5  # the limits of brain_removed and brain_error
# What can remain: its kind, the share of its amplitude that may, and a remedy.
_RESIDUES = {
    "Blinks remain": ("eog", 0.17, "Reject the spans with blinks"),
    "Saccades remain": ("eog", 0.7, "Reject the spans with saccades"),
    "The heartbeat remains": ("ecg", 0.2, "If it matters, record an ECG channel"),
    "Line noise remains": ("line", 0.2, "Use a notch filter"),
}


@dataclass(frozen=True)
class Audit:
    """The high-passed data before and after, and what they show."""

    before: Recording
    after: Recording
    is_faulty: Array  # flags for their columns
    spectra: tuple[Array, Array, Array]  # Hz, and the densities before and after
    worst: int | None  # the first column of the ten seconds with most brain removed
    metrics: dict[str, float]
    notes: list[Note]


def audit(plan: Plan, source: Source, cleaned: Source, log: Log) -> Audit:
    """Measure the outcome of a cleaning."""
    model, labels = plan.model, plan.decisions.labels
    before, after = (high_passed(x, log.segments) for x in (source, cleaned))
    layout, scales, is_good = model.sensors, model.scales[:, None], plan.is_good
    for recording, own in ((before, source), (after, cleaned)):
        recording.data[np.isin(layout.names, own.info["bads"])] = 0
        for row in recording.data:
            np.nan_to_num(row, copy=False)
    weights = is_good[:, None] / scales
    is_bad = log.faulty.contain(before.samples)
    calm = [x.without(is_bad & ~is_bad.all()) for x in (before, after)]
    (freqs, old), (_, new) = (x.spectra() for x in calm)

    rows = np.flatnonzero(is_good)
    good = Sensors.of(model.info, rows)
    side = list(side_channels(source, "eye", log.segments).values())
    eyes = find_eye_events(calm[0], rows, good, good.sources, side)
    beats = _find_beats(model, source, log, before)
    reach = round(eog.REACH * before.sfreq), round(ecg.REACH * before.sfreq)
    line_freq = model.params.line_freq or model.info["line_freq"]
    lines = line_noise.harmonics(line_freq, freqs)
    blink, saccade = (
        _locked_left(calm, x.columns, x.signs, reach[0], (0.5, 10), weights)
        for x in eyes
    )
    heart = _locked_left(calm, beats, np.ones(len(beats)), reach[1], (1, 35), weights)
    line = _line_noise_left(freqs, old * weights**2, new * weights**2, lines)
    muscle = _muscle_left(
        calm, weights * layout.scalp[:, None], lines, model.info["lowpass"]
    )

    worst, share = None, np.nan
    residues = _still_there([blink, saccade, heart, line], model, labels)
    notes = [Note.of_text(text[:8], text) for text in residues]
    for group in good.groups:
        if group.has_electrodes and len(group.rows) > 1:
            loss = brain_removed(calm[0], calm[1], rows, good, group, eyes)
            worst, share = (
                int(loss.starts[loss.shares.argmax()]),
                float(loss.shares.max()),
            )
            notes += _loss_notes(loss, before, model.params.is_targeted)
    error, error_notes = _brain_error(plan, log)
    notes += error_notes
    figures = {
        "brain_error": error,
        "usable_before": _usable(before, layout),
        "usable_after": _usable(after, layout),
        "eog_removed": 1 - min(blink[0], 1.0),
        "ecg_removed": 1 - min(heart[0], 1.0),
        "muscle_removed": 1 - min(muscle, 1.0),
        "line_removed": 1 - min(line[0], 1.0),
        "brain_removed": share,
    }
    return Audit(before, after, is_bad, (freqs, old, new), worst, figures, notes)


def _find_beats(model: Model, source: Source, log: Log, before: Recording) -> Array:
    picks, beats = source.picks[model.fitted], [np.array([], int)]
    for trigger in (x for x in model.triggers if x.kind == "heartbeat"):
        for span, (first, _) in zip(log.segments, before.segments, strict=True):
            data, names = source.view(span), source.info["ch_names"]
            beats.append(first + trigger.find(data, picks, names, before.sfreq))
    return np.concatenate(beats)


def _locked_left(
    recordings: list[Recording],
    events: Array,
    signs: Array,
    reach: int,
    band: tuple[float, float],
    weights: Array,
) -> tuple[float, bool]:
    """Compute the share left of an event's amplitude, and whether that is visible."""
    if len(events) < 2:
        return np.nan, False
    powers, taper = [], signal.get_window(("tukey", 0.5), 2 * reach + 1, False)
    for recording in recordings:
        halves = np.array(
            [
                locked(recording.data, events[k::2], reach, reach, signs[k::2])
                for k in (0, 1)
            ]
        )
        halves = (halves - halves.mean(axis=2, keepdims=True)) * taper * weights
        # In the product of two averages, what does not repeat cancels.
        powers.append(band_pass(halves, recording.sfreq, *band).prod(axis=0))
    old, new = (x.mean(axis=1) for x in powers)
    if not old.max() > 0:
        return np.nan, False
    where = old >= old.max() / 4
    after = recordings[1].data
    usual = (
        np.array([spread(row[:: len(row) // 4096 + 1]) for row in after])
        * weights[:, 0]
    )
    is_visible = (powers[1].max(axis=1) > usual**2) & (usual > 0)
    return float(np.sqrt(max(new[where].sum() / old[where].sum(), 0))), is_visible.any()


def _line_noise_left(
    freqs: Array, old: Array, new: Array, lines: Array
) -> tuple[float, bool]:
    """Compute the same for the peaks in the channels' mean spectrum."""
    means = np.array([old.mean(axis=0), new.mean(axis=0)])
    prominence, excess = line_noise.measure_peaks(freqs, means, lines)
    is_there = prominence[0] > line_noise.PROMINENT
    if not is_there.any():
        return np.nan, False
    ratio = excess[1, is_there].sum() / excess[0, is_there].sum()
    return float(np.sqrt(max(ratio, 0))), prominence[
        1
    ].max() > 1.5 * line_noise.PROMINENT


def _muscle_left(
    recordings: list[Recording], weights: Array, lines: Array, lowpass: float
) -> float:
    """Compute the share left of the amplitude of fast activity that comes in bursts.

    It is the slope of each channel's fast power after, on that before. The two are
    taken from different frequencies, so that chance and the steady brain do not count.
    """
    sfreq = recordings[0].sfreq
    length = min(round(sfreq), max(recordings[0].spans))
    freqs, taper = (
        np.fft.rfftfreq(length, 1 / sfreq),
        np.hanning(length).astype(np.float32),
    )
    band = (freqs >= _MUSCLE_BAND[0]) & (freqs <= min(_MUSCLE_BAND[1], lowpass))
    bins = np.flatnonzero(band & ~line_noise.near(freqs, lines))
    starts = recordings[0].frame_starts(length)
    if len(bins) < 6 or len(starts) < 4:
        return np.nan
    sets = np.arange(len(bins)) // 3 % 2 == np.array([[0], [1]])
    old, new = (
        np.array(
            [
                np.abs(weights * fft.rfft(x.data[:, k : k + length] * taper)[:, bins])
                ** 2
                @ sets.T
                for k in starts
            ]
        )
        for x in recordings
    )
    old, new = (x - x.mean(axis=0) for x in (old, new))
    shared = np.vdot(old, old[:, :, ::-1])
    return (
        float(np.sqrt(np.clip(np.vdot(new, old[:, :, ::-1]) / shared, 0, 1)))
        if shared > 0
        else np.nan
    )


def _usable(recording: Recording, layout: Sensors) -> float:
    """Compute the share of seconds in which no channel swings beyond its limit.

    EEG is taken in the average reference, or the figure would mostly tell how far
    the reference electrode is from the others.
    """
    limits = layout.limits.usable
    if np.isinf(limits).all():
        return np.nan
    shared = layout.eeg & layout.referential & recording.data.any(axis=1)
    weights = shared * layout.has_neutral_average / max(shared.sum(), 1)
    length, passed = min(round(recording.sfreq), max(recording.spans)), []
    for start in recording.frame_starts(length):
        second = recording.data[:, start : start + length]
        second = second - np.outer(shared, weights @ second)
        passed.append((np.ptp(second, axis=1) < limits).all())
    return float(np.mean(passed))


def _still_there(
    residues: list[tuple[float, bool]], model: Model, labels: list[str]
) -> list[str]:
    """Say which artifacts can still be seen, and why."""
    notes = []
    for (share, is_visible), (start, (kind, limit, remedy)) in zip(
        residues, _RESIDUES.items(), strict=True
    ):
        own = [k for k, detected in enumerate(model.detected) if detected == kind]
        kept = [k for k in own if labels[k] == "brain"]
        if kind == "line" and np.isnan(share) and kept and kind not in labels:
            share = 1.0  # too faint to measure at the channels, and none of it went
        if not (share > limit and (is_visible or kept) and kind in model.params.kinds):
            continue
        if overruled := [k for k in kept if model.proposed[k] == kind]:
            why = f"you labelled component {listed(overruled)} 'brain'"
            remedy = f"To remove it, label it {kind!r} again"
        elif kept:
            why = (
                f"component {listed(kept)} stayed in, as too much brain activity "
                "would go with it"
            )
        elif kind in labels:
            why = "the rest cannot be told from brain activity"
        else:
            why = (
                "nothing tells this from brain activity, which it may also be. If it "
                "is an artifact, label its component in cleaned.cleaner"
            )
        other = ", or use the targeted mode" * (
            not model.params.is_targeted and bool(own)
        )
        notes.append(
            f"{start}, at {min(share, 1):.0%} of the amplitude: {why}. {remedy}{other}."
        )
    return notes


def _loss_notes(loss: BrainLoss, before: Recording, is_targeted: bool) -> list[Note]:
    """Say when the cleaning seems to have removed brain signal."""
    spans = Spans(np.c_[loss.starts, loss.stops][loss.shares > _MUCH_BRAIN]).merged()
    marks = [
        Mark(int(before.samples[start]), int(before.samples[stop - 1]) + 1, "brain")
        for start, stop in spans
    ]
    text = (
        "Brain signal may have been removed: up to {severity:.0%} of the "
        "amplitude went with maps that the cortex explains best, from {spans}. Look at "
        "what was removed in {report}. If it is the brain's, label its components "
        "'brain' in {labels}, or "
    )
    text += "remove fewer kinds." if is_targeted else "use the targeted mode."
    note = Note("brain_removed", text, marks=marks, severity=float(loss.shares.max()))
    return [note] if marks else []


def _brain_error(plan: Plan, log: Log) -> tuple[float, list[Note]]:
    """Pass model sources through the mean cleaning, and warn of a large error."""
    model, error = plan.model, np.nan
    for group in model.sensors.groups:
        if group.audit_head and log.removals:
            operators, own = {}, np.ix_(group.rows, group.rows)
            for low, removal in log.removals.items():
                kept = np.eye(len(model.fitted))
                kept[np.ix_(model.fitted, model.fitted)] -= removal
                operators[low] = plan.interpolation[own] @ kept[own]
            error = np.fmax(error, brain_error(group.audit_head, operators))
    text = (
        "The cleaning changes the scalp maps of brain sources by about {severity:.0%}. "
    )
    if model.params.is_targeted:
        text += "Remove fewer kinds."
    else:
        text += "The targeted mode costs far less."
    note = Note("brain_error", text, severity=error)
    return float(error), [note] if error > _LARGE_ERROR else []
