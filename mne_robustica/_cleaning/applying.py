"""The two ways to repair, from the data as given to an account of what was done."""

from dataclasses import dataclass, field, replace

import mne
import numpy as np

from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._ica.maps import channel_filters, channel_patterns
from .._sensors.head import CHILD, model_head
from . import messages as _messages
from .detect import bad_channels as channels
from .detect.components import Evidence
from .fitting import Analysis, analyse
from .preprocess import Prepared, prepare
from .quality import brain_error
from .recording import Inst, Recording, Span, high_passed_copy
from .remove import components as _components
from .remove import marks as marks
from .remove.line_noise import without_strong_hum
from .remove.repair import plan_repair, repair
from .summary import Excerpts, component_excerpts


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
    spans: list[Span]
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
    error = np.nan
    if prepared.layout.eeg.all():
        error = brain_error(prepared.layout, {0.0: np.eye(len(picks)) - lost})
    notes = []
    if prepared.gross.any():
        notes.append(
            _messages.gross_disturbances(inst, prepared.recording, prepared.gross)
        )
    n_times = len(inst.times) * (len(inst) if isinstance(inst, mne.BaseEpochs) else 1)
    removed = dict.fromkeys(analysis.verdicts.kind_of[k] for k in ica.exclude)
    spans: list[Span] = [(0, n_times, kind, ()) for kind in removed]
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
    layout = prepared.layout
    # A child's skull blurs less, so that sharper maps still count as the brain's.
    head = model_head(layout, CHILD)
    bads = channels.find_bad_channels(inst.info, prepared, head, "channel" in kinds)
    with (
        prepared.picked(~bads.flags, inst.info) as good,
        without_strong_hum(good.recording, inst.info) as hum,
    ):
        analysis, evidence = analyse(ica, inst, good)
        change = _choose(ica, evidence, analysis, kinds).change
        # An artifact's pattern is sharpened. Its time course stays as it was.
        evidence = replace(evidence, patterns=evidence.patterns @ np.linalg.inv(change))
        good_head = head and head.picked(~bads.flags[layout.eeg])
        plan = plan_repair(inst, good, analysis, evidence, good_head, kinds, hum)
        reasons = analysis.verdicts.reasons(kinds)
        excerpts = component_excerpts(evidence, list(reasons))
        del evidence
        repairs = repair(inst, good, analysis, plan, kinds)
        del plan
    spans = channels.mend(inst, prepared, bads)
    _components.restore_baseline(inst)

    after = high_passed_copy(inst, picks, prepared.stretches)
    scales = _all_scales(ica, bads.flags, layout.eeg)
    counted = np.where(bads.flags & ~bads.rebuilt, np.inf, scales)
    left = marks.bad_spans(prepared, analysis.left_out, after, counted, repairs)
    marks.mark(inst, left)
    notes = [
        _messages.skipped_steps(kinds) if head is None and layout.eeg.any() else "",
        _messages.not_rebuilt(bads.described(~bads.rebuilt)),
        _messages.TOO_MANY_BAD * bads.there_are_more,
        _messages.not_repaired(inst, [s[:2] for s in left if s[2] == marks.UNREPAIRED]),
    ]
    error = brain_error(layout, _eeg_operators(repairs.eeg_operators, bads, layout.eeg))
    spans += repairs.spans + left
    interpolated = np.array(layout.names)[bads.rebuilt].tolist()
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
        interpolated,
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


def _eeg_operators(
    removals: dict[float, Array], bads: channels.BadChannels, eeg: Array
) -> dict[float, Array]:
    """Join what the repair of the good channels and the rebuilding did."""
    operators, good = {}, ~bads.flags[eeg]
    for low in removals or [0.0]:
        kept = np.eye(len(good))
        kept[np.ix_(good, good)] -= removals.get(low, 0)
        operators[low] = bads.matrix[np.ix_(eeg, eeg)] @ kept
    return operators
