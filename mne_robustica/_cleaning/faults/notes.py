"""The faults of one cleaning as data, so that those of several blocks can be joined."""

from dataclasses import dataclass, field

import mne

from ..._checks.data import listed
from ..base.recording import Inst, Span, when
from ..params import ARTIFACTS, Params
from ..plan import UNREPAIRED
from .breaks import FLAT, PULSE, STEP

BAD_CHANNEL, BAD_GROSS = "BAD_channel", "BAD_gross"
_BREAK_NAMES = {
    FLAT: "dropouts, in which every channel is constant",
    STEP: "steps at many channels at once",
    PULSE: "pulses at many channels at once, as from a stimulator or lost packets",
}


@dataclass
class FaultLog:
    """The spans that warnings tell of."""

    breaks: list[Span] = field(default_factory=list)
    interpolated: list[Span] = field(default_factory=list)  # faults of one channel
    left: list[Span] = field(default_factory=list)  # the same, not repaired
    gross: list[Span] = field(default_factory=list)  # that were not to be repaired
    unrepaired: list[Span] = field(default_factory=list)  # that could not be

    def warnings(self, inst: Inst, params: Params) -> list[str]:
        """Name each kind of fault, with its times in a recording."""
        notes = _break_warnings(inst, self.breaks)
        if self.interpolated:
            faults = _described(inst, self.interpolated)
            notes.append(
                f"These channels fail for a time: {faults}. They are interpolated "
                "there."
            )
        if self.left:
            notes.append(
                f"These channels fail for a time: {_described(inst, self.left)}. They "
                f"are not repaired, and those spans are marked as {BAD_CHANNEL}."
            )
        if self.gross:
            remedy = (
                f"They are marked as {BAD_GROSS}. To repair them,"
                if marks_gross(params)
                else "Annotate them as BAD, or"
            )
            notes.append(
                f"{_seconds(inst, self.gross)} hold gross artifacts, from "
                f"{_starts(inst, self.gross)}, and these are still in the data. "
                f"{remedy} use the targeted mode with 'burst' among its kinds."
            )
        if self.unrepaired:
            notes.append(_unrepaired_warning(inst, self.unrepaired))
        return notes


def marks_gross(params: Params) -> bool:
    """Tell whether gross artifacts are annotated, as no kind was left out."""
    return not params.is_targeted and set(params.kinds) == set(ARTIFACTS)


def _break_warnings(inst: Inst, breaks: list[Span]) -> list[str]:
    is_epochs = isinstance(inst, mne.BaseEpochs)
    where = "listed in the repairs" if is_epochs else "annotated"
    return [
        f"The data have {name}: {len(own)}, at {_starts(inst, own)}. They are not "
        f"repaired, and are {where} as {kind}."
        for kind, name in _BREAK_NAMES.items()
        if (own := [span for span in breaks if span[2] == kind])
    ]


def _unrepaired_warning(inst: Inst, spans: list[Span]) -> str:
    if not isinstance(inst, mne.BaseEpochs):
        return (
            f"{_seconds(inst, spans)} could not be repaired, from "
            f"{_starts(inst, spans)}. They are annotated as {UNREPAIRED}."
        )
    length, epochs = len(inst.times), set[int]()
    for start, stop, *_ in spans:
        epochs.update(range(start // length, (stop - 1) // length + 1))
    return (
        f"Epochs {listed(sorted(epochs))} hold bad segments that could not be "
        f"repaired. Drop them. The repairs list them all, as {UNREPAIRED}."
    )


def _described(inst: Inst, faults: list[Span]) -> str:
    return listed(
        f"{name} ({kind} from {when(inst, start, 1)} to {when(inst, stop - 1, 1)})"
        for start, stop, kind, (name,) in faults
    )


def _starts(inst: Inst, spans: list[Span]) -> str:
    return listed([when(inst, start) for start, *_ in spans], 5)


def _seconds(inst: Inst, spans: list[Span]) -> str:
    total = sum(stop - start for start, stop, *_ in spans)
    return f"{total / inst.info['sfreq']:.1f} s"
