"""The time stamps of a discontinuous EDF+ or BDF+ file, which MNE does not read.

Such a file stores its data records end to end. The first annotation of each record
says when it began, and the other annotations are timed by that same clock (Kemp and
Olivan, 2003, section 2.2).
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._core.samples import Array

_SAMPLE_BYTES = {".edf": 2, ".bdf": 3}
_DISCONTINUOUS = b"EDF+D", b"BDF+D"
_ANNOTATION_LABELS = b"EDF Annotations", b"BDF Annotations"
_STAMP = re.compile(rb"[+-]\d+\.?\d*(?=[\x14\x15])")
_ANNOTATION_LIST = re.compile(r"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\x14\0")
_STAMP_ROUNDING = 0.001  # seconds: some writers give three decimals


@dataclass(frozen=True)
class Clock:
    """When each data record began, in seconds after the first."""

    starts: Array
    record_seconds: float
    sfreq: float

    @property
    def pauses(self) -> dict[float, float]:
        """The length of each pause, by its time among the stored samples."""
        gaps = np.diff(self.starts) - self.record_seconds
        before = np.flatnonzero(np.abs(gaps) > _tolerance(self.sfreq)).tolist()
        return {(k + 1) * self.record_seconds: float(gaps[k]) for k in before}

    def stored_times(self, times: ArrayLike) -> Array:
        """Convert to times among the stored samples. A pause shrinks to its join."""
        records, within = self._locate(times)
        within = np.where(self.is_paused(times), self.record_seconds, within)
        return records * self.record_seconds + within

    def stored_spans(self, onsets: Array, durations: Array) -> tuple[Array, Array]:
        """Convert onsets and durations, so that both ends keep their samples."""
        starts = self.stored_times(onsets)
        return starts, np.maximum(self.stored_times(onsets + durations) - starts, 0)

    def is_paused(self, times: ArrayLike) -> Array:
        """Tell which times lie between two records."""
        records, within = self._locate(times)
        return (within >= self.record_seconds) & (records < len(self.starts) - 1)

    def _locate(self, times: ArrayLike) -> tuple[Array, Array]:
        """Return the last record that had begun, and the seconds since it began."""
        seconds = np.asarray(times, float)
        # To the microsecond, as a sum such as 0.1 + 0.2 misses its record otherwise.
        begun = np.searchsorted(self.starts.round(6), seconds.round(6), side="right")
        records = np.maximum(begun - 1, 0)
        return records, seconds - self.starts[records]


@dataclass(frozen=True)
class _Layout:
    """Where a file's annotation signals lie."""

    header_bytes: int
    record_bytes: int
    n_records: int
    record_seconds: float
    sfreq: float
    signals: list[tuple[int, int]]  # their offsets in a record, and lengths, in bytes

    def read(self, file: BinaryIO, record: int) -> Iterator[bytes]:
        """Yield a record's annotation signals."""
        for offset, length in self.signals:
            file.seek(self.header_bytes + record * self.record_bytes + offset)
            yield file.read(length)

    def stamp(self, file: BinaryIO, record: int) -> float:
        """Return when a record began, or NaN if it does not say."""
        match = _STAMP.match(next(self.read(file, record), b""))
        return float(match[0]) if match else np.nan


class TimeStampError(ValueError):
    """A discontinuous file does not tell where its pauses are."""


def read_clock(path: Path) -> Clock | None:
    """Return the records' times, if this is such a file and they are not end to end."""
    layout = _read_layout(path)
    if layout is None or layout.n_records < 2:
        return None
    last = layout.n_records - 1
    with path.open("rb") as file:
        elapsed = layout.stamp(file, last) - layout.stamp(file, 0)
        if abs(elapsed - last * layout.record_seconds) <= _tolerance(layout.sfreq):
            return None
        starts = np.array([layout.stamp(file, k) for k in range(layout.n_records)])
    # A recorder that is cut off can leave blank records at the end.
    n_stamped = len(np.trim_zeros(np.isfinite(starts), "b"))
    if n_stamped:
        n_after = np.arange(1, len(starts) - n_stamped + 1)
        starts[n_stamped:] = starts[n_stamped - 1] + n_after * layout.record_seconds
    _check_stamps(path, starts)
    return Clock(starts - starts[0], layout.record_seconds, layout.sfreq)


