"""Zero-phase filtering and resampling by the cosine transform.

The transform mirrors a signal at both ends, so the ends of a short record ring
little, and one product with a gain does the work of a filter.
"""

import numpy as np
from scipy import fft

from .._core.samples import Array

ATRIAL_BAND = (3.0, 9.0)  # Hz: where the paper looks for the dominant peak
WORKING_RATE = 200.0


def frequencies(n_times: int, sfreq: float) -> Array:
    """Return the frequency of each cosine."""
    return np.arange(n_times) * sfreq / (2 * n_times)


def high_pass(freqs: Array, edge: float) -> Array:
    """Return the gain of a fourth-order Butterworth filter, run both ways."""
    return freqs**8 / (freqs**8 + edge**8)


def low_pass(freqs: Array, start: float, stop: float) -> Array:
    """Return a gain that falls from one to zero along a raised cosine."""
    return np.cos(np.pi / 2 * np.clip((freqs - start) / (stop - start), 0, 1)) ** 2


def filtered(signals: Array, gain: Array) -> Array:
    """Apply a gain for each cosine."""
    return fft.idct(fft.dct(signals) * gain)


def resampled(signal: Array, n_times: int, gain: Array | float = 1.0) -> Array:
    """Cover the same stretch of time with another number of samples."""
    cosines = fft.dct(signal, norm="forward")[..., :n_times]
    if isinstance(gain, np.ndarray):
        gain = gain[: cosines.shape[-1]]
    return fft.idct(cosines * gain, n=n_times, norm="forward")
