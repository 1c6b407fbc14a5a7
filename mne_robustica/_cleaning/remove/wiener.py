"""Part artifact from brain in one band of many frames.

In each frame the data are taken as Gaussian, with the covariance

    steady + level × brain + Σ variance_k × pattern_k pattern_kᵀ.

The level and the variances are fitted to that frame by maximum likelihood. A large
event with a map that the cortex can have raises the level, and so protects itself.
The patterns then give the Wiener estimate of the artifacts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..._core.samples import Array
from ..signals import mean_square

_ROUNDS = 2  # from the components' own powers; more change nothing
_RIDGE = 2e-6  # of the mean variance, for single precision


@dataclass(frozen=True)
class Gaussian:
    """What stays the same from frame to frame."""

    steady: Array
    brain: Array
    patterns: Array  # (n_dimensions, n_patterns), of unit length
    least: float  # the brain's level never falls below this

    def precisions(self, levels: Array, variances: Array, extra: Array) -> Array:
        """Invert each frame's covariance. ``extra`` has each frame's own patterns."""
        n = len(self.brain)
        weighted = (self.patterns * variances[:, None]).reshape(-1, variances.shape[1])
        matrices = (weighted @ self.patterns.T).reshape(-1, n, n)
        matrices += self.steady
        matrices += levels[:, None, None] * self.brain
        matrices += extra @ extra.swapaxes(1, 2)
        diagonals = matrices.reshape(len(matrices), -1)[:, :: n + 1]
        diagonals += _RIDGE * np.sqrt(n) * diagonals.mean(axis=1, keepdims=True)
        for matrix in matrices:  # NumPy would invert in double precision
            factor, failed = lapack.spotrf(matrix.T, overwrite_a=True)
            if failed:
                matrix[:] = 0  # no precision, so that this frame is left as it is
            else:
                lapack.strtri(factor, overwrite_c=True)
        return matrices.swapaxes(1, 2) @ matrices

    def filters(self, precisions: Array) -> Array:
        """Compute each frame's precision times the patterns."""
        products = precisions.reshape(-1, len(self.brain)) @ self.patterns
        return products.reshape(len(precisions), *self.patterns.shape)


def fit_frames(
    model: Gaussian, data: Array, levels: Array, variances: Array, extra: Array
) -> tuple[Array, Array]:
    """Scale each variance by the power found along its pattern over that expected."""
    tiny = np.float32(1e-30)
    for _ in range(_ROUNDS):
        precisions = model.precisions(levels, variances, extra)
        weighted = precisions @ data
        found = mean_square(model.patterns.T @ weighted)
        expected = np.einsum("tik,ik->tk", model.filters(precisions), model.patterns)
        variances = variances * (found / np.maximum(expected, tiny))
        found = (
            np.einsum("tim,tim->t", model.brain @ weighted, weighted) / data.shape[2]
        )
        expected = precisions.reshape(len(data), -1) @ model.brain.ravel()
        levels = np.maximum(levels * (found / np.maximum(expected, tiny)), model.least)
    return levels, variances
