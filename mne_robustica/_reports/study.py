"""The page that shows which recordings of a study need a look."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from urllib.parse import quote

from .html import render
from .labels import RESULTS, Label, Words, quality_labels
from .study_figures import (
    FEWEST_FOR_OUTLIERS,
    FRAME,
    OUTLIER_SCORE,
    Column,
    label,
    numeric_columns,
    plot,
)

GENERATOR = '<meta name="generator" content="mne-robustica">'  # marks our pages
_STATES = ("failed", "changed", "pending", "warning", "outlier", "done")  # worst first
_PENDING = "Not done yet. If the run was interrupted, the same command resumes."
_BY_CONDITION = ("trials_repaired", "large_repairs", "trials_marked_bad")
# These have a table of their own, which keeps the notes of the first one in view.
_OF_TRIALS = (
    *("n_trials", "trials_repaired", "large_repairs", "large_repairs_gap"),
    *("trials_marked_bad", "sme_before", "sme_after", "sme_at"),
)
_UNPLOTTED = ("fit_runs", "sme_before", "sme_after")  # not alike among recordings


class Row(NamedTuple):
    """One recording. ``report`` is a path as seen from the page."""

    name: str
    input: str
    status: str
    message: str
    warnings: list[str]
    results: dict[str, Any]
    report: str | None


class _Cell(NamedTuple):
    text: str
    value: float | None = None  # to sort by
    is_outlier: bool = False
    lines: Sequence[str] = ()  # the text again, if it has a line for each condition


def study_page(
    title: str, command: str, rows: Sequence[Row], methods: str, words: dict[str, Words]
) -> str:
    """Return one self-contained page, with the rows that need a look first."""
    quality = quality_labels(words)
    columns = numeric_columns([row.results for row in rows], quality)
    columns = {key: columns[key] for key in _in_order(columns, quality)}
    lost = columns["brain_removed"].values if "brain_removed" in columns else {}
    odd = [[c for c in columns.values() if k in c.outliers] for k in range(len(rows))]
    states = [_state(row, bool(found)) for row, found in zip(rows, odd, strict=True)]
    order = sorted(
        range(len(rows)),
        key=lambda k: (
            _STATES.index(states[k]),
            -lost.get(k, 0) * (states[k] == "warning"),
            -len(odd[k]),
            -len(rows[k].warnings),
        ),
    )
    keys = _in_order(_shown_keys(rows, columns), quality)
    of_trials = [key for key in _OF_TRIALS if key in keys]
    keys = [key for key in keys if key not in of_trials]
    counts, names = Counter(states), [row.name for row in rows]
    varied = [
        column
        for key, column in columns.items()
        if key not in _UNPLOTTED and len(set(column.values.values())) > 1
    ]

    def cells(k: int, keys: list[str]) -> list[_Cell]:
        return [_cell(x, rows[k].results.get(x), k, columns.get(x)) for x in keys]

    return render(
        "study.html",
        title=title,
        command=command,
        n_to_check=len(rows) - counts["done"],
        tally={state: counts[state] for state in _STATES if counts[state]},
        plots=[plot(column, names) for column in varied],
        frame=FRAME,
        outlier_score=OUTLIER_SCORE,
        fewest_for_outliers=FEWEST_FOR_OUTLIERS,
        methods=methods,
        headings=[
            ("Recording", ""),
            ("Status", ""),
            *(label(key, quality) for key in keys),
            ("Notes", ""),
        ],
        trial_headings=[label(key, quality) for key in of_trials],
        rows=[
            {
                "number": k,
                "name": rows[k].name,
                "input": rows[k].input,
                "link": quote(os.fsencode(rows[k].report or "")),
                "state": states[k],
                "cells": cells(k, keys),
                "trials": cells(k, of_trials) if "n_trials" in rows[k].results else [],
                "notes": _notes(rows[k], k, odd[k]),
            }
            for k in order
        ],
    )


def _state(row: Row, is_outlier: bool) -> str:
    if row.status != "done":
        return row.status
    return "warning" if row.warnings else "outlier" if is_outlier else "done"


def _shown_keys(rows: Sequence[Row], columns: dict[str, Column]) -> list[str]:
    """Take the numbers, each yes or no, and the texts that have a label."""
    shown: dict[str, bool] = {}
    for row in rows:
        for key, value in row.results.items():
            is_text = key in RESULTS and isinstance(value, str) and value != ""
            is_shown = key in columns or isinstance(value, bool) or is_text
            shown[key] = shown.get(key, False) or is_shown
    return [key for key in shown if shown[key]]


def _in_order(keys: Iterable[str], quality: dict[str, Label]) -> list[str]:
    """Put the quality metrics first, led by what the brain's signal paid."""
    place = {key: k for k, key in enumerate(quality)}
    return sorted(keys, key=lambda key: place.get(key, len(place)))


def _cell(key: str, value: Any, row: int, column: Column | None) -> _Cell:
    if column and row in column.values:
        return _Cell(column.text(value), value, row in column.outliers)
    if isinstance(value, bool):
        return _Cell("yes" if value else "no")
    if key in _BY_CONDITION and value:
        return _Cell(value, lines=re.split("(?<=%); ", value))
    return _Cell(value if isinstance(value, str) else "")


def _notes(row: Row, k: int, odd: list[Column]) -> list[str]:
    notes = [_PENDING if row.status == "pending" else row.message, *row.warnings]
    notes += [
        f"{c.label[0]}: {c.text(c.values[k])}, against a median of {c.text(c.median)}."
        for c in odd
    ]
    return [note for note in notes if note]
