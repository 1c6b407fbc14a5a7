"""Fit steady peaks as sinusoids whose amplitude and phase change slowly."""

from functools import lru_cache

import numpy as np

from ..._core.samples import Array

_SECONDS = 2.0  # of a fit, which then touches half a hertz on each side
_SHORTEST = 0.2  # seconds; a shorter stretch is left as it is


class SinusoidFit:
    """The sinusoids in some rows of one stretch, fitted in overlapping windows."""

    def __init__(self, data: Array, rows: Array, sfreq: float, peaks: Array) -> None:
        self.data, self.rows = data, rows
        length = min(round(_SECONDS * sfreq), data.shape[1])
        count = -(-2 * (data.shape[1] - length) // length) + 1
        starts = np.linspace(0, data.shape[1] - length, count).round().astype(int)
        self.windows = []
        if len(peaks) and length >= _SHORTEST * sfreq:
            self.windows = [slice(start, start + length) for start in starts]
            self.waves, fit, self.taper = _regression(tuple(peaks / sfreq), length)
            self.amplitudes = [data[rows, window] @ fit for window in self.windows]

    def add(self, shares: Array) -> None:
        """Add to the data what (n_peaks, n_rows, n_rows) makes of each sinusoid."""
        if not (self.windows and shares.any()):
            return
        shares, weights = np.repeat(shares, 2, axis=0), np.zeros(self.data.shape[1])
        for window in self.windows:
            weights[window] += self.taper
        for window, own in zip(self.windows, self.amplitudes, strict=True):
            waves = self.waves * self.taper / weights[window]
            self.data[self.rows, window] += np.einsum("kij,jk->ik", shares, own) @ waves


@lru_cache(2)
def _regression(cycles: tuple[float, ...], length: int) -> tuple[Array, Array, Array]:
    """Return the sinusoids, the filters that fit them beside a drift, and the taper."""
    angles = 2 * np.pi * np.outer(cycles, np.arange(length))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, length)
    root = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    design = np.vstack([waves, np.ones(length), np.linspace(-1, 1, length)])
    # Peaks that a short stretch cannot resolve share their fit.
    fit = np.linalg.pinv(design * root, 0.1) * root[:, None]
    return waves, fit[:, : len(waves)], root**2
