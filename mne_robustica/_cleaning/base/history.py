"""When a stream works, and the last seconds that it works on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._core.samples import Array

_MEMORY = 2.0  # seconds: nothing older has any effect on the output
_LONGEST_LAG = 0.5  # seconds, which is the middle of a frame; further delay only waits
_LONGEST_HOP = 0.1  # seconds
_HOP, _FADE = 0.7, 0.2  # of the lag; the rest is what every sample sees of its future


@dataclass(frozen=True)
class Timing:
    """Each hop gives an estimate for the output, which fades into the next.

    All numbers are samples. The output starts ``lag`` before the newest one.
    """

    lag: int
    hop: int
    fade: int
    memory: int

    @classmethod
    def within(cls, delay: int, sfreq: float) -> Self:
        """Share out a delay in samples."""
        lag = min(delay, int(_LONGEST_LAG * sfreq))
        hop = max(int(min(_HOP * lag, _LONGEST_HOP * sfreq)), 1)
        return cls(lag, hop, min(int(_FADE * lag), hop), round(_MEMORY * sfreq) + 2)

    @property
    def output(self) -> slice:
        """Where the output and its fade lie, counted from the end."""
        return slice(-self.lag - 1, self.hop + self.fade - self.lag - 1 or None)


class History:
    """The last seconds, oldest first. All their values are finite."""

    def __init__(self, n_channels: int, n_side: int, n_times: int) -> None:
        self.data = np.zeros((n_channels, n_times))  # the ICA's channels
        self.side = np.zeros((n_side, n_times))  # those that time blinks and beats
        self.valid = np.zeros(n_times, bool)  # other samples are no evidence


def shift_in(buffer: Array, block: Array) -> None:
    """Append to the last axis in place, dropping as many of the oldest samples."""
    n_times = block.shape[-1]
    buffer[..., :-n_times] = buffer[..., n_times:]
    buffer[..., -n_times:] = block


def held(block: Array, last: Array) -> Array:
    """Replace each NaN by the value before it. ``last`` is the sample before all."""
    missing = np.isnan(block)
    if not missing.any():
        return block
    newest = np.maximum.accumulate(np.arange(1, block.shape[1] + 1) * ~missing, axis=1)
    return np.take_along_axis(np.column_stack([last, block]), newest, axis=1)
