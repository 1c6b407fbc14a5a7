"""Clean a long recording block by block, into a file.

Each block is cleaned with a margin of its neighbours, so that its own samples see the
same surroundings as in the whole. What still differs is faded across the seam.
"""

import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from ..._core.samples import Array
from ..._ica.mne_private import RawFloat32
from ..base.recording import Span, Spans, as_annotations, good_stretches
from ..base.source import Block, Excerpt
from ..cleaner import ArtifactCleaner
from ..faults.notes import FaultLog
from ..matching import match_channels
from ..result import Cleaned, remove_artifacts
from ..wiener.stft import STFT
from .reading import STRETCH_SECONDS, read_part, spans_within
from .totals import RunningTotals

BLOCK_SECONDS = 300.0  # enough blinks and beats to tell whether they remain
_MARGIN_SECONDS = 10.0  # beyond the reach of any removal; and brain_removed's span
_FADE_SECONDS = 1.0  # on each side of a seam


def settle_offsets(cleaner: ArtifactCleaner, excerpt: Excerpt) -> Array:
    """Check that a cleaner suits a recording, and return each channel's mean in it."""
    model, _, bads = cleaner._checked()
    match_channels(model, bads, excerpt)
    rows = (excerpt.get_data([k]) for k in range(excerpt.info["nchan"]))
    return np.array([np.nan_to_num(row, posinf=0, neginf=0).mean() for row in rows])


def clean_in_blocks(
    raw: mne.io.BaseRaw, cleaner: ArtifactCleaner, offsets: Array, file: Path
) -> Cleaned:
    """Return a result whose samples lie in ``file``. Issue no warnings."""
    sfreq, n_times = raw.info["sfreq"], int(raw.n_times)
    margin, fade = round(_MARGIN_SECONDS * sfreq), round(_FADE_SECONDS * sfreq)
    count = max(round(n_times / (BLOCK_SECONDS * sfreq)), 1)
    seams = [k * n_times // count for k in range(count)]
    model = cleaner._checked()[0]
    good = np.array(good_stretches(raw, model.info["ch_names"]), int).reshape(-1, 2)
    totals, tail = RunningTotals(sfreq), np.empty((raw.info["nchan"], 0))
    marks: list[Span] = []
    faults = FaultLog()
    with file.open("xb") as stream:
        for start, stop in pairwise([*seams, n_times]):
            first = _on_a_frame(max(start - margin, 0), good, marks, sfreq)
            last = min(stop + margin, n_times)
            block = read_part(Block, raw, _with_good_data(good, first, last, sfreq))
            block.offsets = offsets
            block.cuts = [k - first for k in (first, last) if 0 < k < n_times]
            with warnings.catch_warnings(action="ignore"):  # the result lists them
                cleaned = remove_artifacts(block, cleaner=cleaner)
            own = start - first, stop - first, start
            marks += _added(block, cleaned.inst, *own)
            repairs = spans_within(block, cleaned.repairs, *own)
            _add_faults(faults, cleaned._faults, *own)
            told = cleaned._faults.warnings(block, model.params)
            notes = [x for x in cleaned._summary.warnings if x not in told]
            totals.add(cleaned, notes, start, _length(good, start, stop), repairs)

            ends = max(start - fade, 0) - first, min(stop + fade, n_times) - first
            data = cleaned.inst.get_data(start=ends[0], stop=ends[1])
            _fade_in(data, tail)
            done = data.shape[1] - 2 * fade * (stop < n_times)
            tail = data[:, done:].copy()
            stream.write(np.ascontiguousarray(data[:, :done].T, np.float32).data)
            del block, cleaned, data

    result = RawFloat32(file, raw)
    result.info["bads"] = list(totals.bads)
    # Appended, as set_annotations would round the user's own times.
    new = as_annotations(raw, _merged(marks))
    shift = raw.first_time if new.orig_time is None else 0.0
    result.annotations.append(
        new.onset + shift, new.duration, new.description, new.ch_names
    )
    repairs = as_annotations(raw, _merged(totals.repairs))
    whole = as_annotations(raw, [(0, n_times, "", ())])
    summary = replace(
        totals.summary,
        warnings=(*totals.warnings(), *faults.warnings(raw, model.params)),
        extent=(float(whole.onset[0]), float(whole.duration[0])),
    )
    return replace(
        totals.decisions,
        inst=result,
        _summary=summary,
        _faults=faults,
        quality=totals.quality(),
        repairs=repairs,
        interpolated=list(totals.interpolated),
    )


def _on_a_frame(sample: int, good: Array, marks: list[Span], sfreq: float) -> int:
    """Go back to where a frame of the whole would start, after the last BAD span."""
    ends = [stop for _, stop, kind, names in marks if kind[:3] == "BAD" and not names]
    origin = max(k for k in (0, *good[:, 0].tolist(), *ends) if k <= sample)
    return int(sample - (sample - origin) % (2 * STFT(sfreq).hop))


def _length(good: Array, start: int, stop: int) -> int:
    """Count the samples of an interval that lie within some (n_stretches, 2)."""
    return int(np.diff(good.clip(start, stop)).sum())


def _with_good_data(good: Array, start: int, stop: int, sfreq: float) -> Spans:
    """Add a good stretch to a block that is nearly all BAD.

    A cleaning needs some, and fixed filters and interpolation apply in BAD spans too.
    """
    enough = round(STRETCH_SECONDS * sfreq)
    if _length(good, start, stop) >= enough:
        return [(start, stop)]
    first, last = good[np.diff(good).argmax()].tolist()
    return [(start, stop), (first, min(last, first + enough))]


def _added(
    block: Block, cleaned: mne.io.BaseRaw, start: int, stop: int, first: int
) -> list[Span]:
    """List the annotations that a cleaning made within some samples."""
    old, new = (
        spans_within(x, x.annotations, start, stop, first) for x in (block, cleaned)
    )
    return sorted(set(new) - set(old))


def _add_faults(
    log: FaultLog, new: FaultLog, start: int, stop: int, first: int
) -> None:
    """Join a block's faults within some samples, counted from ``first``, to a log."""
    shift = first - start
    for name, spans in vars(new).items():
        within = [
            (max(a, start) + shift, min(b, stop) + shift, kind, channels)
            for a, b, kind, channels in spans
            if a < stop and b > start
        ]
        setattr(log, name, sorted(_merged(getattr(log, name) + within)))


def _fade_in(data: Array, earlier: Array) -> None:
    """Pass from the earlier block's samples to these. Equal ones stay exact."""
    head, length = data[:, : earlier.shape[1]], earlier.shape[1]
    weights = np.cos(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2
    with np.errstate(invalid="ignore"):
        head += weights * np.nan_to_num(earlier - head, posinf=0, neginf=0)


def _merged(spans: list[Span]) -> list[Span]:
    """Join the spans of a kind that a seam has cut."""
    merged: list[Span] = []
    for start, stop, *kind in sorted(spans, key=lambda span: (span[2:], span)):
        if merged and list(merged[-1][2:]) == kind and start <= merged[-1][1]:
            first, last, *_ = merged.pop()
            start, stop = first, max(last, stop)
        merged.append((start, stop, *kind))  # type: ignore[arg-type]
    return merged
