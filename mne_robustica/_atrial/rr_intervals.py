"""What the intervals between the beats say."""

from typing import NamedTuple

import numpy as np

from .qrs import UNGROUPED, Beats

_MIN_INTERVALS = 3


class RRStatistics(NamedTuple):
    """The usual interval, and how much it changes."""

    interval: float  # seconds
    irregularity: float  # the median change from one interval to the next, as a share


def rr_statistics(beats: Beats) -> RRStatistics:
    """Take medians, which a few ectopic beats do not move."""
    intervals = np.diff(beats.times)
    if len(intervals) < _MIN_INTERVALS:
        return RRStatistics(float(intervals.mean()) if len(intervals) else np.inf, 0.0)
    # A beat of another shape is ventricular, or is timed by another of its points.
    alike = (beats.groups[1:] == beats.groups[:-1]) & (beats.groups[1:] != UNGROUPED)
    own = intervals[alike] if alike.sum() >= _MIN_INTERVALS else intervals
    irregularity = np.median(np.abs(np.diff(own))) / np.median(own)
    return RRStatistics(float(np.median(intervals)), float(irregularity))
