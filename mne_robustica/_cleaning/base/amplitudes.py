"""Peak-to-peak amplitudes in short windows of the data as given.

A filter would smear a fault over its neighbours in time, so none is applied.
"""

from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from .source import Source
from .spans import Spans

WINDOW = 0.25  # seconds: too short for a drift to matter
# Times the median. Where over a tenth of the time is gross, this is the safer level.
_HIGHEST_USUAL = 4.0


class Levels(NamedTuple):
    """Each channel's amplitude in a recording, as (n_channels,) in its own unit."""

    usual: Array  # which nine windows in ten stay below
    quiet: Array  # the lower quartile


class Amplitudes(NamedTuple):
    """Those of each window."""

    windows: Array  # (n_windows, 2): start and stop
    sizes: Array  # (n_windows, n_channels)

    def overlapping(self, start: int, stop: int) -> Array:
        """Flag the windows that share samples with a span."""
        return (self.windows[:, 1] > start) & (self.windows[:, 0] < stop)

    def levels(self) -> Levels:
        """Summarise the windows, leaving out those in which all channels are flat."""
        sizes = self.sizes[self.sizes.any(axis=1)] if self.sizes.any() else self.sizes
        quiet, median, high = np.quantile(sizes, [0.25, 0.5, 0.9], axis=0)
        # A channel's level is that of the time in which it is not stuck.
        for row in np.flatnonzero(~sizes.all(axis=0) & (median > 0)):
            quiet[row] = np.quantile(sizes[sizes[:, row] > 0, row], 0.25)
        return Levels(np.minimum(high, _HIGHEST_USUAL * median), quiet)


def measure_amplitudes(source: Source, segments: Spans) -> Amplitudes:
    """Cut segments into windows. The last of each takes what is left over."""
    length = max(round(WINDOW * source.sfreq), 2)
    windows, sizes = [np.zeros((0, 2), int)], [np.zeros((0, len(source.picks)))]
    for start, stop in segments:
        data = source.view((start, stop))
        firsts = np.arange(0, max(stop - start - length + 1, 1), length)
        nexts = data[:, np.r_[firsts[1:], -1]]  # so that no jump falls between two
        high = np.maximum(np.maximum.reduceat(data, firsts, axis=1), nexts)
        low = np.minimum(np.minimum.reduceat(data, firsts, axis=1), nexts)
        windows.append(start + np.c_[firsts, np.r_[firsts[1:], stop - start]])
        sizes.append(np.nan_to_num(high[source.picks] - low[source.picks]).T)
    return Amplitudes(np.vstack(windows), np.vstack(sizes))
