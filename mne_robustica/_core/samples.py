"""Recordings as streams of blocks, so that no step needs a whole copy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LONG = 2**17  # values from which the arithmetic costs more than calling it
_CACHED_VALUES = 2**17
_FASTEST_LENGTH = 2048  # beyond it, OpenBLAS copies a few rows before it multiplies
GOLDEN = (5**0.5 - 1) / 2


class Samples(Protocol):
    """Multichannel data that can be read, in order, any number of times."""

    @property
    def spans(self) -> list[int]:
        """Length of each stretch that is continuous in time."""

    def blocks(self) -> Iterator[Array]:
        """Yield read-only arrays of shape (n_channels, any)."""


@dataclass(frozen=True)
class ArraySamples:
    """An array of shape (n_channels, n_times)."""

    data: Array

    @property
    def spans(self) -> list[int]:
        return [self.data.shape[1]]

    def blocks(self) -> Iterator[Array]:
        double = np.result_type(self.data.dtype, np.float64)
        for part in chunks(self.data):
            yield part.astype(double, copy=False)


def numbered(samples: Samples) -> Iterator[tuple[int, Array]]:
    """Yield each block after the number of its first sample."""
    start = 0
    for block in samples.blocks():
        yield start, block
        start += block.shape[1]


def block_length(n_rows: int, n_times: int) -> int:
    """Choose a length that fits the cache and is a small share of the whole."""
    cached = max(_CACHED_VALUES // n_rows, 1024)
    return min(cached, max(n_times // 16, _CACHED_VALUES // 8 // n_rows, 64))


def product_length(n_rows: int, n_times: int) -> int:
    """Choose a length at which BLAS is fastest. It is a multiple of 16."""
    return min(block_length(n_rows, n_times), _FASTEST_LENGTH) // 16 * 16


def chunks(data: Array, length: int | None = None) -> list[Array]:
    """Cut an array into views of consecutive columns."""
    step = length or block_length(*data.shape)
    return [data[:, start : start + step] for start in range(0, data.shape[1], step)]


def thinned(data: Array, n_times: int) -> Array:
    """Take at most ``n_times`` columns, spread over the whole.

    They are not evenly spaced, as line noise could then look like a constant.
    """
    if data.shape[1] <= n_times:
        return data
    k = np.arange(n_times)
    places = (k + k * k * GOLDEN % 1) * (data.shape[1] / n_times)
    if data.flags.c_contiguous:  # ``take`` is faster, but would copy a view first
        return data.take(places.astype(int), axis=1)
    return data[:, places.astype(int)]


def as_slice(rows: Array) -> Array | slice:
    """Index consecutive rows by a slice, which makes no copy."""
    consecutive = len(rows) and (np.diff(rows) == 1).all()
    return slice(rows[0], rows[-1] + 1) if consecutive else rows


def as_real(data: Array) -> Array:
    """View complex values as twice as many real ones."""
    return data.view(data.real.dtype)


def mix(matrix: Array, data: Array) -> Array:
    """Compute ``matrix @ data`` without converting the data to another type."""
    if matrix.dtype.kind == data.dtype.kind:
        return matrix.astype(data.dtype, copy=False) @ data
    return mix(matrix, as_real(data)).view(data.dtype)


def distance_to_nearest(points: Array, values: Array) -> Array:
    """Return how far each value is from the nearest of some sorted points, if any."""
    edges = np.concatenate([[-np.inf], points, [np.inf]])
    after = np.searchsorted(edges, values)
    return np.minimum(values - edges[after - 1], edges[after] - values)
