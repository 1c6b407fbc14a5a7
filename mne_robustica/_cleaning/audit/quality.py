"""Compare the data before and after a cleaning, for its metrics and its warnings."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._checks.data import listed
from ..._core.samples import Array
from ..._sensors.groups import Sensors
from ..base.notes import Note
from ..base.params import BRAIN, MUCH_BRAIN
from ..base.recording import Recording, high_passed, side_channels
from ..base.source import Source
from ..base.spans import Mark, Spans
from ..base.triggers import Trigger
from ..kinds.eyes.check import EyeCheck
from ..kinds.kind import Kind
from ..kinds.residue import Comparison, Residue
from ..plan import Plan
from .brain_error import brain_error
from .brain_loss import BrainLoss, brain_removed
from .leftovers import find_leftovers

_ENOUGH = 20.0  # seconds to measure, without the time that a stimulator swamps
_LARGE_ERROR = 0.5  # from which there is a warning; the targeted mode stays far below


@dataclass
class Log:
    """What a runner did to a recording."""

    segments: Spans  # outside BAD spans, and cut at the ends of all faults
    faulty: Spans
    notes: list[Note]
    jumping: list[str]  # the sensors with a jump
    marks: list[Mark] = field(default_factory=list)
    # The mean matrix that was subtracted from the ICA's channels, from each Hz on.
    removals: dict[float, Array] = field(default_factory=dict)


class Audit(NamedTuple):
    """The high-passed data before and after, and what they show."""

    before: Recording
    after: Recording
    is_faulty: Array  # flags for their columns
    spectra: tuple[Array, Array, Array]  # Hz, and the densities before and after
    worst: int | None  # the first column of the ten seconds with most brain removed
    metrics: dict[str, float]
    notes: list[Note]


def audit(plan: Plan, source: Source, cleaned: Source, log: Log) -> Audit:
    """Measure what is left of each kind of artifact, and what the brain has lost."""
    model, is_good = plan.model, plan.is_good & ~np.isin(source.names, log.jumping)
    is_good = is_good if is_good.sum() > plan.is_good.sum() / 2 else plan.is_good
    rows = np.flatnonzero(is_good)
    before, after = _finite(source, log.segments), _finite(cleaned, log.segments)
    after = replace(after, samples=before.samples)  # the same, so held once
    is_faulty = log.faulty.contain(before.samples)
    leftovers, is_swamped = find_leftovers(
        plan, before, after, is_faulty, source.is_epochs
    )
    if np.sum(~is_swamped & ~is_faulty) > _ENOUGH * source.sfreq:
        is_faulty |= is_swamped
    old, new = (x if is_faulty.all() else x.without(is_faulty) for x in (before, after))
    good = model.sensors_at(rows)
    eog = list(side_channels(source, "eye", log.segments).values())
    eye_events = EyeCheck(old, rows, good, eog).events()

    def find(trigger: Trigger) -> Array:
        names, picks, columns = source.info["ch_names"], source.picks[model.fitted], []
        for span, (first, _) in zip(log.segments, before.segments, strict=True):
            trace = trigger.trace(source.view(span), names, picks)
            columns.append(first + trigger.find(trace, source.sfreq))
        return np.concatenate(columns)

    spectra = *old.spectra(sampled=True), new.spectra(sampled=True)[1]
    weights = (is_good / model.scales)[:, None]
    comparison = Comparison(old, new, model.sensors, weights, spectra, eye_events, find)
    error, error_notes = _brain_error(plan, log)
    metrics, notes = {"brain_error": error}, []
    metrics["usable_before"] = _usable(before, model.sensors)
    metrics["usable_after"] = _usable(after, model.sensors)
    for kind in plan.kinds:
        residues = kind.residues(model.findings[kind.name], comparison)
        metrics[f"{kind.name}_removed"] = 1 - min(residues[0].share, 1.0)
        for k, residue in enumerate(residues):
            notes += _residue_notes(plan, kind, residue, f"{kind.name}_remains_{k}")

    losses = [
        brain_removed(old, new, rows, good, group, eye_events)
        for group in good.groups
        if (group.has_electrodes or group.head) and len(group.rows) > 1
    ]
    worst, metrics["brain_removed"] = None, np.nan
    if loss := max(losses, key=lambda loss: loss.shares.max(), default=None):
        worst = int(loss.starts[loss.shares.argmax()])
        metrics["brain_removed"] = float(loss.shares.max())
        notes += _loss_notes(loss, before, model.params.is_targeted)
    notes += error_notes + leftovers
    return Audit(before, after, is_faulty, spectra, worst, metrics, notes)


def _finite(source: Source, segments: Spans) -> Recording:
    """High-pass a copy, with zeros for bad channels and for what is not finite."""
    recording = high_passed(source, segments)
    recording.data[np.isin(source.names, source.info["bads"])] = 0
    for row in recording.data:
        if not np.isfinite(row).all():
            np.nan_to_num(row, copy=False)
    return recording


def _usable(recording: Recording, sensors: Sensors) -> float:
    """Compute the share of seconds in which no channel's amplitude passes its limit.

    EEG is taken in the average reference, or this would mostly tell how far the
    reference electrode is from the others.
    """
    limits = sensors.limits.usable
    if np.isinf(limits).all():
        return np.nan
    averaged = sensors.eeg & sensors.referential & recording.data.any(axis=1)
    averaged &= sensors.has_neutral_average
    weights = (averaged / max(averaged.sum(), 1)).astype(np.float32)
    length, passed = recording.frame_length(1.0), []
    for start in recording.frame_starts(length):
        second = recording.data[:, start : start + length]
        second = second - np.outer(averaged, weights @ second)
        passed.append((np.ptp(second, axis=1) < limits).all())
    return float(np.mean(passed))


def _residue_notes(plan: Plan, kind: Kind, residue: Residue, code: str) -> list[Note]:
    """Say if an artifact can still be seen, and why."""

    def named(components: list[int]) -> str:
        noun = "components" if len(components) > 1 else "component"
        return f"{noun} {listed([plan.part.first + k for k in components])}"

    labels, labelling, name = plan.part.labels, plan.model.labelling, kind.name
    own = [k for k, detected in enumerate(labelling.detected) if detected == name]
    kept = [k for k in own if labels[k] == BRAIN]
    share, remedy = residue.share, residue.remedy
    if np.isnan(share) and kept and name not in labels:
        share = residue.if_faint
    if not (kind.is_wanted and share > residue.limit and (residue.is_visible or kept)):
        return []
    if overruled := [k for k in kept if labelling.proposed[k] == name]:
        why = f"you labelled {named(overruled)} 'brain'"
        remedy = f"To remove the artifact, restore the label {name!r}"
    elif kept:
        why = (
            f"{named(kept)} {'were' if len(kept) > 1 else 'was'} kept, as too much "
            "brain activity would be removed too"
        )
    elif name in labels:
        why = "the rest cannot be told from brain activity"
    else:
        why = (
            "nothing tells this from brain activity, which it may also be. If it is an "
            "artifact, label its component in {labels}"
        )
    if own and not plan.model.params.is_targeted:
        remedy += ", or use the targeted mode"
    text = f"{residue.opening}, at {{severity:.0%}} of the amplitude: {why}. {remedy}."
    return [Note(code, text, severity=min(share, 1))]


def _loss_notes(loss: BrainLoss, before: Recording, is_targeted: bool) -> list[Note]:
    """Say when the cleaning seems to have removed brain signal."""
    spans = Spans(np.c_[loss.starts, loss.stops][loss.shares > MUCH_BRAIN]).merged()
    marks = [Mark(start, stop, BRAIN) for start, stop in before.on_source(spans)]
    text = (
        "Brain signal may have been removed: up to {severity:.0%} of the amplitude "
        "was removed with topographies that the cortex explains best, from {spans}. "
        "Look at what was removed in {report}. If it is the brain's, label its "
        "components 'brain' in {labels}, or "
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
    text = "The cleaning changes the topographies of brain sources by about "
    if model.params.is_targeted:
        text += "{severity:.0%}. Remove fewer kinds."
    else:
        text += "{severity:.0%}. The targeted mode costs far less."
    note = Note("brain_error", text, severity=error)
    return float(error), [note] if error > _LARGE_ERROR else []
