"""What a cleaning came to, and how that of a recording's parts is joined."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..._checks.inst import warn
from ..._reports.response_data import Responses
from ..._reports.summary import Summary
from ..audit.responses import measure_responses
from ..base.notes import PYTHON, Note, of_parts
from ..base.source import Source
from ..base.spans import Mark, merged_marks
from ..plan import Plan

_COSTS = "brain_removed", "brain_error"  # the metrics of which less is better


@dataclass(frozen=True)
class Outcome:
    """Cleaned data, what was done to them, and what the audit made of that."""

    cleaned: Source
    marks: list[Mark]
    interpolated: list[str]
    notes: list[Note]
    metrics: dict[str, float]
    summary: Summary | None
    responses: Responses | None = None

    def warn(self, places: Mapping[str, str] = PYTHON) -> None:
        """Issue the notes as warnings."""
        for note in self.notes:
            warn(note.worded(self.cleaned, places), note.category)


def with_responses(outcome: Outcome, before: Source, plans: list[Plan]) -> Outcome:
    """Add what the cleaning of a whole recording did to its evoked responses."""
    responses, notes = measure_responses(
        before.pick(name for plan in plans for name in plan.good_names),
        outcome.cleaned,
        outcome.marks,
        plans[0].model.params.is_targeted,
    )
    return replace(outcome, responses=responses, notes=outcome.notes + notes)


def joined_parts(parts: dict[str, Outcome]) -> Outcome:
    """Join those of different channels, by title. Each metric is the worst part's."""
    first, *others = each = list(parts.values())
    if not others:
        return first
    metrics = {}
    for name in first.metrics:
        worse = np.fmax if name in _COSTS else np.fmin
        metrics[name] = float(worse.reduce([own.metrics[name] for own in each]))
    summary = first.summary
    for other in others:
        if summary and other.summary:
            is_worst = other.metrics["brain_removed"] == metrics["brain_removed"]
            summary = summary.beside(other.summary, is_worst)
    return Outcome(
        cleaned=first.cleaned,
        marks=merged_marks(mark for own in each for mark in own.marks),
        interpolated=[name for own in each for name in own.interpolated],
        notes=of_parts({title: own.notes for title, own in parts.items()}),
        metrics=metrics,
        summary=summary,
    )
