"""All sources at once, by exact line search in the plane of every pair.

Two matrix products give every pair's cumulants, and on real, white data the best
turn of a pair has a closed form. A sweep takes about as many NumPy calls as one step
of one search, and it parts two sources that a search left mixed at a saddle.
"""

from functools import partial

import numpy as np

from .progress import Progress
from .samples import Array, block_length, chunks, thinned
from .subsample import Subsample, packed
from .threads import chunk_map

_MIN_GAIN = 0.02  # for each source, as a share of the contrast
_SETTLED = 0.15  # the same for any one source; what the turn leaves is about its square
_WEAK = 1.0  # a kurtosis
_FAINT = 0.5  # a kurtosis, below which a settled source's gain must be less in step
_ROUGH_SWEEPS, _ROUGH_THINNING = 3, 4
# A sweep on fewer samples would fit their chance peaks: for each dimension, and in all.
_SAMPLES_EACH, _LEAST_SAMPLE = 100, 2**14
_MOST_FULL_SWEEPS = 12
_LEFT = 0.25  # the share of the sources that other steps then settle at less cost
_LEAST_GROWTH = 0.02  # in a sweep, of the kurtoses that have not settled


def turn_pairs(data: Array, unmixing: Array, max_sweeps: int) -> Array:
    """Turn the rows of an orthogonal matrix, to raise the outputs' Σ|K|."""
    for _ in range(max_sweeps):
        angles, gains, _ = best_turns(data, unmixing)
        unmixing = _turned(unmixing, angles)
        if gains.mean() / 2 < _MIN_GAIN:  # a pair's gain counts for both of its sources
            break
    return unmixing


def settle_pairs(
    data: Array, unmixing: Array, max_sweeps: int, stride: int = 1
) -> tuple[Array, Array]:
    """Finish on all the data what was found on a sample, and flag the settled rows.

    Every source must settle, as the sample may have missed a rare one altogether. Of
    oversampled data, every ``stride``-th sample counts as all.
    """
    for _ in range(_ROUGH_SWEEPS):
        unmixing = _turned(unmixing, best_turns(data, unmixing, _ROUGH_THINNING)[0])
    rows, gains = np.arange(len(data)), np.zeros(len(data))
    for _ in range(max_sweeps):
        angles, gains[rows], kurtosis = best_turns(data, unmixing[rows], stride=stride)
        unmixing[rows] = _turned(unmixing[rows], angles)
        if gains.max() < _SETTLED:
            break
        # Nearly Gaussian sources settle last, and among themselves at far less cost.
        weak = rows[np.abs(kurtosis) < _WEAK]
        if np.isin(np.flatnonzero(gains >= _SETTLED), weak).all() and len(weak) > 1:
            rows = weak
    return unmixing, gains < _SETTLED


def sweep_most(
    data: Array, unmixing: Array, max_sweeps: int, progress: Progress, stride: int = 1
) -> tuple[Array, int, Array]:
    """Turn an orthogonal matrix until most of its rows have settled, or stalled.

    Return it, the number of sweeps, and a flag for each row that has settled.
    """
    n, n_times = data.shape
    rough = min(n_times // max(_SAMPLES_EACH * n, _LEAST_SAMPLE), _ROUGH_THINNING)
    plan = [max(rough, 1)] * _ROUGH_SWEEPS + [1] * _MOST_FULL_SWEEPS
    plan = plan[-max_sweeps:]
    before = np.zeros(n)
    for n_iter, thinning in enumerate(plan, 1):
        angles, gains, kurtosis = best_turns(data, unmixing, thinning, stride)
        unmixing = _turned(unmixing, angles)
        # A mixture of many sources gains little too, but then has hardly any kurtosis.
        settled = gains < _SETTLED * np.minimum(np.abs(kurtosis) / _FAINT, 1)
        progress(n_iter / len(plan))
        if thinning > 1:
            continue
        # Nearly Gaussian sources never settle, but they stop growing.
        sizes = np.log1p(np.abs(kurtosis))
        grown = sizes[~settled].sum() - before[~settled].sum()
        if np.mean(~settled) < _LEFT or grown < _LEAST_GROWTH * sizes[~settled].sum():
            break
        before = sizes
    return unmixing, n_iter, settled


def _turned(unmixing: Array, angles: Array) -> Array:
    # Each angle is best while the others are zero. Together they overshoot, unless no
    # output turns further than one pair alone can.
    total = np.sqrt((angles * angles).sum(axis=1))
    half = angles * (np.pi / 8) / np.maximum.outer(total, total).clip(np.pi / 4)
    # Cayley's transform makes one rotation of them.
    return np.linalg.solve(np.eye(len(half)) - half, unmixing + half.dot(unmixing))


def best_turns(
    data: Array, unmixing: Array, thinning: int = 1, stride: int = 1
) -> tuple[Array, Array, Array]:
    """Compute for each pair the θᵢⱼ that maximises |Kᵢ| + |Kⱼ|.

    Each source's gain and kurtosis follow.
    The turn makes yᵢ·cos θ + yⱼ·sin θ of yᵢ, and yⱼ·cos θ − yᵢ·sin θ of yⱼ. A rough
    sweep has a ``thinning``, and any other the ``stride`` of a ``Subsample``.
    """
    iijj, iiij = _cumulants(data, unmixing, thinning, stride)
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
    worthwhile = (gains > 1e-12) & ~np.tri(len(unmixing), dtype=bool)
    angles *= worthwhile
    gains *= worthwhile
    return angles - angles.T, gains.sum(axis=0) + gains.sum(axis=1), kurtosis


def _cumulants(
    data: Array, unmixing: Array, thinning: int, stride: int
) -> tuple[Array, Array]:
    """Compute E{yᵢ²yⱼ²} − 1 and E{yᵢ³yⱼ}, which are cumulants where i ≠ j."""
    if thinning > 1:
        parts = chunks(data, thinning * block_length(*data.shape))
    else:
        parts = Subsample(data, stride).views
    sums = partial(_fourth_powers, unmixing.astype(data.dtype), thinning)
    iijj, iiij = np.zeros((2, len(unmixing), len(unmixing)))
    n_times = 0
    with chunk_map(len(parts)) as each:
        for squares, cubes, length in each(sums, parts):
            iijj += squares
            iiij += cubes
            n_times += length
    return iijj / n_times - 1, iiij / n_times


def _fourth_powers(
    unmixing: Array, thinning: int, part: Array
) -> tuple[Array, Array, int]:
    y = unmixing @ packed(thinned(part, -(-part.shape[1] // thinning)))
    powers = y * y
    squares = powers @ powers.T
    powers *= y
    return squares, powers @ y.T, y.shape[1]
