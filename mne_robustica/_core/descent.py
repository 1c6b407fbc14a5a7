"""L-BFGS on the relative gradient of a likelihood.

It is preconditioned by a pairwise approximation of the Hessian (Ablin, Cardoso &
Gramfort, 2018).
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .samples import Array

Objective = Callable[[Array], tuple[float, Array]]

_MEMORY = 7
_MIN_CURVATURE = 0.01
_MAX_STEP = 0.5
_ABRUPT = 10  # times less than the step before; real EEG falls by 2 or 3


class Refined(NamedTuple):
    """Where the descent ended."""

    unmixing: Array
    n_iter: int
    converged: bool


def descend(
    objective: Objective,
    unmixing: Array,
    slope: Array,
    min_gain: float,
    budget: int,
    last_gain: float = 0.0,
    stretch: Array | float = 2.0,
) -> Refined:
    """Minimise the loss for fixed densities.

    The loss's curvature is ``slope`` for mixing in another output, for each output or
    for each pair, and ``stretch`` for rescaling. A step that promises less than
    ``last_gain``, and far less than the one before it gave, is Newton's last. It is
    taken on trust, which spares a pass.
    """
    loss, gradient = objective(unmixing)
    history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    gains: deque[float] = deque(maxlen=3)
    for n_iter in range(1, budget + 1):
        curvature = slope.reshape(len(slope), -1) * (unmixing * unmixing).sum(axis=1)
        np.fill_diagonal(curvature, stretch)
        step = -_lbfgs(gradient, history, curvature)
        # Where the model fits, the descent ends abruptly, and the next step says so.
        promised = -float(np.vdot(gradient, step)) / 2
        if promised < min_gain / 20:
            return Refined(unmixing, n_iter - 1, True)
        step *= _MAX_STEP / max(np.abs(step).max(), _MAX_STEP)
        if gains and promised < min(last_gain, gains[-1] / _ABRUPT):
            return Refined(unmixing + step @ unmixing, n_iter, True)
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


def _lbfgs(
    gradient: Array, history: deque[tuple[Array, Array]], curvature: Array
) -> Array:
    """Apply the inverse Hessian that the past steps imply: the two-loop recursion."""
    result, weights = gradient.copy(), []
    for step, change in reversed(history):
        weights.append(np.vdot(step, result) / np.vdot(step, change))
        result -= weights[-1] * change
    result = solve_pairs(result, curvature)
    for (step, change), weight in zip(history, reversed(weights), strict=True):
        result += (weight - np.vdot(change, result) / np.vdot(step, change)) * step
    return result


def solve_pairs(gradient: Array, curvature: Array) -> Array:
    """Solve [[hᵢⱼ, 1], [1, hⱼᵢ]] for each pair, after making it positive definite."""
    h = curvature
    lowest = (h + h.T - np.sqrt((h - h.T) ** 2 + 4)) / 2
    h = h + np.maximum(_MIN_CURVATURE - lowest, 0)
    result = (gradient * h.T - gradient.T) / (h * h.T - 1)
    result.flat[:: len(h) + 1] = gradient.diagonal() / curvature.diagonal()
    return result
