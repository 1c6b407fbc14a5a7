"""Measure how far the hot loops are from what the machine can do."""

import time
import timeit
from collections.abc import Callable
from unittest import mock

import mne
import numpy as np
from scipy import fft

from mne_robustica import RobustICA
from mne_robustica._core import joint, likelihood, solver
from mne_robustica._core.deflation import Remainder
from mne_robustica._core.samples import chunks
from mne_robustica._ica.mne_private import loaded_data

from .eeg_data import REAL
from .report import table


class Meter:
    """Adds up the time spent in a function, and the amount of work counted."""

    def __init__(self) -> None:
        self.seconds = self.work = 0.0

    def timing(self, function: Callable) -> Callable:
        """Wrap a function whose time counts."""

        def timed(*args: object, **kwargs: object) -> object:
            began = timeit.default_timer()
            result = function(*args, **kwargs)
            self.seconds += timeit.default_timer() - began
            return result

        return timed

    def counting(self, function: Callable, work: Callable) -> Callable:
        """Wrap a function whose first argument tells its work."""

        def counted(first: object, *args: object, **kwargs: object) -> object:
            self.work += work(first)
            return function(first, *args, **kwargs)

        return counted


def search_rate(raw: mne.io.BaseRaw) -> float:
    """Return the bytes of data that the searches read in a second."""
    meter = Meter()
    passes = {
        name: meter.counting(getattr(Remainder, name), lambda x: x.data.nbytes)
        for name in ("output", "correlate")
    }
    with (
        mock.patch.multiple(Remainder, **passes),
        mock.patch.object(
            solver.Search, "__call__", meter.timing(solver.Search.__call__)
        ),
    ):
        RobustICA(refine=None).fit(raw)
    return meter.work / meter.seconds


def refinement_rate(raw: mne.io.BaseRaw) -> float:
    """Return the flops of the refinement's two matrix products in a second of it."""
    meter = Meter()
    step = meter.counting(
        likelihood.loss_and_gradient, lambda x: 4 * len(x.data) ** 2 * x.n_times
    )
    with (
        mock.patch.object(likelihood, "loss_and_gradient", step),
        mock.patch.object(
            joint, "refine_likelihood", meter.timing(joint.refine_likelihood)
        ),
    ):
        RobustICA(refine="likelihood").fit(raw)
    return meter.work / meter.seconds


def plain_rates(
    shape: tuple[int, int], clock: Callable[[], float] = time.perf_counter
) -> tuple[float, float]:
    """Return the bytes per second of one pass, and the flops per second of one GEMM."""
    data = np.random.default_rng(0).standard_normal(shape, np.float32)
    matrix, out = data[:, : shape[0]].copy(), data.copy()
    one_pass = min(
        timeit.repeat(lambda: data @ out[0], timer=clock, number=1, repeat=50)
    )
    gemm = min(
        timeit.repeat(
            lambda: np.matmul(matrix, data, out=out), timer=clock, number=1, repeat=20
        )
    )
    return data.nbytes / one_pass, 2 * shape[0] * data.size / gemm


def bare_fit(raw: mne.io.BaseRaw, n: int) -> None:
    """Do only the products that a fit of n components cannot avoid.

    They are the covariance, the projection, one gradient, and the final outputs.
    """
    projection = np.ones((n, len(raw.ch_names)), np.float32)
    for part in chunks(loaded_data(raw)):
        part @ part.T
        white = projection @ part.astype(np.float32)
        (projection[:, :n] @ white) @ white.T
        projection[:, :n] @ white


def bare_cleaning(raw: mne.io.BaseRaw) -> None:
    """Do only what a filter in time, frequency and space cannot avoid.

    That is to copy the data, and in frames that overlap by half to change their basis
    and transform them, both ways. Nothing is fitted, judged or measured.
    """
    data, basis = raw.get_data(), np.eye(len(raw.ch_names))
    for part in chunks(data, round(raw.info["sfreq"])):
        frame = (basis @ part).astype(np.float32)
        for _ in range(2):
            frame = fft.irfft(fft.rfft(frame), frame.shape[1])
        part -= basis @ frame


def main() -> None:
    """Print a row for a long recording and for a short one."""
    rows = []
    for name in ("S001", "S002"):
        raw = REAL[name]()
        rows.append([name])
        limits = plain_rates((len(raw.ch_names), raw.n_times))
        for rate, limit in zip((search_rate, refinement_rate), limits, strict=True):
            ours = max(rate(raw) for _ in range(3))
            rows[-1] += [f"{ours / 1e9:.0f} ({ours / limit:.0%})", f"{limit / 1e9:.0f}"]
    headings = ["Search, GB/s", "Plain pass", "Refinement, Gflop/s", "float32 GEMM"]
    print(table(["Recording", *headings], rows))
