"""Refinement with a density of any shape for each component, skew included.

Each density is a spline in the warped amplitude v = y/√(width² + y²), which runs from
−1 to 1 and has room for both a sharp peak and long tails. The spline is fitted to a
histogram, and then read from a table. Densities and filters are improved in turn.
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from .bands import Bands
from .descent import Refined, descend
from .progress import Progress
from .samples import Array, chunks, mix, thinned
from .threads import Map, chunk_map
from .whitening import unit_rows

_CELLS = 512  # of the histogram, and of the table
_SPLINES = 20
_STIFFNESS = 30.0  # in samples; it keeps a density from fitting chance, or a comb
_STIFF_FROM = 2**14  # samples; on fewer, that much would make a flat density peaked
_BAND_SHARE = 0.06  # of the loss: more gains on other runs, and loses on the fitted one
_NEWTON_STEPS = 8
_STAGES = (5, 7, 8, 10, 12, 15)  # steps, between which the densities are fitted again
_FIT_SAMPLES = 2**16
_WIDTH = 3.0  # times the median amplitude
_GAIN = (
    0.003  # of n²/T, twice what sampling noise is worth: a smaller gain means little
)
_STILL = 10  # times the least gain: the square of a move that means as little
_NARROWEST = 0.05  # standard deviations: the least width, which limits the peak


class Table(NamedTuple):
    """Each component's −log p(v), as a line in each cell, and the loss's curvatures."""

    width: Array
    lines: Array  # height + i × slope, so that one look-up gives both
    slope: Array
    stretch: Array


def refine_adaptively(
    data: Array,
    bands: Bands,
    start: Array,
    tol: float | None,
    max_iter: int,
    progress: Progress,
) -> Refined:
    """Continue from the likelihood refinement of white data."""
    n, n_times = data.shape
    min_gain = _GAIN * n * n / n_times if tol is None else n * tol
    probe = thinned(data, min(_FIT_SAMPLES, max(n_times // 8, 2**15)))
    unmixing, n_iter, converged = start, 0, False
    with chunk_map(len(chunks(data))) as each:
        for done, budget in enumerate((*_STAGES, max_iter), 1):
            if n_iter == max_iter:
                return Refined(unmixing, n_iter, False)
            table = fit_table(unmixing, probe)
            objective, slope = bands.blend(
                _BAND_SHARE,
                partial(loss_and_gradient, data, table=table, each=each),
                table.slope,
                unmixing,
            )
            budget = min(budget, max_iter - n_iter)
            before = unmixing
            unmixing, steps, converged = descend(
                objective, before, slope, min_gain, budget, 0, table.stretch
            )
            unmixing = unit_rows(unmixing)
            n_iter += steps
            progress(done / (len(_STAGES) + 1))
            # A density with a point mass would go on gaining by moves too small to see.
            is_still = np.square(unmixing - before).sum() < _STILL * min_gain
            if is_still or (done > 1 and converged and steps <= 2):
                return Refined(unmixing, n_iter, True)
    return Refined(unmixing, n_iter, converged)


def fit_table(unmixing: Array, data: Array) -> Table:
    """Fit the log-density of each output to its histogram, by Poisson regression."""
    n = len(unmixing)
    some = np.abs(mix(unmixing, thinned(data, 2048)))
    width = np.maximum(_WIDTH * np.median(some, axis=1), _NARROWEST).astype(float)
    counts: Array = np.zeros(n * _CELLS)
    for part in chunks(data):
        cells = _warp(mix(unmixing / width[:, None], part)).cells
        counts += np.bincount(cells.ravel(), minlength=len(counts))
    counts = counts.reshape(n, _CELLS)

    middles, edges, roughness = _splines()
    penalty = _STIFFNESS * min(data.shape[1] / _STIFF_FROM, 1) ** 1.5 * roughness
    weights = np.log(counts @ middles / middles.sum(axis=0) + 0.1)
    for _ in range(_NEWTON_STEPS):
        expected = np.exp(weights @ middles.T)
        gradient = (counts - expected) @ middles - weights @ penalty
        hessian = (middles.T * expected[:, None]) @ middles + penalty
        step = np.linalg.solve(hessian, gradient[:, :, None])[:, :, 0]
        weights += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
    losses = -weights @ edges.T
    slopes = np.diff(losses)

    # The mean slope of a true score is its mean square: Fisher's information.
    v = np.linspace(-1, 1, 2 * _CELLS + 1)[1::2]
    r = np.sqrt(1 - v * v)
    scores = (slopes * _CELLS / 2 * r**3 + 3 * v * r) / width[:, None]
    information = (counts * scores**2).sum(axis=1) / data.shape[1]
    y = width[:, None] * v / r
    stretch = (counts * (scores * y - 1) ** 2).sum(axis=1) / data.shape[1]
    slopes *= _CELLS / 2
    lines = losses[:, :-1] - slopes * np.linspace(-1, 1, _CELLS + 1)[:-1] + 1j * slopes
    precision = np.result_type(data.dtype, np.complex64)
    return Table(
        width, lines.ravel().astype(precision), information, np.maximum(stretch, 2)
    )


@cache
def _splines() -> tuple[Array, Array, Array]:
    """Compute cubic splines at the cells' middles and edges, and their roughness."""
    knots = np.linspace(-1, 1, _SPLINES - 2)
    knots = np.concatenate([[-1] * 3, knots, [1] * 3])
    points = np.linspace(-1, 1, 2 * _CELLS + 1)
    values = BSpline.design_matrix(points, knots, 3).toarray()
    bends = np.diff(np.eye(_SPLINES), 2, axis=0)
    return values[1::2], values[::2], bends.T @ bends


