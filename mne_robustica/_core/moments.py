"""Mean and covariance, in one pass over the blocks."""

from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from .samples import Array, Samples, numbered
from .threads import block_map

_PROBE_LENGTH = 512


@dataclass(frozen=True)
class Moments:
    """What one pass tells about a recording."""

    n_times: int
    mean: Array
    covariance: Array
    probe: Array  # evenly spaced samples, for statistics that need no precision

    @property
    def std(self) -> Array:
        return np.sqrt(np.maximum(self.covariance.diagonal().real, 0))

    @property
    def constant(self) -> Array:
        """Flag the channels that vary by no more than their rounding."""
        return self.std <= 1e-13 * np.abs(self.mean)


def measure(samples: Samples, center: bool = True) -> Moments:
    """Accumulate the moments in double precision. Non-finite input gives NaN."""
    n_times = sum(samples.spans)
    stride = -(-n_times // _PROBE_LENGTH)
    # Measuring from the first sample keeps an amplifier's offset from swamping the
    # variance, and gives a flat channel exactly zero.
    blocks = numbered(samples)
    first = next(blocks)
    with np.errstate(invalid="ignore", over="ignore"):
        origin = first[1][:, :1] * center
        n, probe = len(origin), []
        total, products = np.zeros(n, origin.dtype), np.zeros((n, n), origin.dtype)
        with block_map(n * n_times) as each:
            terms = each(partial(_terms, origin, stride), chain([first], blocks))
            for columns, part_total, part_products in terms:
                probe.append(columns)
                total += part_total
                products += part_products
        offset = total / n_times * center
        covariance = products / n_times - np.outer(offset, offset.conj())
        return Moments(n_times, origin[:, 0] + offset, covariance, np.hstack(probe))


def _terms(
    origin: Array, stride: int, placed: tuple[int, Array]
) -> tuple[Array, Array, Array]:
    start, block = placed
    columns = block[:, -start % stride :: stride].copy()
    with np.errstate(invalid="ignore", over="ignore"):
        block = block - origin
        return columns, block.sum(axis=1), block @ block.conj().T
