"""The short-time Fourier transform of a stretch, and the drift to set aside first."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ..._core.samples import Array

_SECONDS = 1.0
_DRIFT_STEP, _DRIFT_WIDTH = 0.125, 0.4  # seconds: knots, and their Gaussian weights
OUTLYING = 3.0  # times the usual power about the drift, from which a knot is ignored
DRIFT_FREE = 0.9  # Hz: data that are high-passed so far have no drift to set aside


@dataclass(frozen=True)
class STFT:
    """Frames of a second that overlap by half. Frame k is centred on sample k × hop."""

    sfreq: float

    @property
    def hop(self) -> int:
        """The samples from one frame to the next."""
        return max(fft.next_fast_len(round(_SECONDS * self.sfreq / 2), real=True), 2)

    @cached_property
    def freqs(self) -> Array:
        """The frequency of each bin."""
        return fft.rfftfreq(2 * self.hop, 1 / self.sfreq)

    @cached_property
    def taper(self) -> Array:
        """Applied before and after the transform, its squares add up to 1."""
        phases = (np.arange(2 * self.hop) + 0.5) / (2 * self.hop)
        return np.sin(np.pi * phases).astype(np.float32)

    def count(self, n_times: int) -> int:
        """Return the number of frames that cover some samples twice."""
        return -(-n_times // self.hop) + 1

    def spectra(self, values: Array) -> Array:
        """Transform (rows, samples) into (frames, rows, bins)."""
        frames = np.lib.stride_tricks.sliding_window_view(values, 2 * self.hop, axis=1)
        return fft.rfft(frames[:, :: self.hop].swapaxes(0, 1) * self.taper)

    def signal(self, spectra: Array) -> Array:
        """Undo ``spectra``, but for the first and the last hop, which are partial."""
        frames = fft.irfft(spectra) * self.taper
        hops = np.zeros((len(frames) + 1, frames.shape[1], self.hop), np.float32)
        hops[:-1] += frames[..., : self.hop]
        hops[1:] += frames[..., self.hop :]
        return hops.swapaxes(0, 1).reshape(frames.shape[1], -1)


def mirrored(start: int, stop: int, n_times: int) -> Array:
    """Return sample numbers, reflected at both ends of a stretch."""
    folded = np.arange(start, stop) % (2 * n_times)
    return np.minimum(folded, 2 * n_times - 1 - folded)


def drift(data: Array, rows: Array, sfreq: float) -> Callable[[Array], Array]:
    """Fit the slow course of some rows, with straight lines that bridge large events.

    A high-pass would leave the slow part of each blink behind. The weights are the
    same for all rows, so that every source keeps its map.
    """
    step = max(round(_DRIFT_STEP * sfreq), 1)
    starts = np.arange(0, data.shape[1], step)
    counts = np.diff(starts, append=data.shape[1])
    means = np.array([np.add.reduceat(data[row], starts) for row in rows]) / counts
    reach = round(3 * _DRIFT_WIDTH / _DRIFT_STEP)
    lags = np.arange(-reach, reach + 1)
    bell = np.exp(-((lags * _DRIFT_STEP / _DRIFT_WIDTH) ** 2) / 2)

    def moment(values: Array, order: int) -> Array:
        return ndimage.correlate1d(values, bell * lags**order, mode="constant")

    def fitted(weights: Array) -> Array:
        total, first, second = (moment(weights, order) for order in range(3))
        second += total  # a little damping, for a stretch too short to have a slope
        level, slope = (moment(weights * means, order) for order in range(2))
        return np.asarray(
            (second * level - first * slope) / (total * second - first**2)
        )

    knots = fitted(counts / step)
    for _ in range(2):
        power = np.square(means - knots).sum(axis=0)
        excess = power / max(OUTLYING * np.quantile(power, 0.25), 1e-300)
        excess = ndimage.maximum_filter1d(excess, 3)
        knots = fitted(counts / step * np.maximum(1 / (1 + excess**2), 1e-4))
    centres = starts + (counts - 1) / 2

    def at(samples: Array) -> Array:
        between = np.interp(samples, centres, np.arange(len(centres)))
        left = between.astype(int)
        right = np.minimum(left + 1, len(centres) - 1)
        return knots[:, left] + (knots[:, right] - knots[:, left]) * (between - left)

    return at
