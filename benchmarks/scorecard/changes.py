"""Save a scorecard, and compare a later one with it, recording by recording."""

import json
import math
from pathlib import Path

import numpy as np

from ..cache import from_json, to_json
from ..report import table
from .tables import BLANK, IDEAL, TITLES, Results, Row, heading, measures_in

LEGEND = """\
Each mean's change, ± the standard error of the recordings' paired differences. It is
"worse" if it leaves the ideal by more than one standard error, and "WORSE" by over two.
"""
_NEGLIGIBLE = 0.002  # a smaller change is not marked, however consistent it is


def save(results: Results, file: Path) -> None:
    """Write every value, by table, row, recording and measure."""
    stored = {
        name: {
            label: {recording: to_json(scores) for recording, scores in row.items()}
            for label, row in rows.items()
        }
        for name, rows in results.items()
    }
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(stored, indent=1) + "\n", encoding="utf-8")


def load(file: Path) -> Results:
    """Read what ``save`` wrote."""
    return {
        name: {
            label: {recording: from_json(scores) for recording, scores in row.items()}
            for label, row in rows.items()
        }
        for name, rows in json.loads(file.read_text(encoding="utf-8")).items()
    }


def change(old: Row, new: Row, measure: str) -> str:
    """Describe the change in one mean, over the recordings that both runs scored."""
    pairs = [
        [row[recording].get(measure, math.nan) for row in (old, new)]
        for recording in new
        if recording in old
    ]
    pairs = [pair for pair in pairs if not np.isnan(pair).any()]
    if len(pairs) < 2:
        return BLANK
    before, after = np.transpose(pairs)
    error = np.std(after - before, ddof=1) / np.sqrt(len(pairs))
    text = f"{np.mean(after - before):+z.3f} ± {error:.3f}"

    loss = np.mean(np.abs(after - IDEAL[measure]) - np.abs(before - IDEAL[measure]))
    # If one recording alone changes, the loss equals its error. That counts as worse.
    if loss < _NEGLIGIBLE or round(loss - error, 4) < 0:
        return text
    return f"{text} {'WORSE' if loss > 2 * error else 'worse'}"


def changes(name: str, old: dict[str, Row], new: dict[str, Row]) -> str:
    """Tabulate the changes in the rows that both runs have."""
    measures = measures_in(new)
    lines = [
        [label, *(change(old[label], row, measure) for measure in measures)]
        for label, row in new.items()
        if label in old
    ]
    return table([f"Change: {TITLES[name]}", *map(heading, measures)], lines)
