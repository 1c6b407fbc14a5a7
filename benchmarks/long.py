"""Measure how the time and memory of ``mne-robustica clean`` grow with the length.

The recording is six real runs of 64 channels, resampled to 250 Hz and repeated. Each
figure is of the whole command in a process of its own, report included. It needs a
Unix, and 6 GB in the temporary folder for eight hours.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mne

from mne_robustica import datasets

from .cleaners import MODES
from .report import table

CHOICES = {"modes": MODES}
RUNS, SFREQ = range(3, 9), 250.0
RUN_MINUTES = 2
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes


def write_recording(file: Path, minutes: int) -> None:
    """Join runs from disk, with no annotation to cut the result into stretches."""
    mne.set_log_level("error")
    parts = [file.with_name(f"run-{run}_raw.fif") for run in RUNS]
    for run, part in zip(RUNS, parts, strict=True):
        if not part.exists():
            raw = datasets.load_eegbci(1, run).load_data().resample(SFREQ)
            raw.crop(0, 60 * RUN_MINUTES, include_tmax=False).save(part)
    raws = [
        mne.io.read_raw(parts[k % len(parts)]) for k in range(minutes // RUN_MINUTES)
    ]
    mne.concatenate_raws(raws).set_annotations(None).save(file, overwrite=True)


def measure(file: Path, mode: str) -> tuple[float, float]:
    """Return the command's seconds of processor time, and its peak memory in GB."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "mne_robustica", "clean", str(file)]
        command += ["--out", out, "--mode", mode]
        with Path(out, "log").open("w+") as log:
            child = subprocess.Popen(command, stdout=log, stderr=log)
            _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            raise RuntimeError(Path(log.name).read_text())
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * _RSS_UNIT / 1e9


def main(
    minutes: Sequence[int] = (12, 48, 120, 480), modes: Sequence[str] = MODES
) -> None:
    """Print a row for each mode and length, with ratios to a tenth of that length."""
    found: dict[tuple[str, float], tuple[float, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "long_raw.fif")
        for length in minutes:
            # Elsewhere, as a child's peak memory starts from that of its parent.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_recording, file, length).result()
            for mode in modes:
                found[mode, length] = measure(file, mode)
                print(mode, length, *found[mode, length], file=sys.stderr)
    rows = []
    for (mode, length), (seconds, memory) in sorted(found.items()):
        tenth = found.get((mode, length / 10))
        ratios = f"{seconds / tenth[0]:.1f}×, {memory / tenth[1]:.2f}×" if tenth else ""
        rows.append([mode, length, f"{seconds:.0f} s", f"{memory:.2f} GB", ratios])
    headings = ["Mode", "Minutes", "Time", "Peak memory", "Both, over a tenth's"]
    print(table(headings, rows))
