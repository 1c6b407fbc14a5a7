"""``events.tsv``: a recording's events and BAD spans, in and out."""

import math
import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._checks.inst import warn
from ..annotations import JOIN
from ..edf import read_clock
from ..tables import MISSING, Row, Table, read_tsv, with_points
from . import names
from .timing import onto_samples

TIMES = "onset", "duration"
_OPTIONAL = (
    *("trial_type", "stim_type", "value", "sample"),
    *("response_time", "stim_file", "channel", "HED"),
)
_BREAK = re.compile("bad|edge|boundary$", re.IGNORECASE)  # what a cleaning heeds
_ADDED_TAG = "Data-feature"  # HED's event for what is found in the data afterwards
_SAME_ONSET = 0.01  # seconds, by which a table may have rounded one


def read_events(recording: Path) -> list[Row]:
    """Return the rows of the table that applies, whose times are numbers or missing."""
    files = names.sidecars(recording, "events.tsv")[-1:]
    rows = [row for file in files for row in read_tsv(file, TIMES, _OPTIONAL)]
    for row in rows:
        if row.number("duration") < 0:
            raise row.error("duration", "Make it 0 or more.")
        for column in TIMES:
            if math.isnan(row.number(column)):
                row[column] = MISSING
        with_points(row, (*TIMES, "response_time", "sample"))
    return rows


def events_to_annotate(rows: list[Row]) -> list[Row]:
    """Change those rows so that MNE-BIDS loses no BAD span and no boundary.

    EEGLAB writes them under ``value``, where MNE-BIDS would drop or rename them.
    """
    has_types = any(row.get("trial_type", MISSING) != MISSING for row in rows)
    for row in rows:
        kind, value = (row.get(name, MISSING) for name in ("trial_type", "value"))
        own = next(filter(_BREAK.match, (kind, value)), None)
        if own and row["onset"] == MISSING:
            warn(f"In {row.place}, {own} has no onset, so it is ignored.")
        # A value such as "bad" may only describe a trial of another type.
        if own and has_types and (kind in (own, MISSING) or own == "boundary"):
            row["trial_type"] = own
            if own == "boundary" and "value" in row:
                row["value"] = MISSING
    return rows


def name_channels(raw: mne.io.BaseRaw, columns: dict[str, Any]) -> None:
    """Tie each annotation to the channels in its ``channel`` cell, if they exist."""
    about = columns.get("channel")
    delimiter = about.get("Delimiter") if isinstance(about, dict) else None
    for k, extras in enumerate(getattr(raw.annotations, "extras", ())):  # MNE 1.10
        cell = str(extras.get("channel", MISSING))
        own = [name.strip() for name in cell.split(delimiter)] if delimiter else [cell]
        if set(own) <= set(raw.ch_names):
            raw.annotations.ch_names[k] = tuple(own)


def cleaned_events(
    source: Path, before: mne.io.BaseRaw, after: mne.io.BaseRaw, is_fif: bool
) -> Table:
    """Keep the source's rows and columns, and add the spans that it does not list."""
    given = read_events(source)
    if given and (clock := read_clock(source)) is not None:
        onto_samples(given, source, clock)
    rows: Table = list(given)
    listed = _annotated(before) if rows else []
    listed = [row for row in listed if not _is_unlisted_join(row, rows)]
    if not is_fif:  # MNE-BIDS takes these from the recording's own file
        listed = [row for row in listed if row["trial_type"] != "BAD_ACQ_SKIP"]
    known = {tuple(row.values()) for row in listed}
    added = [row for row in _annotated(after) if tuple(row.values()) not in known]
    if not added:
        return rows
    if _has_tags(source, rows + added):
        # MNE-BIDS gives HEDAnnotations only if every row has a tag.
        added = [{"HED": _ADDED_TAG} | row for row in added]
    if all(row.get("trial_type", MISSING) == MISSING for row in rows):
        # MNE-BIDS drops the rows without a type as soon as one row has a type.
        for row in rows:
            row["trial_type"] = row.get("stim_type") or row.get("value") or "event"
    return sorted(rows + added, key=_onset)


def _is_unlisted_join(span: dict[str, str], rows: Table) -> bool:
    """Tell whether an annotation is a join that only the recording's file has."""
    if span["trial_type"] not in JOIN:
        return False
    onsets = [_onset(row) for row in rows if span["trial_type"] in row.values()]
    return not np.isclose(onsets, _onset(span), rtol=0, atol=_SAME_ONSET).any()


def _has_tags(source: Path, rows: Table) -> bool:
    """Tell whether a table has HED tags, in a column or through its sidecar."""
    columns = {name for row in rows for name in row}
    about = names.inherited(source, "events.json")
    return "HED" in columns or any(
        isinstance(about.get(name), dict) and "HED" in about[name] for name in columns
    )


def _extras(span: dict[str, Any]) -> dict[str, str]:
    extras = span.get("extras", {})  # MNE 1.10
    return {key: str(value) for key, value in extras.items() if value is not None}


def _annotated(raw: mne.io.BaseRaw) -> Table:
    """Return a row for each annotation, or for each of its channels."""
    return [
        _extras(span)
        | {
            "onset": str(round(float(span["onset"] - raw.first_time), 6)),
            "duration": str(round(float(span["duration"]), 6)),
            "trial_type": str(span["description"]),
        }
        | ({"channel": name} if name else {})
        for span in raw.annotations
        for name in span.get("ch_names") or [""]
    ]


def _onset(row: dict[str, str]) -> float:
    return float("inf" if row["onset"] == MISSING else row["onset"])
