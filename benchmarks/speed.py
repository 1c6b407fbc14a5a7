"""Time the whole fit beside MNE's other methods, and measure what each separates.

AMICA needs MNE 1.13 and the ``peers`` extra.
"""

import os
import time
from collections.abc import Sequence
from functools import partial
from statistics import median
from typing import NamedTuple

import mne
from mne.preprocessing import ICA

from mne_robustica import RobustICA

from .eeg_data import REAL, SIMULATED
from .measures import information_beyond_pca
from .report import table

OURS = {
    "published": partial(RobustICA, refine=None),
    "likelihood": partial(RobustICA, refine="likelihood"),
    "adaptive": partial(RobustICA, refine="adaptive"),
    "3 sources": partial(RobustICA, n_sources=3, kurtosis_sign=1),
}
# At their defaults, but seeded so that a run can be repeated.
PEERS = {
    "FastICA": partial(ICA, method="fastica", random_state=0),
    "Picard": partial(ICA, method="picard", random_state=0),
    "extended Picard": partial(
        ICA,
        method="picard",
        fit_params={"ortho": False, "extended": True},
        random_state=0,
    ),
    "Infomax": partial(ICA, method="infomax", random_state=0),
    "AMICA": partial(ICA, method="jamica", random_state=0),
}
CHOICES = {"recordings": REAL | SIMULATED, "peers": PEERS}


class Result(NamedTuple):
    """One method on one recording."""

    seconds: float
    information: float
    kurtosis: list[float]

    def __str__(self) -> str:
        quality = ", ".join(f"{k:.0f}" for k in self.kurtosis)
        return f"{self.seconds:.3g} s ({quality or format(self.information, '.3f')})"


def measure(method: str, raw: mne.io.BaseRaw, rank: int) -> Result:
    """Fit a peer once. Our fits are brief, so take the median of five."""
    seconds = []
    for _ in range(5 if method in OURS else 1):
        ica = (OURS | PEERS)[method](rank)
        began = time.perf_counter()
        ica.fit(raw)
        seconds.append(time.perf_counter() - began)
    kurtosis = ica.kurtosis_.tolist() if method == "3 sources" else []
    return Result(median(seconds), information_beyond_pca(ica, raw), kurtosis)


def ratios(results: dict[str, dict[str, Result]], peers: list[str]) -> str:
    """Tabulate how many times faster we are, and our share of the peers' quality."""
    rows = []
    for mode in OURS:
        row = [mode]
        for peer in peers:
            each = [
                seen[peer].seconds / seen[mode].seconds for seen in results.values()
            ]
            row.append(f"**{median(each):.0f}×** ({min(each):.0f}–{max(each):.0f})")
        for rivals in (peers[:1], peers):
            shares = [
                seen[mode].information / max(seen[peer].information for peer in rivals)
                for seen in results.values()
            ]
            span = f"{100 * min(shares):.0f}–{100 * max(shares):.0f} %"
            row.append("–" if mode == "3 sources" else span)
        rows.append(row)
    quality = [f"Information, of {peers[0]}'s", "Of the best peer's"]
    return table(["Mode", *(f"Against {peer}" for peer in peers), *quality], rows)


def main(
    recordings: Sequence[str] = tuple(REAL),
    peers: Sequence[str] = ("FastICA", "Picard"),
) -> None:
    """Print the times as they come, then the ratios."""
    if not peers:
        raise SystemExit("--peers needs at least one method.")
    if kernel := os.environ.get("OPENBLAS_CORETYPE"):
        print(f"BLAS is forced to {kernel}; unset OPENBLAS_CORETYPE to compare.\n")
    methods, results = [*OURS, *peers], {}
    print("Time, with nats removed beyond PCA or, for 3 sources, their kurtosis:\n")
    print(table(["Recording", *methods], []), end="", flush=True)
    for name in recordings:
        raw = (REAL | SIMULATED)[name]()
        rank = RobustICA(n_sources=1).fit(raw).n_components_
        results[name] = {method: measure(method, raw, rank) for method in methods}
        cells = map(str, [name, *results[name].values()])
        print(f"| {' | '.join(cells)} |", flush=True)
    print("\nThe median of the ratios, and their range:\n")
    print(ratios(results, list(peers)))
