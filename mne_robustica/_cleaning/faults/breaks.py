"""Find what breaks the signal of many channels at once: dropouts, steps and pulses.

The skull and the amplifier's filters smooth whatever a head produces. So a jump from
one sample to the next, at several channels, is the equipment's, and so is a constant.
"""

from collections.abc import Iterator

import numpy as np

from ..._core.samples import Array, block_length
from ..._sensors.groups import Sensors
from ..base.amplitudes import WINDOW
from ..base.source import MOST_BAD, Source
from ..base.spans import Mark, Spans
from .rules import FEWEST_CHANNELS, FLAT, GROSS_AT_ONE, PULSE, STEP, STUCK

_MOST_CHANNELS = 15  # that are looked at
_SHORTEST_FLAT = 0.016  # seconds, and at least three samples
# A jump is a change within one sample. It is at least this times the usual amplitude,
# and this times the median change in the half second on either side.
_OVER_USUAL, _OVER_NEARBY = 0.5, 8.0
# The third difference over the first is 2 at a step, and under 1 at an epileptic spike.
_SHARP = 1.3
_FEW = 2.0  # times as much is asked of a jump that only three channels have
_TOGETHER = 0.1  # seconds within which jumps are one break
# Seconds between two pulses, and samples: their ringing, and two sound ones to join.
_APART, _BETWEEN = 0.02, 5


def find_breaks(
    source: Source, segments: Spans, sensors: Sensors, usual: Array
) -> list[Mark]:
    """List the breaks. ``usual`` is each channel's peak-to-peak amplitude."""
    live = np.flatnonzero(usual > 0)
    if not len(live):
        return []
    if sensors.electrodes[live].any():
        live = live[sensors.electrodes[live]]
    some = live[np.unique(np.linspace(0, len(live) - 1, _MOST_CHANNELS).astype(int))]
    least = max(sensors.limits.jump[some[0]] / np.median(usual[some]), _OVER_USUAL)
    found = []
    for start, stop in segments:
        if stop - start > 4:  # samples, for a third difference
            data = _Scaled(source.view((start, stop)), source.picks[some], usual[some])
            for first, last, kind, _ in _breaks(data, source.sfreq, least):
                found.append(Mark(start + first, start + last, kind))
    return found


def is_gap(source: Source, mark: Mark, usual: Array) -> bool:
    """Tell whether a break is short, and the channels go on at their former levels."""
    if mark.kind == STEP or mark.stop - mark.start > WINDOW * source.sfreq:
        return False
    values = source.read((mark.start - 1, mark.stop + 1))
    return bool(np.mean(np.abs(values[:, -1] - values[:, 0]) > usual) < MOST_BAD)


def rails_in_average(
    source: Source, breaks: list[Mark], sensors: Sensors
) -> list[Mark]:
    """List the spans in which one channel jumps away and back, and all others follow.

    That is an amplifier's rail within an average reference, where none is constant.
    """
    rows, found = np.flatnonzero(sensors.eeg), []
    away: dict[tuple[int, int], tuple[int, float]] = {}  # by epoch and channel
    for mark in breaks:
        if mark.kind != STEP or len(rows) < FEWEST_CHANNELS:
            continue
        values = source.read(mark.span)[rows]
        jumps = values[:, -1] - values[:, 0]
        jumps -= np.median(jumps)
        k = int(np.abs(jumps).argmax())
        if np.sum(GROSS_AT_ONE * np.abs(jumps) > abs(jumps[k])) > 1:
            continue
        key = mark.start // source.epoch_length, k
        start, jump_away = away.pop(key, (mark.start, 0.0))
        if abs(jump_away + jumps[k]) < abs(jump_away) / 2:
            found.append(Mark(start, mark.stop, STUCK, (sensors.names[rows[k]],)))
        else:
            away[key] = mark.start, jumps[k]
    return found


class _Scaled:
    """Some rows of a segment, in units of their usual amplitude, without a copy."""

    def __init__(self, data: Array, rows: Array, usual: Array) -> None:
        self.data, self.rows, self.usual = data, rows, usual[:, None]

    def between(self, start: int, stop: int) -> Array:
        return self.data[self.rows, max(start, 0) : stop] / self.usual

    def changes(self) -> tuple[Array, Array]:
        """Compute the change that channels share at each sample, and flag no change."""
        shared, is_same = [], []
        step = block_length(*self.data.shape)
        for start in range(0, self.data.shape[1] - 1, step):
            sizes = np.diff(self.data[self.rows, start : start + step + 1])
            np.abs(sizes, out=sizes)
            sizes /= self.usual
            shared.append(_shared(sizes))
            is_same.append(~sizes.any(axis=0))
        return np.concatenate(shared), np.concatenate(is_same)


def _shared(sizes: Array) -> Array:
    """Reduce the first axis to the median channel's size, or to a few large ones'."""
    sizes = np.sort(np.ascontiguousarray(sizes.T, np.float32))
    n = sizes.shape[-1]
    return np.maximum(sizes[..., (n - 1) // 2], sizes[..., max(n - 3, 0)] / _FEW)


def _breaks(data: _Scaled, sfreq: float, least: float) -> Iterator[Mark]:
    changes, is_same = data.changes()
    flat, jumps = np.zeros((2, len(changes) + 1), bool)
    for first, last in Spans.where(is_same):
        flat[first : last + 1] = last - first >= max(_SHORTEST_FLAT * sfreq - 1, 2)
    side = round(sfreq / 2)
    if len(data.rows) >= 3:  # among fewer, one channel's pop would pass for a step
        for k in _candidates(changes, least, side).tolist():
            sides = changes[max(k - side, 0) : k], changes[k + 1 : k + side]
            nearby = max(np.median(x) for x in sides if len(x))
            around = data.between(k - 2, k + 4)
            if changes[k] > _OVER_NEARBY * nearby and around.shape[1] > 3:
                third = _shared(np.abs(np.diff(around, 3)).max(axis=1))
                jumps[k : k + 2] |= third > _SHARP * changes[k]

    def judged(start: int, stop: int) -> Mark:
        if flat[start:stop].any():
            return Mark(start, stop, FLAT)
        start, stop = max(start - 1, 0), min(stop + 2, len(flat))  # for the ringing
        values = data.between(start, stop)
        lasting = _shared(np.abs(values[:, -1] - values[:, 0]))
        is_step = lasting > _shared(np.ptp(values, axis=1)) / 2
        return Mark(start, stop, STEP if is_step else PULSE)

    broken = flat | jumps
    for start, stop in Spans.where(broken).merged(max(_TOGETHER * sfreq, 3)):
        # The pulses of a stimulator's train stay apart, so that each can be bridged.
        parts = Spans.where(broken[start:stop]).merged(max(_APART * sfreq, _BETWEEN))
        each = [judged(start + first, start + last) for first, last in parts]
        if all(mark.kind == PULSE for mark in each):
            yield from each
        else:
            yield judged(start, stop)


def _candidates(changes: Array, least: float, side: int) -> Array:
    """List the large changes, less those that a few nearby ones plainly match.

    Under strong line noise nearly every sample is large, and too many to judge in full.
    """
    large = np.flatnonzero(changes > least)
    lags = np.ceil(side * np.linspace(0.1, 1, 12) ** 2).astype(int)  # of no one period
    nearby = changes.take(large[:, None] + lags, mode="wrap")
    return large[changes[large] > _OVER_NEARBY * np.sort(nearby, axis=1)[:, 1]]
