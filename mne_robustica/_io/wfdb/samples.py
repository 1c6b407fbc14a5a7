"""Decode a WFDB record's samples with the wfdb package, into one array."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from ..._checks.data import listed
from ..._checks.inst import warn
from ..._core.samples import Array
from ..._extras import import_extra
from .header import BITS, Signal
from .layout import Layout


def read_samples(layout: Layout) -> Array:
    """Return physical values at the fastest signal's rate, with NaN where missing."""
    step = layout.per_frame
    data = np.full((len(layout.channels), layout.n_frames * step), np.nan)
    damaged = []
    for piece in layout.pieces:
        span = slice(piece.start * step, (piece.start + piece.n_frames) * step)
        for file, group in piece.files.items():
            decoded = _decode(file, group, piece.n_frames)
            for signal, digits in zip(group, decoded, strict=True):
                if signal not in piece.rows:
                    continue
                total = int(digits.sum(dtype=np.int64))
                if signal.checksum and (total - signal.checksum) % 2**16:
                    damaged.append(f"{signal.name} ({signal.place})")
                _fill(data[piece.rows[signal], span], signal, digits)
    if damaged:
        warn(
            f"The checksum does not match for {listed(damaged)}. The samples are "
            "damaged, or were changed after the header was written. Copy or download "
            "the record again."
        )
    return data


def _decode(file: Path, group: list[Signal], n_frames: int) -> list[Array]:
    """Read every stored value of each signal in a file.

    wfdb reads only through a header on disk, so it gets a plain one of ours. That has
    no skew, as a checksum covers the samples that a skew drops.
    """
    wfdb = import_extra("wfdb", "wfdb", "Reading WFDB records")
    # wfdb 4.3 fails on the stored values of format 61, which is 16 with swapped bytes.
    is_swapped = group[0].format == 61
    storage = 16 if is_swapped else group[0].format
    lines = [f"record {len(group)} 1 {n_frames}"] + [
        f"record.dat {storage}x{s.per_frame}+{group[0].offset} 1(0)/mV 0 0 "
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
        try:
            record = wfdb.rdrecord(
                str(folder / "record"),
                physical=False,
                smooth_frames=False,
                return_res=16 if BITS[storage] <= 16 else 32,
            )
        except (ValueError, RuntimeError, OverflowError) as error:
            detail = str(error).replace(str(folder / "record.dat"), file.name)
            raise ValueError(
                f"{group[0].place}: cannot decode {file} as format {group[0].format} "
                f"({detail}). Correct the header, or copy or download the record again."
            ) from error
    return [row.byteswap() if is_swapped else row for row in record.e_d_signal]


def _fill(row: Array, signal: Signal, digits: Array) -> None:
    """Write one signal's values into its stretch of the record."""
    is_slower = len(digits) < len(row)
    values = np.full(len(digits), np.nan) if is_slower else row
    digits = digits[signal.skew * signal.per_frame :]
    kept = values[: len(digits)]
    kept[:] = digits
    kept[digits == -(2 ** (BITS[signal.format] - 1))] = np.nan
    kept -= signal.baseline
    kept *= signal.scale
    if is_slower:
        times = np.arange(len(row)) * len(values) / len(row)
        row[:] = np.interp(times, np.arange(len(values)), values)
        # Hold the last value before a gap, so that the gap keeps its length.
        edges = np.isnan(row)
        row[edges] = values[times[edges].astype(int)]
