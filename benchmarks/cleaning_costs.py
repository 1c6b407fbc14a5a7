"""Time every cleaner that is installed, and ours also on longer and denser data."""

import time
import tracemalloc

import mne

from .cache import installed_version
from .cleaners import EEG_PEERS, OURS
from .cleaning_measures import Cleaner
from .eeg_data import HELD_OUT, for_cleaners, on_dense_cap
from .report import table


def cpu_seconds(clean: Cleaner, raws: list[mne.io.BaseRaw]) -> float:
    """Return the mean time of a cleaning."""
    copies, began = [raw.copy() for raw in raws], time.process_time()
    for raw in copies:
        clean(raw)
    return (time.process_time() - began) / len(raws)


def peak_memory(clean: Cleaner, raw: mne.io.BaseRaw) -> float:
    """Return a cleaning's peak allocation, as a multiple of the recording."""
    tracemalloc.start()
    clean(raw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / raw.get_data().nbytes


def main() -> None:
    """Print a row for each cleaner, from four minutes of two subjects."""
    raws = [for_cleaners(subject) for subject in HELD_OUT[:2]]
    longer = mne.concatenate_raws([raws[0].copy() for _ in range(10)])
    larger = longer, on_dense_cap(raws[0])
    times, ratios = {}, {}
    for label, clean, _ in OURS.values():
        clean(raws[0].copy().crop(0, 20))  # for the imports
        times[label], first = cpu_seconds(clean, raws), cpu_seconds(clean, raws[:1])
        own = [cpu_seconds(clean, [raw]) / first for raw in larger]
        ratios[label] = [f"{x:.1f}×" for x in (*own, peak_memory(clean, raws[0]))]
    for label, clean, package in EEG_PEERS.values():
        if installed_version(package):
            times[label], ratios[label] = cpu_seconds(clean, raws), ["–"] * 3
        else:
            print(f"Left out: {label} ({package} is not installed).\n")

    targeted = times[OURS["targeted"].label]
    rows = [
        [label, f"{seconds:.1f}", f"{seconds / targeted:.1f}×", *ratios[label]]
        for label, seconds in times.items()
    ]
    headings = ["CPU seconds", "Against targeted", "At 10× the length"]
    print(table(["64 channels", *headings, "On 256 channels", "Peak memory"], rows))
