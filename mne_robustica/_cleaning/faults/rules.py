"""Find the spans in which one channel is stuck, or loud with what no other one sees.

A source in the head reaches the neighbouring electrodes too, however focal it is.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..._core.samples import Array
from ..._sensors.layout import Layout
from ..base.recording import Inst, Span, runs, view
from .breaks import STEP
from .movements import GROSS_AT_ONE_CHANNEL, WINDOW, Swings, natural_swing

STUCK, NOISY, POP = "stuck", "noisy", "pop"
_FEWEST = 5  # channels, for their median to say what is usual at the time
_DEAD = 0.05  # of a channel's usual swing, where the others have theirs
# Noisy: this many times the quiet swing for most of some seconds, and then this many
# times the median channel's amplitude below muscle's frequencies.
LOUD, _SECONDS, _OVER_OTHERS, _BELOW_MUSCLE = 2.5, 5.0, 3.0, 20.0
# Another channel shares a signal if it has this much of it, with this correlation.
_SHARE, _CORRELATION = 0.15, 0.3
_LONGEST_POP = 2.0  # seconds
_MOST_WINDOWS = 80  # that a span is judged by


class Levels(NamedTuple):
    """Each channel's peak-to-peak amplitude in a window, as (n_channels,)."""

    usual: Array
    quiet: Array


def find_channel_faults(
    inst: Inst, picks: Array, swings: Swings, levels: Levels, layout: Layout
) -> list[Span]:
    """List the faults among some windows that follow each other in time."""
    live = levels.quiet > 0
    if not live.any():
        return []
    sizes = swings.sizes * live
    usual, quiet = (sizes / np.where(live, x, np.inf) for x in levels)
    is_many = np.sum(live & layout.scalp) >= _FEWEST
    others = np.median(usual[:, live], axis=1, keepdims=True)
    stuck = live & ((sizes == 0) | (is_many & (usual < _DEAD * others)))
    quiet /= np.maximum(np.median(quiet[:, live], axis=1, keepdims=True), 1)
    huge = (usual > GROSS_AT_ONE_CHANNEL) & (sizes > natural_swing(layout))
    huge &= (usual > 4 * others) & layout.scalp & is_many
    loud = (quiet > LOUD) & layout.eeg & is_many
    count = round(_SECONDS / WINDOW) + 1
    lasting = ndimage.uniform_filter1d(loud * 1.0, count, axis=0, mode="constant") > 0.8
    lasting = ndimage.maximum_filter1d(lasting, count, axis=0)

    found: list[Span] = []
    for row in np.flatnonzero((stuck | huge | lasting).any(axis=0)).tolist():
        seeds = stuck[:, row] | huge[:, row] | lasting[:, row]
        for own in _extents(seeds, usual[:, row] > 2 * np.maximum(others[:, 0], 1)):
            windows = swings.windows[own]
            some = windows[:: len(windows) // _MOST_WINDOWS + 1]
            values = (view(inst, window)[picks] for window in some)
            if stuck[own, row].any():
                kind = STUCK
            elif is_alone(values, inst.info["sfreq"], row, layout):
                kind = NOISY if len(windows) * WINDOW > _LONGEST_POP else POP
            else:
                continue
            span = int(windows[0, 0]), int(windows[-1, 1])
            found.append((*span, kind, (layout.names[row],)))
    return found


def railed_in_average(
    inst: Inst, picks: Array, breaks: list[Span], layout: Layout
) -> list[Span]:
    """List the spans in which one channel jumps away and back, and all others follow.

    That is a rail within an average reference, where no channel is constant.
    """
    rows = np.flatnonzero(layout.eeg)
    found: list[Span] = []
    away: dict[tuple[int, int], tuple[int, float]] = {}  # by epoch and channel
    for start, stop, kind, _ in breaks if len(rows) >= _FEWEST else ():
        if kind != STEP:
            continue
        jumps = np.subtract(*view(inst, (start, stop))[picks[rows]][:, [-1, 0]].T)
        jumps -= np.median(jumps)
        k = int(np.abs(jumps).argmax())
        if np.sum(GROSS_AT_ONE_CHANNEL * np.abs(jumps) > abs(jumps[k])) > 1:
            continue
        key = start // len(inst.times), k
        first, jump = away.pop(key, (start, 0.0))
        if abs(jump + jumps[k]) < abs(jump) / 2:
            found.append((first, stop, STUCK, (layout.names[rows[k]],)))
        else:
            away[key] = start, jumps[k]
    return found


def _extents(seeds: Array, raised: Array) -> Iterator[slice]:
    """Extend the flagged windows while the swing stays raised, and by one more."""
    for start, stop in runs(ndimage.maximum_filter1d(seeds | raised, 3)):
        if seeds[start:stop].any():
            yield slice(start, stop)


def is_alone(windows: Iterable[Array], sfreq: float, row: int, layout: Layout) -> bool:
    """Tell whether a channel's slow signal is large, and no other channel shares it.

    Each window is (n_channels, n_times).
    """
    group = np.flatnonzero(layout.scalp & (layout.types == layout.types[row]))
    if len(group) < _FEWEST:
        return False
    parts = []
    for values in windows:
        top = round(2 * _BELOW_MUSCLE * values.shape[1] / sfreq)
        parts.append(
            fft.dct(np.nan_to_num(values[group]), norm="ortho")[:, 1 : top + 1]
        )
    is_own = group == row
    parts = [x - np.median(x[~is_own], axis=0) for x in parts]
    # A blink must not count for more than any other moment, or it would be shared.
    others = np.array([np.linalg.norm(x[~is_own], axis=1).max() for x in parts])
    weights = 1 / np.maximum(others / (np.median(others) + 1e-300), 1)
    slow = np.hstack([weight * x for weight, x in zip(weights, parts, strict=True)])
    sizes = np.linalg.norm(slow, axis=1) + 1e-300
    products = np.abs(slow[~is_own] @ slow[is_own][0]) / sizes[is_own]
    shares = (products > _SHARE * sizes[is_own]) & (
        products > _CORRELATION * sizes[~is_own]
    )
    return bool(sizes[is_own][0] > _OVER_OTHERS * np.median(sizes) and not shares.any())
