"""Compare the data before and after, for the figures, the warnings and the report."""

from functools import partial

import mne
import numpy as np

from .._checks.result import POPS, Doubt
from . import messages as _messages
from .applying import Work
from .outcome import State, measure_state, remaining
from .quality import LARGE_ERROR, figures
from .recording import Inst, when
from .remove.marks import as_annotations
from .summary import Summary, most_changed


def account_for(
    work: Work, inst: Inst, kinds: list[str], is_targeted: bool
) -> tuple[dict[str, float], list[Doubt], Summary]:
    """Measure the outcome of a cleaning."""
    prepared, analysis = work.prepared, work.analysis
    state = partial(
        measure_state,
        left_out=analysis.left_out,
        info=inst.info,
        layout=prepared.layout,
        scales=work.scales,
        events=analysis.events,
    )
    before, after = state(prepared.recording), state(work.after)
    findings = analysis.verdicts.findings
    spared_kinds = {analysis.verdicts.kind_of[k] for k in work.spared}
    notes = [findings[kind].doubt for kind in kinds if kind in findings]
    notes += [
        _messages.still_there(kind, share, analysis, work.spared, is_targeted)
        for kind, share in remaining(before, after, spared_kinds).items()
        if kind in kinds
    ]
    if work.brain_error > LARGE_ERROR:
        notes.append(_messages.large_error(work.brain_error, is_targeted))
    doubts = [
        d for d in analysis.doubts if not ("burst" in kinds and POPS in d.finding)
    ]
    doubts += [Doubt(note) for note in notes + work.notes if note]
    warnings = tuple(doubt.worded(has_options=False) for doubt in doubts)
    summary = _summarise(work, inst, (before, after), warnings, is_targeted)
    return figures(before, after, work.brain_error), doubts, summary


def _summarise(
    work: Work,
    inst: Inst,
    states: tuple[State, State],
    warnings: tuple[str, ...],
    is_targeted: bool,
) -> Summary:
    old, layout = work.prepared.recording, work.prepared.layout
    rows, window = most_changed(old, work.after, work.scales, work.prepared.gross)
    densities = {}
    for kind in dict.fromkeys(layout.types.tolist()):
        own = layout.types == kind
        before, after = (
            np.mean(x.power[own] * work.scales[own, None] ** 2, axis=0) for x in states
        )
        densities[kind] = states[0].freqs, before, after
    n_times = len(inst.times) * (len(inst) if isinstance(inst, mne.BaseEpochs) else 1)
    whole = as_annotations(inst, [(0, n_times, "", ())])
    return Summary(
        rows,
        when(inst, int(old.samples[window.start])),
        old.data[rows, window],
        work.after.data[rows, window],
        *work.excerpts,
        warnings,
        [layout.names[row] for row in rows],
        work.scales[rows],
        densities,
        is_targeted,
        (float(whole.onset[0]), float(whole.duration[0])),
    )
