"""Part artifact from brain in one band of many frames.

In each frame the data are taken as Gaussian, with the covariance

    steady + level × brain + Σ variance_k × pattern_k pattern_kᵀ.

The level and the variances are fitted to that frame by maximum likelihood. A large
event with a pattern that the cortex can have raises the level, and so protects itself.
The patterns then give the Wiener estimate of the artifacts.

One basis makes the first two terms diagonal at any level, and a frame has few patterns.
So only a matrix of their number is inverted (Woodbury), however dense the cap is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._core.samples import Array
from ..base.signals import mean_square

_ROUNDS = 2  # from the components' own powers; more change nothing
_NARROW = 0.6, 0.8  # share of a band's power in three bins: broadband, and a rhythm
_TINY = 1e-300
_WIDE = 2  # coefficients for each dimension, from which a band is worth condensing
_EMPTY = 1e-13  # of a frame's power, in a dimension that has none
# From these sizes, halving is faster: of a half, and of all the matrices together.
_LEAST_HALF, _FEWEST_VALUES = 6, 5000

Chosen = tuple[Array, Array]  # an index into (n_frames, n_patterns)


class Frames(NamedTuple):
    """The parameters of some frames."""

    levels: Array  # (n_frames,)
    variances: Array  # (n_frames, n_patterns)
    extra: Array  # (n_frames, n_dimensions, n_extra): each one's own, at their size


@dataclass(frozen=True)
class Gaussian:
    """What stays the same from frame to frame."""

    steady: Array
    brain: Array
    patterns: Array  # (n_dimensions, n_patterns), of unit length
    least: float  # the brain's level never falls below this

    @cached_property
    def diagonal(self) -> tuple[Array, Array, Array]:
        """The steady variances, the brain's whitener, and the patterns after it."""
        variances, axes = linalg.eigh(self.steady, self.brain)
        return np.maximum(variances, 0), axes.T, self.patterns.T @ axes

    @cached_property
    def sensitivity(self) -> Array:
        """What a variance of 1 along each pattern is, against the usual brain."""
        steady, _, patterns = self.diagonal
        return np.asarray(patterns**2 @ (1 / (steady + self.least)))

    def strongest(self, variances: Array, most: int) -> Chosen:
        """Choose each frame's patterns, of which there are at most ``most``."""
        count = min(most, np.count_nonzero(variances, axis=1).max())
        order = np.argsort(-variances * self.sensitivity, axis=1)
        return np.arange(len(order))[:, None], order[:, :count]

    def whitened(self, frames: Frames, chosen: Chosen) -> tuple[Array, Array, Array]:
        """Compute the scales that whiten each frame's brain, its patterns and filters.

        The last two are (n_frames, n_chosen + n_extra, n_dimensions), after the
        rotation and the scales. The patterns' courses have unit variance.
        """
        steady, rotation, patterns = self.diagonal
        scales = 1 / np.sqrt(steady + frames.levels[:, None])
        own = patterns[chosen[1]] * np.sqrt(frames.variances[chosen])[:, :, None]
        own = np.concatenate([own, frames.extra.swapaxes(1, 2) @ rotation.T], 1)
        own *= scales[:, None]
        products = own @ own.swapaxes(1, 2) + np.eye(own.shape[1])
        return scales, own, _inverse(products) @ own


def condensed(data: Array) -> Array:
    """Replace a wide band by as many coefficients as dimensions, of equal covariance.

    A fit depends on nothing else. At 1 kHz, the band above 90 Hz has 820 coefficients.
    """
    _, n, count = data.shape
    if count < _WIDE * n:
        return data
    data = data.astype(float)
    covariances = data @ data.swapaxes(1, 2) * (n / count)
    floors = _EMPTY * np.trace(covariances, axis1=1, axis2=2) + _TINY
    return np.linalg.cholesky(covariances + floors[:, None, None] * np.eye(n))


