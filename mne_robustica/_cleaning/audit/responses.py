"""Measure what a cleaning did to each condition's trials and evoked response.

This looks only at the finished result, so no label reaches the cleaning of a trial. The
same trials are averaged before and after.
"""

from ..._core.samples import Array
from ..._reports.response_data import (
    ANY,
    MARKED,
    MUCH,
    ConditionRow,
    Measurement,
    Responses,
    Share,
)
from ..base.notes import Note
from ..base.params import BURST, CHANNEL
from ..base.source import Source
from ..base.spans import Mark, Spans
from .averages import Summed, Windows, channel_types, sum_trials
from .balance import REPAIRS, balance_notes
from .sme import Averages, low_pass
from .trials import FEWEST_TRIALS, Trials, find_trials


def measure_responses(
    before: Source, after: Source, marks: list[Mark], is_targeted: bool
) -> tuple[Responses | None, list[Note]]:
    """Compare the picked channels of ``before`` with the same ones of ``after``."""
    trials = find_trials(before)
    if trials is None:
        return None, []
    is_corrected = before.is_epochs and before.inst.baseline is not None
    windows = Windows(trials.times, before.sfreq, is_corrected)
    repairs = _repairs(marks, before.n_samples, is_targeted)
    rows, measurements = [], []
    if trials.conditions:
        bad = Spans(mark for mark in marks if mark.is_bad)
        starts = [_kept(before, trials, x.starts, bad) for x in trials.conditions]
        summed = sum_trials(before, after.pick(before.names), starts, windows)
        each = zip(trials.conditions, starts, summed.is_much_changed, strict=True)
        for condition, kept, is_much in each:
            flags = {kind: trials.touched(kept, own) for kind, own in repairs.items()}
            if is_targeted:
                flags[MUCH] = flags[ANY] & is_much
            flags[MARKED] = trials.touched(condition.starts, bad)
            row = ConditionRow(
                name=condition.name,
                n_events=condition.n_events,
                n_averaged=len(kept) if len(kept) >= FEWEST_TRIALS else 0,
                is_compared=not condition.marks_artifacts,
                shares={kind: Share.of(own) for kind, own in flags.items()},
            )
            rows.append(row)
        measurements = _measurements(before, summed, windows, rows)
    responses = Responses(
        rows=rows,
        skipped=trials.skipped,
        repairs={kind: REPAIRS[kind] for kind in repairs if kind != ANY},
        times=trials.times,
        baseline=_baseline(before, windows),
        high_pass=before.info["highpass"],
        low_pass=low_pass(windows),
        is_epochs=before.is_epochs,
        is_targeted=is_targeted,
        measurements=measurements,
    )
    return responses, balance_notes(rows)


def _repairs(marks: list[Mark], n_samples: int, is_targeted: bool) -> dict[str, Spans]:
    """Group the repairs that only some trials get by kind, and then all together."""
    groups = {}
    for kind in REPAIRS if is_targeted else (BURST, CHANNEL):
        own = [mark for mark in marks if mark.kind == kind]
        if kind == CHANNEL:  # a channel that is interpolated throughout favours none
            own = [mark for mark in own if mark.span != (0, n_samples)]
        if own:
            groups[kind] = Spans(own)
    if groups or is_targeted:
        groups[ANY] = Spans(span for own in groups.values() for span in own)
    return groups


def _kept(source: Source, trials: Trials, starts: Array, bad: Spans) -> Array:
    """Leave out the trials that MNE will reject. Epochs get no annotations."""
    return starts if source.is_epochs else starts[~trials.touched(starts, bad)]


def _baseline(source: Source, windows: Windows) -> tuple[float, float]:
    if windows.is_corrected:
        start, stop = source.inst.baseline
    else:
        start, stop = windows.times[windows.baseline][[0, -1]]
    return float(start), float(stop)


def _measurements(
    source: Source, summed: Summed, windows: Windows, rows: list[ConditionRow]
) -> list[Measurement]:
    """Measure each type of channel. Artifacts choose no place, unless they are all."""
    measured = [k for k, row in enumerate(rows) if row.n_averaged]
    if not measured:
        return []
    pooled = [k for k in measured if rows[k].is_compared] or measured
    sums = summed.before, summed.after
    averages = Averages(sums, windows, source.names, measured, pooled)
    return [averages.measure(*own) for own in channel_types(source).items()]
