"""The samples that a step needs, which are few if the data are oversampled.

EEG at 1 kHz has little above 80 Hz, so each sample is much like the next. Every fifth
then gives nearly the gradient that all of them do. One pass over all of them shows how
nearly, and the fit goes on with all only if that would change the result. A very
long recording is treated alike, whatever its bandwidth.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .descent import Objective, solve_pairs
from .samples import GOLDEN, Array, chunks, product_length
from .whitening import whitener

# The autocorrelation at which one sample can stand for the next: as a share of that
# between neighbours, since white noise lowers all lags alike, and at least.
_ALIKE, _LEAST_ALIKE = 0.8, 0.5
_LONGEST_LAG = 32  # samples
_PROBES = 1024  # which give a correlation to about 0.01
# Samples for each dimension: the fewest, and enough even if they are independent.
_FEWEST_EACH, _ENOUGH_EACH = 1024, 8192
_FEWEST, _ENOUGH = 2**14, 2**17  # the same, in all
_VARIANCES = 0.5, 1.5  # along any axis; beyond them, a few samples make a source
# Nats for each source, which is under 0.1 % of what ICA removes from EEG.
_NEGLIGIBLE = 2e-5


@dataclass(frozen=True)
class Subsample:
    """Every ``stride``-th sample of white data. It holds no copy."""

    data: Array
    stride: int = 1
    sphere: Array | None = None  # which makes those samples exactly white again

    @cached_property
    def views(self) -> list[Array]:
        """Its chunks. Each has its own phase, or line noise could look constant."""
        blocks = chunks(self.data, self.stride * product_length(*self.data.shape))
        if self.stride == 1:
            return blocks
        phases = np.arange(len(blocks)) * GOLDEN % 1 * self.stride
        views = (
            x[:, int(k) :: self.stride] for x, k in zip(blocks, phases, strict=True)
        )
        return [view for view in views if view.size]

    @cached_property
    def n_times(self) -> int:
        """The number of its samples."""
        return sum(view.shape[1] for view in self.views)

    def sphered(self, rows: Array) -> Array:
        """Turn filters, or sums of products with its samples, to the sphered ones'."""
        return rows if self.sphere is None else rows @ self.sphere

    def is_enough(
        self, exact: Objective, estimate: Objective, unmixing: Array, slope: Array
    ) -> bool:
        """Tell whether the samples that were left out would add next to nothing."""
        missed = exact(unmixing)[1] - estimate(unmixing)[1]
        np.fill_diagonal(missed, 0)  # which would only rescale the outputs
        curvature = slope.reshape(len(slope), -1) * np.ones(len(slope))
        gain = np.vdot(missed, solve_pairs(missed, curvature)) / 2
        return bool(gain < _NEGLIGIBLE * len(unmixing))


def subsample_of(data: Array) -> Subsample:
    """Take as few samples as the bandwidth and the dimensions allow."""
    if (stride := _stride(data)) == 1:
        return Subsample(data)
    some, covariance = Subsample(data, stride), np.zeros((len(data),) * 2)
    for part in map(packed, some.views):
        covariance += part @ part.T
    covariance /= some.n_times
    variances = np.linalg.eigvalsh(covariance)
    if variances[0] < _VARIANCES[0] or variances[-1] > _VARIANCES[1]:
        return Subsample(data)
    return Subsample(data, stride, whitener(covariance))


def packed(view: Array) -> Array:
    """Copy a chunk whose samples are not adjacent, as BLAS needs them to be."""
    return view if view.strides[1] == view.itemsize else view.copy()


def autocorrelations(data: Array) -> Iterator[float]:
    """Yield that of white data, over all their dimensions, from a lag of 1 on."""
    places = np.linspace(0, data.shape[1] - 1 - _LONGEST_LAG, _PROBES).astype(int)

    def directions(lag: int) -> Array:  # so that a few large samples do not decide
        samples = data[:, places + lag]
        return samples / (np.linalg.norm(samples, axis=0) + 1e-30)

    first = directions(0)
    for lag in range(1, _LONGEST_LAG + 1):
        yield float(np.vdot(first, directions(lag))) / _PROBES


def _stride(data: Array) -> int:
    """Take the longest lag at which samples are alike, or more of very many."""
    n, n_times = data.shape
    most = n_times // max(_FEWEST_EACH * n, _FEWEST)
    if most < 2:
        return 1
    stride, correlations = 1, autocorrelations(data)
    least = max(_ALIKE * next(correlations), _LEAST_ALIKE)
    while stride < most and next(correlations, 0) > least:
        stride += 1
    return max(stride, n_times // max(_ENOUGH_EACH * n, _ENOUGH))
