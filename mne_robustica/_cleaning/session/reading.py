"""Take from each run the segments that are fitted, and their events.

Samples that are in memory stay where they are. Of a file, only the segments are read.
"""

import mne
import numpy as np

from ..._core.samples import Array
from ..._ica.excerpts import must_be_read_whole
from ..base.checks import check_limit, checked_segments
from ..base.source import Source
from ..base.spans import Mark, Span, Spans
from ..sampling import spans_to_fit
from .runs import Run, Runs

_APART = 60.0  # seconds between two runs, so that nothing in one reaches into the next


def read_runs(sources: dict[str, Source], info: mne.Info, names: list[str]) -> Runs:
    """Keep the channels of ``info``, and pick the named ones."""
    picked = [source.pick(names) for source in sources.values()]
    chosen = spans_to_fit(picked)
    check_limit(len(names), sum(spans.n_samples for spans in chosen))
    runs, first = [], 0
    for name, source, spans in zip(sources, picked, chosen, strict=True):
        if spans and (run := _read(name, source, spans, info["ch_names"], first)):
            runs.append(run)
        first += source.n_samples
        first += 0 if source.is_epochs else round(_APART * source.sfreq)
    picks = np.array([info["ch_names"].index(name) for name in names])
    joined = Runs(picked[0].inst, picks, shared=info, runs=runs)
    if not runs:
        checked_segments(joined)  # which says why no data are left
    return joined


def _read(
    name: str, source: Source, spans: Spans, shared: list[str], first: int
) -> Run | None:
    """Read a run. A file that can only be read whole is so once, and then freed."""
    inst = source.inst
    if not (inst.preload or source.is_epochs) and must_be_read_whole(inst):
        source = source.loaded()
        blocks = {span: source.view(span).copy() for span in spans}
    else:
        blocks = _blocks(source, spans)
    return _run(name, source, blocks, shared, first) if blocks else None


def _blocks(source: Source, spans: Spans) -> dict[Span, Array]:
    """Return all channels in each span. Epochs that MNE rejects are left out."""
    inst = source.inst
    if inst.preload or not source.is_epochs:
        return {span: source.fetch(span) for span in spans}
    chosen = inst[[start // source.epoch_length for start, _ in spans]]
    span_of = dict(zip(chosen.selection.tolist(), spans, strict=True))
    data = chosen.load_data().get_data(copy=False)
    return {span_of[k]: x for k, x in zip(chosen.selection, data, strict=True)}


def _run(
    name: str, source: Source, blocks: dict[Span, Array], shared: list[str], first: int
) -> Run:
    """Put a run on the common time axis, with its rows in the common order."""
    spans, info = Spans(blocks), source.info
    events = source.conditions()
    # An epoch's event can lie outside it, but every epoch has one.
    is_kept = spans.contain(events.onsets)
    if source.is_epochs:
        is_kept = spans.contain(np.arange(len(events.onsets)) * source.epoch_length)
    marks = [
        Mark(first + start, first + stop, mark.kind, mark.channels)
        for mark in source.annotated_channels()
        for start, stop in spans & [mark]
    ]
    data = list(blocks.values())
    if info["ch_names"] != shared:
        rows = source.pick(shared).picks
        data = [block[rows] for block in data]
    return Run(
        name=name,
        info=info,
        first=first,
        segments=Spans((first + start, first + stop) for start, stop in spans),
        blocks=data,
        onsets=first + events.onsets[is_kept],
        conditions=[events.names[code] for code in events.codes[is_kept].tolist()],
        marks=marks,
        high_pass=0 if source.may_hold_below(info["highpass"]) else info["highpass"],
    )
