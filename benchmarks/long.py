"""Measure how the time and memory of ``mne-robustica clean`` grow with the length.

The recording is six real runs of 64 channels, resampled to 250 Hz and repeated. Each
figure is of the whole command in a process of its own, report included. It needs a
Unix, and 6 GB in the temporary folder for eight hours.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mne

from mne_robustica import datasets

from .report import machine, table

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


def main() -> None:
    """Print a row for each mode and length, with ratios to a tenth of that length."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, nargs="+", default=[12, 48, 120, 480])
    parser.add_argument("--modes", nargs="+", default=["components", "targeted"])
    arguments = parser.parse_args()
    found: dict[tuple[str, float], tuple[float, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "long_raw.fif")
        for minutes in arguments.minutes:
            # Elsewhere, as a child's peak memory starts from that of its parent.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_recording, file, minutes).result()
            for mode in arguments.modes:
                found[mode, minutes] = measure(file, mode)
                print(mode, minutes, *found[mode, minutes], file=sys.stderr)
    rows = []
    for (mode, minutes), (seconds, memory) in sorted(found.items()):
        tenth = found.get((mode, minutes / 10))
        ratios = f"{seconds / tenth[0]:.1f}×, {memory / tenth[1]:.2f}×" if tenth else ""
        rows.append([mode, minutes, f"{seconds:.0f} s", f"{memory:.2f} GB", ratios])
    headings = ["Mode", "Minutes", "Time", "Peak memory", "Both, over a tenth's"]
    print(machine(), table(headings, rows), sep="\n\n")


if __name__ == "__main__":
    main()
