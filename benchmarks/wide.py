"""Time dense caps beside FastICA, and measure how near the fits are to the limit."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from unittest import mock

from mne_robustica._core import likelihood, pairs
from mne_robustica._core.samples import Array

from .eeg_data import simulated
from .fits import Timed, timed_fit
from .limit import Meter, plain_rates
from .measures import information_beyond_pca
from .report import table
from .speed import OURS, PEERS

SIZES = ("128x4", "128x10", "256x4", "256x10")  # channels and minutes, at 250 Hz
CHOICES = {"sizes": SIZES}


def metered(fit: Callable[[], Timed]) -> tuple[Timed, float]:
    """Fit, and count the flops in the matrix products of sweeps and refinement."""
    meter, terms, powers = Meter(), likelihood.peak_terms, pairs._fourth_powers

    def swept(unmixing: Array, thinning: int, part: Array) -> object:
        # Two products, and a symmetric one at half the cost.
        meter.work += 5 * len(unmixing) * part.size / thinning
        return powers(unmixing, thinning, part)

    def stepped(scaled: Array, part: Array) -> object:
        meter.work += 4 * len(scaled) * part.size
        return terms(scaled, part)

    with (
        mock.patch.object(pairs, "_fourth_powers", swept),
        mock.patch.object(likelihood, "peak_terms", stepped),
    ):
        return fit(), meter.work


def rows(size: str, repeats: int) -> list[list[str]]:
    """Measure the published method and the likelihood refinement on one recording."""
    n, minutes = map(int, size.split("x"))
    raw = simulated(n, n, minutes)
    peer = timed_fit(partial(PEERS["FastICA"], n), raw)
    information = information_beyond_pca(peer.ica, raw)
    limit = plain_rates((n, 2**14), time.process_time)[1]
    found = []
    for mode in ("published", "likelihood"):
        own, flops = metered(partial(timed_fit, partial(OURS[mode], n), raw, repeats))
        found.append(
            [
                f"{n} × {minutes} min",
                mode,
                f"{own.seconds:.1f} s",
                f"{peer.seconds / own.seconds:.0f}×",
                f"{information_beyond_pca(own.ica, raw) / information:.1%}",
                f"{flops / repeats / limit / own.seconds:.0%}",
            ]
        )
    return found


def main(sizes: Sequence[str] = SIZES, repeats: int = 3) -> None:
    """Print the rows as they come."""
    headings = ["Faster than FastICA", "Information, of FastICA's", "Of the limit"]
    print(table(["Channels × length", "Mode", "Time", *headings], []), end="")
    for size in sizes:
        for row in rows(size, repeats):
            print(f"| {' | '.join(row)} |", flush=True)
