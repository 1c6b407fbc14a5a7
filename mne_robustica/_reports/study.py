"""The page that shows which recordings of a study need a look."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any, NamedTuple
from urllib.parse import quote

from .labels import QUALITY, RESULTS
from .study_figures import (
    FEWEST_FOR_OUTLIERS,
    OUTLIER_SCORE,
    Column,
    label,
    numeric_columns,
    plot,
)

GENERATOR = '<meta name="generator" content="mne-robustica">'
_STATES = ("failed", "changed", "pending", "warning", "outlier", "done")  # worst first
_PENDING = "Not done yet. If the run was interrupted, the same command resumes."


class Row(NamedTuple):
    """One recording. ``report`` is a path as seen from the page."""

    name: str
    input: str
    status: str
    message: str
    warnings: list[str]
    results: dict[str, Any]
    report: str | None


def study_page(title: str, command: str, rows: Sequence[Row], methods: str) -> str:
    """Return one self-contained page, with the rows that need a look first."""
    columns = numeric_columns([row.results for row in rows])
    columns = {key: columns[key] for key in _in_order(columns)}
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
    keys = _shown_keys(rows, columns)
    headings = [("Recording", ""), ("Status", ""), *map(label, keys), ("Notes", "")]
    head = "".join(
        f'<th scope="col" title="{escape(meaning)}">'
        f"<button>{escape(text)}</button></th>"
        for text, meaning in headings
    )
    body = "\n".join(
        f'<tr id="row-{k}" class="{states[k]}">{_name_cell(rows[k])}'
        f'<td data-value="{place}"><b>{states[k]}</b></td>'
        + "".join(_cell(rows[k].results.get(key), k, columns.get(key)) for key in keys)
        + f"<td>{_notes(rows[k], k, odd[k])}</td></tr>"
        for place, k in enumerate(order)
    )
    style, script = (
        (files(__package__) / name).read_text(encoding="utf-8")
        for name in ("study.css", "study.js")
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">{GENERATOR}
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(title)}: mne-robustica {command}</title>
<style>{style}</style></head><body>
<h1>{escape(title)} <span>mne-robustica {command}</span></h1>
{_tally(states)}{_plots(columns, rows)}{_methods(methods)}
<h2>Recordings</h2>
<p class="hint">Those that need a look come first. Click a heading to sort by it.</p>
<table><thead><tr>{head}</tr></thead><tbody>
{body}
</tbody></table>
<script>{script}</script></body></html>
"""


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
    return _in_order(key for key in shown if shown[key])


def _in_order(keys: Iterable[str]) -> list[str]:
    """Put the quality figures first, led by what the brain's signal paid."""
    place = {key: k for k, key in enumerate(QUALITY)}
    return sorted(keys, key=lambda key: place.get(key, len(place)))


def _tally(states: list[str]) -> str:
    counts = Counter(states)
    items = "".join(
        f'<span class="{state}"><b>{state}: {counts[state]:,}</b></span> '
        for state in _STATES
        if counts[state]
    )
    return (
        f'<p id="tally">Recordings that need a look: {len(states) - counts["done"]:,} '
        f"of {len(states):,}. {items}</p>"
    )


def _plots(columns: dict[str, Column], rows: Sequence[Row]) -> str:
    names = [row.name for row in rows]
    varied = [c for c in columns.values() if len(set(c.values.values())) > 1]
    if not varied:
        return ""
    return (
        f'<div class="plots">{"".join(plot(column, names) for column in varied)}</div>'
        '<p class="hint">A dot for each recording, in the order of the files. An '
        f"outlier, in red, is over {OUTLIER_SCORE} robust standard deviations from the "
        f"dashed median, among {FEWEST_FOR_OUTLIERS} or more; for a quality figure, "
        "on the worse side. Click it to find its row.</p>"
    )


def _methods(text: str) -> str:
    return f'<h2>Methods</h2><p id="methods">{escape(text)}</p>' if text else ""


def _name_cell(row: Row) -> str:
    name = escape(row.name)
    if row.report:
        name = f'<a href="{quote(os.fsencode(row.report))}">{name}</a>'
    return f'<td title="{escape(row.input)}">{name}</td>'


def _cell(value: Any, row: int, column: Column | None) -> str:
    if column and row in column.values:
        mark = ' class="odd"' if row in column.outliers else ""
        return f'<td data-value="{value}"{mark}>{column.text(value)}</td>'
    if isinstance(value, bool):
        return f"<td>{'yes' if value else 'no'}</td>"
    return f"<td>{escape(value) if isinstance(value, str) else ''}</td>"


def _notes(row: Row, k: int, odd: list[Column]) -> str:
    notes = [_PENDING if row.status == "pending" else row.message, *row.warnings]
    notes += [
        f"{label(c.key)[0]}: {c.text(c.values[k])}, against a median of "
        f"{c.text(c.median)}."
        for c in odd
    ]
    return "<br>".join(escape(note) for note in notes if note)
