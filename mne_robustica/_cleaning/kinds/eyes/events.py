"""Eye movements in time: their pulses in a trace, and the waveform of their average.

A blink is one pulse of a known length, and so is a saccade's velocity.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, stats

from ...._core.samples import Array
from ...base.signals import away_from, band_pass, spread
from ...base.triggers import APART

REACH, PULSE = 0.4, 0.25  # seconds on each side of an event: all of it, and its pulse
BAND = 1.0, 10.0  # Hz, in which events are found
CHECKED_BAND = 0.5, 10.0  # and in which the audit looks, with more of their slow part
_PEAK = 0.02  # seconds on each side of an event that count as its peak
_GAZE = 0.12  # seconds on each side of a saccade, between which its step is taken
# In standard deviations of a trace: an event's least height, and the RMS height of
# blinks that are no mere peaks of the background.
_LEAST_HEIGHT, _BLINK_HEIGHT = 3.0, 4.0
_OF_LARGEST = 0.25  # an event's least height, as a share of the largest ones'
_SMOOTHING = 0.008  # seconds, so that muscle does not narrow a pulse
_SHARP, _SHARP_BAND = 0.14, (15, 35)  # of a blink's height, in Hz; a spike has more


class Movement(NamedTuple):
    """One kind of eye movement."""

    name: str
    source: str  # its model, among the ``SourceModels``
    is_step: bool  # then the limits are of its velocity, which has either sign
    widths: tuple[float, float]  # seconds at half the pulse's height
    rebound: float  # the most outside the pulse, as a share of its height

    def as_pulses(self, signals: Array, sfreq: float, seconds: float = _GAZE) -> Array:
        """Turn steps into pulses: the mean of the next seconds less the last's."""
        if not self.is_step:
            return signals
        length = max(round(seconds * sfreq), 1)
        # By running sums, as a convolution's time would grow with the rate squared.
        padding = [(0, 0)] * (signals.ndim - 1) + [(length + 1, length)]
        sums = np.pad(signals, padding, "edge").cumsum(axis=-1, dtype=float)
        means = (sums[..., length:] - sums[..., :-length]) / length
        steps = means[..., length + 1 :] - means[..., : -length - 1]
        return steps.astype(signals.dtype)


BLINK = Movement("blink", "vertical", False, (0.07, 0.33), 0.7)
HORIZONTAL = Movement("horizontal saccade", "horizontal", True, (0.01, 0.06), 0.6)
VERTICAL = HORIZONTAL._replace(name="vertical saccade", source="vertical")


def find_pulses(
    trace: Array, sfreq: float, movement: Movement, blinks: Array, least: float = 0
) -> tuple[Array, Array]:
    """Return the samples and signs of a trace's large peaks, away from the blinks."""
    trace = movement.as_pulses(trace, sfreq)
    size = np.abs(trace) if movement.is_step else trace * np.sign(stats.skew(trace))
    is_free = away_from(np.arange(len(trace)), blinks, REACH * sfreq)
    largest = np.percentile(size * is_free, 99.5)
    height = max(_LEAST_HEIGHT * spread(trace), _OF_LARGEST * largest, least)
    peaks = signal.find_peaks(size, height, distance=max(APART * sfreq, 1))[0]
    is_inside = np.minimum(peaks, len(trace) - 1 - peaks) > REACH * sfreq
    peaks = peaks[is_free[peaks] & is_inside]
    return peaks, np.sign(trace[peaks]) if movement.is_step else np.ones(len(peaks))


def exceed_background(trace: Array, peaks: Array) -> bool:
    """Tell whether pulses are more than the highest peaks of a trace's background."""
    least = len(peaks) * (_BLINK_HEIGHT * spread(trace)) ** 2
    return bool(np.sum(trace[peaks] ** 2) > least)


def at_peak(waves: Array, sfreq: float) -> Array:
    """Average (n_rows, n_times) around its middle."""
    middle, reach = waves.shape[1] // 2, round(_PEAK * sfreq)
    return waves[:, middle - reach : middle + reach + 1].mean(axis=1)


def waveform_score(courses: Array, sfreq: float, movement: Movement) -> float:
    """Score the averages of the even and the odd events, as (1 or 2, n_times).

    The score is the least margin of the width, the rebound and the smoothness. From 1
    on, the waveform is typical.
    """
    courses = movement.as_pulses(courses, sfreq, _PEAK)  # a saccade's velocity
    smooth = ndimage.gaussian_filter1d(courses.mean(axis=0), _SMOOTHING * sfreq)
    middle, slack = len(smooth) // 2, round(_PEAK * sfreq)
    middle += smooth[middle - slack : middle + slack + 1].argmax() - slack
    height = smooth[middle]
    low = np.flatnonzero(smooth < height / 2) - middle
    if height <= 0 or not ((low < 0).any() and (low > 0).any()):
        return 0.0
    first, last = middle + low[low < 0].max(), middle + low[low > 0].min()
    rise = (height / 2 - smooth[first]) / (smooth[first + 1] - smooth[first])
    fall = (height / 2 - smooth[last]) / (smooth[last - 1] - smooth[last])
    width = (last - first - (rise + fall)) / sfreq
    rebound = np.abs(np.r_[smooth[: first + 1], smooth[last:]]).max() / height
    narrowest, widest = movement.widths
    scores = [width / narrowest, widest / width, movement.rebound / rebound]
    if not movement.is_step:
        fast = band_pass(courses, sfreq, *_SHARP_BAND)
        sharp = np.sqrt(max((fast[0] * fast[-1]).max(), 0))  # muscle does not repeat
        scores.append(_SHARP * height / max(sharp, 1e-30))
    return float(min(scores))
