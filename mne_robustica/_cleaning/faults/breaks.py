"""Find what breaks the signal of many channels at once: dropouts, steps and pulses.

The skull and the amplifier's filters smooth whatever a head produces. So a jump from
one sample to the next, at several channels, is the equipment's, and so is a constant.
"""

from collections.abc import Iterator

import numpy as np

from ..._core.samples import Array, chunks
from ..base.recording import Inst, Span, Spans, runs, view

FLAT, STEP, PULSE = "BAD_flat", "BAD_step", "BAD_pulse"
_MOST_CHANNELS = 15  # that are looked at
_SHORTEST_FLAT = 0.016  # seconds, and at least three samples
# A jump is a change within one sample: over the usual swing, over the changes in the
# half second on either side, and in volts if the channels are EEG.
_OVER_SWING, _OVER_NEARBY, _LEAST_EEG = 0.5, 8.0, 60e-6
# The third difference over the first is 2 at a step, and under 1 at an epileptic spike.
_SHARP = 1.3
_FEW = 2.0  # times as much is asked of a jump that only three channels have
_TOGETHER = 0.1  # seconds within which jumps are one break


def find_breaks(
    inst: Inst, picks: Array, stretches: Spans, swing: Array, is_eeg: Array
) -> list[Span]:
    """List the breaks. ``swing`` is each channel's usual peak-to-peak amplitude."""
    live = np.flatnonzero(swing > 0)
    live = live[is_eeg[live]] if is_eeg[live].any() else live
    if not len(live):
        return []
    some = live[np.unique(np.linspace(0, len(live) - 1, _MOST_CHANNELS).astype(int))]
    least = _LEAST_EEG / np.median(swing[some]) * is_eeg[some[0]]
    found: list[Span] = []
    for start, stop in stretches:
        if stop - start > 4:
            data = _Scaled(view(inst, (start, stop)), picks[some], swing[some])
            own = _breaks(data, inst.info["sfreq"], max(least, _OVER_SWING))
            found += [(start + a, start + b, kind, ()) for a, b, kind in own]
    return found


class _Scaled:
    """Some rows of a stretch, in units of their swing."""

    def __init__(self, data: Array, rows: Array, swing: Array) -> None:
        self.data, self.rows, self.swing = data, rows, swing[:, None]

    def between(self, start: int, stop: int) -> Array:
        return np.asarray(self.data[self.rows, max(start, 0) : stop] / self.swing)

    def changes(self) -> tuple[Array, Array]:
        """Compute the change that channels share at each sample, and flag no change."""
        shared, is_same = [], []
        for this, next_ in zip(
            chunks(self.data[:, :-1]), chunks(self.data[:, 1:]), strict=True
        ):
            sizes = np.abs(next_[self.rows] - this[self.rows]) / self.swing
            shared.append(_shared(sizes))
            is_same.append(~sizes.any(axis=0))
        return np.concatenate(shared), np.concatenate(is_same)


def _shared(sizes: Array) -> Array:
    """Reduce the first axis to the median channel's size, or to a few large ones'."""
    sizes = np.sort(np.ascontiguousarray(sizes.T, np.float32))
    n = sizes.shape[-1]
    return np.maximum(sizes[..., (n - 1) // 2], sizes[..., max(n - 3, 0)] / _FEW)


def _breaks(
    data: _Scaled, sfreq: float, least: float
) -> Iterator[tuple[int, int, str]]:
    changes, is_same = data.changes()
    flat, jumps = np.zeros((2, len(changes) + 1), bool)
    for first, last in runs(is_same):
        flat[first : last + 1] = last - first >= max(_SHORTEST_FLAT * sfreq - 1, 2)
    side = round(sfreq / 2)
    for k in _candidates(changes, least, side).tolist():
        sides = changes[max(k - side, 0) : k], changes[k + 1 : k + side]
        nearby = max(np.median(x) for x in sides if len(x))
        around = data.between(k - 2, k + 4)
        if changes[k] > _OVER_NEARBY * nearby and around.shape[1] > 3:
            third = _shared(np.abs(np.diff(around, 3)).max(axis=1))
            jumps[k : k + 2] |= third > _SHARP * changes[k]
    if len(data.rows) < 3:  # one channel's pop would pass for a step
        jumps[:] = False
    for start, stop in _grouped(runs(flat | jumps), _TOGETHER * sfreq):
        if flat[start:stop].any():
            yield start, stop, FLAT
            continue
        start, stop = max(start - 1, 0), min(stop + 2, len(flat))  # for the ringing
        values = data.between(start, stop)
        stays = _shared(np.abs(values[:, -1] - values[:, 0]))
        yield start, stop, STEP if stays > _shared(np.ptp(values, 1)) / 2 else PULSE


def _candidates(changes: Array, least: float, side: int) -> Array:
    """List the large changes, less those that a few nearby ones plainly match.

    Under strong line noise nearly every sample is large, and too many to judge in full.
    """
    large = np.flatnonzero(changes > least)
    lags = np.ceil(side * np.linspace(0.1, 1, 12) ** 2).astype(int)  # of no one period
    nearby = changes.take(large[:, None] + lags, mode="wrap")
    return large[changes[large] > _OVER_NEARBY * np.sort(nearby, axis=1)[:, 1]]


def _grouped(spans: Spans, gap: float) -> Spans:
    groups: Spans = []
    for start, stop in spans:
        if groups and start - groups[-1][1] <= max(gap, 3):
            start = groups.pop()[0]
        groups.append((start, stop))
    return groups
