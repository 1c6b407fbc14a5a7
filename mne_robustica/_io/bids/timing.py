"""The times in ``events.tsv``, for a recording that was paused."""

from pathlib import Path

import numpy as np

from ..._checks.inst import warn
from ..._core.samples import Array
from ..annotations import JOIN
from ..edf import Clock, read_annotations
from ..pauses import warn_of_unrecorded
from ..tables import MISSING, Row

_DECIMALS = 2  # of a second, to which two onsets of one event agree


def onto_samples(rows: list[Row], recording: Path, clock: Clock) -> str:
    """Make the rows count the stored samples, and say how they were understood.

    In BIDS an onset is the time since the first sample, so it includes the pauses. A
    converter that joins the parts leaves them out, which the file's own events show.
    """
    timed = [row for row in rows if row["onset"] != MISSING]
    onsets = np.array([row.number("onset") for row in timed])
    own = read_annotations(recording, []).onset
    if _n_shared(onsets, clock.stored_times(own)) > _n_shared(onsets, own):
        return "The onsets in events.tsv leave them out too, and were not changed."
    _warn_of_lost_events(clock, onsets, own)
    names = [row.get("trial_type", row.place) for row in timed]
    is_event = [name not in JOIN for name in names]
    warn_of_unrecorded(clock, onsets[is_event], np.array(names)[is_event].tolist())
    durations = np.nan_to_num([row.number("duration") for row in timed])
    spans = zip(*clock.stored_spans(onsets, durations), strict=True)
    for row, (onset, duration) in zip(timed, spans, strict=True):
        if _replace(row, "onset", onset) and row.get("sample", MISSING) != MISSING:
            row["sample"] = str(round(onset * clock.sfreq))
        if row["duration"] != MISSING:
            _replace(row, "duration", duration)
    return (
        "The onsets in events.tsv were taken to include the pauses, as BIDS defines "
        "them, and each event was put on its sample. If they count only the stored "
        "samples, add the earlier pauses to each onset, and pass --overwrite."
    )


def _warn_of_lost_events(clock: Clock, listed: Array, own: Array) -> None:
    """Warn if the table stops where a reader that ignores pauses ends the recording."""
    end = len(clock.starts) * clock.record_seconds
    if _n_shared(listed, own) and listed.max() <= end < own.max():
        warn(
            f"events.tsv has no event after {end:g} s, where the recording's own file "
            f"has {np.sum(own > end)}. A converter that ignores pauses loses those. "
            "Add their rows, or delete the table to use the file's events, and pass "
            "--overwrite."
        )


def _n_shared(first: Array, second: Array) -> int:
    return len(np.intersect1d(first.round(_DECIMALS), second.round(_DECIMALS)))


def _replace(row: Row, column: str, seconds: float) -> bool:
    """Set a cell, to the microsecond. Tell whether that changed it."""
    seconds = round(float(seconds), 6)
    if seconds == round(row.number(column), 6):
        return False
    row[column] = str(seconds)
    return True
