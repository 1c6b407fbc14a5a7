"""The scorecard's tables: means over recordings, and the README's summary of them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..cache import Scores
from ..report import table

Row = dict[str, Scores]  # by recording
Results = dict[str, dict[str, Row]]  # by table and row

TITLES = {
    "eegmmidb-64": "64 channels",
    "eegmmidb-19": "19 channels",
    "labs": "Other laboratories",
    "icu": "Kept, clip alone",
    "waking": "Kept, after waking",
    "responses-64": "Response kept, 64 channels",
    "responses-19": "Response kept, 19 channels",
    "streams": "Streams, 64 channels",
    "streams-icu": "Kept, streamed",
    "meg": "Simulated MEG",
    "meg-real": "Blinks / heartbeat left ↓",
}
# Each measure's ideal value, in the order of the columns.
IDEAL = {
    "events": 1,
    "brain": 0,
    "blink": 0,
    "saccade": 0,
    "heartbeat": 0,
    "muscle": 0,
    "usable": 1,
    "damage": 0,
    "with blink": 1,
    "without": 1,
    "difference": 0,
    "kept": 1,
    "spikes": 1,
    "evoked": 1,
}
BLINKS_REMAIN = 0.35  # the share of a blink above which it is still plain in the trace
BLANK = "–"

# The README's rows, and its columns with the table and the measure behind each.
_HEADLINE_ROWS = {
    "Ours, targeted": '**Default (`mode="targeted"`)**',
    "Ours, components": '`mode="components"`',
    "Picard and ICLabel": "Picard and ICLabel",
    "ASR": "ASR",
    "GEDAI": "GEDAI",
}
_HEADLINE_COLUMNS = {
    "Real seizures kept": ("icu", "kept"),
    "The same, after waking": ("waking", "kept"),
    "Added events kept": ("eegmmidb-64", "events"),
    "Error in brain topographies": ("eegmmidb-64", "brain"),
    "Blinks left": ("eegmmidb-64", "blink"),
    "Blinks left, other laboratories": ("labs", "blink"),
    "Saccades left": ("eegmmidb-64", "saccade"),
    "Muscle left": ("eegmmidb-64", "muscle"),
    "Damage": ("eegmmidb-64", "damage"),
}
HEADLINE_NEEDS = {name for name, _ in _HEADLINE_COLUMNS.values()}


def values(scores: Iterable[Scores], measure: str) -> np.ndarray:
    """Collect a measure from the recordings that have enough events to give it."""
    found = np.array([own.get(measure, math.nan) for own in scores])
    return found[~np.isnan(found)]


def mean(scores: Iterable[Scores], measure: str) -> float:
    """Average a measure, or give NaN if no recording has it."""
    found = values(scores, measure)
    return float(found.mean()) if len(found) else math.nan


def measures_in(rows: dict[str, Row]) -> list[str]:
    """List the measures of a table, in the order of the columns."""
    present = {name for row in rows.values() for own in row.values() for name in own}
    return [name for name in IDEAL if name in present]


def heading(measure: str) -> str:
    """Name a measure, with an arrow that points the better way."""
    return f"{measure} {'↑' if IDEAL[measure] else '↓'}"


def number(value: float, digits: int = 3) -> str:
    """Format a value that may be missing."""
    return BLANK if math.isnan(value) else f"{value:.{digits}f}"


def of_means(title: str, rows: dict[str, Row], measures: Sequence[str] = ()) -> str:
    """Tabulate the mean of each measure."""
    measures = measures or measures_in(rows)
    lines = [
        [label, *(number(mean(row.values(), name)) for name in measures)]
        for label, row in rows.items()
    ]
    return table([title, *map(heading, measures)], lines)


def _of_labs(title: str, rows: dict[str, Row]) -> str:
    """Also count the recordings whose blinks remain, which a mean hides."""
    measures, lines = measures_in(rows), []
    for label, row in rows.items():
        blinks = values(row.values(), "blink")
        means = [number(mean(row.values(), name)) for name in measures]
        count = f"{np.sum(blinks > BLINKS_REMAIN)} of {len(blinks)}"
        lines.append([label, *means, count])
    return table([title, *map(heading, measures), f"blink over {BLINKS_REMAIN}"], lines)


def _of_clips(title: str, rows: dict[str, Row]) -> str:
    """Give each clip a column. A recording's name starts with that of its clip."""
    clips = sorted({name.split()[0] for row in rows.values() for name in row})
    lines = []
    for label, row in rows.items():
        shares = [
            mean((row[name] for name in row if name.split()[0] == clip), "kept")
            for clip in clips
        ]
        least = min(values(row.values(), "kept"), default=math.nan)
        shares += [mean(row.values(), "kept"), least]
        lines.append([label, *(number(share, 2) for share in shares)])
    names = [clip.replace("_sample", " ") for clip in clips]
    return table([title, *names, "Mean", "Least"], lines)


def _of_selections(title: str, rows: dict[str, Row]) -> str:
    """Give each selection of one recording's channels a line."""
    lines = []
    for name in next(iter(rows.values())):
        pairs = [(row[name]["blink"], row[name]["heartbeat"]) for row in rows.values()]
        lines.append([name, *(f"{number(a, 2)} / {number(b, 2)}" for a, b in pairs)])
    return table([title, *rows], lines)


def summary(name: str, rows: dict[str, Row]) -> str:
    """Make one of the scorecard's tables."""
    if name == "labs":
        return _of_labs(TITLES[name], rows)
    if name == "meg-real":
        return _of_selections(TITLES[name], rows)
    if measures_in(rows) == ["kept"]:
        return _of_clips(TITLES[name], rows)
    return of_means(TITLES[name], rows)


def by_recording(name: str, rows: dict[str, Row]) -> str:
    """Tabulate every value behind one table, with a recording's rows together."""
    measures = measures_in(rows)
    recordings = dict.fromkeys(key for row in rows.values() for key in row)
    lines = [
        [key, label, *(number(row[key].get(x, math.nan)) for x in measures)]
        for key in recordings
        for label, row in rows.items()
        if key in row
    ]
    return table([TITLES[name], "Method", *map(heading, measures)], lines)


def headline(results: Results) -> str:
    """Make the README's table, with the best of each column in bold."""
    lines = [[label] for label in _HEADLINE_ROWS.values()]
    for name, measure in _HEADLINE_COLUMNS.values():
        rows = [results[name].get(label, {}) for label in _HEADLINE_ROWS]
        means = np.round([mean(row.values(), measure) for row in rows], 2)
        errors = np.abs(means - IDEAL[measure])
        for line, value, error in zip(lines, means, errors, strict=True):
            is_share = measure != "damage" and not math.isnan(value)
            cell = f"{100 * value:.0f} %" if is_share else number(value, 2)
            line.append(f"**{cell}**" if error == np.nanmin(errors) else cell)
    return table(["", *_HEADLINE_COLUMNS], lines)
