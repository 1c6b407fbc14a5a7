"""Compare the data before and after, for the figures and the warnings."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from ..._checks.data import listed
from ..._core.samples import Array
from ..._sensors.layout import Layout, describe
from ..._sensors.sources import model_sources
from ..base.checks import side_channels
from ..base.recording import Inst, Recording, high_passed_copy, runs, view, when
from ..base.signals import band_pass, locked, spectra, spread
from ..kinds import line_noise
from ..kinds.eyes import detection as eog
from ..kinds.eyes.check import find_eye_events
from ..kinds.heart import beats as ecg
from ..model import Model
from ..run.log import Applied
from .brain_loss import BrainLoss, brain_error, brain_removed

# Peak to peak within a second: the limits in MNE's tutorials.
_USABLE = {"eeg": 150e-6, "mag": 4e-12, "grad": 4e-10}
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
class Comparison:
    """The high-passed data before and after, and what they show."""

    before: Recording
    after: Recording
    spectra: tuple[Array, Array, Array]  # Hz, and the densities before and after
    worst: int | None  # the first column of the ten seconds with most brain removed
    figures: dict[str, float]
    warnings: list[str]


def compare(
    model: Model, labels: list[str], inst: Inst, cleaned: Inst, applied: Applied
) -> Comparison:
    """Measure the outcome of a cleaning."""
    before, after = (
        high_passed_copy(x, applied.picks, applied.stretches) for x in (inst, cleaned)
    )
    layout, scales, is_good = model.layout, model.scales[:, None], applied.is_good
    for recording, own in ((before, inst), (after, cleaned)):
        recording.data[np.isin(layout.names, own.info["bads"])] = 0
        for row in recording.data:
            np.nan_to_num(row, copy=False)
    weights = is_good[:, None] / scales
    is_bad = applied.is_bad[before.samples]
    calm = [x.without(is_bad & ~is_bad.all()) for x in (before, after)]
    (freqs, old), (_, new) = map(spectra, calm)

    rows = np.flatnonzero(is_good)
    good = describe(model.info, rows)
    sources = model_sources(good)
    side = list(side_channels(inst, "eye", applied.stretches).values())
    eyes = find_eye_events(calm[0], rows, good, sources, side)
    beats = _find_beats(model, inst, applied, before)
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
    notes = _still_there([blink, saccade, heart, line], model, labels)
    if good.eeg.sum() > 1:
        loss = brain_removed(calm[0], calm[1], rows, good, sources, eyes)
        worst, share = int(loss.starts[loss.shares.argmax()]), float(loss.shares.max())
        notes += _lost_brain(loss, inst, before, model.params.is_targeted)
    error = brain_error(layout, applied.eeg_operators)
    if error > _LARGE_ERROR:
        remedy = (
            "Remove fewer kinds"
            if model.params.is_targeted
            else "The targeted mode costs far less"
        )
        notes.append(
            "The cleaning changes the scalp maps of brain sources by about "
            f"{error:.0%}. {remedy}."
        )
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
    return Comparison(before, after, (freqs, old, new), worst, figures, notes)


def _find_beats(model: Model, inst: Inst, applied: Applied, before: Recording) -> Array:
    picks, beats = applied.picks[model.fitted], [np.array([], int)]
    for trigger in (x for x in model.triggers if x.kind == "heartbeat"):
        for stretch, (first, _) in zip(applied.stretches, before.parts, strict=True):
            data = view(inst, stretch)
            beats.append(first + trigger.find(data, picks, inst.ch_names, before.sfreq))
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
    starts = recordings[0].windows(length)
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


def _usable(recording: Recording, layout: Layout) -> float:
    """Compute the share of seconds in which no channel swings beyond its limit.

    EEG is taken in the average reference, or the figure would mostly tell how far
    the reference electrode is from the others.
    """
    limits = np.array([_USABLE.get(kind, np.inf) for kind in layout.types])
    if np.isinf(limits).all():
        return np.nan
    shared = layout.eeg & layout.referential & recording.data.any(axis=1)
    weights = shared * layout.has_neutral_average / max(shared.sum(), 1)
    length, passed = min(round(recording.sfreq), max(recording.spans)), []
    for start in recording.windows(length):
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


def _lost_brain(
    loss: BrainLoss, inst: Inst, before: Recording, is_targeted: bool
) -> list[str]:
    """Say when the cleaning seems to have taken brain signal."""
    flags = np.zeros(before.data.shape[1], bool)
    for start, stop in np.c_[loss.starts, loss.stops][loss.shares > _MUCH_BRAIN]:
        flags[start:stop] = True
    times = [
        " to ".join(when(inst, int(before.samples[k]), 0) for k in (start, stop - 1))
        for start, stop in runs(flags)
    ]
    remedy = "remove fewer kinds" if is_targeted else "use the targeted mode"
    return [
        f"Brain signal may have been removed: up to {loss.shares.max():.0%} of the "
        "amplitude went with maps that the cortex explains best, from "
        f"{listed(times, 5)}. Look at what was removed in cleaned.report(). If it is "
        f"the brain's, label its components 'brain' in cleaned.cleaner, or {remedy}."
    ] * bool(times)
