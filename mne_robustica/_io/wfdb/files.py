"""Find a WFDB header's files inside its folder, and check that they are long enough."""

import itertools
import math
import os
from fractions import Fraction
from pathlib import Path

from ..._checks.inst import warn
from ..._extras import import_extra
from .header import BITS, NULL_FORMAT, Header, Segment, Signal

SignalFiles = dict[Path, list[Signal]]

_FLAC_FORMATS = (508, 516, 524)
_PACKED_BYTES = {8: Fraction(1), 310: Fraction(4, 3), 311: Fraction(4, 3)}


def header_path(fname: str | os.PathLike[str]) -> Path | None:
    """Find the header that goes with a path, if there is one."""
    path = Path(fname).expanduser()
    stems = [path.name]
    if path.suffix.lower() in (".hea", ".dat", ".mat", ".xyz"):
        stems.insert(0, path.stem)
    candidates = [
        path.parent / (stem + end) for stem in stems for end in (".hea", ".HEA")
    ]
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def segment_path(header: Header, segment: Segment) -> Path:
    """Find the header of a segment."""
    stem = segment.name.removesuffix(".hea")
    for end in (".hea", ".HEA"):
        if (path := _beside(header, stem + end, segment.place)).is_file():
            return path
    raise FileNotFoundError(
        f"{segment.place}: the segment's header {stem}.hea is missing. Copy or "
        f"download it, and its signal files, beside {header.path}."
    )


def signal_files(header: Header) -> SignalFiles:
    """Group a header's stored signals by their file."""
    files: SignalFiles = {}
    seen = set()
    stored = (signal for signal in header.signals if signal.format != NULL_FORMAT)
    for name, same in itertools.groupby(stored, lambda signal: signal.file):
        group = list(same)
        file = _beside(header, name, group[0].place)
        if file.resolve() in seen:
            raise ValueError(
                f"{group[0].place}: the lines of {file.name} must be adjacent."
            )
        for signal in group:
            if signal.format != group[0].format:
                raise ValueError(
                    f"{signal.place}: all of {file.name} must have one format."
                )
        seen.add(file.resolve())
        files[file] = group
    return files


def _beside(header: Header, name: str, place: str) -> Path:
    folder = header.path.parent
    file = folder / name
    # Where the header is a link too, as in a git-annex dataset, links are the layout.
    linked = header.path.is_symlink() and file.name == name != ".."
    if not (linked or file.resolve().is_relative_to(folder.resolve())):
        raise ValueError(
            f"{place}: the file {name!r} is outside the header's folder. Put it "
            "beside the header, and give only its name."
        )
    return file


def checked_length(header: Header, files: SignalFiles, n_frames: int | None) -> int:
    """Return the number of frames, after checking that the files hold that many."""
    held = {}
    for file, group in files.items():
        count = _flac_frames if group[0].format in _FLAC_FORMATS else _plain_frames
        held[file] = count(header, file, group, n_frames or 1)
    n_frames = n_frames or min(held.values())
    for signal in header.signals:
        if signal.skew >= n_frames:
            raise ValueError(
                f"{signal.place}: a skew of {signal.skew} is beyond the record."
            )
    uncounted = {line.split()[0] for line in header.extra_lines}
    for file, group in files.items():
        if group[0].file in uncounted and (
            held[file] > n_frames or not header.n_frames
        ):
            warn(
                f"{header.place}: the lines after the first {header.n_signals} signals "
                f"are ignored, but {file.name} may hold theirs too. If so, all its "
                "signals are misread: correct the count."
            )
    return n_frames


def _plain_frames(header: Header, file: Path, group: list[Signal], least: int) -> int:
    first = group[0]
    sample = _PACKED_BYTES.get(first.format, Fraction(BITS[first.format], 8))
    frame = sample * sum(signal.per_frame for signal in group)
    needed = first.offset + math.ceil(frame * least)
    _check_present(file, first, f"{needed} are needed")
    size = file.stat().st_size
    if size < needed:
        raise _too_short(header, file, f"{size} bytes", needed)
    return int((size - first.offset) / frame)


def _flac_frames(header: Header, file: Path, group: list[Signal], least: int) -> int:
    soundfile = import_extra("soundfile", "wfdb", "Reading FLAC signal files")
    first = group[0]
    needed = first.offset + first.per_frame * least  # here the offset is in samples
    _check_present(file, first, f"{needed} samples are needed")
    try:
        with file.open("rb") as stream, soundfile.SoundFile(stream) as sound:
            if sound.channels != len(group):
                raise ValueError(
                    f"{first.place}: {file.name} holds {sound.channels} signals, but "
                    f"has {len(group)} lines. Give one line for each."
                )
            if sound.frames < needed:
                raise _too_short(header, file, f"{sound.frames} samples", needed)
            # A file that was cut off still states its full length.
            sound.seek(sound.frames - 1)
            sound.read(1)
            return int(sound.frames - first.offset) // first.per_frame
    except soundfile.SoundFileError as error:
        raise ValueError(
            f"{file} is cut off, or is not FLAC: its {file.stat().st_size} bytes do "
            f"not give the {needed} samples that {header.path.name} calls for. Copy "
            "or download the record again."
        ) from error


def _check_present(file: Path, signal: Signal, need: str) -> None:
    if not file.is_file():
        raise FileNotFoundError(
            f"{signal.place}: the signal file {file} is missing (0 bytes, where "
            f"{need}). Copy or download it beside the header."
        )


def _too_short(header: Header, file: Path, size: str, needed: int) -> ValueError:
    return ValueError(
        f"{file} has {size}, but {header.path.name} calls for {needed}. Copy or "
        "download the record again, or correct the length in its first line."
    )
