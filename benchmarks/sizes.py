"""Time the default calls at the rates and sizes that people record.

The simulated caps are of two kinds. FastICA converges quickly on the *plain* ones,
whose sources are all clearly non-Gaussian, and slowly on the *graded* ones.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median

import mne

from mne_robustica import RobustICA, remove_artifacts

from .eeg_data import at_one_kilohertz, simulated
from .fits import timed_fit
from .limit import bare_cleaning, bare_fit
from .measures import information_beyond_pca
from .report import table
from .speed import PEERS

Make = Callable[[], mne.io.BaseRaw]

# The recording, and the number of components.
FITS: dict[str, tuple[Make, int]] = {
    "1kHz": (lambda: at_one_kilohertz().filter(1, None), 20),
    "1kHz-unfiltered": (at_one_kilohertz, 20),
    "128x40-plain": (partial(simulated, 128, 128, 40, is_plain=True), 128),
    "256x10-plain": (partial(simulated, 256, 256, 10, is_plain=True), 256),
    "128x40-graded": (partial(simulated, 128, 128, 40), 128),
    "256x10-graded": (partial(simulated, 256, 256, 10), 256),
}
CLEANINGS: dict[str, Make] = {
    f"clean-{name}": FITS[name][0] for name in ("1kHz", "1kHz-unfiltered")
}
CHOICES = {"only": FITS | CLEANINGS}


def cpu_seconds(run: Callable[[], object]) -> float:
    """Time one call."""
    began = time.process_time()
    run()
    return time.process_time() - began


def fit_row(name: str, repeats: int) -> list[str]:
    """Measure the default fit beside FastICA's."""
    make, n = FITS[name]
    raw = make()
    peer = timed_fit(partial(PEERS["FastICA"], n), raw)
    own = timed_fit(partial(RobustICA, n), raw, repeats)
    share = information_beyond_pca(own.ica, raw) / information_beyond_pca(peer.ica, raw)
    bare = min(cpu_seconds(partial(bare_fit, raw, n)) for _ in range(repeats))
    return [
        name,
        f"{own.seconds:.2f} s",
        f"{peer.seconds / own.seconds:.1f}× ({peer.ica.n_iter_})",
        f"{share:.1%}",
        f"{own.seconds / bare:.1f}×",
    ]


def cleaning_row(name: str, repeats: int) -> list[str]:
    """Measure a cleaning beside a band-pass. They take turns, as the pace varies."""
    raw, times = CLEANINGS[name](), []
    for _ in range(repeats):
        passed = cpu_seconds(partial(raw.copy().filter, 1, 40))
        own = cpu_seconds(partial(remove_artifacts, raw))
        times.append(
            (own, own / passed, own / cpu_seconds(partial(bare_cleaning, raw)))
        )
    seconds, over_filter, over_bare = map(median, zip(*times, strict=True))
    return [name, f"{seconds:.1f} s", f"{over_filter:.1f}×", f"{over_bare:.1f}×"]


def main(only: Sequence[str] = (*FITS, *CLEANINGS), repeats: int = 3) -> None:
    """Print the rows as they come."""
    peer = ["Faster than FastICA (its iterations)", "Information, of FastICA's"]
    for cases, row, headings in (
        (FITS, fit_row, peer),
        (CLEANINGS, cleaning_row, ["As long as `raw.filter(1, 40)`"]),
    ):
        print(table(["Case", "Time", *headings, "Over the limit"], []), end="")
        for name in (name for name in only if name in cases):
            print(f"| {' | '.join(row(name, repeats))} |", flush=True)
        print()
