"""Find and mend the jumps of a SQUID, which loses its lock and goes on at a new level.

A jump is a lasting step that the other sensors do not share. Any high-pass since has
turned it into a long swing. So the sensor is interpolated until it has settled, and
what is then left of the step is subtracted from all later samples.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import linalg

from ..._core.samples import Array
from ..._sensors.groups import Sensors
from ..base.amplitudes import WINDOW, Amplitudes
from ..base.source import MOST_BAD, Source
from ..base.spans import Mark, Span, Spans, merged_marks
from .rules import JUMP

_RISE = 0.004  # seconds that a jump takes, unless a low-pass has made it slower
_LASTING = 0.06  # seconds on each side, whose levels are compared
_RAISED = 1.3  # usual amplitudes, from which a window is searched
_OVER_NEARBY = 1.5  # a step's least height, over the range of either side
_ACROSS_GAP = 3.0  # its least height across a BAD span, in usual amplitudes
_UNSHARED = 0.7  # of a step, that the others do not predict; of a saccade, under half
_LONGEST = 30.0  # seconds to settle: six time constants of a high-pass at 0.03 Hz
_SHORTEST = 3.0  # seconds; in less, a swing may pass for a level
_FOR_LEVEL = 3  # windows
_SETTLED = 0.5  # usual amplitudes from its last level, to count as settled


def find_jumps(
    source: Source, amplitudes: Amplitudes, sensors: Sensors, usual: Array
) -> list[Mark]:
    """List the jumps of the picked channels, each over the samples of its rise."""
    is_judged, jumps = _judged(sensors, usual), []
    if not is_judged.any():
        return []
    precision = _precision(sensors, is_judged)
    usual = np.where(is_judged, usual, np.inf)
    segments = Spans(amplitudes.windows).merged()
    is_raised = amplitudes.sizes > _RAISED * usual
    steps = list(_steps_in_gaps(source, segments, usual))
    for k in np.flatnonzero(is_raised.any(axis=1)):
        window, rows = amplitudes.windows[k], np.flatnonzero(is_raised[k])
        steps += _steps(source, segments, window, rows, usual)
    for span, stepping, step in steps:
        chosen: list[int] = []  # a projector spreads a jump, so the largest leads
        for row in sorted(stepping, key=lambda row: -abs(step[row]) / usual[row]):
            if _alone(precision, [*chosen, row])[-1] @ step / step[row] > _UNSHARED:
                chosen.append(row)
        if len(chosen) <= MOST_BAD * is_judged.sum():  # more are a break
            jumps += [Mark(*span, JUMP, (sensors.names[row],)) for row in chosen]
    return sorted(merged_marks(jumps))


def mend_jumps(
    source: Source, segments: Spans, jumps: list[Mark], sensors: Sensors, usual: Array
) -> list[Mark]:
    """Take them out in place. Return the spans that were interpolated."""
    if not jumps:
        return []
    rows = sorted({sensors.names.index(jump.channel) for jump in jumps})
    filters = _alone(_precision(sensors, _judged(sensors, usual)), rows)
    projected = linalg.orth(sensors.projections) if sensors.projections.any() else None
    longest, marks = round(_LONGEST * source.sfreq), []
    for row, weights in zip(rows, filters, strict=True):
        name, spread = sensors.names[row], np.eye(len(usual))[row]
        if projected is not None:
            spread -= projected @ projected[row]
        own = Spans(jump for jump in jumps if jump.channel == name)
        for start, stop in _joined(segments, own):
            # Jumps within each other's swing are mended as one.
            for first, last in (own & [(start, stop)]).merged(2 * longest):
                around = max(first - longest, start), min(last + longest, stop)
                alone = _weighted(source, around, weights)
                span, change = _correction(
                    source, alone, around[0], (first, last), _SETTLED * usual[row]
                )
                _add(source, span[0], change, spread, row)
                marks.append(Mark(*span, JUMP, (name,)))
    return sorted(marks)


def _judged(sensors: Sensors, usual: Array) -> Array:
    """Flag the live sensors that can jump, and that have a model."""
    is_judged = np.zeros(len(usual), bool)
    for group in sensors.groups:
        if group.can_jump and group.head:
            is_judged[group.rows] = group.head.positioned
    return is_judged & (usual > 0)


def _precision(sensors: Sensors, is_judged: Array) -> Array:
    """Invert the covariance of the cortex and of external fields, at some sensors."""
    precision = np.zeros((len(is_judged),) * 2)
    for group in sensors.groups:
        if (own := is_judged[group.rows]).any() and (head := group.head):
            rows, units = group.rows[own], head.units[own]
            inverse = np.linalg.inv(head.prior[np.ix_(own, own)])
            precision[np.ix_(rows, rows)] = inverse / np.outer(units, units)
    return precision


def _alone(precision: Array, rows: list[int]) -> Array:
    """Compute the filters that give what some sensors have, and all others lack."""
    return np.linalg.solve(precision[np.ix_(rows, rows)], precision[rows])


def _steps(
    source: Source, segments: Spans, window: Span, rows: Array, usual: Array
) -> Iterator[tuple[Span, list[int], Array]]:
    """Yield a window's sudden and lasting steps: their spans, rows and fields."""
    rise = max(round(max(_RISE, 1 / source.info["lowpass"]) * source.sfreq), 2)
    side = max(round(_LASTING * source.sfreq), 2)
    block = source.block_at(window[0])
    following = np.searchsorted(segments.edges, window[0], "right")
    low, high = segments.edges[following - 1 : following + 1]
    start = max(window[0] - 2 * rise - side, low, block[0])
    stop = min(window[1] + 2 * rise + side, high, block[1])
    if stop - start <= 3 * rise + 2 * side:
        return
    view = source.view((start, stop))
    values = view[source.picks[rows]]
    rises = (values[:, rise:] - values[:, :-rise])[:, rise + side : -rise - side]
    times = np.abs(rises).argmax(axis=1)  # each is where the side before it begins
    before = np.take_along_axis(values, times[:, None] + np.arange(side), axis=1)
    later = times[:, None] + side + 3 * rise + np.arange(side)
    after = np.take_along_axis(values, later, axis=1)
    heights = np.abs(after.mean(axis=1) - before.mean(axis=1))
    nearby = np.maximum(np.ptp(before, axis=1), np.ptp(after, axis=1))
    is_step = (heights > usual[rows]) & (heights > _OVER_NEARBY * nearby)
    is_step &= np.abs(rises).max(axis=1) > heights / 2
    while is_step.any():
        first = int(times[is_step].min())
        together = is_step & (times <= first + 2 * rise)
        last = first + side + 3 * rise
        step = view[:, last : last + side].mean(axis=1)
        step -= view[:, first : first + side].mean(axis=1)
        span = int(start + first + side), int(start + last)
        yield span, rows[together].tolist(), np.nan_to_num(step[source.picks])
        is_step &= ~together


