"""Timed fits, of which the peers' can be kept on disk, as they take minutes."""

import argparse
import pickle
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

import mne
from mne.preprocessing import ICA


class Timed(NamedTuple):
    """A fitted ICA, and how long the fit took."""

    ica: ICA
    seconds: float


def timed_fit(make: Callable[[], ICA], raw: mne.io.BaseRaw, repeats: int = 1) -> Timed:
    """Fit anew several times, and take the median CPU time."""
    seconds = []
    for _ in range(repeats):
        ica, began = make(), time.process_time()
        ica.fit(raw)
        seconds.append(time.process_time() - began)
    return Timed(ica, median(seconds))


def add_keep(parser: argparse.ArgumentParser) -> None:
    """Add the option that names the folder for ``kept``."""
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="save the peers' fits here, and reuse them; only on the same machine",
    )


def kept(fit: Callable[[], Timed], folder: Path | None, name: str) -> Timed:
    """Return the fit of that name from the folder, making it first if need be."""
    if folder is None:
        return fit()
    path = folder / f"{name}.pickle"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_bytes(pickle.dumps(fit()))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())
