"""The slow course of some channels, which is set aside before their frames are judged.

A high-pass would leave the slow part of each blink behind. So straight lines are fitted
to short means, the knots, and bridge those that lie far off. The weights are the same
for all channels, so that every source keeps its topography.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..._core.samples import Array

DRIFT_FREE = 0.9  # Hz: data that are high-passed so far have no drift to set aside
_KNOT, _WIDTH = 0.125, 0.4  # seconds: of a knot, and of its Gaussian neighbourhood
_LEVEL = 4.0  # seconds at each end of a segment, whose median is its level there
# A level counts like a knot while the drift changes by at most this many times the
# usual power about it, and less by the square of any more.
_STEADY = 6.0
_LIVE_KNOT = 0.1  # seconds: whole periods of the mains, which is still in a stream
_DAMPING = 0.3  # s²: a stream's slope counts by half if its times have this variance
_OUTLYING = 3.0  # times the usual power about the drift, at which a knot counts by half


def drift(data: Array, rows: Array, sfreq: float) -> Callable[[Array], Array]:
    """Fit local lines to some rows. Return their values as a function of samples."""
    step = max(round(_KNOT * sfreq), 1)
    starts = np.arange(0, data.shape[1], step)
    counts = np.diff(starts, append=data.shape[1])
    means = np.array([np.add.reduceat(data[row], starts) for row in rows]) / counts
    reach = round(3 * _WIDTH / _KNOT)
    lags = np.arange(-reach, reach + 1)
    bell = np.exp(-((lags * _KNOT / _WIDTH) ** 2) / 2)
    (before, after), unsteadiness = _levels_at_ends(means)
    padded = np.column_stack([*[before] * reach, means, *[after] * reach])

    def moment(values: Array, order: int) -> Array:
        sums = ndimage.correlate1d(values, bell * lags**order, mode="constant")
        return sums[..., reach:-reach]

    def fitted(weights: Array, beyond: Array) -> Array:
        weights = np.pad(weights, reach, constant_values=beyond)
        total, first, second = (moment(weights, order) for order in range(3))
        second += total  # a little damping, for a segment too short to have a slope
        level, slope = (moment(weights * padded, order) for order in range(2))
        return (second * level - first * slope) / (total * second - first**2)

    knots = fitted(counts / step, np.zeros(2))
    for _ in range(2):
        power = np.square(means - knots).sum(axis=0)
        usual = np.quantile(power, 0.25)
        weights = _weights(ndimage.maximum_filter1d(power, 3), usual)
        steadiness = (
            _STEADY * usual / np.maximum(unsteadiness, _STEADY * usual + 1e-300)
        )
        knots = fitted(counts / step * weights, steadiness**2)
    centres = starts + (counts - 1) / 2
    slopes = np.diff(knots, append=knots[:, -1:])

    def at(samples: Array) -> Array:
        between = np.interp(samples, centres, np.arange(len(centres)))
        left = between.astype(int)
        values = slopes.take(left, axis=1)
        values *= between - left
        values += knots.take(left, axis=1)
        return values

    return at


def _levels_at_ends(means: Array) -> tuple[list[Array], Array]:
    """Return the levels that are assumed beyond a segment, and the doubt about each.

    With them, a line does not run off with a blink at the edge. The doubt is the power
    of the drift's change over some seconds: its usual one, or that at this end, where
    an amplifier may be settling.
    """
    half = round(_LEVEL / _KNOT / 2)
    ends = means[:, : 2 * half], means[:, ::-1][:, : 2 * half]
    levels = [np.median(end, axis=1) for end in ends]
    if means.shape[1] <= half:
        return levels, np.full(2, np.inf)
    usual = np.median(np.square(means[:, half:] - means[:, :-half]).sum(axis=0))
    own = [
        np.median(x[:, :half], axis=1) - np.median(x[:, half:], axis=1) for x in ends
    ]
    return levels, np.maximum(usual, np.square(own).sum(axis=1))


def newest_drift(data: Array, valid: Array, sfreq: float, n_times: int) -> Array:
    """Fit one line to the valid columns of a stream's past. Return its last samples."""
    step = max(round(_LIVE_KNOT * sfreq), 1)
    starts = np.arange(len(valid) % step, len(valid), step)
    times = np.arange(1 - len(valid), 1) / sfreq
    counts = np.add.reduceat(valid, starts, dtype=float)
    used = counts > 0
    used[-1] &= used.sum() == 1  # a blink may be starting in the newest knot
    data = data if valid.all() else data * valid
    means = np.add.reduceat(data, starts, axis=1)[:, used] / counts[used]
    centres = np.add.reduceat(times * valid, starts)[used] / counts[used]

    def line(weights: Array, at: Array) -> Array:
        weights = weights / weights.sum()
        lags = centres - weights @ centres
        slope = weights * lags / (weights @ lags**2 + _DAMPING)
        course = np.array([np.ones(len(at)), at - weights @ centres])
        return means @ np.array([weights, slope]).T @ course

    weights = counts[used]
    for _ in range(2):
        power = np.square(means - line(weights, centres)).sum(axis=0)
        weights = counts[used] * _weights(power, np.sort(power)[len(power) // 4])
    return line(weights, times[-n_times:])


def _weights(power: Array, usual: float) -> Array:
    """Weigh knots by their power about the drift. None counts for quite nothing."""
    excess = np.minimum(power / max(_OUTLYING * usual, 1e-300), 100)
    return 1 / (1 + excess**2)
