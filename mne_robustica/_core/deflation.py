"""What is left of the data after each source: the paper's Section III-C."""

import math

import numpy as np

from .contrast import kurtosis
from .samples import Array, as_real, chunks, mix


class Remainder:
    """The deflated data, in as many dimensions as are left.

    Either kind of deflation is a linear map, so the remainder is ``basisᴴ @ data``
    and removing a source touches only small matrices. ``compact`` applies the map,
    which makes every later pass over the data shorter.
    """

    def __init__(self, data: Array, covariance: Array) -> None:
        self.data = data
        self.covariance = covariance
        self.basis = np.eye(len(data), dtype=covariance.dtype)
        self.filters = self.basis  # the same basis, for the undeflated data
        # Real filters on complex data: half of the spectrum of real signals.
        self.mirrored = data.dtype.kind != covariance.dtype.kind

    @property
    def size(self) -> int:
        """Number of dimensions left."""
        return len(self.covariance)

    @property
    def is_compact(self) -> bool:
        """Whether the data hold no dimension that was removed."""
        return len(self.data) == self.size

    def output(self, w: Array) -> Array:
        """Compute y = wᴴx."""
        return mix(self.basis.dot(w).conj(), self.data)

    def power(self, w: Array) -> float:
        """Compute the variance of a filter's output."""
        return float(np.vdot(w, self.covariance @ w).real)

    def kurtosis(self, w: Array) -> float:
        """Compute the contrast of a filter."""
        return kurtosis(self.output(w), self.mirrored)

    def correlate(self, weights: Array) -> Array:
        """Compute Σₜ weights(t)·x(t), or its real part if the filters are real."""
        if self.mirrored:
            return (as_real(self.data) @ as_real(weights.conj())) @ self.basis
        return (self.data @ weights).dot(self.basis.conj())

    def remove(self, w: Array, regression: bool) -> Array:
        """Deflate by a unit filter. Return the new coordinates' axes, as columns."""
        axes = step = _orthogonal_to(w)
        if regression:
            # x − h·y has nothing along w, so the same axes still span all of it.
            pattern = self.covariance @ w / self.power(w)
            step = axes - np.outer(w, pattern.conj() @ axes)
        self._change(step)
        # One matrix product costs about as much as 30 passes over the data.
        if len(self.data) - self.size >= max(len(self.data) / 4, 8):
            self.compact()
        return axes

    def restrict(self, axes: Array) -> None:
        """Keep only the span of some orthonormal columns, overwriting the data."""
        self._change(axes)
        self.compact()

    def _change(self, step: Array) -> None:
        self.basis = self.basis.dot(step)
        self.filters = self.filters.dot(step)
        self.covariance = step.conj().T.dot(self.covariance).dot(step)

    def compact(self) -> None:
        """Overwrite the data with the remainder."""
        if self.is_compact:
            return
        matrix = np.ascontiguousarray(self.basis.conj().T)
        for part in chunks(self.data):
            part[: self.size] = mix(matrix, part)
        self.data = self.data[: self.size]
        self.basis = np.eye(self.size, dtype=self.basis.dtype)


def unit(w: Array) -> Array:
    """Normalise a filter (equation 9)."""
    return w / math.sqrt(np.vdot(w, w).real)


def _orthogonal_to(w: Array) -> Array:
    """Complete a unit vector to an orthonormal basis, by a Householder reflection."""
    normal = w.copy()
    normal[0] += w[0] / abs(w[0]) if w[0] else 1
    reflection = np.eye(len(w)) - normal[:, None] * (normal.conj() / abs(normal[0]))
    return reflection[:, 1:]
