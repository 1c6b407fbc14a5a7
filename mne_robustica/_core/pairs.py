"""All sources at once, by exact line search in the plane of every pair.

Two matrix products give every pair's cumulants, and on real, white data the best
turn of a pair has a closed form. A sweep so takes about as many NumPy calls as one
step of one search, which is what counts on short blocks.
"""

import math

import numpy as np

from .samples import Array, mix
from .search import Found

_MAX_SWEEPS = 30
_MIN_GAIN = 0.02  # as a share of the contrast


def turn_pairs(data: Array, unmixing: Array, max_iter: int) -> list[Found]:
    """Turn the rows of an orthogonal matrix until their Σ|K| is roughly highest."""
    identity, n_iter = np.eye(len(data)), 0
    while n_iter < min(max_iter, _MAX_SWEEPS):
        n_iter += 1
        angles, gain = best_turns(mix(unmixing, data))
        # Each angle is best while the others are zero. An output that all its pairs
        # turn further than one pair ever could is sent nowhere useful.
        total = np.sqrt((angles * angles).sum(axis=1))
        half = angles * (np.pi / 8) / np.maximum.outer(total, total).clip(np.pi / 4)
        unmixing = np.linalg.solve(
            identity - half, unmixing + half @ unmixing
        )  # Cayley
        if gain < _MIN_GAIN:
            break
    return [Found(w, math.nan, n_iter, gain < _MIN_GAIN) for w in unmixing]


def best_turns(y: Array) -> tuple[Array, float]:
    """Give the θᵢⱼ for which yᵢ·cos θ + yⱼ·sin θ and its partner have most |Kᵢ| + |Kⱼ|.

    Also give what all the turns would gain, each on its own, as a share of Σ|K|.
    """
    squares = y * y
    iijj = (squares @ squares.T).astype(float) / y.shape[1] - 1
    iiij = ((squares * y) @ y.T).astype(float) / y.shape[1]
    kurtosis = iijj.diagonal() - 2
    total, gap = np.add.outer(kurtosis, kurtosis), np.subtract.outer(kurtosis, kurtosis)
    # |Kᵢ| + |Kⱼ| is the larger in size of
    #   Kᵢ + Kⱼ = level + cos4·cos 4θ + sin4·sin 4θ
    #   Kᵢ − Kⱼ = gap·cos 2θ + sin2·sin 2θ
    cos4, sin4, sin2 = total / 4 - 1.5 * iijj, iiij - iiij.T, 2 * (iiij + iiij.T)
    level = total - cos4
    alike, unlike = np.abs(level) + np.hypot(cos4, sin4), np.hypot(gap, sin2)
    sign, side = np.copysign(1, level), np.copysign(1, gap)
    angles = np.where(
        alike > unlike,
        np.arctan2(sign * sin4, sign * cos4) / 4,
        np.arctan2(side * sin2, side * gap) / 2,
    )
    # One triangle decides, as a tie may be broken differently in the other.
    upper = ~np.tri(len(y), dtype=bool)
    angles *= upper
    before = np.maximum(np.abs(total), np.abs(gap))
    gains = (np.maximum(alike, unlike) - before) / (before + 1)
    return angles - angles.T, gains[upper].sum() / len(y)