def read_annotations(path: Path, ch_names: list[str]) -> mne.Annotations:
    """Return all annotations of a file with a clock, timed by it.

    ``mne.read_annotations`` would load the whole file, and search its samples too.
    """
    layout = _read_layout(path)
    assert layout is not None
    with path.open("rb") as file:
        first = layout.stamp(file, 0)
        records = (layout.read(file, k) for k in range(layout.n_records))
        content = b"".join(
            x.rstrip(b"\0") + b"\0" for record in records for x in record
        )
    spans: list[tuple[float, float, str]] = []
    channels: list[list[str]] = []
    for onset, duration, texts in _ANNOTATION_LIST.findall(
        content.decode(errors="replace")
    ):
        for text in filter(None, texts.split("\x14")):
            # MNE exports an annotation once for each of its channels, as text@@name.
            description, _, name = text.partition("@@")
            if name not in ch_names:
                description, name = text, ""
            span = float(onset) - first, float(duration or 0), description
            if name and spans and spans[-1] == span and channels[-1]:
                channels[-1].append(name)
            else:
                spans.append(span)
                channels.append([name] if name else [])
    onsets, durations, descriptions = ([x[k] for x in spans] for k in range(3))
    return mne.Annotations(onsets, durations, descriptions, ch_names=channels)


def _tolerance(sfreq: float) -> float:
    """Return the seconds within which a record follows on the one before."""
    return max(0.5 / sfreq, _STAMP_ROUNDING)


def _check_stamps(path: Path, starts: Array) -> None:
    if np.isnan(starts).any():
        fault = f"data record {np.isnan(starts).argmax() + 1} has no time stamp"
    elif (np.diff(starts) <= 0).any():
        record = (np.diff(starts) <= 0).argmax() + 2
        fault = f"data record {record} does not begin after the one before it"
    else:
        return
    raise TimeStampError(
        f"{path.name} is marked as discontinuous, but its {fault}, so its pauses and "
        "events cannot be placed. Export it again. If you know that it has no pause, "
        "read it with mne.io.read_raw, save it as FIF, and use that."
    )


def _read_layout(path: Path) -> _Layout | None:
    """Read the header, if it says that the file may have pauses."""
    sample_bytes = _SAMPLE_BYTES.get(path.suffix.lower())
    if sample_bytes is None:
        return None
    with path.open("rb") as file:
        header = file.read(256).replace(b"\0", b" ")
        if header[192:197] not in _DISCONTINUOUS:
            return None
        n_signals = int(header[252:256])
        fields = file.read(256 * n_signals).replace(b"\0", b" ")
    # Each field is stored for all signals in turn. 216 bytes of each precede its size.
    labels = [fields[16 * k :][:16].strip() for k in range(n_signals)]
    sizes = [int(fields[216 * n_signals + 8 * k :][:8]) for k in range(n_signals)]
    offsets = [sample_bytes * sum(sizes[:k]) for k in range(n_signals)]
    texts = [k for k in range(n_signals) if labels[k] in _ANNOTATION_LABELS]
    n_samples = max((sizes[k] for k in range(n_signals) if k not in texts), default=0)
    record_seconds = float(header[244:252])
    if not (n_samples and record_seconds):  # annotations alone
        return None
    header_bytes, record_bytes = 256 * (n_signals + 1), sample_bytes * sum(sizes)
    return _Layout(
        header_bytes,
        record_bytes,
        (path.stat().st_size - header_bytes) // record_bytes,  # as MNE counts them
        record_seconds,
        n_samples / record_seconds,
        [(offsets[k], sample_bytes * sizes[k]) for k in texts],
    )
