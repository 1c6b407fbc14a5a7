"""Carry out a plan on data in memory: Raw, Epochs, or a block of a long file."""

import copy
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from mne.utils import logger

from ..._checks.data import listed
from ..._core.threads import one_blas_thread
from ..._logging import progress_bar
from ..audit.quality import Log, audit
from ..audit.summary import summarise
from ..base.amplitudes import measure_amplitudes
from ..base.notes import Note
from ..base.params import BRAIN, BURST, CHANNEL
from ..base.source import Offsets, Source, restore_baseline
from ..base.spans import Mark, Spans, merged_marks
from ..discharges import loss_notes
from ..faults import rules
from ..faults.changes import scan_against_fit
from ..faults.interpolation import FEWEST_GOOD
from ..faults.jumps import find_jumps, mend_jumps
from ..faults.misnamed import find_misnamed, misnamed_notes
from ..faults.notes import fault_marks, jump_marks, jump_notes, unrepaired_notes
from ..faults.repair import bridged, filled, glitches
from ..faults.scan import Faults
from ..faults.sweat import Sweat, find_sweat, set_aside
from ..matching import Match
from ..plan import Plan
from ..wiener.drift import DRIFT_FREE
from ..wiener.stft import STFT
from .failed import failed_channels, failed_note, without
from .outcome import Outcome, joined_parts, with_responses
from .segment import Tally, WholeSegment

# Seconds that an excerpt needs on each side, to be cleaned as it is within the whole.
# That is beyond the reach of any removal, and is the span of brain_removed.
MARGIN = 10.0
_LONG = 10**7  # values, from which a progress bar is shown


def clean_copy(
    matches: list[Match], offsets: Offsets | None = None, for_report: bool = True
) -> Outcome:
    """Clean each part in one copy, and measure the result."""
    source = matches[0].source
    outcome = joined_parts(_clean_parts(matches, offsets, for_report))
    is_whole_raw = source.origin is None and not source.is_epochs
    if is_whole_raw and (failed := failed_channels(matches, outcome.marks)):
        del outcome
        matches = without(matches, source.copy(), failed)
        outcome = joined_parts(_clean_parts(matches, offsets, for_report))
        outcome.notes.append(failed_note(failed))
    outcome.cleaned.annotate_bad(outcome.marks)
    if for_report and source.origin is None:  # a block's trials are its recording's
        return with_responses(outcome, source, [own.plan for own in matches])
    return outcome


def _clean_parts(
    matches: list[Match], offsets: Offsets | None, for_report: bool
) -> dict[str, Outcome]:
    inst, outcomes = matches[0].source.inst.copy(), {}
    for plan, source, segments in matches:
        cleaned = replace(source, inst=inst)
        log = clean(plan, cleaned, segments, offsets)
        found = audit(plan, source, cleaned, log)
        repaired = {name for x in log.marks if x.kind == CHANNEL for name in x.channels}
        outcomes[plan.model.sensors.title] = Outcome(
            cleaned=cleaned,
            marks=log.marks,
            interpolated=[name for name in source.names if name in repaired],
            notes=found.notes + log.notes,
            metrics=found.metrics,
            summary=summarise(plan, source, found) if for_report else None,
        )
    return outcomes


def clean(
    plan: Plan, source: Source, segments: Spans, offsets: Offsets | None = None
) -> Log:
    """Clean the model's channels in place. ``segments`` lie outside the BAD spans.

    An interpolated channel keeps its offset: the one given, or else its mean.
    """
    model, fitted = plan.model, source.pick(plan.model.ica.ch_names)
    identity = np.eye(len(source.picks))
    misnamed = [] if model.misnamed else find_misnamed(source, segments, model.sensors)

    # 1. Keep the bad channels out, by putting a guess in their place.
    projector = model.projector_for(source.info)
    if model.params.is_targeted and projector is not None:  # the fixed filter has it
        source.mix(projector)
    hidden = fitted.picks[plan.is_hidden]
    as_given = source.epochs[:, hidden]
    source.mix(identity - plan.readmission)
    fitted.mix(plan.prediction)

    # 2. Find the faults. Mend the jumps, and fill the others at single channels.
    jumps, mended = _mend_jumps(plan, fitted, segments)
    faults, notes = scan_against_fit(model, fitted, segments, misnamed)
    log = Log(
        segments=segments.split(faults.gross)
        .split(faults.breaks)
        .split(faults.at_channels),
        faulty=Spans([*faults.gross, *faults.breaks, *faults.at_channels]),
        notes=plan.notes + notes + misnamed_notes(misnamed, is_fitted=False),
        jumping=[jump.channel for jump in jumps],
    )
    with filled(model, fitted, faults, plan.repairs) as repaired:
        # 3. Remove the artifacts.
        if model.params.is_targeted:
            _remove_targeted(plan, fitted, faults, log)
        else:
            _remove_components(plan, fitted, faults, log)
    marks, notes = fault_marks(model, fitted, faults, repaired)
    log.notes += notes + unrepaired_notes(source, log.marks) + jump_notes(jumps, mended)
    log.marks += marks + jump_marks(jumps, mended)

    # 4. Put the bad channels back, and interpolate those that can be.
    source.epochs[:, hidden] = as_given
    source.mix(identity + plan.readmission)
    source.info["bads"] += plan.left_out + plan.not_interpolated
    if plan.not_interpolated:
        text = (
            "These channels are bad, and are now in info['bads']: {channels}. "
            "Interpolating them needs positions, a common reference, and "
            f"{FEWEST_GOOD} good channels."
        )
        log.notes.append(Note("not_interpolated", text, channels=plan.not_interpolated))
    if plan.interpolated:
        logger.info(f"Interpolating {listed(plan.interpolated)}")
        offsets = offsets or source.offsets(log.segments)
        means = np.array([[offsets[name]] for name in source.names])
        shifts = (plan.rereferencing - plan.interpolation) @ means
        source.mix(plan.interpolation, shifts)
        log.marks.append(Mark(0, source.n_samples, CHANNEL, tuple(plan.interpolated)))
    if plan.reprojection is not None:
        source.mix(plan.reprojection)
    if source.is_epochs:
        restore_baseline(source.inst)
    return log


