"""Open whatever recording a path names, and tell which files it consists of."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from .._checks import data as checks
from .._checks.data import TooLargeError
from . import persyst
from .bids import names as bids_names
from .bids.reading import SidecarError, import_mne_bids, read_bids, sidecar_files
from .edf import TimeStampError, read_clock
from .paths import later_parts
from .pauses import EVENTS_KEPT, before_retiming, mark_pauses, retime_annotations
from .wfdb.header import read_header
from .wfdb.layout import lay_out
from .wfdb.reader import read_raw_wfdb, record_files

_SIDE_FILES = {".vhdr": (".vmrk",), ".ahdr": (".amrk",)}  # that Raw does not list
_ANT_SIGNATURES = (b"RIFF", b"RF64")


@contextmanager
def open_recording(
    path: Path, load: Callable[[Any], object]
) -> Iterator[tuple[mne.io.BaseRaw | mne.BaseEpochs, list[Path]]]:
    """Yield Raw or Epochs, and the files that they come from.

    ``load`` gets them before any sample is read. What it leaves on disk can be read
    until the context ends.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        yield _open(path, load, Path(scratch).resolve())


def _open(
    path: Path, load: Callable[[Any], object], scratch: Path
) -> tuple[mne.io.BaseRaw | mne.BaseEpochs, list[Path]]:
    root = bids_names.root_of(path)
    _check_path(path, root is not None)
    if path.suffix.lower() == ".hea":
        layout = lay_out(header := read_header(path))
        check_limits(
            len(layout.channels),
            layout.n_frames * layout.per_frame,
            header.frame_rate * layout.per_frame,
        )
        return read_raw_wfdb(path), record_files(path)
    if root:
        import_mne_bids()
    try:
        if root:
            inst = read_bids(path, root, load, scratch)
            files = bids_names.data_files(path) + sidecar_files(path)
        else:
            inst = _read_with_pauses(path)
            files = [Path(name) for name in getattr(inst, "filenames", ()) if name]
            load(inst)
    except (MemoryError, SidecarError, TimeStampError, TooLargeError):
        raise
    except Exception as error:  # a reader fails on a damaged file in any way at all
        raise _explained(error, path, root is not None) from error
    if isinstance(inst, mne.BaseEpochs) and path.suffix.lower() in (".fif", ".gz"):
        files += later_parts(path)
    files += path.rglob("*") if path.is_dir() else [path]
    files += [path.with_suffix(end) for end in _SIDE_FILES.get(path.suffix.lower(), ())]
    return inst, sorted({file for file in files if file.is_file()})


def check_limits(n_channels: int, n_times: int, sfreq: float) -> None:
    """Refuse what no fit could take."""
    checks.check_rate(sfreq)
    if n_channels > checks.MAX_CHANNELS:
        raise TooLargeError(
            f"{n_channels} channels are beyond the limit of {checks.MAX_CHANNELS}. "
            "Choose some with --picks."
        )
    if n_channels * n_times > checks.MAX_VALUES:
        raise TooLargeError(
            f"{n_channels} channels × {n_times} samples are beyond the limit "
            f"of {checks.MAX_VALUES} values. Cut it into shorter files, or resample it."
        )


def _check_path(path: Path, is_bids: bool) -> None:
    if path.is_symlink() and not path.exists():
        raise FileNotFoundError(
            "It is a link to no such file. Fetch its content, as with datalad get."
        )
    if not path.exists():
        raise FileNotFoundError("There is no such file. Check the path.")
    if path.is_file() and not path.stat().st_size:
        raise ValueError("The file is empty. Copy or download it again.")
    if path.is_dir() and not (path.suffix or is_bids):
        raise ValueError(
            "This is a folder. Name the recordings in it, as in DIR/*.edf. For BIDS, "
            f"give clean or fit the folder that has {bids_names.DESCRIPTION}."
        )
    if path.name.lower().removesuffix(".gz").endswith(("-ave.fif", "_ave.fif")):
        raise ValueError("This is an average. Give the raw or the epochs file.")


def _read_with_pauses(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    clock = read_clock(path)
    with before_retiming(clock):
        inst = _read_with_mne(path)
    if clock is not None:
        retime_annotations(inst, path, clock)
        mark_pauses(inst, clock.pauses, EVENTS_KEPT)
    elif path.suffix.lower() == ".lay":
        pauses = persyst.read_pauses(path, inst.info["sfreq"])
        mark_pauses(
            inst, pauses, "The comments keep their times: check the later ones."
        )
    return inst


def _read_with_mne(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    if path.name.lower().endswith((".fif", ".fif.gz")):
        # By content, as many files do not follow MNE's endings.
        with mne.utils.use_log_level("error"):
            if mne.what(path) == "epochs":
                return mne.read_epochs(path, preload=False)
            return mne.io.read_raw_fif(path)
    if path.suffix.lower() == ".cnt":
        # Two makers share this ending, and read_raw would hide why a reader failed.
        with path.open("rb") as file:
            is_ant = file.read(4) in _ANT_SIGNATURES
        return (mne.io.read_raw_ant if is_ant else mne.io.read_raw_cnt)(path)
    try:
        return mne.io.read_raw(path)
    except TypeError:  # how MNE says that an EEGLAB file holds trials
        if path.suffix.lower() != ".set":
            raise
        return mne.read_epochs_eeglab(path)


def _explained(error: Exception, path: Path, is_bids: bool) -> Exception:
    """Return the true cause with its remedy. Only what is left is called damage."""
    text = str(error).strip()
    if package := re.search(r"pip install ([\w-]+)", text):
        return ImportError(
            f"Reading this format needs the {package[1]} package. Install it with "
            f"pip install {package[1]}."
        )
    if isinstance(error, ImportError):
        return ImportError(f"Reading this format needs another package: {text}")
    if isinstance(error, PermissionError):
        return PermissionError(f"Cannot open it ({text}). Check its permissions.")
    if "Internal Active Shielding" in text:
        return ValueError(
            "It was recorded with active shielding (MaxShield), which distorts the "
            "signals until they are Maxwell-filtered. Run MaxFilter or "
            "mne.preprocessing.maxwell_filter first, and give the result."
        )
    if path.suffix.lower() == ".cnt" and re.search("data.format|bytes per", text):
        return ValueError(
            "This Neuroscan file does not tell whether its samples have 16 or 32 "
            "bits. Read it with mne.io.read_raw_cnt(file, data_format='int16') or "
            "'int32', save the one that looks right as FIF, and give that."
        )
    detail = f" ({text})" if text else "."
    if is_bids:
        return ValueError(f"Cannot read {path.name} with its BIDS sidecars{detail}")
    return ValueError(f"Cannot read it: it is damaged, or is not a recording{detail}")
