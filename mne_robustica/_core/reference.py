"""The source that a reference signal points to."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .deflation import Remainder, unit
from .line_search import nearest_step
from .samples import Array, block_length
from .search import Found, Search
from .whitening import whitener

_N_LAGS = 49
_N_FOLDS = 4


@dataclass(frozen=True)
class Reference:
    """A signal with one value per sample, and how far it may lead or lag."""

    signal: Array
    max_lag: int


def matched_filter(
    data: Array, covariance: Array, reference: Reference
) -> tuple[Array, float]:
    """Find the filter that follows the reference best, and their correlation.

    Two leads see one heartbeat with different shapes, and may barely correlate.
    Shifted copies of the reference can then build the shape that is in the data.
    They also fit noise, so they are used only if they help on held-out samples.
    """
    n, n_times = data.shape
    reach = min(reference.max_lag, n_times // 50)
    lags = np.unique(np.linspace(-reach, reach, _N_LAGS).round().astype(int))
    cross, auto, folds = _lagged_moments(data, reference.signal, lags)
    unshifted = [*range(n), n + len(lags) // 2]
    direct = _held_out_correlation(folds[:, unshifted][:, :, unshifted], n)
    shape = (lags == 0).astype(float)
    if _held_out_correlation(folds, n) > max(1.1 * direct, 5 / math.sqrt(n_times)):
        shape = _canonical_pair(folds.sum(axis=0), n)[1]
    matched = np.linalg.solve(covariance, cross @ shape)
    return matched, math.sqrt(matched @ cross @ shape / (shape @ auto @ shape))


def _lagged_moments(data: Array, signal: Array, lags: Array) -> tuple[Array, ...]:
    """Compute E{x·rᵀ} and E{r·rᵀ} for shifted copies r, and the joint scatter by fold.

    The scatter is of differences in time. They flatten the steep spectrum of the
    other sources, in whose slow waves a weak source would drown.
    """
    n, n_times = data.shape
    padded = np.pad((signal - signal.mean()) / signal.std(), lags[-1])
    delay = max(lags[-1] // _N_LAGS, 1)
    head = data[:, :4096]
    memory = np.einsum("it,it", head[:, delay:], head[:, :-delay])
    memory = min(max(memory / max(np.einsum("it,it", head, head), 1e-30), 0), 0.8)
    plain = np.zeros((n + len(lags), len(lags)))
    folds = np.zeros((_N_FOLDS, len(plain), len(plain)))
    step = min(block_length(len(plain), n_times), -(-n_times // (4 * _N_FOLDS)))
    for k, start in enumerate(range(0, n_times, step)):
        part = data[:, start : start + step]
        first = start + lags + lags[-1]
        joint = np.vstack([part, *(padded[i : i + part.shape[1]] for i in first)])
        plain += joint @ joint[n:].T / n_times
        joint = joint[:, delay:] - memory * joint[:, :-delay]
        folds[k % _N_FOLDS] += joint @ joint.T
    return plain[:n], plain[n:], folds


def _canonical_pair(scatter: Array, n: int) -> tuple[Array, Array]:
    """Find the best-correlated combinations of the first n signals and of the rest."""
    ridge = 1e-2 * scatter[-1, -1] * np.eye(len(scatter) - n)
    scatter = scatter + 1e-9 * np.eye(len(scatter))  # a fold may be empty
    left, right = whitener(scatter[:n, :n]), whitener(scatter[n:, n:] + ridge)
    u, _, vt = np.linalg.svd(left @ scatter[:n, n:] @ right, full_matrices=False)
    return left @ u[:, 0], right @ vt[0]


def _held_out_correlation(folds: Array, n: int) -> float:
    """Correlate in each fold the canonical pair of the others."""
    moments = np.zeros(3)
    for fold in folds:
        u, v = _canonical_pair(folds.sum(axis=0) - fold, n)
        moments += u @ fold[:n, n:] @ v, u @ fold[:n, :n] @ u, v @ fold[n:, n:] @ v
    return moments[0] / max(math.sqrt(moments[1] * moments[2]), 1e-30)


def follow(x: Remainder, matched: Array, sign: int, search: Search) -> Found:
    """Sharpen the matched filter by kurtosis, unless that leads to another source.

    A reference carries traces of other sources, which the nearest maximum of the
    contrast is free of. But a weak source has no maximum of its own.
    """
    matched = unit(matched)
    found = replace(search, step=nearest_step)(x, matched, sign)
    cross = matched @ x.covariance @ found.w
    shared = cross**2 / (x.power(matched) * x.power(found.w))
    before, after = (_non_gaussianity(x.output(w)) for w in (matched, found.w))
    if shared > 0.5 and after > before:
        return found
    return Found(matched, x.kurtosis(matched), found.n_iter, True)


def _non_gaussianity(y: Array) -> float:
    """Compare E|y| with a Gaussian's. Unlike kurtosis, a few samples cannot sway it."""
    gaussian = math.sqrt(math.pi) / 2 if y.dtype.kind == "c" else math.sqrt(2 / math.pi)
    return abs(float(np.abs(y).mean() / y.std()) - gaussian)
