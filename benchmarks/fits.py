"""Timed fits of an ICA."""

import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import mne
from mne.preprocessing import ICA


class Timed(NamedTuple):
    """A fitted ICA, and how long the fit took."""

    ica: ICA
    seconds: float


def timed_fit(make: Callable[[], ICA], raw: mne.io.BaseRaw, repeats: int = 1) -> Timed:
    """Fit anew several times, and take the median CPU time."""
    seconds = []
    for _ in range(repeats):
        ica, began = make(), time.process_time()
        ica.fit(raw)
        seconds.append(time.process_time() - began)
    return Timed(ica, median(seconds))
