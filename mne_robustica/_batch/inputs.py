"""Open whatever recording a path names, and tell which files it consists of."""

from pathlib import Path
from typing import Any

import mne

from .._io.wfdb import header_path, locate, read_raw_wfdb

_WFDB_ENDINGS = (".hea", ".dat", ".mat", ".xyz")
_SIDE_FILES = {".vhdr": (".vmrk",), ".ahdr": (".amrk",)}  # that Raw does not list


def identity(path: Path) -> Path:
    """Give one path for all the ways to name a recording."""
    path = path.expanduser()
    if not path.exists() or path.suffix.lower() in _WFDB_ENDINGS:
        path = header_path(path) or path
    # The last part may be a link into a store, where its name and neighbours are lost.
    return path.parent.resolve() / path.name if path.name != ".." else path.resolve()


def stem(path: Path) -> str:
    """Give a recording's name without its ending."""
    return Path(path.name.removesuffix(".gz")).stem or "recording"


def read_recording(path: Path) -> tuple[Any, list[Path]]:
    """Open Raw or Epochs, and list the files that they come from."""
    if not path.exists():
        raise FileNotFoundError("There is no such file. Check the path.")
    if path.suffix.lower() == ".hea":
        return read_raw_wfdb(path), [path, *locate(path)[2]]
    if path.is_file() and not path.stat().st_size:
        raise ValueError("The file is empty. Copy or download it again.")
    if path.is_dir() and not path.suffix:
        raise ValueError(
            "This is a folder. Name the recordings in it, as in DIR/*.edf."
        )
    if path.name.lower().removesuffix(".gz").endswith(("-ave.fif", "_ave.fif")):
        raise ValueError("This is an average. Give the raw or the epochs file.")
    try:
        inst = _read_with_mne(path)
        files = [Path(name) for name in getattr(inst, "filenames", ()) if name]
        inst.load_data()
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # a reader fails on a damaged file in any way at all
        detail = f" ({error})" if str(error).strip() else "."
        raise ValueError(
            f"Cannot read it: it is damaged, or is not a recording{detail}"
        ) from error
    files += path.rglob("*") if path.is_dir() else [path]
    files += [path.with_suffix(end) for end in _SIDE_FILES.get(path.suffix.lower(), ())]
    return inst, sorted({file for file in files if file.is_file()})


def _read_with_mne(path: Path) -> Any:
    if path.name.lower().endswith((".fif", ".fif.gz")):
        # By content, as many files do not follow MNE's endings.
        with mne.utils.use_log_level("error"):
            if mne.what(path) == "epochs":
                return mne.read_epochs(path)
            return mne.io.read_raw_fif(path)
    try:
        return mne.io.read_raw(path)
    except TypeError:  # how MNE says that an EEGLAB file holds trials
        if path.suffix.lower() != ".set":
            raise
        return mne.read_epochs_eeglab(path)
