"""What one cleaning did: its spans, annotations and warnings."""

from dataclasses import dataclass, field

import mne

from ..._core.samples import Array
from ..base.recording import ANNOTATED, Inst, Span, Spans, runs
from ..faults.breaks import FLAT
from ..faults.notes import BAD_CHANNEL, BAD_GROSS, FaultLog, marks_gross
from ..faults.rules import POP
from ..faults.scan import Survey, unexpected_breaks
from ..model import Model
from ..plan import UNREPAIRED


@dataclass
class Applied:
    """What one cleaning did."""

    picks: Array  # the model's channels in the recording
    is_good: Array  # flags for those: neither bad nor interpolated
    stretches: Spans  # outside BAD spans, cut at the ends of what the survey found
    is_bad: Array  # flags for the samples of that
    spans: list[Span] = field(default_factory=list)
    interpolated: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: FaultLog = field(default_factory=FaultLog)
    # What is left of any EEG signal on average, from each frequency on.
    eeg_operators: dict[float, Array] = field(default_factory=dict)


def add_survey(
    model: Model, inst: Inst, applied: Applied, found: Survey, repaired: list[Span]
) -> None:
    """List and log what the survey found."""
    kinds, log = model.params.kinds, applied.faults
    log.breaks = unexpected_breaks(inst, found)
    padding = [x for x in found.breaks if x[2] == FLAT and x not in log.breaks]
    applied.spans += log.breaks + padding * ("burst" in kinds)
    for start, stop, kind, names in repaired:
        applied.spans.append(
            (start, stop, "burst" if kind == POP else "channel", names)
        )
    log.interpolated = [x for x in repaired if x[2] != POP]
    applied.interpolated += dict.fromkeys(x[3][0] for x in log.interpolated)
    log.left = [
        x for x in found.channel_faults if x[2] != ANNOTATED and x not in repaired
    ]
    applied.spans += [(*x[:2], BAD_CHANNEL, x[3]) for x in log.left]
    if "burst" not in kinds:
        log.gross = [(*span, BAD_GROSS, ()) for span in runs(found.gross)]
    if marks_gross(model.params):
        applied.spans += log.gross
    log.unrepaired = [span for span in applied.spans if span[2] == UNREPAIRED]
    applied.warnings += log.warnings(inst, model.params)


def mark_bad_segments(inst: Inst, applied: Applied) -> None:
    """Annotate what could not be repaired. Epochs heed no annotations."""
    sfreq = inst.info["sfreq"]
    for start, stop, description, names in applied.spans:
        if description.startswith("BAD") and isinstance(inst, mne.io.BaseRaw):
            onset = inst.first_time + start / sfreq
            inst.annotations.append(onset, (stop - start) / sfreq, description, [names])
