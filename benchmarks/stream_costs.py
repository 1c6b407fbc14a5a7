"""Time each call of a stream, on 64 unfiltered channels at 500 Hz."""

import time

import numpy as np

from mne_robustica import ArtifactCleaner

from . import planted
from .eeg_data import HELD_OUT
from .live import two_runs
from .pages import write_tables
from .report import table

_CHUNK = 0.02  # seconds, as an amplifier sends them


def main(write: bool = False) -> None:
    """Print the load, and the time of the slowest calls."""
    first, later = (run.resample(500) for run in two_runs(HELD_OUT[0]))
    spoiled = planted.damaged(later, np.random.default_rng(0))
    rows = []
    for mode, name, raw in (
        ("targeted", "Targeted", later),
        ("targeted", "Targeted, with damage", spoiled),
        ("components", "Components", later),
    ):
        stream, data = ArtifactCleaner(mode=mode).fit(first).stream(), raw.get_data()
        step, times = round(_CHUNK * raw.info["sfreq"]), []
        for start in range(0, raw.n_times, step):
            began = np.array([time.process_time(), time.perf_counter()])
            stream.process(data[:, start : start + step])
            times.append([time.process_time(), time.perf_counter()] - began)
        share = np.sum(times, axis=0)[0] / raw.times[-1]
        slowest = (f"{x:.1f} ms" for x in 1e3 * np.quantile(times, 0.999, axis=0))
        rows.append([name, f"{100 * share:.1f} %", *slowest])
    headings = ["Share of a core", "99.9 % of calls, CPU time", "The same, elapsed"]
    text = table(["64 channels at 500 Hz", *headings], rows)
    print(text)
    if write:
        write_tables({"stream-costs": text})
