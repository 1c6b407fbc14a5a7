"""Time the cleaner on ten minutes of Neuromag at 1 kHz, beside MNE's recipe."""

import time
from functools import partial

from mne_robustica import datasets

from .cleaners import MEG_PEERS, OURS, picard_recipe
from .cleaning_costs import peak_memory
from .report import table


def main() -> None:
    """Print a row for each cleaner. The recipe's time depends on its components."""
    raw = datasets.simulate_meg(duration=600.0, sfreq=1000.0).raw
    cleaners = {label: clean for label, clean, _ in OURS.values()}
    for count in (20, 40):
        label = f"{MEG_PEERS['picard'].label}, {count} components"
        cleaners[label] = partial(picard_recipe, n_components=count)
    times, rows = [], []
    for label, clean in cleaners.items():
        given, began = raw.copy(), time.perf_counter()
        clean(given)
        times.append(time.perf_counter() - began)
        del given
        is_ours = len(rows) < len(OURS)
        memory = f"{peak_memory(clean, raw):.1f}×" if is_ours else "–"
        rows.append([label, f"{times[-1]:.0f}", f"{times[-1] / times[0]:.1f}×", memory])
    print(table(["306 channels", "Seconds", "Against targeted", "Peak memory"], rows))
