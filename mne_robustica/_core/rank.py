"""Combinations of channels that hold nothing but rounding."""

import numpy as np

from .samples import Array

# Variances, as shares of the largest. Below the first, single precision and the
# eigensolver hold nothing. Below the second lies 16-bit rounding, but a real source
# may too, so it counts only behind a gap in the spectrum.
_UNRESOLVED = 1e-12
_SUSPECT = 1e-7
_GAP = 1e3


def rounding_variance(probe: Array) -> Array:
    """Compute step²/12 for each channel whose values lie on a grid, else zero."""
    gaps = np.diff(np.sort(probe.real, axis=1), axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True)
    steps = gaps / step
    close = (steps > 0) & (steps < 20)
    off_grid = close & (np.abs(steps - np.rint(steps)) > 0.05)
    # A signal with a handful of levels, such as a symbol stream, is not rounded.
    gridded = (close.sum(axis=1) >= 40) & ~off_grid.any(axis=1)
    return np.where(gridded, step[:, 0], 0) ** 2 / 12


def complement(vectors: Array) -> Array:
    """Compute an orthonormal basis of all that is orthogonal to independent columns."""
    if not vectors.shape[1]:
        return np.eye(len(vectors))
    return np.linalg.qr(vectors, mode="complete")[0][:, vectors.shape[1] :]


def empty_directions(
    correlation: Array, rounding: Array, known: Array, *, use_gap: bool
) -> Array:
    """Find the filters, as orthonormal columns, whose output is only rounding.

    ``rounding`` is each standardised channel's rounding variance, and the columns
    of ``known`` are filters already known to be empty.
    """
    rest = complement(known)
    variances, vectors = np.linalg.eigh(rest.conj().T @ correlation @ rest)
    vectors = rest @ vectors
    floor = np.maximum(2 * rounding @ np.abs(vectors) ** 2, _UNRESOLVED * variances[-1])
    empty = variances <= floor
    if use_gap:
        suspect = variances[:-1] < _SUSPECT * variances[-1]
        gaps = np.flatnonzero(suspect & (variances[1:] > _GAP * variances[:-1]))
        empty[: gaps.max(initial=-1) + 1] = True
    return np.hstack([known, vectors[:, empty]])