def _steps_in_gaps(
    source: Source, segments: Spans, usual: Array
) -> Iterator[tuple[Span, list[int], Array]]:
    """Yield the same for short BAD spans, as users annotate a jump that they see."""
    length = round(WINDOW * source.sfreq)
    for (start, first), (last, stop) in pairwise(segments):
        is_short = last - first < _LONGEST * source.sfreq
        if is_short and source.block_at(first - 1) == source.block_at(last):
            sides = (
                (max(first - length, start), first),
                (last, min(last + length, stop)),
            )
            before, after = (source.read(side).mean(axis=1) for side in sides)
            step = np.nan_to_num(after - before)
            rows = np.flatnonzero(np.abs(step) > _ACROSS_GAP * usual)
            yield (first, last), rows.tolist(), step


def _joined(segments: Spans, jumps: Spans) -> Spans:
    """Close the gaps between segments that hold a jump."""
    joined = list(segments[:1])
    for start, stop in segments[1:]:
        if start > joined[-1][1] and jumps & [(joined[-1][1], start)]:
            start = joined.pop()[0]
        joined.append((start, stop))
    return Spans(joined)


def _weighted(source: Source, span: Span, weights: Array) -> Array:
    """Add up the picked channels in a span, with no copy of them."""
    view, total = source.view(span), np.zeros(span[1] - span[0])
    for row in np.flatnonzero(weights):
        total += weights[row] * view[source.picks[row]]
    return total


def _correction(
    source: Source, alone: Array, start: int, jump: Span, tolerance: float
) -> tuple[Span, Array]:
    """Return the unsettled span, and what to add in it. The last value then lasts.

    ``alone`` is what the sensor has alone, from the sample ``start`` on.
    """
    first, last = jump[0] - start, jump[1] - start
    length = round(WINDOW * source.sfreq)
    n_before, before = _settling(alone[:first][::-1], length, tolerance)
    n_after, after = _settling(alone[last:], length, tolerance)
    first, last = first - n_before, last + n_after
    if abs(after - before) < tolerance:  # a high-pass has left nothing of the step
        change = np.r_[np.linspace(before, after, last - first) - alone[first:last], 0]
    else:
        change = before - np.r_[alone[first:last], after]
    return (start + first, start + last), np.nan_to_num(change, posinf=0, neginf=0)


def _settling(values: Array, length: int, tolerance: float) -> tuple[int, float]:
    """Count the samples until the level stays near its last, and measure it there."""
    windows = np.array_split(values, max(len(values) // length, 1))
    levels = np.array([window.mean() for window in windows])
    is_off = np.abs(levels - levels[-1]) > tolerance
    # Twice that holds the swing's tail, and one more window any quick jump back.
    count = 2 * (np.flatnonzero(is_off).max(initial=-1) + 1) + 1
    beyond = levels.take(count + np.arange(_FOR_LEVEL), mode="clip")
    return sum(map(len, windows[:count])), float(np.median(beyond))


def _add(source: Source, start: int, change: Array, spread: Array, row: int) -> None:
    """Add a correction up to the end of its epoch, as any projector spreads it."""
    block = source.block_at(start)
    data, first = source.view(block), start - block[0]
    whole = np.zeros(data.shape[1])
    whole[first:] = change[-1]
    whole[first : first + len(change) - 1] = change[:-1]
    # With too little time before the jump, only a high-pass tells the true level.
    if change[-1] and first < _SHORTEST * source.sfreq and source.info["highpass"]:
        whole -= np.nanmean(data[source.picks[row]] + whole)
    for k in np.flatnonzero(spread):
        data[source.picks[k]] += spread[k] * whole
