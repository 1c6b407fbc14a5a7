"""Fit steady peaks as sinusoids whose amplitude and phase change slowly.

A recording is fitted in overlapping windows. A stream has no future to overlap with, so
its fit also takes each sinusoid's rate of change.
"""

from functools import lru_cache

import numpy as np

from ..._core.samples import Array, as_slice

_SECONDS = 2.0  # of a fit, which then touches half a hertz on each side
SHORTEST = 0.2  # seconds; less is left as it is
_UNRESOLVED = 0.1  # of the largest singular value; peaks that close share their fit
# Of a sinusoid's two amplitudes and their two rates of change, against a mean square of
# one half. A short history then does without the rates.
_RIDGES = 1e-5, 1e-5, 1e-3, 1e-3


class SinusoidFit:
    """The sinusoids at some ``peaks`` in Hz, in some rows of one segment."""

    def __init__(self, data: Array, rows: Array, sfreq: float, peaks: Array) -> None:
        self.data, self.rows, n_times = data, as_slice(rows), data.shape[1]
        length = min(round(_SECONDS * sfreq), n_times)
        count = int(np.ceil(2 * (n_times - length) / length)) + 1
        starts = np.linspace(0, n_times - length, count).round().astype(int)
        self.windows = [slice(start, start + length) for start in starts]
        self.waves, fit, self.taper = _regression(tuple(peaks / sfreq), length)
        self.amplitudes = [data[self.rows, window] @ fit for window in self.windows]

    def __call__(self, matrices: Array) -> None:
        """Add to the data what (n_peaks, n_rows, n_rows) makes of each sinusoid."""
        matrices, weights = np.repeat(matrices, 2, axis=0), np.zeros(self.data.shape[1])
        for window in self.windows:
            weights[window] += self.taper
        for window, own in zip(self.windows, self.amplitudes, strict=True):
            waves = self.waves * self.taper / weights[window]
            amplitudes = (matrices @ own.T[:, :, None])[:, :, 0].T
            self.data[self.rows, window] += amplitudes @ waves


@lru_cache(2)
def _regression(cycles: tuple[float, ...], length: int) -> tuple[Array, Array, Array]:
    """Return the sinusoids, the filters that fit them beside a drift, and the taper."""
    angles = 2 * np.pi * np.outer(cycles, np.arange(length))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, length)
    root = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    design = np.vstack([waves, np.ones(length), np.linspace(-1, 1, length)])
    fit = np.linalg.pinv(design * root, _UNRESOLVED) * root[:, None]
    return waves, fit[:, : len(waves)], root**2


class SinusoidTracker:
    """Fit sinusoids up to the newest sample, with ``weights`` for those before it.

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
        """Fit the valid samples of (n_rows, n_times). Return (n_peaks, n_rows, 4)."""
        filters = self.filters if valid.all() else self._filters(self.weights * valid)
        return (data @ filters.T).reshape(len(data), -1, 4).swapaxes(0, 1)

    def signal(self, amplitudes: Array, n_times: int) -> Array:
        """Return the sum of the sinusoids in the newest samples, (n_rows, n_times)."""
        return np.hstack(list(amplitudes)) @ self.waves[:, -n_times:]

    def _filters(self, weights: Array) -> Array:
        n_waves, weights = len(self.waves), weights / weights.sum()
        design = np.vstack([self.waves, np.ones(len(weights)), self.times])
        ridge = np.r_[np.resize(_RIDGES, n_waves), 0, 0]
        products = (design * weights) @ design.T + np.diag(ridge)
        return np.linalg.inv(products)[:n_waves] @ design * weights
