"""From the paths that a user gives to the recordings that they name."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path

import mne
import numpy as np

from .wfdb.files import header_path

_WFDB_ENDINGS = (".hea", ".dat", ".mat", ".xyz")
_FIF = re.compile(r"(.*?)(?:-(\d+))?(\.fif(?:\.gz)?)", re.IGNORECASE | re.DOTALL)


def recordings(paths: Iterable[Path]) -> dict[Path, Path]:
    """Map each recording's identity to the path that was given for it."""
    given = {identity(match): match for path in paths for match in _expanded(path)}
    parts: set[Path] = set()
    for path in given:
        if path not in parts and _next_name(path) in given:
            parts.update(map(identity, later_parts(path)))
    return {path: shown for path, shown in given.items() if path not in parts}


def identity(path: Path) -> Path:
    """Return one path for all the ways to name a recording."""
    path = path.expanduser()
    if not path.exists() or path.suffix.lower() in _WFDB_ENDINGS:
        path = header_path(path) or path
    # The last part may be a link into a store, where its name and neighbours are lost.
    return path.parent.resolve() / path.name if path.name != ".." else path.resolve()


def stem(path: Path) -> str:
    """Return a recording's name without its ending."""
    return Path(path.name.removesuffix(".gz")).stem or "recording"


def later_parts(path: Path) -> list[Path]:
    """List the files in which a split FIF goes on. Names alone do not prove it."""
    parts: list[Path] = []
    with mne.utils.use_log_level("error"):
        try:
            if mne.what(path) != "epochs":
                raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
                return [Path(name) for name in raw.filenames[1:]]
            # Epochs do not list their files, but each part's events end the whole.
            whole = mne.read_epochs(path, preload=False).events
            while (part := _next_name([path, *parts][-1])) and part.is_file():
                tail = mne.read_epochs(part, preload=False).events
                if len(tail) >= len(whole) or not np.all(whole[-len(tail) :] == tail):
                    break
                parts.append(part)
        except Exception:  # the damage is reported when the recording is read
            pass
    return parts


def _next_name(path: Path) -> Path | None:
    """Return the name of the next part, if this were a split FIF."""
    match = _FIF.fullmatch(path.name)
    if match is None:
        return None
    if split := re.search(r"(?<=_split-)\d+", path.name):
        number = str(int(split[0]) + 1).zfill(len(split[0]))
        return path.with_name(
            path.name[: split.start()] + number + path.name[split.end() :]
        )
    first = path.with_name(f"{path.name.removesuffix(match[3])}-1{match[3]}")
    if match[2] is None or first.exists():
        return first
    return path.with_name(f"{match[1]}-{int(match[2]) + 1}{match[3]}")


def _expanded(path: Path) -> list[Path]:
    """Expand the wildcards that a shell has left, as those of Windows do."""
    text = str(path.expanduser())
    if not re.search(r"[*?\[]", text) or Path(text).exists():
        return [path]
    # Brackets are more often part of a name than a set of letters.
    patterns = (text.replace("[", "[[]"), text)
    matches = (sorted(glob.glob(pattern, recursive=True)) for pattern in patterns)  # noqa: PTH207
    return [Path(name) for name in next(filter(None, matches), [path])]
