"""Slow signals at a low rate, so that their cost does not grow with the sampling rate.

Both ways use a triangular kernel. It passes straight lines exactly, and has a double
zero at each frequency that would alias to 0 Hz.
"""

import numpy as np

from ..._core.samples import Array


def decimate(values: Array, step: int) -> Array:
    """Smooth (n_rows, n_times), and keep every ``step``-th sample from the first.

    Each row is taken to stay at its first and last values beyond its ends.
    """
    n_whole, rest = divmod(values.shape[1], step)
    kernel = (_ramps(step).T / step).astype(values.dtype)
    # Each block of samples counts towards its own start, and towards the next one's.
    blocks = values[:, : n_whole * step].reshape(len(values), n_whole, step)
    result = np.zeros((len(values), n_whole + 1), values.dtype)
    for out, own in zip(result, blocks, strict=True):  # a row at a time, for the memory
        to_own, to_next = (own @ kernel).T
        out[1:] = to_next
        out[:-1] += to_own
    result[:, 0] += values[:, 0] * kernel[:, 1].sum()
    if not rest:
        return result[:, :-1]
    last = np.pad(values[:, -rest:], [(0, 0), (0, step - rest)], "edge")
    result[:, -1] += last @ kernel[:, 0]
    return result


def interpolate(values: Array, step: int) -> Array:
    """Join (n_rows, n) with straight lines of ``step`` samples, up to the last one."""
    pairs = np.stack([values[:, :-1], values[:, 1:]], axis=2)
    return (pairs @ _ramps(step)).reshape(len(values), -1)


def _ramps(step: int) -> Array:
    rising = np.arange(step) / step
    return np.array([1 - rising, rising])
