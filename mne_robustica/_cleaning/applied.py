"""What one cleaning did: its spans, annotations and warnings."""

from dataclasses import dataclass, field

import mne

from .._checks.data import listed
from .._core.samples import Array
from .detect.breaks import FLAT
from .detect.channel_faults import POP
from .model import Model
from .params import ARTIFACTS
from .recording import ANNOTATED, Inst, Span, Spans, runs, when
from .remove.targeted import UNREPAIRED
from .survey import Survey, break_warnings, describe_faults, unexpected_breaks

_CHANNEL, _GROSS = "BAD_channel", "BAD_gross"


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
    # What is left of any EEG signal on average, from each frequency on.
    eeg_operators: dict[float, Array] = field(default_factory=dict)


def add_survey(
    model: Model, inst: Inst, applied: Applied, found: Survey, repaired: list[Span]
) -> None:
    """List and name what the survey found."""
    kinds, unexpected = model.params.kinds, unexpected_breaks(inst, found)
    padding = [x for x in found.breaks if x[2] == FLAT and x not in unexpected]
    applied.spans += unexpected + padding * ("burst" in kinds)
    applied.warnings += break_warnings(inst, unexpected)
    for start, stop, kind, names in repaired:
        applied.spans.append(
            (start, stop, "burst" if kind == POP else "channel", names)
        )
    if lasting := [x for x in repaired if x[2] != POP]:
        applied.interpolated += dict.fromkeys(x[3][0] for x in lasting)
        applied.warnings.append(
            f"These channels fail for a time: {describe_faults(inst, lasting)}. They "
            "are interpolated there."
        )
    if left := [
        x for x in found.channel_faults if x[2] != ANNOTATED and x not in repaired
    ]:
        applied.spans += [(*x[:2], _CHANNEL, x[3]) for x in left]
        applied.warnings.append(
            f"These channels fail for a time: {describe_faults(inst, left)}. They are "
            f"not repaired, and those spans are marked as {_CHANNEL}."
        )
    if found.gross.any() and "burst" not in kinds:
        spans = runs(found.gross)
        marks = not model.params.is_targeted and set(kinds) == set(ARTIFACTS)
        applied.spans += [(*span, _GROSS, ()) for span in spans] * marks
        applied.warnings.append(
            f"{found.gross.sum() / inst.info['sfreq']:.1f} s hold gross artifacts, "
            f"from {listed([when(inst, start) for start, _ in spans], 5)}, and these "
            "are still in the data. "
            + (
                f"They are marked as {_GROSS}. To repair them, "
                if marks
                else "Annotate them as BAD, or "
            )
            + "use the targeted mode with 'burst' among its kinds."
        )


def mark_bad_segments(inst: Inst, applied: Applied) -> None:
    """Annotate what could not be repaired, and say so. Epochs heed no annotations."""
    sfreq, length = inst.info["sfreq"], len(inst.times)
    for start, stop, description, names in applied.spans:
        if description.startswith("BAD") and isinstance(inst, mne.io.BaseRaw):
            onset = inst.first_time + start / sfreq
            inst.annotations.append(onset, (stop - start) / sfreq, description, [names])
    spans = [span[:2] for span in applied.spans if span[2] == UNREPAIRED]
    if spans and isinstance(inst, mne.BaseEpochs):
        epochs = {
            k for a, b in spans for k in range(a // length, (b - 1) // length + 1)
        }
        applied.warnings.append(
            f"Epochs {listed(sorted(epochs))} hold bad segments that could not be "
            f"repaired. Drop them. The repairs list them all, as {UNREPAIRED}."
        )
    elif spans:
        applied.warnings.append(
            f"{sum(stop - start for start, stop in spans) / sfreq:.1f} s could not be "
            f"repaired, from {listed([when(inst, start) for start, _ in spans], 5)}. "
            f"They are annotated as {UNREPAIRED}."
        )
