"""Fill a fault's span in place, for good or only to hide it from the filters."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._core.samples import Array
from ..base.amplitudes import WINDOW
from ..base.params import BURST, CHANNEL
from ..base.source import MOST_BAD, Source
from ..base.spans import Mark, Span, Spans
from ..model import Model
from . import rules
from .interpolation import FEWEST_GOOD, prediction
from .scan import Faults

# The kind that a user must ask for, to have a fault repaired. Annotations never are.
REPAIRED_AS = {
    rules.POP: BURST,
    rules.STUCK: CHANNEL,
    rules.NOISY: CHANNEL,
    rules.CHANGED: CHANNEL,
}
_BLOCK = 2**13  # samples at a time
# The most by which a channel's offset may move within a fault: in usual amplitudes, and
# in those each second. Beyond it no line joins the two ends.
_JUMP, _DRIFT = 5.0, 1.0
_RINGING = 3.0  # times the usual change in one sample, from which a pulse has begun
_ROUNDING = 1e-3  # of a fault's size; channels whose sum is less are in their average


def bridge(source: Source, gaps: list[Mark]) -> None:
    """Join the samples on either side of each gap by a line, at all channels."""
    for gap in gaps:
        start, stop = _disturbed(source, gap) if gap.kind == rules.PULSE else gap.span
        data = source.view((start - 1, stop + 1))
        line = np.linspace(data[:, 0], data[:, -1], data.shape[1], axis=1)
        data[:, 1:-1] = line[:, 1:-1]


def _disturbed(source: Source, pulse: Mark) -> Span:
    """Narrow a pulse's span, which has room for ringing, to the samples that jump."""
    first, _ = source.block_at(pulse.start)
    start = max(pulse.start - 1 - round(WINDOW * source.sfreq), first)
    values = np.nan_to_num(source.read((start, pulse.stop + 1)))
    changes = np.linalg.norm(np.diff(values), axis=0)
    earlier, own = np.split(changes, [pulse.start - 1 - start])
    jumps = np.flatnonzero(own > _RINGING * np.median(earlier) if len(earlier) else [])
    if len(jumps) < 2:
        return pulse.span
    return pulse.start + jumps[0], pulse.start + jumps[-1]


def glitches(model: Model, source: Source, gaps: list[Mark]) -> list[Mark]:
    """List the pulses to bridge for good: those that would swamp any later filter."""
    usual, natural = model.fitted_levels.usual, model.fitted_sensors.limits.natural
    return [
        gap
        for gap in gaps
        if gap.kind == rules.PULSE
        and BURST in model.params.kinds
        and rules.is_huge(np.ptp(source.read(gap.span), axis=1), usual, natural).any()
    ]


@contextmanager
def bridged(source: Source, gaps: list[Mark], for_good: list[Mark]) -> Iterator[None]:
    """Bridge gaps for a time. What is removed meanwhile is removed at pulses too."""
    given = [source.view(gap.span).copy() for gap in gaps]
    bridge(source, gaps)
    lines = [source.read(gap.span) for gap in gaps]
    yield
    for gap, values, line in zip(gaps, given, lines, strict=True):
        if gap in for_good:
            values[source.picks] = source.read(gap.span)
        elif gap.kind == rules.PULSE:
            values[source.picks] += source.read(gap.span) - line
        source.view(gap.span)[:] = values


@contextmanager
def filled(
    model: Model, source: Source, faults: Faults, repairs: set[str]
) -> Iterator[list[Mark]]:
    """Fill the faults of the ICA's channels for a time. Yield those that stay filled.

    Those are of the kinds in ``repairs``, where enough good channels are left.

    The fill is the best linear guess, artifacts and all, so a cleaning treats it like
    any channel. It follows a line from the channel's offset before to that after.
    """
    sensors, is_targeted = model.fitted_sensors, model.params.is_targeted
    usable = (faults.segments - faults.breaks).merged()
    reach, usual = round(WINDOW * source.sfreq), model.fitted_levels.usual
    repaired, hidden = [], []
    for fault in faults.at_channels:
        # Whole components are subtracted in BAD spans and at breaks too.
        spans = Spans([fault]) & usable if is_targeted else Spans([fault])
        if not spans:
            continue
        row = sensors.names.index(fault.channel)
        is_bad = np.zeros(len(sensors.names), bool)
        for other in faults.at_channels:
            if other.start < fault.stop + reach and other.stop > fault.start - reach:
                is_bad[sensors.names.index(other.channel)] = True
        weights = prediction(model, is_bad)[row]

        beside = _means_beside(source, fault, reach, usable)
        ends = [float(means[row] - weights @ means) for means in beside]
        if not ends:  # then the fill has no offset
            means = source.view(spans[0]).mean(axis=1)[source.picks]
            ends = [-float(weights @ np.nan_to_num(means, posinf=0, neginf=0))]
        seconds = (fault.stop - fault.start) / source.sfreq
        joins = np.ptp(ends) <= (_JUMP + _DRIFT * seconds) * usual[row]
        n_good = np.sum(~is_bad & (sensors.types == sensors.types[row]))
        is_repaired = (
            fault.kind in repairs
            and joins
            and sensors.scalp[row]
            and n_good >= FEWEST_GOOD
            and is_bad.sum() <= MOST_BAD * (n_good + is_bad.sum())
        )
        if is_repaired:
            repaired.append(fault)

        offsets = [ends[0], ends[-1]] if joins else [ends[0], ends[0]]
        for start, stop in _in_blocks(spans):
            data = source.view((start, stop))
            channel, eeg = data[source.picks[row]], source.picks[sensors.eeg]
            line = np.interp(np.arange(start, stop), fault.span, offsets)
            with np.errstate(invalid="ignore"):  # a BAD span may hold anything
                change = weights @ data[source.picks] + line - channel
            change[~np.isfinite(change)] = 0
            if not is_repaired:
                hidden.append((channel, channel.copy(), change))
            elif sensors.eeg[row] and _is_in_average(data[eeg], change):
                data[eeg] -= change / len(eeg)
            channel += change
    yield repaired
    for channel, given, change in reversed(hidden):
        # One fixed filter acts on the fault's samples too.
        channel[:] = given if is_targeted else channel - change


def _means_beside(
    source: Source, fault: Mark, reach: int, usable: Spans
) -> Iterator[Array]:
    """Yield the channels' means just before and after a fault, within its epoch."""
    first, last = source.block_at(fault.start)
    before = max(fault.start - reach, first), fault.start
    after = fault.stop, min(fault.stop + reach, last)
    for start, stop in (before, after):
        if stop > start and not Spans([(start, stop)]) - usable:
            yield source.read((start, stop)).mean(axis=1)


def _in_blocks(spans: Spans) -> Iterator[tuple[int, int]]:
    for start, stop in spans:
        for first in range(start, stop, _BLOCK):
            yield first, min(first + _BLOCK, stop)


def _is_in_average(eeg: Array, change: Array) -> bool:
    """Tell whether an average reference has spread a fault to the other channels."""
    return bool(np.abs(eeg.sum(axis=0)).max() < _ROUNDING * np.abs(change).max())
