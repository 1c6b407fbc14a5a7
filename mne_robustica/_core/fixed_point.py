"""A start for many steady sources that share one spectrum.

Neither their envelopes nor their spectra point to them, and every output of a start is
then nearly Gaussian. Turns of pairs gain so little there that they stall. The symmetric
iteration of Hyvärinen (1999) moves each filter along its whole gradient instead.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .samples import Array, mix, thinned
from .subsample import Subsample
from .threads import chunk_map
from .whitening import orthonormal_rows, unit_rows

_MOST_STEPS = 30
_AT_REST = 0.005  # 1 − cos of a filter's turn in one step
_MOVING = 0.1  # the share of the filters that later steps then settle at less cost
_LEAST_GROWTH = 0.01  # in a step, of the outputs' distance from a Gaussian
_CHECK_SAMPLES, _ALIKE = 2**13, 0.06  # a correlation of five times what chance gives


class Separation(NamedTuple):
    """Filters of unit length, and a flag for each that has found one source."""

    unmixing: Array
    is_found: Array


def separate_by_densities(data: Array, turn: Array) -> Separation:
    """Move an orthogonal matrix on white data, until most rows are at rest or stall."""
    views, distance = Subsample(data).views, 0.0
    with chunk_map(len(views)) as each:
        for _ in range(_MOST_STEPS):
            cross, slopes = np.zeros(turn.shape), np.zeros(len(turn))
            for own in each(partial(_terms, turn.astype(data.dtype)), views):
                cross += own[0]
                slopes += own[1]
            # A Gaussian output would give the second term.
            moved = (cross - slopes[:, None] * turn) / data.shape[1]
            before, distance = distance, np.abs(np.sum(moved * turn, axis=1)).mean()
            turn, turns = decorrelated(moved, turn)
            is_found = turns < _AT_REST
            if is_found.mean() > 1 - _MOVING or distance < (1 + _LEAST_GROWTH) * before:
                break
    # A saddle between two sources is at rest too, and shows in their outputs' sizes.
    sizes = np.abs(mix(turn, thinned(data, _CHECK_SAMPLES)))
    is_alone = (
        np.sum(np.abs(np.corrcoef(sizes, dtype=sizes.dtype)) > _ALIKE, axis=1) == 1
    )
    return Separation(turn, is_found & is_alone)


def decorrelated(moved: Array, before: Array) -> tuple[Array, Array]:
    """Return the nearest orthogonal matrix, and 1 − cos of each row's turn to it."""
    moved = orthonormal_rows(unit_rows(moved))
    return moved, 1 - np.abs(np.sum(moved * before, axis=1))


def _terms(filters: Array, part: Array) -> tuple[Array, Array]:
    """Sum ψ(y)·xᵀ and ψ′(y) over a chunk, for ψ(y) = y/(1 + y²)."""
    y = filters @ part
    q = y * y
    q += 1
    np.reciprocal(q, out=q)
    y *= q
    return y @ part.T, 2 * np.einsum("it,it->i", q, q) - q.sum(axis=1)
