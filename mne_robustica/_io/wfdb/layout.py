"""Lay a WFDB record's segments and signals out as the rows and columns of one array."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..._checks.data import listed
from ..._checks.inst import warn
from .files import SignalFiles, checked_length, segment_path, signal_files
from .header import Header, Segment, Signal, read_header
from .units import quantity

_GAP = "~"
# Gaps, FLAC and slow signals take more memory than disk, so a wrong number in a header
# passes the check of the files' sizes. Ordinary records grow 4 to 30 times.
_MAX_GROWTH = 1000
_ALWAYS_ALLOWED_BYTES = 2**30


@dataclass(frozen=True)
class Piece:
    """The stretch of a record that one header's signal files hold."""

    start: int
    n_frames: int
    files: SignalFiles
    rows: dict[Signal, int]


@dataclass(frozen=True)
class Layout:
    """A record's channels, and where their samples are. The rest is missing."""

    channels: list[Signal]
    pieces: list[Piece]
    n_frames: int
    per_frame: int  # of the fastest signal


def segment_headers(header: Header) -> dict[str, Header]:
    """Read the header of each segment, once."""
    headers = {}
    for segment in header.segments:
        if segment.name != _GAP and segment.name not in headers:
            headers[segment.name] = read_header(segment_path(header, segment))
    return headers


def lay_out(header: Header) -> Layout:
    """Plan the reading of a record, and refuse one that its files cannot fill."""
    if header.segments:
        channels, pieces, n_frames = _segmented(header)
    elif files := signal_files(header):
        channels = header.signals
        n_frames = checked_length(header, files, header.n_frames)
        pieces = [Piece(0, n_frames, files, {s: k for k, s in enumerate(channels)})]
    else:
        raise ValueError(
            f"{header.path.name} names no signal file. If it is the layout of a "
            "record of several segments, read the header that lists those."
        )
    rates = [s.per_frame for p in pieces for g in p.files.values() for s in g]
    if not rates:
        raise ValueError(f"{header.place}: none of the segments holds any samples.")
    layout = Layout(channels, pieces, n_frames, max(rates))
    _check_growth(header.path, layout)
    return layout


def _segmented(header: Header) -> tuple[list[Signal], list[Piece], int]:
    headers = segment_headers(header)
    channels: list[Signal] = []
    # A first segment with no length lists the signals of all the others.
    varies = not header.segments[0].n_frames
    pieces, start = [], 0
    for segment in header.segments:
        if part := headers.get(segment.name):
            _check_segment(header, segment, part)
            channels = channels or part.signals
            if segment.n_frames:
                files = signal_files(part)
                checked_length(part, files, segment.n_frames)
                rows = _rows(channels, part, varies)
                pieces.append(Piece(start, segment.n_frames, files, rows))
        start += segment.n_frames
    if header.n_frames not in (None, start):
        warn(
            f"{header.place}: the length is given as {header.n_frames}, but the "
            f"segments add up to {start}, which is used. Check the list of segments."
        )
    return channels, pieces, start


def _check_segment(header: Header, segment: Segment, part: Header) -> None:
    if part.segments:
        raise ValueError(
            f"{segment.place}: {part.path.name} has segments of its own, which the "
            "format does not allow. List those here instead."
        )
    if not segment.n_frames:
        return
    # Rates such as 1/60 Hz are rounded differently from one header to the next.
    if abs(part.frame_rate / header.frame_rate - 1) > 1e-5:
        raise ValueError(
            f"{part.place}: this segment's rate is {part.frame_rate:g} Hz, and the "
            f"record's is {header.frame_rate:g} Hz. Read it by its own header."
        )
    if part.n_frames not in (None, segment.n_frames):
        raise ValueError(
            f"{segment.place}: the length is {segment.n_frames} here, and "
            f"{part.n_frames} in {part.path.name}. Correct the wrong one."
        )


def _rows(channels: list[Signal], part: Header, varies: bool) -> dict[Signal, int]:
    """Match a segment's signals to the record's, by name and then by order."""
    known = {key: row for row, key in enumerate(_keys(channels))}
    keys = dict(zip(part.signals, _keys(part.signals), strict=True))
    rows = {signal: known[key] for signal, key in keys.items() if key in known}
    if others := listed(signal.name for signal in part.signals if signal not in rows):
        if varies:
            warn(f"{part.path.name}: leaving out {others}, as the layout does.")
        elif len(part.signals) == len(channels):
            warn(
                f"{part.path.name}: the first segment has no {others}. With no layout "
                "header, the signals are joined in their order. Check that they match."
            )
            rows = {signal: row for row, signal in enumerate(part.signals)}
        else:
            raise ValueError(
                f"{part.place}: the first segment has no {others}. List all the "
                "signals in a layout header, or read each segment by its own header."
            )
    for signal, row in rows.items():
        if quantity(signal.unit) != quantity(channels[row].unit):
            warn(
                f"{signal.place}: {signal.name} is in {signal.unit or 'no unit'} here, "
                f"and in {channels[row].unit or 'no unit'} in {channels[row].place}. "
                "Its values are joined as they are."
            )
    return rows


def _keys(signals: list[Signal]) -> list[tuple[str, int]]:
    """Tell signals of one name apart by their order."""
    seen: Counter[str] = Counter()
    keys = []
    for signal in signals:
        keys.append((signal.name, seen[signal.name]))
        seen[signal.name] += 1
    return keys


def _check_growth(path: Path, layout: Layout) -> None:
    files = {file for piece in layout.pieces for file in piece.files}
    stored = sum(file.stat().st_size for file in files)
    needed = 8 * len(layout.channels) * layout.n_frames * layout.per_frame
    if needed > max(_ALWAYS_ALLOWED_BYTES, _MAX_GROWTH * stored):
        raise ValueError(
            f"{path.name} would fill {needed // 2**20} MiB of memory from signal files "
            f"of {stored} bytes. Check the lengths that it gives. If the record is "
            "mostly gaps, read each segment by its own header."
        )
