"""Make a boundary of each pause that MNE's reader passes over, and tell the user."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._core.samples import Array
from .annotations import mark_joins, unmarked
from .edf import Clock, TimeStampError, read_annotations, read_clock

EVENTS_KEPT = "Each event is on the sample at which it happened."
_MOST_LISTED = 5


@contextmanager
def before_retiming(clock: Clock | None) -> Iterator[None]:
    """Silence a reader about annotations that only seem to lie beyond the end."""
    with warnings.catch_warnings():
        if clock is not None:
            warnings.filterwarnings("ignore", r"(Omitted|Limited) \d+ annotation")
        yield


def retime_annotations(raw: mne.io.BaseRaw, path: Path, clock: Clock) -> None:
    """Put a file's own annotations on the samples at which they happened."""
    given = read_annotations(path, raw.ch_names)
    warn_of_unrecorded(clock, given.onset, given.description.tolist())
    onsets, durations = clock.stored_spans(given.onset, given.duration)
    moved = mne.Annotations(onsets, durations, given.description, None, given.ch_names)
    raw.set_annotations(moved, emit_warning=False)


def mark_pauses(raw: mne.io.BaseRaw, pauses: dict[float, float], events: str) -> None:
    """Annotate the joins. ``events`` is a sentence on what became of the events."""
    if pauses:
        mark_joins(raw, _unmarked_joins(raw, pauses))
        warn(
            f"The recording was paused {_worded(pauses)}. Each pause is marked as a "
            "boundary, which nothing is filtered across, and times in the results "
            f"leave the pauses out. {events}"
        )


def warn_of_unrecorded(clock: Clock, onsets: Array, names: Sequence[str]) -> None:
    """Name the events that happened while no sample was stored."""
    is_paused = clock.is_paused(onsets)
    is_outside = (onsets < 0) | (onsets > clock.starts[-1] + clock.record_seconds)
    for is_meant, text in (
        (is_paused, "begin during a pause, and were put at its boundary"),
        (is_outside, "begin outside the recording, and were cut to it or left out"),
    ):
        if is_meant.any():
            meant = (
                f"{names[k]} ({onsets[k]:g} s)"
                for k in np.flatnonzero(is_meant).tolist()
            )
            warn(
                f"These events {text}: {listed(meant, _MOST_LISTED)}. No sample has "
                "their onset, so leave them out of any epochs."
            )


def warn_of_hidden_pauses(inst: mne.io.BaseRaw | mne.BaseEpochs) -> None:
    """Warn of a Raw that MNE has read across its file's pauses, with no boundary."""
    files = inst.filenames if isinstance(inst, mne.io.BaseRaw) else []
    if len(files) != 1 or files[0] is None:  # in a concatenation, times are unknown
        return
    path = Path(files[0])
    try:
        clock = read_clock(path)
    except TimeStampError as error:
        warn(str(error))
        return
    except (OSError, ValueError):  # the file has gone or changed since it was read
        return
    if clock is None or not (joins := _unmarked_joins(inst, clock.pauses)):
        return
    onsets = [round(inst.first_time + k / inst.info["sfreq"], 6) for k in joins]
    warn(
        f"{path.name} was paused {_worded(clock.pauses)}, and MNE has joined its "
        "parts with no boundary. Filters run across the joins, and each of the file's "
        "annotations is late by the pauses before it, or lost off the end. The command "
        f"mne-robustica clean {path.name} --out DIR corrects both. To go on in Python, "
        "correct the onsets, and mark the joins: raw.annotations.append("
        f"[{listed(onsets)}], 0, 'EDGE boundary')."
    )


def _unmarked_joins(raw: mne.io.BaseRaw, pauses: dict[float, float]) -> list[int]:
    samples = [round(time * raw.info["sfreq"]) - raw.first_samp for time in pauses]
    return unmarked(raw, samples)


def _worded(pauses: dict[float, float]) -> str:
    each = (f"at {time:g} s for {length:g} s" for time, length in pauses.items())
    return listed(each, _MOST_LISTED)
