"""A density for each component: Student's t times a Gaussian.

    −log p(y) = a/(2b) · log(1 + b²y²) + c/2 · y² + constant

Positive ``a`` gives a sharp peak and heavy tails. Negative ``a`` gives a flat top
or two modes. The score needs one division, where the usual tanh costs ten times
as much.
"""

import math
from typing import NamedTuple

import numpy as np

from .samples import Array

_SHARPNESSES = np.array([0.35, 0.7, 1.4, 2.8, 5.6])
_FAINT = 0.01  # a variance, at which samples look Gaussian to every sharpness


class Densities(NamedTuple):
    """The parameters of each component, and the mean slope of its score."""

    a: Array
    b: Array
    c: Array
    slope: Array


def fit_densities(sources: Array) -> Densities:
    """Match the score a·u/(1 + u²) + c·y, with u = by, to each row's true score.

    Integration by parts turns this into least squares that needs only the samples.
    Each row takes the sharpness ``b`` that captures most of its Fisher information.
    The rows are samples of sources that have unit variance.
    """
    n = sources.shape[1]
    squares, q = sources * sources, np.empty_like(sources)
    yy = squares.sum(axis=1, dtype=float) / n
    is_faint = yy < _FAINT
    yy[yy < 0.5] = 1  # the variance is in rare spikes, which these samples missed
    mean = np.full(n, 1 / n, q.dtype)
    q1, q2 = np.empty((2, len(_SHARPNESSES), len(sources)))
    for k, width in enumerate((_SHARPNESSES**-2).tolist()):
        np.divide(width, np.add(squares, width, out=q), out=q)  # 1/(1 + u²)
        q1[k] = q.dot(mean)
        q2[k] = np.square(q, out=q).dot(mean)
    b = _SHARPNESSES[:, None]
    # With f = u·q, every moment follows from those of q, as u²q = 1 − q.
    ff, fy, df = q1 - q2, (1 - q1) / b, b * (2 * q2 - q1)
    a = (df - fy / yy) / np.maximum(ff - fy**2 / yy, 1e-4 * ff)
    # Keep c above 0, or a source with exact zeros would gain by growing without end.
    a = np.minimum(a, 0.999 / fy)
    c = (1 - a * fy) / yy
    slope = a * df + c
    information = 2 * slope - (a * a * ff + 2 * a * c * fy + c * c * yy)
    information[:-1, is_faint] = -np.inf  # the longest tails leave room for the spikes
    best = information.argmax(axis=0), np.arange(len(sources))
    return Densities(a[best], _SHARPNESSES[best[0]], c[best], slope[best])


def peak_terms(scaled: Array, data: Array) -> tuple[Array, Array]:
    """Sum log(1 + u²) and u/(1 + u²)·xᵀ over a chunk, for u = scaled @ data."""
    u = scaled @ data
    q = u * u
    q += 1
    u /= q
    # The logarithm is the dearest step, so take one for every four samples.
    q = q.reshape(len(q), math.gcd(q.shape[1], 4), -1).prod(axis=1)
    return np.log(q, out=q).sum(axis=1), u @ data.T


def spacing_entropy(signals: Array) -> Array:
    """Estimate each row's differential entropy from its order statistics.

    This is Vasicek's (1976) estimator, with a window of √n samples on each side.
    """
    n = signals.shape[1]
    m = round(n**0.5)
    ordered = np.sort(signals, axis=1)
    low, high = ordered[:, :1].copy(), ordered[:, -1:].copy()
    ordered = np.hstack([low.repeat(m, axis=1), ordered, high.repeat(m, axis=1)])
    spacings = ordered[:, 2 * m :] - ordered[:, : -2 * m]
    tiny = np.finfo(spacings.dtype).eps * (high - low) / n
    logs = np.log(np.maximum(spacings, tiny, out=spacings), out=spacings)
    return logs.mean(axis=1, dtype=float) + np.log(n / (2 * m))
