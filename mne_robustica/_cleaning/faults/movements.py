"""Find the seconds that are no faults, and yet would spoil a decomposition of the rest.

Blinks, seizures and other large brain events must not be among them. So a second is
left out only if the cortex does not explain its topographies.
"""

import numpy as np

from ..._core.samples import Array
from ..._core.whitening import whitener
from ..._sensors.groups import Sensors
from ..base.recording import Recording
from .rules import is_cortical

_SLOW_RATE = 32.0  # Hz: movements and pops are slow, and muscle should be fitted
_MOVEMENT = 8.0  # times the usual energy, outside a second's strongest pattern
_POP = 60.0  # times the usual energy of what the other channels cannot predict
_ALONE = 4.0  # a pop's power, over that of the next largest channel
_MOST_LEFT_OUT = 0.15  # of the frames; beyond that, it is the recording's usual state
_FEWEST_FRAMES = 20  # to tell what is usual


def movements_and_pops(recording: Recording, sensors: Sensors) -> Array:
    """Flag the columns of movements, which have several patterns at once, and pops."""
    flags = np.zeros(recording.data.shape[1], bool)
    step = max(round(recording.sfreq / _SLOW_RATE), 1)
    count = recording.frame_length(1.0) // step
    if min(count, len(recording.data)) < 4:
        return flags
    starts = recording.frame_starts(count * step, overlap=True)
    if len(starts) < _FEWEST_FRAMES:
        return flags
    frames = [recording.data[:, start : start + count * step] for start in starts]
    mean = np.full(step, 1 / step, np.float32)
    slow = np.array([frame.reshape(-1, count, step) @ mean for frame in frames])
    slow /= np.maximum(slow.std(axis=(0, 2), keepdims=True), 1e-30)
    excess = np.zeros(len(starts))
    for _ in range(2):  # the largest hide the others, until they are out
        excess = np.maximum(excess, _excess(slow, excess <= 1))
    limit = max(1.0, np.quantile(excess, 1 - _MOST_LEFT_OUT))
    for k in np.flatnonzero(excess > limit):
        if not is_cortical(frames[k], sensors):
            flags[starts[k] : starts[k] + count * step] = True
    return flags


def _excess(frames: Array, is_calm: Array) -> Array:
    """Rate (n_frames, n_channels, n_times) against either limit, which is at 1."""
    covariance = np.zeros((frames.shape[1],) * 2)
    for k in np.flatnonzero(is_calm):
        covariance += frames[k] @ frames[k].T / is_calm.sum()
    # The floor keeps the rounding in empty directions from counting.
    floor = 1e-4 * frames.shape[2] * np.eye(len(covariance))
    sphere = whitener(covariance + floor).astype(np.float32)
    white = sphere @ frames
    energies = np.linalg.eigvalsh(white.transpose(0, 2, 1) @ white)
    beyond_first = energies[:, :-1].sum(axis=1)
    movement = beyond_first / max(np.median(beyond_first), 1e-30) / _MOVEMENT

    unpredicted = np.square(sphere @ white).sum(axis=2)
    unpredicted /= np.maximum(np.median(unpredicted, axis=0), 1e-30)
    power = np.square(frames).sum(axis=2)
    second, first = np.sort(power, axis=1)[:, -2:].T
    at_largest = unpredicted[np.arange(len(power)), power.argmax(axis=1)]
    pop = np.where(first > _ALONE * second, at_largest / _POP, 0)
    return np.maximum(movement, pop)
