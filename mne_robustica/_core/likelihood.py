"""Joint maximum-likelihood refinement of a full separation of white data.

The descent is L-BFGS on the relative gradient, preconditioned by a pairwise
approximation of the Hessian (Ablin, Cardoso & Gramfort, 2018). Each component's
density is fitted to it, and fitted again as the separation improves.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .density import Densities, fit_densities, peak_terms, spacing_entropy
from .samples import Array, chunks, mix, thinned
from .threads import Map, chunk_map

_SECOND_STAGE = 10
_MEMORY = 7
_MIN_CURVATURE = 0.01
_MAX_STEP = 0.5
_FIT_SAMPLES = 8192
_CHECK_SAMPLES = 16384


class Refined(NamedTuple):
    """Where the descent ended."""

    unmixing: Array
    n_iter: int
    converged: bool


def refine_likelihood(
    data: Array,
    start: Array,
    first_stage: int,
    tol: float | None,
    max_iter: int,
    progress: Callable[[float], None],
) -> Refined:
    """Improve an unmixing matrix, or give it back if that proves worse.

    A stage is the steps that are taken before the densities are fitted again.
    """
    n, n_times = data.shape
    # Sampling noise alone is worth n²/2T of likelihood: smaller gains mean little.
    min_gain = 0.02 * n * n / n_times if tol is None else n * tol
    probe = thinned(data, min(_FIT_SAMPLES, max(n_times // 16, 2048)))
    stages = (first_stage, _SECOND_STAGE, max_iter)
    unmixing, n_iter, converged = start, 0, False
    with chunk_map(len(chunks(data))) as each:
        for done, budget in enumerate(stages, 1):
            if n_iter == max_iter:
                converged = False
                break
            densities = fit_densities(mix(unmixing, probe))
            objective = partial(
                _loss_and_gradient, data, densities=densities, each=each
            )
            budget = min(budget, max_iter - n_iter)
            unmixing, steps, converged = _descend(
                objective, unmixing, densities.slope, min_gain, budget
            )
            unmixing /= np.linalg.norm(unmixing, axis=1, keepdims=True)
            n_iter += steps
            progress(done / len(stages))
            if done > 1 and converged and steps <= 2:  # new densities changed nothing
                break
    probe = thinned(data, min(_CHECK_SAMPLES, max(n_times // 4, 4096)))
    probe = probe.astype(np.float32, copy=False)
    if _dependence(probe, unmixing) > _dependence(probe, start):
        unmixing = start
    return Refined(unmixing, n_iter, converged)


def _descend(
    objective: Callable[[Array], tuple[float, Array]],
    unmixing: Array,
    slope: Array,
    min_gain: float,
    budget: int,
) -> Refined:
    """Minimise the loss for fixed densities."""
    loss, gradient = objective(unmixing)
    history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    gains: deque[float] = deque(maxlen=3)
    for n_iter in range(1, budget + 1):
        curvature = slope[:, None] * (unmixing * unmixing).sum(axis=1)
        step = -_lbfgs(gradient, history, curvature)
        # Where the model fits, the descent ends abruptly, and the next step says so.
        if -float(np.vdot(gradient, step)) / 2 < min_gain / 20:
            return Refined(unmixing, n_iter - 1, True)
        step *= _MAX_STEP / max(np.abs(step).max(), _MAX_STEP)
        for _ in range(8):
            trial = unmixing + step @ unmixing
            new_loss, new_gradient = objective(trial)
            if new_loss < loss:
                break
            step /= 3
        else:
            if not history:  # not even the gradient leads down: rounding has won
                return Refined(unmixing, n_iter, True)
            history.clear()
            continue
        if np.vdot(step, new_gradient - gradient) > 0:
            history.append((step, new_gradient - gradient))
        gains.append(loss - new_loss)
        unmixing, loss, gradient = trial, new_loss, new_gradient
        if sum(gains) < min_gain * len(gains) and len(gains) > 1:
            return Refined(unmixing, n_iter, True)
    return Refined(unmixing, budget, False)


def _loss_and_gradient(
    data: Array, unmixing: Array, densities: Densities, each: Map = map
) -> tuple[float, Array]:
    """Compute the negative log-likelihood per sample, and E{ψ(y)yᵀ} − I."""
    a, b, c, _ = densities
    n, n_times = data.shape
    scaled = (b[:, None] * unmixing).astype(data.dtype)
    logs, cross = np.zeros(n), np.zeros((n, n))
    for part_logs, part_cross in each(partial(peak_terms, scaled), chunks(data)):
        logs += part_logs
        cross += part_cross
    # The data are white, so the Gaussian factor needs no pass over them.
    gaussian = c[:, None] * unmixing
    loss = (logs.dot(a / b) / n_times + np.vdot(gaussian, unmixing)) / 2
    gradient = (a[:, None] / n_times * cross + gaussian).dot(unmixing.T)
    gradient.flat[:: n + 1] -= 1
    return loss - np.linalg.slogdet(unmixing)[1], gradient


def _lbfgs(
    gradient: Array, history: deque[tuple[Array, Array]], curvature: Array
) -> Array:
    """Apply the inverse Hessian that the past steps imply: the two-loop recursion."""
    result, weights = gradient.copy(), []
    for step, change in reversed(history):
        weights.append(np.vdot(step, result) / np.vdot(step, change))
        result -= weights[-1] * change
    result = _solve_pairs(result, curvature)
    for (step, change), weight in zip(history, reversed(weights), strict=True):
        result += (weight - np.vdot(change, result) / np.vdot(step, change)) * step
    return result


def _solve_pairs(gradient: Array, curvature: Array) -> Array:
    """Solve [[hᵢⱼ, 1], [1, hⱼᵢ]] for each pair, after making it positive definite."""
    h = curvature
    lowest = (h + h.T - np.sqrt((h - h.T) ** 2 + 4)) / 2
    h = h + np.maximum(_MIN_CURVATURE - lowest, 0)
    result = (gradient * h.T - gradient.T) / (h * h.T - 1)
    result.flat[:: len(h) + 1] = gradient.diagonal() / 2
    return result


def _dependence(data: Array, unmixing: Array) -> float:
    """Estimate the outputs' mutual information, up to a constant, with no model."""
    k = min(1 + data.size // 2**15, 4, len(data))  # groups of rows, to save memory
    entropy = sum(spacing_entropy(mix(unmixing[i::k], data)).sum() for i in range(k))
    return entropy - np.linalg.slogdet(unmixing)[1]
