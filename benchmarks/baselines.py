"""The methods that the paper compares with, written from its Section II.

Each update takes the data ``x``, a filter ``w`` and its output ``y = wᴴx``.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Array = np.ndarray
Update = Callable[[Array, Array, Array], Array]


def fastica(x: Array, w: Array, y: Array) -> Array:
    """Update by the cubic FastICA rule, for real data (equation 7)."""
    return w - x @ (y * y * y) / (3 * len(y))


def complex_fastica(x: Array, w: Array, y: Array) -> Array:
    """Update by the rule for circular complex sources (equation 11)."""
    return w - x @ (y.conj() * abs(y) ** 2) / (2 * len(y))


def km_f(x: Array, w: Array, y: Array) -> Array:
    """Update by the kurtosis-maximisation fixed point (equation 12)."""
    power, square = np.vdot(y, y).real / len(y), y @ y / len(y)
    return x @ ((abs(y) ** 2 - 2 * power) * y.conj() - square.conj() * y) / len(y)


def nc_fastica(x: Array, w: Array, y: Array) -> Array:
    """Update by the rule for non-circular sources (equation 13)."""
    pseudo = x @ y / len(y)  # E{xxᵀ}w*
    return complex_fastica(x, w, y) + pseudo * (y @ y / len(y)).conj() / 2


class Deflated(NamedTuple):
    """Filters as rows, and the iterations that each took."""

    unmixing: Array
    n_iter: Array


def deflate(x: Array, update: Update, max_iter: int, tol: float = 0.0) -> Deflated:
    """Extract every source from a canonical start (equations 8 to 10)."""
    rows, counts = np.zeros((len(x), len(x)), x.dtype), np.zeros(len(x), int)
    across = np.eye(len(x), dtype=x.dtype)
    for k in range(len(x)):
        w = _unit(across[:, k])
        while counts[k] < max_iter and k < len(x) - 1:  # the last one has no freedom
            last, w = w, _unit(across @ update(x, w, w.conj() @ x))
            counts[k] += 1
            if tol and abs(1 - abs(np.vdot(last, w))) < tol:
                break
        rows[k] = w.conj()
        across -= np.outer(w, w.conj())
    return Deflated(rows, counts)


def whiten(x: Array, rank: int | None = None) -> tuple[Array, Array]:
    """Whiten by the SVD. Return the result, and the patterns that undo it."""
    left, gains, right = np.linalg.svd(x, full_matrices=False)
    root = np.sqrt(x.shape[1])
    return right[:rank] * root, (left * gains / root)[:, :rank]


def mmse(x: Array, sources: Array) -> Array:
    """Return the best linear estimate of known sources in this very block."""
    return sources @ np.linalg.pinv(x) @ x


def sobi(white: Array, lags: Array) -> Array:
    """Find the rotation that best diagonalises the lagged covariances, by Jacobi."""
    n = len(white)
    stack = np.array([white[:, lag:] @ white[:, :-lag].T for lag in lags])
    stack = (stack + stack.swapaxes(1, 2)) / (2 * white.shape[1])
    rotation = np.eye(n)
    for _ in range(100):
        largest = 0.0
        for i, j in itertools.combinations(range(n), 2):
            gap, off = stack[:, i, i] - stack[:, j, j], 2 * stack[:, i, j]
            angle = np.arctan2(2 * gap @ off, gap @ gap - off @ off) / 4
            turn = np.eye(n)
            turn[[i, j], [i, j]] = np.cos(angle)
            turn[i, j], turn[j, i] = np.sin(angle), -np.sin(angle)
            stack, rotation = turn @ stack @ turn.T, turn @ rotation
            largest = max(largest, abs(angle))
        if largest < 0.01 / np.sqrt(white.shape[1]):  # far below the sampling error
            break
    return rotation


def _unit(w: Array) -> Array:
    return w / np.sqrt(np.vdot(w, w).real)
