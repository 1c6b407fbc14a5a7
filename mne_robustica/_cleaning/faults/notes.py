"""Turn the faults of a cleaning into its marks and its warnings."""

from ..base.notes import Note
from ..base.params import BURST, CHANNEL
from ..base.source import ANNOTATED, Source
from ..base.spans import Mark, Spans
from ..model import Model
from .repair import REPAIRED_AS
from .rules import BAD_CHANNEL, BAD_GROSS, FLAT, JUMP, POP, PULSE, STEP, UNREPAIRED
from .scan import Faults

_AT_EDGE = 0.1  # seconds within which a break belongs to the end of its segment
_BREAKS = {
    FLAT: "dropouts, in which every channel is constant",
    STEP: "steps at many channels at once",
    PULSE: "pulses at many channels at once, as from a stimulator or lost packets",
}


def fault_marks(
    model: Model, source: Source, faults: Faults, repaired: list[Mark]
) -> tuple[list[Mark], list[Note]]:
    """Mark and name the faults, of which some at single channels were ``repaired``."""
    marks: list[Mark] = []
    notes: list[Note] = []

    def note(code: str, own: list[Mark], text: str) -> None:
        if own:
            notes.append(Note(code, text, marks=own))

    padding = _padding(source, faults)
    breaks = [mark for mark in faults.breaks if mark not in padding]
    marks += breaks
    if BURST in model.params.kinds:
        marks += sorted(mark for mark in padding if mark.kind == FLAT)
    where = "listed in the repairs" if source.is_epochs else "annotated"
    for kind, name in _BREAKS.items():
        text = f"The data have {name}: {{count}}, at {{starts}}. They are "
        own = [mark for mark in breaks if mark.kind == kind]
        note(kind, own, f"{text}{where} as {kind}.")

    text = "These channels fail for a time: {faults}. They are "
    marks += [mark._replace(kind=REPAIRED_AS[mark.kind]) for mark in repaired]
    own = [mark for mark in repaired if mark.kind != POP]
    note("interpolated", own, f"{text}interpolated there.")
    own = [x for x in faults.at_channels if x.kind != ANNOTATED and x not in repaired]
    marks += [mark._replace(kind=BAD_CHANNEL) for mark in own]
    text += f"not repaired, and those spans are marked as {BAD_CHANNEL}."
    note(BAD_CHANNEL, own, text)

    if BURST not in model.params.kinds:
        own = [Mark(start, stop, BAD_GROSS) for start, stop in faults.gross]
        remedy = "Annotate them as BAD, or"
        if model.marks_gross:
            marks += own
            remedy = f"They are marked as {BAD_GROSS}. To repair them,"
        text = (
            "{seconds:.1f} s hold gross artifacts, from {starts}, and these are still "
            f"in the data. {remedy} use the targeted mode with {BURST!r} among its "
            "kinds."
        )
        note(BAD_GROSS, own, text)
    return marks, notes


def jump_marks(jumps: list[Mark], mended: list[Mark]) -> list[Mark]:
    """Mark the spans that were ``mended``, or else the jumps themselves as BAD."""
    kind = CHANNEL if mended else BAD_CHANNEL
    return [mark._replace(kind=kind) for mark in mended or jumps]


def jump_notes(jumps: list[Mark], mended: list[Mark]) -> list[Note]:
    """Name the sensors that jump."""
    text = "These sensors jump: {events}. "
    if mended:
        text += (
            "Each is interpolated around that time, and any lasting step is removed."
        )
    else:
        text += (
            "That is not repaired, and can spread to the others. Put them in "
            f"info['bads'], or use the targeted mode with {CHANNEL!r} among its kinds."
        )
    return [Note(JUMP, text, marks=jumps)] if jumps else []


def unrepaired_notes(source: Source, marks: list[Mark]) -> list[Note]:
    """Name the marks at which the Wiener filter did not cope."""
    text = (
        "Epochs {epochs} hold bad segments that could not be repaired. Drop them. The "
        "repairs list them all, as {kind}."
        if source.is_epochs
        else "{seconds:.1f} s could not be repaired, from {starts}. They are annotated "
        "as {kind}."
    )
    own = [mark for mark in marks if mark.kind == UNREPAIRED]
    return [Note(UNREPAIRED, text, {"kind": UNREPAIRED}, marks=own)] if own else []


def _padding(source: Source, faults: Faults) -> set[Mark]:
    """Return the breaks at the ends of a Raw's segments, which need no warning."""
    if source.is_epochs:
        return set()
    edges = {edge for span in faults.segments for edge in span} - {*source.seams}
    reach = int(_AT_EDGE * source.sfreq)
    near = Spans((edge - reach, edge + reach + 1) for edge in edges)
    return {mark for mark in faults.breaks if near.contain(list(mark.span)).any()}
