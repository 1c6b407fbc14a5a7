"""Tell whether files are still what they were."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._io.portable import located, portable

Fingerprints = dict[str, dict[str, Any]]


def fingerprints(files: Iterable[Path], folder: Path) -> Fingerprints:
    """Describe files, under their names as seen from a folder."""
    return {
        portable(file, folder): {
            "stamp": _stamp(file),
            "sha256": _digest(file),
        }
        for file in files
    }


def changed(known: Fingerprints, folder: Path) -> list[str]:
    """List the files that are gone, or differ. A touched file does not."""
    return [
        name for name, was in known.items() if not _is_same(located(name, folder), was)
    ]


def added(known: Fingerprints, files: Iterable[Path], folder: Path) -> list[Path]:
    """List those of some files that are not known."""
    return [file for file in files if portable(file, folder) not in known]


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
