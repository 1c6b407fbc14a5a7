"""The two ways to repair, from the data as given to an account of what was done."""

from dataclasses import dataclass, field, replace

import mne
import numpy as np
from mne.utils import logger

from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._ica.maps import channel_filters, channel_patterns
from .._sensors.head import Head, model_head
from . import _components, _messages
from ._analysis import Analysis, analyse
from ._evidence import Evidence
from ._prepare import Prepared, prepare
from ._quality import brain_error
from ._recording import Inst, Recording, high_passed_copy, runs
from ._summary import Excerpts, component_excerpts
from ._targeted import channels, marks
from ._targeted.repair import plan_repair, repair


@dataclass(frozen=True)
class Work:
    """What either mode did. ``prepared`` and ``after`` have all channels to clean."""

    prepared: Prepared
    after: Recording
    analysis: Analysis
    scales: Array  # the amplitude of each channel's type
    reasons: dict[int, str]
    spared: dict[int, str]
    excerpts: Excerpts
    brain_error: float
    notes: list[str]
    spans: list[marks.Span]
    interpolated: list[str] = field(default_factory=list)


def remove_components(
    inst: Inst, picks: Array, ica: RobustICA, kinds: list[str]
) -> Work:
    """Apply one fixed spatial filter, in place."""
    prepared = prepare(inst, picks)
    analysis, evidence = analyse(ica, inst, prepared)
    choice = _choose(ica, evidence, analysis, kinds)
    _components.log(choice, analysis.verdicts)
    excerpts = component_excerpts(evidence, list(choice.reasons))
    del evidence
    _components.subtract(ica, inst, picks)
    _components.restore_baseline(inst)

    lost = channel_patterns(ica)[:, ica.exclude] @ channel_filters(ica)[ica.exclude]
    # A filter that also reads MEG would need a source's field as well.
    head = model_head(prepared.layout) if prepared.layout.eeg.all() else None
    error = brain_error(head, {0.0: np.eye(len(picks)) - lost})
    notes = []
    if prepared.gross.any():
        notes.append(
            _messages.gross_disturbances(inst, prepared.recording, prepared.gross)
        )
    n_times = len(inst.times) * (len(inst) if isinstance(inst, mne.BaseEpochs) else 1)
    removed = dict.fromkeys(analysis.verdicts.kind_of[k] for k in ica.exclude)
    spans: list[marks.Span] = [(0, n_times, kind, ()) for kind in removed]
    after = high_passed_copy(inst, picks, prepared.stretches)
    scales = ica.pre_whitener_[:, 0]
    return Work(
        prepared,
        after,
        analysis,
        scales,
        choice.reasons,
        choice.spared,
        excerpts,
        error,
        notes,
        spans,
    )


def remove_targeted(inst: Inst, picks: Array, ica: RobustICA, kinds: list[str]) -> Work:
    """Take out what is artifact, where and when it is, in place."""
    prepared = prepare(inst, picks)
    layout, head = prepared.layout, model_head(prepared.layout)
    faults = channels.find_bad_channels(prepared, head) if "channel" in kinds else {}
    bad = np.isin(np.arange(len(picks)), list(faults))
    rebuilt, rebuilding = channels.rebuilding(inst.info, prepared, bad)
    good = prepared.picked(~bad, inst.info)
    analysis, evidence = analyse(ica, inst, good)
    change = _choose(ica, evidence, analysis, kinds).change
    # An artifact's pattern is sharpened. Its time course stays as it was.
    evidence = replace(evidence, patterns=evidence.patterns @ np.linalg.inv(change))
    good_head = head and head.picked(~bad[layout.eeg])
    plan = plan_repair(inst, good, analysis, evidence, good_head, kinds)
    verdicts = analysis.verdicts
    reasons = {
        k: verdicts.reason(k)
        for k, kind in sorted(verdicts.kind_of.items())
        if kind in kinds
    }
    excerpts = component_excerpts(evidence, list(reasons))
    del evidence

    repairs = repair(inst, good, analysis, plan, kinds)
    del good, plan
    channels.apply_matrix(rebuilding, inst, picks, prepared.stretches)
    _components.restore_baseline(inst)
    after = high_passed_copy(inst, picks, prepared.stretches)
    scales = _all_scales(ica, bad, layout.eeg)
    left = marks.bad_spans(
        prepared,
        analysis.left_out,
        after,
        np.where(bad & ~rebuilt, np.inf, scales),
        repairs,
    )
    names = np.array(layout.names)
    described = {row: f"{names[row]} ({fault})" for row, fault in faults.items()}
    for row in np.flatnonzero(rebuilt).tolist():
        logger.info(f"Rebuilding {described.pop(row)} from the other channels")
    inst.info["bads"] += names[bad & ~rebuilt].tolist()
    marks.mark(inst, left)
    notes = [
        _messages.skipped_steps(kinds) if head is None and layout.eeg.any() else "",
        _messages.not_rebuilt(list(described.values())),
        _messages.not_repaired(
            inst, [span[:2] for span in left if span[2] == marks.UNREPAIRED]
        ),
    ]
    spans = repairs.spans + left
    if rebuilt.any():
        good_samples = np.zeros(prepared.stretches[-1][1], bool)
        good_samples[after.samples] = True
        spans += [
            (*span, "channel", tuple(names[rebuilt].tolist()))
            for span in runs(good_samples)
        ]
    error = _targeted_error(
        head,
        repairs.eeg_operators,
        bad[layout.eeg],
        rebuilding[np.ix_(layout.eeg, layout.eeg)],
    )
    return Work(
        prepared,
        after,
        analysis,
        scales,
        reasons,
        {},
        excerpts,
        error,
        notes,
        spans,
        names[rebuilt].tolist(),
    )


def _choose(
    ica: RobustICA, evidence: Evidence, analysis: Analysis, kinds: list[str]
) -> _components.Choice:
    """Make the ICA the best fixed filter, and set what it excludes."""
    choice = _components.choose(evidence, analysis.verdicts, kinds)
    _components.sharpen(ica, evidence, choice.change)
    ica.exclude = sorted(choice.reasons)
    return choice


def _all_scales(ica: RobustICA, bad: Array, eeg: Array) -> Array:
    """Give the bad channels, which were not fitted, the scale of the other EEG."""
    scales = np.ones(len(bad))
    scales[~bad] = ica.pre_whitener_[:, 0]
    if bad.any():
        scales[bad] = np.median(scales[eeg & ~bad])
    return scales


def _targeted_error(
    head: Head | None, removals: dict[float, Array], bad: Array, rebuilding: Array
) -> float:
    operators = {}
    for low, removal in (removals or {0.0: 0.0}).items():
        kept = np.eye(len(bad))
        kept[np.ix_(~bad, ~bad)] -= removal
        operators[low] = rebuilding @ kept
    return brain_error(head, operators)
