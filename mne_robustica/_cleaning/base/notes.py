"""Warnings as data, so that those of many blocks can be joined, and then worded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..._checks.data import listed
from .source import Source
from .spans import Mark, Spans

# Where a user finds the things that a remedy names.
PYTHON = {"report": "cleaned.report()", "labels": "cleaned.cleaner"}
COMMAND_LINE = {"report": "the report", "labels": "components.tsv"}
_MOST_TIMES = 5  # in a list


@dataclass(frozen=True)
class Note:
    """A warning. Two notes with the same code and channels are about the same thing.

    The template is for ``str.format``, so users' text must come through its fields:
    the ``values``, ``{channels}``, the keys of ``PYTHON``, and for marks ``{count}``,
    ``{seconds}``, ``{starts}``, ``{spans}``, ``{faults}``, ``{events}`` and
    ``{epochs}``.
    """

    code: str
    template: str
    values: Mapping[str, Any] = field(default_factory=dict)
    channels: Sequence[str] = ()
    marks: Sequence[Mark] = ()
    severity: float = 0.0  # a share of some amplitude, if the note is about one
    category: type[Warning] = RuntimeWarning

    @classmethod
    def of_text(
        cls, code: str, text: str, category: type[Warning] = RuntimeWarning
    ) -> "Note":
        """Wrap a message that is already worded."""
        return cls(code, "{text}", {"text": text}, category=category)

    def worded(
        self, source: Source | None = None, places: Mapping[str, str] = PYTHON
    ) -> str:
        """Return the message. A note with marks needs their source, for the times."""
        fields = {"channels": listed(self.channels), "severity": self.severity}
        if source and self.marks:
            fields |= _times(self.marks, source)
        return self.template.format(**fields, **places, **self.values)


def of_parts(parts: dict[str, list[Note]]) -> list[Note]:
    """Join the notes on a recording's parts. Those not on all start with the title."""
    joined = []
    for title, notes in parts.items():
        for note in notes:
            if not all(note in others for others in parts.values()):
                code, template = f"{title} {note.code}", f"{title}: {note.template}"
                joined.append(replace(note, code=code, template=template))
            elif note not in joined:
                joined.append(note)
    return joined


def _times(marks: Sequence[Mark], source: Source) -> dict[str, Any]:
    def span(mark: Mark, decimals: int) -> str:
        start, stop = (source.when(k, decimals) for k in (mark.start, mark.stop - 1))
        return f"{start} to {stop}"

    length, epochs = source.epoch_length, set[int]()
    for mark in marks:
        epochs.update(range(mark.start // length, (mark.stop - 1) // length + 1))
    return {
        "count": len(marks),
        "seconds": Spans(marks).n_samples / source.sfreq,
        "starts": listed([source.when(mark.start) for mark in marks], _MOST_TIMES),
        "spans": listed([span(mark, 0) for mark in marks], _MOST_TIMES),
        "faults": listed(
            f"{listed(mark.channels)} ({mark.kind} from {span(mark, 1)})"
            for mark in marks
        ),
        "events": listed(
            f"{listed(x.channels)} at {source.when(x.start, 1)}" for x in marks
        ),
        "epochs": listed(sorted(epochs)),
    }
