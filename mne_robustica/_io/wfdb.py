"""Read a WFDB record as Raw."""

import itertools
import math
import os
import shutil
import tempfile
from fractions import Fraction
from pathlib import Path

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._core.samples import Array
from .._extras import import_extra
from .._logging import log_level
from .wfdb_header import BYTES_PER_SAMPLE, Header, Signal, read_header


def read_raw_wfdb(
    fname: str | os.PathLike[str], *, verbose: bool | str | int | None = None
) -> mne.io.BaseRaw:
    """Read a record in PhysioNet's WFDB format. Needs the ``wfdb`` extra.

    Parameters
    ----------
    fname : path-like
        The header (``.hea``), a signal file (``.dat``, ``.mat``), or their path
        with no suffix.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    raw : mne.io.Raw
        Voltages as ``ecg`` channels in volts, under the header's names, and signals
        such as blood pressure as ``misc``. Missing samples are bridged by a line
        and annotated ``BAD_missing``. A lead that is flat, or mostly missing, is
        marked as bad. The header's comments are in ``info["description"]``.
    """
    with log_level(verbose):
        path, header, files = locate(fname)
        n_times = _length(path, header, files)
        data = np.vstack(
            [_decode(file, group, n_times) for file, group in files.items()]
        )
        for row, signal in zip(data, header.signals, strict=True):
            row -= signal.baseline
            row *= signal.scale
        types = ["ecg" if signal.is_voltage else "misc" for signal in header.signals]
        info = mne.create_info([s.name for s in header.signals], header.sfreq, types)
        info["description"] = (
            "\n".join(header.comments).encode("latin-1", "replace").decode("latin-1")
        )
        gaps = _fill_gaps(data, info)
        raw = mne.io.RawArray(data, info, verbose="warning")
        raw.set_meas_date(header.date)
        return raw.set_annotations(gaps)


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


def locate(
    fname: str | os.PathLike[str],
) -> tuple[Path, Header, dict[Path, list[Signal]]]:
    """Find and read a record's header, and group its signals by their file."""
    path = header_path(fname)
    if path is None:
        raise FileNotFoundError(
            f"Found no WFDB header for {fname}. A record needs its .hea file beside "
            "its signal file."
        )
    header = read_header(path)
    files: dict[Path, list[Signal]] = {}
    for _, same in itertools.groupby(header.signals, lambda signal: signal.file):
        group = list(same)
        file = _signal_file(path, group[0])
        if file.resolve() in map(Path.resolve, files):
            raise ValueError(
                f"{group[0].place}: the lines of {file.name} must be adjacent."
            )
        for signal in group:
            if signal.format != group[0].format:
                raise ValueError(
                    f"{signal.place}: all of {file.name} must have one format."
                )
        files[file] = group
    return path, header, files


def _signal_file(header: Path, signal: Signal) -> Path:
    file = header.parent / signal.file
    # Where the header is a link too, as in a git-annex dataset, links are the layout.
    linked = header.is_symlink() and file.name == signal.file != ".."
    if not (linked or file.resolve().is_relative_to(header.parent.resolve())):
        raise ValueError(
            f"{signal.place}: the signal file {signal.file!r} is outside the header's "
            "folder. Put it beside the header, and give only its name."
        )
    return file


def _length(path: Path, header: Header, files: dict[Path, list[Signal]]) -> int:
    """Give the number of samples, after checking that the files hold that many."""
    lengths = []
    for file, group in files.items():
        first = group[0]
        frame = BYTES_PER_SAMPLE[first.format] * Fraction(
            sum(s.per_frame for s in group)
        )
        needed = first.offset + math.ceil(frame * (header.n_times or 1))
        if not file.is_file():
            raise FileNotFoundError(
                f"{first.place}: the signal file {file} is missing (0 bytes, where "
                f"{needed} are needed). Copy or download it beside the header."
            )
        size = file.stat().st_size
        if size < needed:
            raise ValueError(
                f"{file} has {size} bytes, but {path.name} calls for {needed}. Copy or "
                "download the record again, or correct the length in its first line."
            )
        lengths.append(int((size - first.offset) / frame))
    n_times = header.n_times or min(lengths)
    for signal in header.signals:
        if signal.skew >= n_times:
            raise ValueError(
                f"{signal.place}: a skew of {signal.skew} is beyond the record."
            )
    return n_times


def _decode(file: Path, group: list[Signal], n_times: int) -> Array:
    """Read stored values, with NaN for missing ones.

    wfdb reads only through a header on disk, so it gets a plain one of ours.
    """
    wfdb = import_extra("wfdb", "wfdb", "Reading WFDB records")
    lines = [f"record {len(group)} 1 {n_times}"] + [
        f"record.dat {s.format}x{s.per_frame}:{s.skew}+{group[0].offset} 1(0)/mV 0 0 "
        f"{s.first_value} 0 0 s{k}"
        for k, s in enumerate(group)
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "record.hea").write_text("\n".join(lines) + "\n")
        try:
            (folder / "record.dat").symlink_to(file.resolve())
        except OSError:  # Windows, without the right to make links
            shutil.copyfile(file, folder / "record.dat")
        record = wfdb.rdrecord(str(folder / "record"), smooth_frames=False)
    return np.array(
        [frames.reshape(n_times, -1).mean(axis=1) for frames in record.e_p_signal]
    )


def _fill_gaps(data: Array, info: mne.Info) -> mne.Annotations:
    """Bridge missing samples, which would spread in a filter, and mark dead leads."""
    gaps = np.zeros(data.shape[1], bool)
    for row, name in zip(data, info["ch_names"], strict=True):
        missing = np.isnan(row)
        if missing.all():
            row[:] = 0
        elif missing.any():
            row[missing] = np.interp(
                np.flatnonzero(missing), np.flatnonzero(~missing), row[~missing]
            )
        if missing.mean() > 0.5 or not np.ptp(row):
            info["bads"].append(name)
        else:
            gaps |= missing
    if info["bads"]:
        warn(
            "These leads are flat or mostly missing, and are marked as bad: "
            f"{listed(info['bads'])}."
        )
    edges = np.flatnonzero(np.diff(gaps, prepend=False, append=False)) / info["sfreq"]
    return mne.Annotations(edges[::2], edges[1::2] - edges[::2], "BAD_missing")
