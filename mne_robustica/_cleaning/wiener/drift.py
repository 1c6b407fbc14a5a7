"""Follow drift and steady sinusoids up to the newest sample."""

import numpy as np

from ..._core.samples import Array
from .stft import OUTLYING

_KNOT = 0.1  # seconds that are averaged for the drift: whole periods of the mains
_DAMPING = 0.3  # s²: a slope counts by half if its samples' times have this variance
# Of a sinusoid's two amplitudes and their two rates of change, against a mean square of
# one half. A short history then does without the rates.
_RIDGES = 1e-5, 1e-5, 1e-3, 1e-3


def drift(data: Array, valid: Array, sfreq: float, n_times: int) -> Array:
    """Fit a straight line to (n_rows, n_samples), and return its last ``n_times``.

    It bridges large events, as a high-pass would leave the slow part of each blink
    behind. The weights are the same for all rows, so that every source keeps its map.
    """
    step = max(round(_KNOT * sfreq), 1)
    starts = np.arange(len(valid) % step, len(valid), step)
    times = np.arange(1 - len(valid), 1) / sfreq
    counts = np.add.reduceat(valid, starts, dtype=float)
    used = counts > 0
    used[-1] &= used.sum() == 1  # a blink may be starting in the newest knot
    means, centres = (
        np.add.reduceat(x if valid.all() else x * valid, starts, axis=-1)[..., used]
        / counts[used]
        for x in (data, times)
    )

    def line(weights: Array, at: Array) -> Array:
        weights = weights / weights.sum()
        lags = centres - weights @ centres
        slope = weights * lags / (weights @ lags**2 + _DAMPING)
        course = np.array([np.ones(len(at)), at - weights @ centres])
        return np.asarray(means @ np.array([weights, slope]).T @ course)

    weights = counts[used]
    for _ in range(2):
        power = np.square(means - line(weights, centres)).sum(axis=0)
        excess = power / max(OUTLYING * np.sort(power)[len(power) // 4], 1e-300)
        weights = counts[used] / (1 + np.minimum(excess, 100) ** 2)
    return line(weights, times[-n_times:])


class SinusoidTracker:
    """Fit sinusoids whose amplitude and phase change at a steady rate.

    A constant amplitude would lag behind, whenever the mains is off its frequency.
    """

    def __init__(self, peaks: Array, sfreq: float, weights: Array) -> None:
        times = np.arange(1 - len(weights), 1) / sfreq
        angles = 2 * np.pi * np.outer(peaks, times)
        steady = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        self.waves = np.hstack([steady, steady * times]).reshape(-1, len(times))
        self.times, self.weights = times, weights
        self.filters = self._filters(weights)

    def amplitudes(self, data: Array, valid: Array) -> Array:
        """Fit (n_rows, n_samples). Return (n_peaks, n_rows, 4)."""
        filters = self.filters if valid.all() else self._filters(self.weights * valid)
        return (data @ filters.T).reshape(len(data), -1, 4).swapaxes(0, 1)

    def signal(self, amplitudes: Array, samples: slice) -> Array:
        """Return the sum of the sinusoids, as (n_rows, n_times)."""
        return np.hstack(list(amplitudes)) @ self.waves[:, samples]

    def _filters(self, weights: Array) -> Array:
        n_waves, weights = len(self.waves), weights / weights.sum()
        design = np.vstack([self.waves, np.ones(len(weights)), self.times])
        ridge = np.r_[np.resize(_RIDGES, n_waves), 0, 0]
        products = (design * weights) @ design.T + np.diag(ridge)
        return np.asarray(np.linalg.inv(products)[:n_waves] @ design * weights)