class _Warped(NamedTuple):
    v: Array
    r: Array  # 1/√(1 + u²), so that dv/du = r³
    cells: Array  # into a table of one row after another


def _warp(u: Array) -> _Warped:
    r = u * u
    r += 1
    np.reciprocal(np.sqrt(r, out=r), out=r)
    u *= r
    # Just short of the cells' width, as rounding can take |v| to 1.
    places = u * (_CELLS / 2 - 1e-3)
    places += _CELLS / 2
    cells = places.astype(np.intp)
    cells += _CELLS * np.arange(len(u))[:, None]
    return _Warped(u, r, cells)


def _terms(scaled: Array, lines: Array, data: Array) -> tuple[float, Array]:
    """Sum −log p(u) and ψ(u)·xᵀ over a chunk, for u = scaled @ data."""
    v, r, cells = _warp(scaled @ data)
    found = lines.take(cells, mode="clip")
    score = found.imag.copy()
    # The logarithm is the dearest step, so take one for every two samples.
    pairs = r.reshape(len(r), math.gcd(r.shape[1], 2), -1).prod(axis=1)
    loss = found.real.sum(axis=1) + np.einsum("it,it->i", score, v)
    loss -= 3 * np.log(pairs, out=pairs).sum(axis=1)
    score *= r
    score *= r
    v *= 3
    score += v
    score *= r
    return float(loss.sum(dtype=float)), score @ data.T


def loss_and_gradient(
    data: Array, unmixing: Array, table: Table, each: Map
) -> tuple[float, Array]:
    """Compute the negative log-likelihood per sample, and E{ψ(y)yᵀ} − I."""
    n, n_times = data.shape
    scaled = (unmixing / table.width[:, None]).astype(data.dtype)
    loss, cross = 0.0, np.zeros((n, n))
    for part_loss, part_cross in each(
        partial(_terms, scaled, table.lines), chunks(data)
    ):
        loss += part_loss
        cross += part_cross
    gradient = (cross / table.width[:, None] / n_times).dot(unmixing.T)
    gradient.flat[:: n + 1] -= 1
    return loss / n_times - np.linalg.slogdet(unmixing)[1], gradient
