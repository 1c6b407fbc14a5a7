"""The search for one source: the paper's Sections III-A and III-B."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .contrast import Line, gradient_weights, line_through
from .deflation import Remainder, unit
from .line_search import best_step, merit
from .samples import Array

# After a turn this large the last direction belongs to another maximum.
_JUMP = 0.03


class Found(NamedTuple):
    """Where a search ended."""

    w: Array
    kurtosis: float
    n_iter: int
    converged: bool


@dataclass(frozen=True)
class Search:
    """The rules of the search, which are the same for every source."""

    tol: float
    max_iter: int
    conjugate: bool
    white: bool
    step: Callable[[Line, int], tuple[float, float]] = best_step
    # A looser tolerance, for a step that follows one nearly as short. One short step
    # alone also happens at a saddle between two sources, where the next is long.
    rough_tol: float = 0.0

    def __call__(self, x: Remainder, w: Array, sign: int) -> Found:
        """Maximise the contrast from a start, one exact line search at a time."""
        w = unit(w)
        if x.size == 1:
            return Found(w, x.kurtosis(w), 0, True)
        y = x.output(w)
        # In a real plane, the first line passes through every filter there is.
        planar = x.size == 2 and w.dtype.kind != "c"
        previous, last_turn = None, 1.0
        for n_iter in range(1, self.max_iter + 1):
            gradient = x.correlate(gradient_weights(y, x.mirrored))
            gradient = _across(gradient, w)
            direction = _conjugate(gradient, *previous) if previous else gradient
            stalled = float(np.vdot(gradient, gradient).real) < 1e-26
            along = _escape(x, w, y, sign) if stalled else unit(_across(direction, w))
            w, value, turn = self._move(x, w, y, along, sign)
            slowing = (
                turn < min(last_turn, self.rough_tol) and last_turn < 3 * self.rough_tol
            )
            settled = slowing or (
                turn < self.tol and self._is_level(x, w, gradient, value)
            )
            last_turn = turn
            if settled and sign * value < 0 and not stalled:
                # An extremum of the wrong sign is level too. Look around first.
                w, value, turn = self._move(x, w, y, _escape(x, w, y, sign), sign)
                settled, stalled = turn < self.tol, True
            if settled or planar:
                return Found(unit(w), value, n_iter, True)
            restart = stalled or not self.conjugate or not 0 < turn < _JUMP
            previous = None if restart else (gradient, direction)
        return Found(unit(w), value, self.max_iter, False)

    def _move(
        self, x: Remainder, w: Array, y: Array, along: Array, sign: int
    ) -> tuple[Array, float, float]:
        """Take the optimal step. Return w⁺, its kurtosis, and 1 − |wᴴw⁺| (equation 10).

        The output ``y`` is updated in place, which spares a pass over the data.
        """
        g = x.output(along)
        angle, value = self.step(line_through(y, g, x.mirrored), sign)
        cos, sin = math.cos(angle), math.sin(angle)
        y *= cos
        g *= sin
        y += g
        return cos * w + sin * along, value, 2 * math.sin(angle / 2) ** 2

    def _is_level(self, x: Remainder, w: Array, gradient: Array, value: float) -> bool:
        """Tell a maximum from a narrow valley, where steps are short as well.

        Only unwhitened data have such valleys. The slope is taken per unit of the
        output, and the contrast's curvature is about 4K.
        """
        if self.white:
            return True
        slope = np.vdot(gradient, np.linalg.solve(x.covariance, gradient)).real
        slope *= x.power(w)
        return bool(slope < 100 * max(self.tol, 1e-14) * (4 * max(abs(value), 1)) ** 2)


def _across(vector: Array, w: Array) -> Array:
    """Drop the part along w, which only rescales the output and inflates the step."""
    return vector - np.vdot(w, vector) * w


def _conjugate(gradient: Array, last_gradient: Array, last_direction: Array) -> Array:
    """Return the Polak–Ribière direction."""
    beta = np.vdot(gradient, gradient - last_gradient).real
    beta /= np.vdot(last_gradient, last_gradient).real
    return gradient + beta * last_direction if beta > 0 else gradient


def _escape(x: Remainder, w: Array, y: Array, sign: int) -> Array:
    """Choose the best line towards any axis, for when the gradient says nothing."""

    def height(along: Array) -> float:
        line = line_through(y, x.output(along), x.mirrored)
        return merit(best_step(line, sign)[1], sign)

    axes = np.delete(np.eye(x.size), np.abs(w).argmax(), axis=0)
    return max((unit(_across(axis, w)) for axis in axes), key=height)
