"""Tell whether files are still what they were."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

Fingerprints = dict[str, dict[str, Any]]


def fingerprints(files: Iterable[Path], folder: Path) -> Fingerprints:
    """Describe files, under their names as seen from a folder."""
    return {
        _seen_from(folder, file): {
            "stamp": _stamp(file),
            "sha256": _digest(file),
        }
        for file in files
    }


def changed(known: Fingerprints, folder: Path) -> list[str]:
    """List the files that are gone, or differ. A touched file does not."""
    return [name for name, was in known.items() if not _is_same(folder / name, was)]


def added(known: Fingerprints, files: Iterable[Path], folder: Path) -> list[Path]:
    """List those of some files that are not known."""
    return [file for file in files if _seen_from(folder, file) not in known]


def _seen_from(folder: Path, file: Path) -> str:
    inside = file.is_relative_to(folder)
    return file.relative_to(folder).as_posix() if inside else str(file)


def _is_same(file: Path, was: dict[str, Any]) -> bool:
    try:
        return _stamp(file) == was["stamp"] or _digest(file) == was["sha256"]
    except OSError:
        return False


def _stamp(file: Path) -> list[int]:
    status = file.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
