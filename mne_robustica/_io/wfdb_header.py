"""Parse a WFDB header strictly, however it was saved or typed.

The wfdb package skips what its patterns do not match: it reads µV as V, and a gain
of 1E3 as 1. Here every field is understood, or refused with its line.
"""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path

from .._checks.inst import warn
from .._sensors.leads import standard_lead

BYTES_PER_SAMPLE = {
    **dict.fromkeys((8, 80), Fraction(1)),
    **dict.fromkeys((16, 61, 160), Fraction(2)),
    **dict.fromkeys((310, 311), Fraction(4, 3)),
    212: Fraction(3, 2),
    24: Fraction(3),
    32: Fraction(4),
}
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
_OTHER_UNITS = ("mmhg", "cmh2o", "%", "bpm", "nu", "au", "degc", "ohm", "l/min", "g")
_MAX_BYTES = 2**20

_INTEGER = r"[+-]?\d+"
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FORMAT = r"(\d+)(?:[xX](\d+))?(?::(\d+))?(?:\+(\d+))?"
_GAIN = rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/(.+))?"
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
    is_voltage: bool
    name: str


@dataclass(frozen=True)
class Header:
    """A record of one segment."""

    sfreq: float
    n_times: int | None
    date: datetime | None
    signals: list[Signal]
    comments: list[str]


def read_header(path: Path) -> Header:
    """Read a header, or say which line is wrong and why."""
    # str.splitlines would also split at bytes that are letters in some code pages.
    numbered = enumerate(re.split(r"\r\n|\r|\n", _text(path)), 1)
    lines = [(f"{path.name}, line {k}", line.strip()) for k, line in numbered]
    comments = [line.lstrip("# ") for _, line in lines if line.startswith("#")]
    lines = [(place, line) for place, line in lines if line and line[0] != "#"]
    if not lines:
        raise ValueError(f"{path.name} has no record line. Is it a WFDB header?")

    place, line = lines[0]
    with _blaming(place):
        fields = line.split("#")[0].split()
        n_signals, sfreq, n_times = _record(fields)
        if n_signals != len(lines) - 1:
            raise ValueError(
                f"it announces {n_signals} signals, but {len(lines) - 1} signal lines "
                "follow. Correct the count, or start other lines with #"
            )
    date = _date(place, fields[4:])
    signals = []
    for index, (place, line) in enumerate(lines[1:]):
        with _blaming(place):
            signals.append(_signal(place, line, index))
    return Header(sfreq, n_times, date, signals, comments)


def _text(path: Path) -> str:
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(
            f"{path.name} is over {_MAX_BYTES} bytes. Is it a WFDB header?"
        )
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        text = "".join(map(_decode_line, data.splitlines(keepends=True)))
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return re.sub("[\ufeff\u200b\0\x1a]", "", text)


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")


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


def _record(fields: list[str]) -> tuple[int, float, int | None]:
    """Read the number of signals, the sampling rate and the length."""
    if len(fields) < 2:
        raise ValueError("expected a record line, such as 'name 12 500 5000'")
    if re.search(r"/\d+$", fields[0]):
        raise ValueError(
            "this record has several segments. Read each by its own header"
        )
    count, rate, length = [*fields[1:4], *["250", "0"][len(fields) - 2 :]]
    n_signals = int(_match(r"\+?\d+", count, "the number of signals", "12")[0])
    sfreq = float(_match(_RATE, rate, "the sampling rate", "500 or 128.5")[1])
    n_times = float(_match(_NUMBER, length, "the number of samples", "5000")[0])
    if not n_signals:
        raise ValueError("the record has no signals")
    if not 0 < sfreq < math.inf:
        raise ValueError(f"the sampling rate must be positive, got {rate}")
    # "5.000" may be five thousand with a separator, or five.
    if n_times < 0 or not n_times.is_integer() or re.fullmatch(r"\d{1,3}\.000", length):
        raise ValueError(f"the number of samples must be a whole number, got {length}")
    return n_signals, sfreq, int(n_times) or None


def _date(place: str, fields: list[str]) -> datetime | None:
    text = " ".join(fields)
    if not text or re.fullmatch(
        r"[\d:.]+( 0+/0+/0+)?", text
    ):  # a time alone is no date
        return None
    for clock in ("%H:%M:%S", "%H:%M:%S.%f"):
        try:
            date = datetime.strptime(text, f"{clock} %d/%m/%Y").replace(tzinfo=UTC)
        except ValueError:
            continue
        if 1902 <= date.year <= 2037:  # what a FIF file can hold
            return date
    warn(
        f"{place}: ignoring the date {text!r}. It should be like "
        "'13:05:00 25/12/2020', between 1902 and 2037."
    )
    return None


def _signal(place: str, line: str, index: int) -> Signal:
    file, *fields = line.split()
    if not fields:
        raise ValueError("expected a signal line, such as 'name.dat 16 1000/mV'")
    layout = _match(_FORMAT, fields[0], "the storage format", "16 or 16+24")
    storage, per_frame, skew, offset = (int(part or 0) for part in layout.groups())
    if storage not in BYTES_PER_SAMPLE:
        raise ValueError(
            f"storage format {storage} is not supported. Convert the record to one of "
            f"{sorted(BYTES_PER_SAMPLE)}"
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

    unit = unit or "mV"
    is_voltage = unit.lower() in _VOLTS
    if not is_voltage and (standard_lead(name) or unit.lower() not in _OTHER_UNITS):
        raise ValueError(f"unknown unit {unit!r} for {name}. Use V, mV, uV or nV")
    if not float(gain):
        warn(
            f"{place}: {name} is not calibrated, so WFDB's default gain of 200 is used."
        )
    scale = _VOLTS.get(unit.lower(), 1.0) / (float(gain) or 200)
    level = float(baseline or zero)
    if not (scale and math.isfinite(scale * level)):
        raise ValueError(f"the gain {calibration!r} is out of range")
    return Signal(
        place, file, storage, per_frame or 1, skew, offset, scale, level,
        first_value, is_voltage, name,
    )  # fmt: skip
