"""Join the outcomes of many blocks into that of their recording."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._checks.data import listed
from ..._reports.summary import Summary
from ..base.notes import Note
from ..base.source import Source
from ..base.spans import Mark, Span, merged_marks
from .outcome import Outcome


class Totals:
    """What the blocks so far came to. It keeps none of their samples."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        self.marks: list[Mark] = []
        self.bads: list[str] = []
        self.interpolated: dict[str, None] = {}
        self.summary: Summary | None = None
        self.weights: list[int] = []
        self.metrics: dict[str, list[float]] = defaultdict(list)
        # By code and channels: each block's start, and its note.
        self.notes: dict[tuple[str, ...], list[tuple[int, Note]]] = defaultdict(list)

    def add(self, block: Outcome, first: int, own: Span, weight: int) -> None:
        """Take in a block that was read from ``first`` on, for the span ``own``.

        Its ``weight`` is the number of good samples in that span.
        """
        self.marks += _within(block.marks, first, own)
        self.bads = block.cleaned.info["bads"]
        if not weight:
            return
        for note in block.notes:
            # A graded note is of the whole block, as the metric that it tells of is.
            span = (first, first + block.cleaned.n_samples) if note.severity else own
            marks = _within(note.marks, first, span)
            if marks or not note.marks:
                case = own[0], replace(note, marks=marks)
                self.notes[note.code, *note.channels].append(case)
        self.interpolated |= dict.fromkeys(block.interpolated)
        self.weights.append(weight)
        for name, value in block.metrics.items():
            self.metrics[name].append(value)
        if self.summary and block.summary:
            is_worst = block.metrics["brain_removed"] >= self._most_removed()
            share = weight / sum(self.weights)
            self.summary = self.summary.joined(block.summary, share, is_worst)
        else:
            self.summary = block.summary

    def outcome(self, cleaned: Source) -> Outcome:
        """Annotate the cleaned recording. Its metrics are means, but for the loss."""
        marks = merged_marks(self.marks)
        cleaned.annotate_bad(marks)
        cleaned.info["bads"] = self.bads
        metrics = {}
        for name, values in self.metrics.items():
            weights = np.isfinite(values) * self.weights
            total = np.nansum(weights * values)
            metrics[name] = float(total / weights.sum()) if weights.any() else np.nan
        metrics["brain_removed"] = self._most_removed()
        notes = [self._joined(cases) for cases in self.notes.values()]
        interpolated = list(self.interpolated)
        return Outcome(cleaned, marks, interpolated, notes, metrics, self.summary)

    def _most_removed(self) -> float:
        return float(np.fmax.reduce(self.metrics["brain_removed"]))

    def _joined(self, cases: list[tuple[int, Note]]) -> Note:
        """List all spans of a fault. Else give the gravest case, and the blocks."""
        start, note = max(cases, key=lambda case: case[1].severity)
        if note.marks and not note.severity:
            marks = merged_marks(mark for _, case in cases for mark in case.marks)
            return replace(note, marks=sorted(marks))
        count = len(self.weights)
        if [case for _, case in cases] == [note] * count:
            return note
        where = f" This is in the block from {start / self.sfreq:.0f} s, "
        if others := [f"{k / self.sfreq:.0f} s" for k, _ in cases if k != start]:
            where += f"and {len(cases)} of the {count} blocks have the like: also from "
            where += f"{listed(others, 8)}."
        else:
            where += f"one of {count}."
        return replace(note, template=note.template + where)


def _within(marks: Sequence[Mark], first: int, span: Span) -> list[Mark]:
    """Put a block's marks on the recording's time axis, and cut them to a span."""
    cut = (
        Mark(max(first + start, span[0]), min(first + stop, span[1]), kind, channels)
        for start, stop, kind, channels in marks
    )
    return [mark for mark in cut if mark.start < mark.stop]
