"""Measure how time and memory grow with the length and the number of channels."""

import time
import tracemalloc

import mne

from mne_robustica import RobustICA

from .eeg_data import simulated
from .report import table

SIZES = [(64, 10), (64, 100), (256, 10)]  # channels and minutes, at 250 Hz


def peak_memory(
    raw: mne.io.BaseRaw, decim: int | None = None, **options: str | None
) -> str:
    """Return a fit's peak allocation, as a multiple of the recording in float64."""
    tracemalloc.start()
    RobustICA(**options).fit(raw, decim=decim)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / (8 * len(raw.ch_names) * raw.n_times):.2f}×"


def main() -> None:
    """Print a row for each size."""
    rows = []
    for n_channels, minutes in SIZES:
        raw = simulated(n_channels, n_channels, minutes)
        began = time.perf_counter()
        RobustICA(refine=None).fit(raw)
        seconds = time.perf_counter() - began
        rows.append(
            [
                f"{n_channels} × {minutes} min",
                f"{seconds:.1f} s",
                peak_memory(raw, refine=None),
                peak_memory(raw, refine="likelihood"),
                peak_memory(raw, decim=10, refine=None),
            ]
        )
    headings = ["Fit", "Peak memory", "Refined", "`decim=10`"]
    print(table(["Channels × length", *headings], rows))
