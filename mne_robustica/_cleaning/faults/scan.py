"""Scan a recording for the spans with faults: at all channels, at one, or gross."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..._sensors.groups import Sensors
from ..base.amplitudes import WINDOW, Amplitudes, Levels, measure_amplitudes
from ..base.source import Source
from ..base.spans import Mark, Spans
from . import rules
from .breaks import find_breaks, is_gap, rails_in_average

_NOISY_SECONDS, _MOSTLY = 5.0, 0.8  # a noisy channel is loud for this share of that
_SHORTEST = 0.1  # seconds; in a shorter window, any channel can be quiet by chance
_LONGEST_POP = 2.0  # seconds; a longer fault is noise
# Times the median channel's rise: that of a pop, and that up to which any fault lasts.
_POP_OVER_OTHERS, _RAISED = 4.0, 2.0
_MOST_WINDOWS = 80  # that a fault is judged by


@dataclass(frozen=True)
class Faults:
    """What was found within some segments."""

    segments: Spans
    amplitudes: Amplitudes  # outside the breaks
    gaps: list[Mark]  # the breaks that a straight line can bridge
    cuts: list[Mark]  # the other breaks
    at_channels: list[Mark]  # each at one channel; those that the user annotated too
    gross: Spans

    @property
    def breaks(self) -> list[Mark]:
        """Dropouts, steps and pulses at many channels at once."""
        return sorted(self.gaps + self.cuts)


def measure_levels(
    source: Source, segments: Spans, sensors: Sensors, amplitudes: Amplitudes
) -> Levels:
    """Summarise the segments' amplitudes outside any breaks, for a scan to go by."""
    levels = amplitudes.levels()
    breaks = find_breaks(source, segments, sensors, levels.usual)
    if breaks and (unbroken := segments - breaks):
        levels = measure_amplitudes(source, unbroken).levels()
    return levels


def scan(
    source: Source,
    segments: Spans,
    sensors: Sensors,
    levels: Levels,
    known: Sequence[Mark] = (),
) -> Faults:
    """Check the picked channels. ``known`` faults of single ones need not be found."""
    breaks = find_breaks(source, segments, sensors, levels.usual)
    measured = measure_amplitudes(source, segments - breaks)
    amplitudes = Amplitudes(measured.windows, measured.sizes.copy())

    def set_aside(faults: list[Mark]) -> list[Mark]:
        """Let the amplitudes within faults be quiet, so that none is found twice."""
        for fault in faults:
            row = sensors.names.index(fault.channel)
            within = amplitudes.overlapping(fault.start, fault.stop)
            amplitudes.sizes[within, row] = levels.quiet[row]
        return faults

    rails = rails_in_average(source, breaks, sensors)
    faults = set_aside([*known, *source.annotated_channels(), *rails])
    for epoch in _by_epoch(amplitudes, source.epoch_length):
        faults += set_aside(list(_channel_faults(source, epoch, sensors, levels)))
    gross = Spans(_gross(source, amplitudes, sensors, levels)).merged()

    edges, gaps, cuts = set(np.ravel(segments).tolist()), [], []
    for mark in breaks:
        if edges.isdisjoint(mark.span) and is_gap(source, mark, levels.usual):
            gaps.append(mark)
        else:
            cuts.append(mark)
    return Faults(segments, measured, gaps, cuts, faults, gross)


def _by_epoch(amplitudes: Amplitudes, epoch_length: int) -> Iterator[Amplitudes]:
    epochs = amplitudes.windows[:, 0] // epoch_length
    firsts = np.unique(epochs, return_index=True)[1]
    for first, last in pairwise([*firsts, len(epochs)]):
        yield Amplitudes(amplitudes.windows[first:last], amplitudes.sizes[first:last])


def _channel_faults(
    source: Source, amplitudes: Amplitudes, sensors: Sensors, levels: Levels
) -> Iterator[Mark]:
    """Yield the spans in which one channel is stuck, pops or is noisy."""
    is_live = levels.quiet > 0
    if not is_live.any():
        return
    sizes = amplitudes.sizes * is_live
    ratios = rules.relative(sizes, levels.usual)
    others = np.median(ratios[:, is_live], axis=1, keepdims=True)
    stuck = is_live & (sizes == 0)
    suspect = stuck.copy()
    if np.sum(is_live & sensors.scalp) >= rules.FEWEST_CHANNELS:
        is_long = np.diff(amplitudes.windows) >= _SHORTEST * source.sfreq
        dead = rules.is_dead(sizes, levels.usual, is_live, sensors.types)
        stuck |= dead & is_long & (sizes < sensors.limits.alive)
        huge = rules.is_huge(sizes, levels.usual, sensors.limits.natural)
        huge &= (ratios > _POP_OVER_OTHERS * others) & sensors.scalp
        loud = rules.is_loud(sizes, levels.quiet, is_live) & sensors.with_neighbours
        count = round(_NOISY_SECONDS / WINDOW) + 1
        share = ndimage.uniform_filter1d(loud * 1.0, count, axis=0, mode="constant")
        lasting = ndimage.maximum_filter1d(share > _MOSTLY, count, axis=0)
        suspect = stuck | huge | lasting

    # A fault lasts while the amplitude stays raised, and for one more window.
    extended = suspect | (ratios > _RAISED * np.maximum(others, 1))
    extended = ndimage.maximum_filter1d(extended, 3, axis=0)
    for row in np.flatnonzero(suspect.any(axis=0)).tolist():
        for first, last in Spans.where(extended[:, row]):
            if not suspect[first:last, row].any():
                continue
            windows = amplitudes.windows[first:last]
            some = map(source.read, windows[:: len(windows) // _MOST_WINDOWS + 1])
            if stuck[first:last, row].any():
                kind = rules.STUCK
            elif rules.is_alone(some, source.sfreq, row, sensors):
                is_brief = len(windows) * WINDOW <= _LONGEST_POP
                kind = rules.POP if is_brief else rules.NOISY
            else:
                continue
            start, stop = int(windows[0, 0]), int(windows[-1, 1])
            yield Mark(start, stop, kind, (sensors.names[row],))


def _gross(
    source: Source, amplitudes: Amplitudes, sensors: Sensors, levels: Levels
) -> Iterator[tuple[int, int]]:
    """Yield the windows of gross artifacts, and their neighbours in the same epoch."""
    windows, sizes = amplitudes
    epochs = windows[:, 0] // source.epoch_length
    is_gross = rules.is_gross(sizes, levels.usual, sensors.limits.natural)
    for k in np.flatnonzero(is_gross):
        may_be_brain = sizes[k].max() < sensors.limits.cortical[sizes[k].argmax()]
        if not (may_be_brain and rules.is_cortical(source.read(windows[k]), sensors)):
            near = slice(max(k - 1, 0), k + 2)
            yield from windows[near][epochs[near] == epochs[k]]
