"""Tell RR intervals that follow a pattern from the random ones of fibrillation.

Successive intervals also differ in second-degree block, with ectopic beats and with
breathing, and noise may hide the P waves that would show it. But those intervals can
be predicted. So each pattern is fitted to about a minute of beats, and compared with
independent draws from one broad distribution. All models are of log intervals.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit, logit

from .._core.samples import Array
from .classifier import REGULAR_RR, has_clear_waves
from .episodes import FIBRILLATION, THRESHOLD, Classification
from .features import Measurements
from .qrs import UNGROUPED

_REACH = 3  # windows on both sides that share a pattern: the sinus rate drifts
_MIN_INTERVALS = 4  # in a window
# Standard deviations, as shares of an interval.
_RANDOM_SPREAD = 0.12  # fibrillation seldom has less
_PATTERN_SPREAD = (0.02, 0.06)  # the sinus node and the PR interval give this much
_STRAY = 0.1  # the share of intervals that fit no pattern, as beside a missed beat
# Seconds between two lengths: a varying block of flutter gives less, one wave's cycle.
_MIN_SEPARATION = 0.3
_MIN_SHARE = 0.15  # of the intervals at either length: more than missed beats give
_ORDER = 2  # earlier intervals that predict one, which is enough for a sine
_MAX_UNPREDICTED = 0.5  # of the intervals' standard deviation
_MIN_CORRELATION = -0.6  # of successive intervals: a breath spans three beats or more
_ROUNDS = 5
# Log-likelihood ratios: what chance gives to ten seconds of fibrillation, and what
# each interval gains if it only leans to two lengths, as with two nodal pathways.
_CHANCE_GAIN, _MIN_MEAN_GAIN = 10.0, 0.35
# In log-odds: what irregular beats alone lend to a window. Clear waves outweigh it.
_PATTERN_WEIGHT = 5.0


class _Pattern(NamedTuple):
    """A model's density at each interval, and what the intervals then do."""

    densities: Array
    words: str


def irregular_intervals(measured: Measurements, start: float, stop: float) -> Array:
    """Return the log intervals that end between two times, if they are evidence."""
    if measured.rr.irregularity < REGULAR_RR or has_clear_waves(measured):
        return np.empty(0)
    times = measured.beats.times[measured.beats.groups != UNGROUPED]  # others are noise
    intervals = np.diff(times)[(times[1:] >= start) & (times[1:] < stop)]
    return np.log(intervals) if len(intervals) >= _MIN_INTERVALS else np.empty(0)


def discount_patterns(
    classifications: list[Classification], intervals: list[Array]
) -> list[Classification]:
    """Lower the confidence in fibrillation of each window that follows a pattern."""
    revised = list(classifications)
    for k, (confidence, _, kind) in enumerate(classifications):
        if confidence < THRESHOLD or kind != FIBRILLATION or not len(intervals[k]):
            continue
        first = max(k - _REACH, 0)
        words = _pattern_of(k - first, intervals[first : k + _REACH + 1])
        lowered = float(expit(logit(confidence) - _PATTERN_WEIGHT))
        if words and lowered < THRESHOLD:
            reason = f"No atrial waves stand out, and the beat intervals {words}."
            revised[k] = Classification(lowered, reason)
    return revised


def _pattern_of(own: int, windows: list[Array]) -> str | None:
    """Describe a pattern that is clear in some windows, and fits this one of them."""
    windows_of = np.repeat(np.arange(len(windows)), [len(x) for x in windows])
    intervals = np.concatenate(windows)
    random = np.concatenate([_random_densities(x) for x in windows if len(x)])
    for pattern in filter(None, (_two_lengths(intervals), _oscillation(intervals))):
        gains = np.log(_STRAY + (1 - _STRAY) * pattern.densities / random)
        is_clear = gains.sum() > _CHANCE_GAIN and gains.mean() > _MIN_MEAN_GAIN
        if is_clear and gains[windows_of == own].sum() > 0:
            return pattern.words
    return None


def _random_densities(intervals: Array) -> Array:
    return _normal(intervals - intervals.mean(), max(intervals.std(), _RANDOM_SPREAD))


def _two_lengths(intervals: Array) -> _Pattern | None:
    """Fit a short and a long interval, as when some beats are dropped or early."""
    lengths = np.quantile(intervals, [0.05, 0.95])
    for _ in range(_ROUNDS):
        if np.ptp(np.exp(lengths)) < _MIN_SEPARATION:
            return None
        is_long = intervals > lengths.mean()
        lengths = np.array([np.median(intervals[k]) for k in (~is_long, is_long)])
    spread = _spread(intervals - lengths[is_long.astype(int)])
    shares = np.array([1 - is_long.mean(), is_long.mean()])
    if shares.min() < _MIN_SHARE:
        return None
    short, long = np.exp(lengths)
    return _Pattern(
        _normal(intervals[:, None] - lengths, spread) @ shares,
        f"keep to two lengths, {short:.2f} and {long:.2f} s, as in second-degree "
        "block or with ectopic beats",
    )


def _oscillation(intervals: Array) -> _Pattern | None:
    """Predict each interval from those before it, by autoregression."""
    centred = np.pad(intervals - intervals.mean(), (_ORDER, 0))
    rows = sliding_window_view(centred, _ORDER + 1)
    earlier, latest = rows[:, :-1], rows[:, -1]
    errors = latest - earlier @ np.linalg.lstsq(earlier, latest, rcond=None)[0]
    alternates = np.mean(latest * earlier[:, -1]) < _MIN_CORRELATION * latest.var()
    if alternates or errors.std() > _MAX_UNPREDICTED * latest.std():
        return None
    return _Pattern(
        _normal(errors, _spread(errors)),
        "rise and fall in a steady cycle, as in sinus arrhythmia",
    )


def _spread(errors: Array) -> float:
    deviation = 1.48 * np.median(np.abs(errors))  # a normal one's, despite outliers
    return float(np.clip(deviation, *_PATTERN_SPREAD))


def _normal(errors: Array, spread: float) -> Array:
    return np.asarray(
        np.exp(-((errors / spread) ** 2) / 2) / np.sqrt(2 * np.pi) / spread
    )
