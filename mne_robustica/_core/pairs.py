"""All sources at once, by exact line search in the plane of every pair.

Two matrix products give every pair's cumulants, and on real, white data the best
turn of a pair has a closed form. A sweep takes about as many NumPy calls as one step
of one search, and it parts two sources that a search left mixed at a saddle.
"""

import numpy as np

from .samples import Array, chunks, mix

_MIN_GAIN = 0.02  # for each source, as a share of the contrast


def turn_pairs(data: Array, unmixing: Array, max_sweeps: int) -> Array:
    """Turn the rows of an orthogonal matrix, to raise the outputs' Σ|K|."""
    identity = np.eye(len(data))
    for _ in range(max_sweeps):
        angles, gain = best_turns(data, unmixing)
        # Each angle is best while the others are zero. Together they overshoot,
        # unless no output turns further than one pair alone can.
        total = np.sqrt((angles * angles).sum(axis=1))
        half = angles * (np.pi / 8) / np.maximum.outer(total, total).clip(np.pi / 4)
        # Cayley's transform makes one rotation of them.
        unmixing = np.linalg.solve(identity - half, unmixing + half.dot(unmixing))
        if gain < _MIN_GAIN:
            break
    return unmixing


def best_turns(data: Array, unmixing: Array) -> tuple[Array, float]:
    """Give for each pair the θᵢⱼ that maximises |Kᵢ| + |Kⱼ|, and the gain by source.

    The turn makes yᵢ·cos θ + yⱼ·sin θ of yᵢ, and yⱼ·cos θ − yᵢ·sin θ of yⱼ.
    """
    iijj, iiij = _cumulants(data, unmixing)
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
    # Each pair is its own measure, or one spiky source would hide all the others.
    before = np.maximum(np.abs(total), np.abs(gap))
    gains = (np.maximum(alike, unlike) - before) / (before + 1)
    # One triangle decides, as a tie may be broken differently in the other.
    worthwhile = (gains > 1e-12) & ~np.tri(len(data), dtype=bool)
    angles *= worthwhile
    return angles - angles.T, gains[worthwhile].sum() / len(data)


def _cumulants(data: Array, unmixing: Array) -> tuple[Array, Array]:
    """Compute E{yᵢ²yⱼ²} − 1 and E{yᵢ³yⱼ}, which are cumulants where i ≠ j."""
    iijj, iiij = np.zeros((2, *unmixing.shape))
    for part in chunks(data):
        y = mix(unmixing, part)
        powers = y * y
        iijj += powers @ powers.T
        powers *= y
        iiij += powers @ y.T
    return iijj / data.shape[1] - 1, iiij / data.shape[1]
