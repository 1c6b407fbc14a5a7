"""Carry out a plan on a long file, in memory that does not grow with its length.

Each block is cleaned with a margin of its neighbours, so that its own samples see the
same surroundings as in the whole. What still differs is faded across the seam.
"""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..._core.samples import Array
from ..._ica.mne_private import RawFloat32
from ..base.source import Offsets, Source
from ..base.spans import Span, Spans
from ..faults.rules import JUMP
from ..matching import Match, match
from ..plan import Plan
from ..sampling import SEGMENT_SECONDS
from .offline import MARGIN, clean_copy, frame_start
from .outcome import Outcome, with_responses
from .totals import Totals

BLOCK_SECONDS = 300.0  # enough blinks and beats to tell whether they remain
_FADE_SECONDS = 1.0  # on each side of a seam


def shared_offsets(matches: list[Match]) -> Offsets:
    """Compute the means of the plans' channels, in the data that were fitted."""
    offsets: Offsets = {}
    for _, source, segments in matches:
        offsets |= source.offsets(segments)
    return offsets


def clean_in_blocks(
    plans: list[Plan], source: Source, offsets: Offsets, file: Path
) -> Outcome:
    """Return an outcome whose samples lie in ``file``.

    ``offsets`` are the means of the plans' channels, which all blocks must share.
    """
    source = source.pick(name for plan in plans for name in plan.model.sensors.names)
    n_times = source.n_samples
    margin, fade = (round(x * source.sfreq) for x in (MARGIN, _FADE_SECONDS))
    count = max(round(n_times / (BLOCK_SECONDS * source.sfreq)), 1)
    good, totals = source.good_segments(), Totals(source.sfreq)
    tail = np.empty((source.info["nchan"], 0))
    with file.open("xb") as stream:
        for start, stop in pairwise(k * n_times // count for k in range(count + 1)):
            cuts = [x.stop for x in totals.marks if x.is_bad and not x.channels]
            origins = [first for first, _ in good] + cuts
            first = frame_start(max(start - margin, 0), origins, source.sfreq)
            block = _read_block(source, good, (first, min(stop + margin, n_times)))
            outcome = clean_copy([match(plan, block) for plan in plans], offsets)
            n_good = (good & [(start, stop)]).n_samples
            totals.add(outcome, first, (start, stop), n_good)

            own = max(start - fade, 0) - first, min(stop + fade, n_times) - first
            data = outcome.cleaned.view(own)
            if any(code.endswith(JUMP) for code, *_ in totals.notes):
                _keep_levels(data, tail, source.picks)
            _fade_in(data, tail)
            done = data.shape[1] - (2 * fade if stop < n_times else 0)
            tail = data[:, done:].copy()
            stream.write(np.ascontiguousarray(data[:, :done].T, np.float32).data)
            del block, outcome, data
    cleaned = replace(source, inst=RawFloat32(file, source.inst))
    return with_responses(totals.outcome(cleaned), source, plans)


def _read_block(source: Source, good: Spans, span: Span) -> Source:
    """Read a span. If it is nearly all BAD, add a good segment from elsewhere.

    A cleaning needs one, and fixed filters and interpolation apply in BAD spans too.
    """
    spans, enough = [span], round(SEGMENT_SECONDS * source.sfreq)
    if (good & spans).n_samples < enough:
        start, stop = good[np.argmax(good.lengths)]
        spans.append((start, min(stop, start + enough)))
    seams = tuple(end - span[0] for end in span if 0 < end < source.n_samples)
    return replace(source.excerpt(spans), seams=seams)


def _keep_levels(data: Array, earlier: Array, rows: Array) -> None:
    """Go on at the earlier block's levels, from which it has subtracted any jump."""
    if length := earlier.shape[1]:
        steps = np.mean(earlier[rows] - data[rows, :length], axis=1)
        for row, step in zip(rows, np.nan_to_num(steps), strict=True):
            data[row] += step


def _fade_in(data: Array, earlier: Array) -> None:
    """Pass from the earlier block's samples to these. Equal ones stay exact."""
    head, length = data[:, : earlier.shape[1]], earlier.shape[1]
    weights = np.cos(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2
    with np.errstate(invalid="ignore"):
        head += weights * np.nan_to_num(earlier - head, posinf=0, neginf=0)
