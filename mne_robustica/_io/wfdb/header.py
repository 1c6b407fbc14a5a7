"""Parse a WFDB header strictly, however it was saved or typed.

The wfdb package skips what its patterns do not match: it reads µV as V, and a gain
of 1E3 as 1. Here every field is understood, or refused with its line.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..text import read_text
from .dates import read_date
from .units import type_and_factor

NULL_FORMAT = 0  # a signal with no samples
# The bits of a value in each storage format. Format 8 holds differences.
BITS = {
    8: 32, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10,
    508: 8, 516: 16, 524: 24,
}  # fmt: skip
_MAX_BYTES = 2**20

_INTEGER = r"[+-]?\d+"
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FORMAT = r"(\d+)(?:[xX](\d+))?(?::(\d+))?(?:\+(\d+))?"
_GAIN = rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/(.*))?"
_RATE = rf"({_NUMBER})(?:/{_NUMBER}(?:\({_NUMBER}\))?)?"


@dataclass(frozen=True)
class Signal:
    """One signal line. A stored value ``d`` means ``(d - baseline) * scale``."""

    place: str  # the header and the line, for messages
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    scale: float
    baseline: float
    first_value: int
    checksum: int  # 0 if not given, which is also what many writers put for that
    unit: str | None
    type: str
    is_calibrated: bool
    name: str


@dataclass(frozen=True)
class Segment:
    """One segment line. The name ``~`` stands for a gap."""

    place: str
    name: str
    n_frames: int


@dataclass(frozen=True)
class Header:
    """A header, which lists either signals or segments."""

    path: Path
    place: str  # of the record line
    n_signals: int
    frame_rate: float
    n_frames: int | None
    date: datetime | None
    unread_date: str
    signals: list[Signal]
    segments: list[Segment]
    extra_lines: list[str]
    comments: list[str]


def read_header(path: Path) -> Header:
    """Read a header, or say which line is wrong and why."""
    comments, lines = [], []
    # str.splitlines would also split at bytes that are letters in some code pages.
    for number, text in enumerate(_text(path).split("\n"), 1):
        line = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
        if line.lstrip().startswith("#"):
            comments.append(text.strip().lstrip("# "))
        elif line.strip():
            lines.append((f"{path.name}, line {number}", line.strip()))
    if not lines:
        raise ValueError(f"{path.name} has no record line. Is it a WFDB header?")

    (first, line), *lines = lines
    with _blaming(first):
        fields = line.split("#")[0].split()
        n_segments, n_signals, frame_rate, n_frames = _record(fields)
        count, what = (n_segments, "segment") if n_segments else (n_signals, "signal")
        if count > len(lines):
            raise ValueError(
                f"it announces {count} {what}s, but {len(lines)} {what} lines follow. "
                "Correct the count, or copy the header again"
            )
    try:
        date, unread_date = read_date(" ".join(fields[4:])), ""
    except ValueError:
        date, unread_date = None, " ".join(fields[4:])
    signals, segments = [], []
    for index, (place, line) in enumerate(lines[:count]):
        with _blaming(place):
            if n_segments:
                segments.append(_segment(place, line))
            else:
                signals.append(_signal(place, line, index))
    return Header(
        path, first, n_signals, frame_rate, n_frames, date, unread_date, signals,
        segments, [line for _, line in lines[count:]], comments,
    )  # fmt: skip


def _text(path: Path) -> str:
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(
            f"{path.name} is over {_MAX_BYTES} bytes. Is it a WFDB header?"
        )
    return re.sub("[\ufeff\u200b\0\x1a]", "", read_text(path))


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}.") from None


def _match(pattern: str, text: str, what: str, example: str) -> re.Match[str]:
    if found := re.fullmatch(pattern, text):
        return found
    raise ValueError(f"cannot read {text[:40]!r} as {what}. Write it like {example}")


def _record(fields: list[str]) -> tuple[int, int, float, int | None]:
    """Read the numbers of segments and of signals, the frame rate and the length."""
    if len(fields) < 2:
        raise ValueError("expected a record line, such as 'name 12 500 5000'")
    segmented = re.search(r"/(\d+)$", fields[0])
    n_segments = int(segmented[1]) if segmented else 0
    count, rate, length = [*fields[1:4], *["250", "0"][len(fields) - 2 :]]
    n_signals = int(_match(r"\+?\d+", count, "the number of signals", "12")[0])
    sfreq = float(_match(_RATE, rate, "the sampling rate", "500 or 128.5")[1])
    if not n_signals:
        raise ValueError("the record has no signals")
    if not 0 < sfreq < math.inf:
        raise ValueError(f"the sampling rate must be positive, got {rate}")
    return n_segments, n_signals, sfreq, _length(length) or None


def _length(text: str) -> int:
    length = float(_match(_NUMBER, text, "the number of samples", "5000")[0])
    # "5.000" may be five thousand with a separator, or five.
    if length < 0 or not length.is_integer() or re.fullmatch(r"\d{1,3}\.000", text):
        raise ValueError(f"the number of samples must be a whole number, got {text}")
    return int(length)


def _segment(place: str, line: str) -> Segment:
    fields = line.split("#")[0].split()
    if len(fields) != 2:
        raise ValueError("expected a segment line, such as 'name_0001 5000'")
    return Segment(place, fields[0], _length(fields[1]))


def _signal(place: str, line: str, index: int) -> Signal:
    file, *fields = line.split()
    if not fields:
        raise ValueError("expected a signal line, such as 'name.dat 16 1000/mV'")
    layout = _match(_FORMAT, fields[0], "the storage format", "16 or 16+24")
    storage, per_frame, skew, offset = (int(part or 0) for part in layout.groups())
    if storage not in BITS and storage != NULL_FORMAT:
        raise ValueError(
            f"storage format {storage} is not supported. Convert the record to one of "
            f"{sorted(BITS)}"
        )
    calibration = fields[1] if len(fields) > 1 else "200"
    gain, baseline, unit = _match(_GAIN, calibration, "the gain", "1000(0)/mV").groups()

    # Resolution, zero, first value, checksum and block size are optional, in turn.
    numbers: list[int] = []
    words = fields[2:]
    while words and len(numbers) < 5 and re.fullmatch(_INTEGER, words[0]):
        numbers.append(int(words.pop(0)))
    if (
        len(numbers) < 5
        and len(words) > 1
        and any(re.fullmatch(_INTEGER, w) for w in words[1:-1])
    ):
        raise ValueError(f"expected a whole number where {words[0][:40]!r} stands")
    name = " ".join(words) or f"signal {index}"
    zero = numbers[1] if len(numbers) > 1 else 0
    first_value = numbers[2] if len(numbers) > 2 else zero
    checksum = numbers[3] if len(numbers) > 3 else 0

    kind, factor = type_and_factor(name, unit or None)
    scale = factor / (float(gain) or 200)
    level = float(baseline or zero)
    if not (scale and math.isfinite(scale * level)):
        raise ValueError(f"the gain {calibration!r} is out of range")
    return Signal(
        place, file, storage, per_frame or 1, skew, offset, scale, level,
        first_value, checksum, unit or None, kind, bool(float(gain)), name,
    )  # fmt: skip
