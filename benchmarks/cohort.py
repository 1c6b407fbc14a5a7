"""Measure recordings per minute of ``mne-robustica clean``, on one and two workers."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
from distributed import LocalCluster

from mne_robustica import datasets, remove_artifacts

from .report import table

RUNS = [(1, run) for run in range(3, 9)] + [
    (s, run) for s in (2, 3, 20) for run in (3, 4)
]


def per_minute(files: list[Path], *options: str) -> float:
    """Time the whole command, with its start-up and its files."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "mne_robustica", "clean", *files, "--out", out]
        began = time.perf_counter()
        subprocess.run([*command, *options], check=True, capture_output=True)
        return 60 * len(files) / (time.perf_counter() - began)


def cleaning_alone(files: list[Path]) -> float:
    """Time only ``remove_artifacts``."""
    raws = [mne.io.read_raw(file, preload=True) for file in files]
    remove_artifacts(raws[0])  # imports what it needs
    began = time.perf_counter()
    for raw in raws:
        remove_artifacts(raw)
    return 60 * len(raws) / (time.perf_counter() - began)


def main() -> None:
    """Print a row for each number of workers."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{subject}-{run}_raw.fif") for subject, run in RUNS]
        for file, run in zip(files, RUNS, strict=True):
            datasets.load_eegbci(*run).save(file)
        alone = cleaning_alone(files)
        for n in (1, 2):
            local = per_minute(files, "--jobs", str(n))
            bare = per_minute(files, "--jobs", str(n), "--no-report")
            with LocalCluster(
                n_workers=n,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
            ) as cluster:
                remote = per_minute(files, "--scheduler", cluster.scheduler_address)
            rows.append([n, *(f"{rate:.0f}" for rate in (local, remote, bare))])
    headings = ["Workers", "`--jobs`", "`--scheduler`", "`--jobs --no-report`"]
    print(table(headings, rows))
    print(f"Cleaning alone, on one worker: {alone:.0f}")