def _inverse(matrices: Array) -> Array:
    """Invert positive definite matrices by halves, as small products beat LAPACK."""
    half = matrices.shape[1] // 2
    if half < _LEAST_HALF or matrices.size < _FEWEST_VALUES:
        return np.linalg.inv(matrices)
    first, cross = _inverse(matrices[:, :half, :half]), matrices[:, :half, half:]
    gains = first @ cross
    second = _inverse(matrices[:, half:, half:] - cross.swapaxes(1, 2) @ gains)
    result = np.empty_like(matrices)
    result[:, :half, half:] = upper = -gains @ second
    result[:, half:, :half] = upper.swapaxes(1, 2)
    result[:, :half, :half] = first - upper @ gains.swapaxes(1, 2)
    result[:, half:, half:] = second
    return result


def fit_frames(model: Gaussian, data: Array, frames: Frames, most: int) -> Frames:
    """Scale each variance by the power found along its pattern over that expected.

    ``data`` is (n_frames, n_dimensions, n_coefficients). In each frame, all but the
    ``most`` strongest patterns get no variance.
    """
    chosen, data = model.strongest(frames.variances, most), model.diagonal[1] @ data
    for _ in range(_ROUNDS):
        scales, patterns, filters = model.whitened(frames, chosen)
        white = data * scales[:, :, None]
        courses, leverages = filters @ white, filters * patterns
        gains = mean_square(courses) / np.maximum(leverages.sum(axis=2), _TINY)
        variances = np.zeros(frames.variances.shape)
        variances[chosen] = frames.variances[chosen] * gains[:, : chosen[1].shape[1]]
        white -= patterns.swapaxes(1, 2) @ courses
        found = (mean_square(white) * scales**2).sum(axis=1)
        expected = ((1 - leverages.sum(axis=1)) * scales**2).sum(axis=1)
        levels = frames.levels * found / np.maximum(expected, _TINY)
        frames = Frames(np.maximum(levels, model.least), variances, frames.extra)
    return frames


def wiener_estimate(
    model: Gaussian,
    data: Array,
    frames: Frames,
    is_removed: Array,
    may_be_rhythm: Array,
) -> tuple[Array, Array, Array]:
    """Estimate the part of the data that some patterns make.

    ``is_removed`` has the share of each, as (n_frames, n_patterns + n_extra). Also
    return the sum of the frames' matrices that do this, and the dimensions that each
    frame loses. A pattern that ``may_be_rhythm`` is kept where it is narrowband.
    """
    n_dimensions, n_patterns = model.patterns.shape
    chosen, rotation = model.strongest(frames.variances, n_patterns), model.diagonal[1]
    scales, patterns, filters = model.whitened(frames, chosen)
    filters *= np.hstack([is_removed[chosen], is_removed[:, n_patterns:]])[:, :, None]
    if may_be_rhythm.any():
        shares = is_broadband(filters * scales[:, None] @ (rotation @ data))
        shares[:, : chosen[1].shape[1]][~may_be_rhythm[chosen[1]]] = 1
        filters *= shares[:, :, None]
    lost = np.sum(filters * patterns, axis=(1, 2))
    filters *= scales[:, None]
    sized = model.patterns.T[chosen[1]] * np.sqrt(frames.variances[chosen])[:, :, None]
    sized = np.concatenate([sized, frames.extra.swapaxes(1, 2)], 1)
    total = sized.reshape(-1, n_dimensions).T @ filters.reshape(-1, n_dimensions)
    return sized.swapaxes(1, 2) @ (filters @ rotation @ data), total @ rotation, lost


def is_broadband(courses: Array) -> Array:
    """Rate Fourier coefficients from 0 to 1. Muscle is broadband, unlike a seizure."""
    powers = np.square(courses[..., ::2]) + np.square(courses[..., 1::2])
    peak = (powers[..., :-2] + powers[..., 1:-1] + powers[..., 2:]).max(axis=-1)
    return np.interp(peak / (powers.sum(axis=-1) + _TINY), _NARROW, (1, 0))