def frame_start(sample: int, origins: Iterable[int], sfreq: float) -> int:
    """Go back to where a frame of the whole recording starts, to cut an excerpt there.

    Frames are counted from the start of their segment, which is among the ``origins``.
    """
    origin = max(start for start in (0, *origins) if start <= sample)
    return sample - (sample - origin) % (2 * STFT(sfreq).hop)


def _mend_jumps(
    plan: Plan, source: Source, segments: Spans
) -> tuple[list[Mark], list[Mark]]:
    """Return the jumps, and the spans that were interpolated if that is wanted."""
    sensors, usual = plan.model.fitted_sensors, plan.model.fitted_levels.usual
    if not any(group.can_jump for group in sensors.groups):
        return [], []
    usual = usual * ~plan.is_hidden
    jumps = find_jumps(source, measure_amplitudes(source, segments), sensors, usual)
    if CHANNEL not in plan.model.params.kinds:
        return jumps, []
    return jumps, mend_jumps(source, segments, jumps, sensors, usual)


def _sweat(plan: Plan, source: Source, calm: Spans) -> Sweat | None:
    sensors = plan.model.fitted_sensors
    sweat = find_sweat(source, calm, sensors) if plan.seeks_sweat else None
    return sweat if plan.sets_aside(sweat) else None


def _remove_components(plan: Plan, source: Source, faults: Faults, log: Log) -> None:
    model = plan.model
    calm = faults.segments - faults.breaks - faults.gross
    with set_aside(source, _sweat(plan, source, calm)):
        source.mix(*plan.fixed_filter)
    contrast = model.fitted_sensors.comparing(model.scales[model.fitted])
    log.notes += loss_notes(model.discharges, plan.component_removal, contrast)
    for kind in dict.fromkeys(plan.part.labels):
        if kind != BRAIN:
            log.marks.append(Mark(0, source.n_samples, kind))
    # What a filter does to one group's sources would also depend on the other groups.
    if len(plan.model.sensors.groups) == 1:
        log.removals[0.0] = plan.component_removal


def _remove_targeted(plan: Plan, source: Source, faults: Faults, log: Log) -> None:
    """Clean each segment alone, so that nothing is filtered across a fault."""
    model, usual = plan.model, plan.model.fitted_levels.usual
    parts = faults.segments.split(faults.at_channels) - faults.cuts
    calm = parts - faults.gross
    for_good = glitches(model, source, faults.gaps)
    is_long = source.n_samples * len(source.picks) >= _LONG
    with (
        bridged(source, faults.gaps, for_good),
        set_aside(source, _sweat(plan, source, calm)),
        one_blas_thread(),
        progress_bar("Removing artifacts", is_long) as progress,
    ):
        # The filters are compiled on a copy, so that they are freed before the audit.
        tally = Tally(
            copy.copy(plan), lambda sample: progress(sample / source.n_samples)
        )
        for part in parts:
            # Offsets show a drift, whatever the header says. They are measured before
            # the cuts at gross artifacts, whose own mean would pass for one.
            offsets = np.abs(source.view(part).mean(axis=1))[source.picks]
            drifts = source.may_hold_below(DRIFT_FREE) or bool(np.any(offsets > usual))
            for span in Spans([part]).split(faults.gross):
                WholeSegment(source, span, drifts, tally).clean()
        for span in parts & faults.gross if BURST in model.params.kinds else ():
            if rules.is_still_gross(np.ptp(source.read(span), axis=1), usual):
                tally.marks.append(Mark(*span, rules.UNREPAIRED))
    tally.marks += [gap._replace(kind=BURST) for gap in for_good]
    log.marks, log.removals = merged_marks(tally.marks), tally.removals()
    has_no_head = model.sensors.eeg.any() and model.fitted_sensors.sources is None
    if has_no_head and not model.misnamed:
        text = "The EEG channels have no positions, so "
        if CHANNEL in model.params.kinds:
            text += "bad channels are not interpolated, "
        if BURST in model.params.kinds:
            text += "movements are not repaired, "
        text += (
            "large brain events are less well protected, and the brain error is not "
            "estimated. Give them positions with set_montage."
        )
        log.notes.append(Note("no_positions", text))
