"""One check of a recording for what no head could have produced."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import mne
import numpy as np

from ..._core.samples import Array
from ..._sensors.layout import Layout
from ..._sensors.sources import SourceModels
from ..base.recording import (
    Inst,
    Span,
    Spans,
    annotated_channels,
    flagged,
    outside,
    view,
)
from ..base.source import Block
from .breaks import STEP, find_breaks
from .movements import WINDOW, Swings, gross_segments, measure_swings
from .rules import Levels, find_channel_faults, railed_in_average

_AT_EDGE = 0.1  # seconds within which a break belongs to the end of its stretch


@dataclass(frozen=True)
class Survey:
    """What was found within some stretches."""

    stretches: Spans
    breaks: list[Span]  # at all channels
    gaps: list[Span]  # those of the breaks that a straight line can bridge
    channel_faults: list[Span]  # each at one channel; those that the user annotated too
    gross: Array  # flags for the samples of huge swings

    @property
    def cuts(self) -> list[Span]:
        """The other breaks."""
        gaps = set(self.gaps)
        return [x for x in self.breaks if x not in gaps]


def measure_levels(
    inst: Inst, picks: Array, stretches: Spans, layout: Layout
) -> Levels:
    """Compute the swings that a survey goes by."""
    levels = _levels(measure_swings(inst, picks, stretches))
    breaks = find_breaks(inst, picks, stretches, levels.usual, layout.eeg)
    if breaks and (whole := outside(stretches, flagged(inst, breaks))):
        levels = _levels(measure_swings(inst, picks, whole))
    return levels


def _levels(swings: Swings) -> Levels:
    sizes = (
        swings.sizes[swings.sizes.any(axis=1)] if swings.sizes.any() else swings.sizes
    )
    quiet, median, high = np.quantile(sizes, [0.25, 0.5, 0.9], axis=0)
    # A channel's level is that of the time in which it is not stuck.
    for row in np.flatnonzero(~sizes.all(axis=0) & (median > 0)):
        quiet[row] = np.quantile(sizes[sizes[:, row] > 0, row], 0.25)
    # Where over a tenth of the time is gross, the median is the safer level.
    return Levels(np.minimum(high, 4 * median), quiet)


def survey(
    inst: Inst,
    picks: Array,
    stretches: Spans,
    levels: Levels,
    layout: Layout,
    sources: SourceModels | None,
    known: Sequence[Span] = (),
) -> Survey:
    """Check some channels, which ``layout`` describes. Each epoch is judged alone.

    ``known`` are faults of single channels that need not be found.
    """
    breaks = find_breaks(inst, picks, stretches, levels.usual, layout.eeg)
    swings = measure_swings(inst, picks, outside(stretches, flagged(inst, breaks)))
    epochs = swings.windows[:, 0] // len(inst.times)
    faults = [*known, *annotated_channels(inst, layout.names)]
    faults += railed_in_average(inst, picks, breaks, layout)
    _forget(swings, faults, layout, levels.quiet)
    for cut in pairwise([0, *np.flatnonzero(np.diff(epochs)) + 1, len(epochs)]):
        if cut[1]:
            own = Swings(*(x[slice(*cut)] for x in swings))
            faults += find_channel_faults(inst, picks, own, levels, layout)
    _forget(swings, faults, layout, levels.quiet)
    gross = gross_segments(inst, picks, swings, levels.usual, layout, sources)
    edges = set(np.ravel(stretches).tolist())
    gaps = [
        x for x in breaks if not edges & set(x[:2]) and _is_gap(inst, picks, x, levels)
    ]
    return Survey(stretches, breaks, gaps, faults, gross)


def _is_gap(inst: Inst, picks: Array, span: Span, levels: Levels) -> bool:
    """Tell whether a break is short, and the channels go on at their former levels."""
    start, stop, kind, _ = span
    if kind == STEP or stop - start > WINDOW * inst.info["sfreq"]:
        return False
    ends = view(inst, (start - 1, stop + 1))[picks]
    return bool(np.mean(np.abs(ends[:, -1] - ends[:, 0]) > levels.usual) < 0.25)


def _forget(swings: Swings, faults: list[Span], layout: Layout, quiet: Array) -> None:
    """Let the swings within some faults be ordinary, so that none is found twice."""
    for start, stop, _, (name,) in faults:
        row, (first, last) = layout.names.index(name), swings.windows.T
        swings.sizes[(last > start) & (first < stop), row] = quiet[row]


def unexpected_breaks(inst: Inst, found: Survey) -> list[Span]:
    """List the breaks, less those at the ends of a Raw's stretches, such as padding."""
    if isinstance(inst, mne.BaseEpochs):
        return found.breaks
    edges, reach = np.ravel(found.stretches), _AT_EDGE * inst.info["sfreq"]
    if isinstance(inst, Block):
        edges = np.append(np.setdiff1d(edges, inst.cuts), np.inf)
    return [x for x in found.breaks if np.abs(edges[:, None] - x[:2]).min() > reach]
