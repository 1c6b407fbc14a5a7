"""Find when the subject blinks.

A blink is one smooth peak of a tenth of a second or more, at both eyes, that fades
quickly towards the crown. A spike is sharper or one-sided, a K-complex has two phases
and reaches the crown, and a movement is everywhere.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from ..._core.samples import Array
from ..signals import spread
from .components import Evidence
from .forehead import Forehead

REACH = 0.4  # seconds on each side of a blink's peak
_SHORTEST, _LONGEST = 0.07, 0.4  # seconds, at half its height
# Its opposite phase, which an amplifier's high-pass makes, as a share of its height.
# The lower limit holds where no electrode could show a K-complex by its reach.
_OPPOSITE_PHASE, _OPPOSITE_BY_SHAPE = 0.95, 0.7
_SHARP = 0.14  # of its height, that may lie above 15 Hz
_FALLOFF = 0.72  # F3 has up to half of Fp1's blink, and more of a K-complex
_BALANCE = 0.4  # the weaker eye's share of the stronger's
_STANDS_OUT = 2.5  # standard deviations of the background
_LIKENESS = 0.8  # correlation of one blink's pattern with that of all
_FEWEST_BY_SHAPE = 3
_MANY, _LARGE = 10, 3.0  # peaks, and their height in the channels' standard deviations
_MOST_SUSPECTS = 8


@dataclass(frozen=True)
class Blinks:
    """The columns at which they peak, and their average pattern."""

    events: Array
    pattern: Array


def find_blinks(
    evidence: Evidence, forehead: Forehead | None, slow: Array
) -> Blinks | None:
    """Try the peaks of each eye channel and each likely component as the blinks."""
    suspects = np.flatnonzero(slow & (evidence.kurtosis > 0.5))
    size = np.linalg.norm(evidence.patterns[:, suspects], axis=0)
    traces = [evidence.sources[k] for k in suspects[np.argsort(-size)][:_MOST_SUSPECTS]]
    best, result = 0.0, None
    for trace in [*evidence.side["eye"].values(), *traces]:
        trace = evidence.band_pass(trace, 0.5, 10)
        found = _as_blinks(
            evidence,
            forehead,
            _peaks(trace * np.sign(stats.skew(trace)), evidence.sfreq),
        )
        if (
            found
            and (weight := len(found.events) * found.pattern @ found.pattern) > best
        ):
            best, result = weight, found
    if result is None:
        return None
    # One component may hold only some of the blinks. Their pattern finds them all.
    events = _peaks(_along(evidence, result.pattern), evidence.sfreq)
    return (
        _as_blinks(evidence, forehead, _alike(evidence, events, result.pattern))
        or result
    )


def look_alikes(evidence: Evidence, forehead: Forehead, slow: Array) -> list[int]:
    """List the components with many large, slow peaks at the eyes, of any shape."""
    found = []
    for k in np.flatnonzero(slow & (evidence.kurtosis > 0.5)).tolist():
        pattern = evidence.patterns[:, k]
        at_peak = evidence.patterns[np.abs(pattern).argmax()] ** 2
        if at_peak[k] > 0.25 * at_peak.sum() and _has_place(
            pattern, evidence, forehead
        ):
            trace = np.abs(evidence.band_pass(evidence.sources[k], 0.5, 10))
            heights = trace[_peaks(trace, evidence.sfreq)] * np.abs(pattern).max()
            found += [k] * bool(np.sum(heights > _LARGE) >= _MANY)
    return found


def _peaks(trace: Array, sfreq: float) -> Array:
    height = max(3 * spread(trace), 0.25 * np.percentile(trace, 99.5))
    return signal.find_peaks(trace, height, distance=max(0.3 * sfreq, 1))[0]


def _contrast(evidence: Evidence, pattern: Array) -> Array:
    """Take out what all scalp channels share, if enough are left to tell."""
    pattern, eeg = pattern * evidence.layout.scalp, evidence.layout.eeg
    return pattern - eeg * pattern[eeg].mean() if eeg.sum() >= 8 else pattern


def _along(evidence: Evidence, pattern: Array) -> Array:
    weights = _contrast(evidence, pattern) @ evidence.patterns
    return evidence.band_pass(weights.astype(np.float32) @ evidence.sources, 0.5, 10)


def _alike(evidence: Evidence, events: Array, pattern: Array) -> Array:
    """Keep the events that have the pattern."""
    reach = round(0.03 * evidence.sfreq)
    wanted = _contrast(evidence, pattern)
    keep = []
    for event in events:
        around = evidence.sources[:, max(event - reach, 0) : event + reach + 1]
        own = _contrast(evidence, evidence.patterns @ around.mean(axis=1))
        keep.append(
            own @ wanted > _LIKENESS * np.linalg.norm(own) * np.linalg.norm(wanted)
        )
    return events[np.array(keep, bool)]


def _as_blinks(
    evidence: Evidence, forehead: Forehead | None, events: Array
) -> Blinks | None:
    """Accept events whose average has a blink's shape and place."""
    average, count = evidence.locked(events, REACH, REACH)
    if count < (1 if forehead else _FEWEST_BY_SHAPE):
        return None
    middle, reach = average.shape[1] // 2, round(0.02 * evidence.sfreq)
    pattern = evidence.patterns @ average[:, middle - reach : middle + reach + 1].mean(
        axis=1
    )
    if not _has_place(pattern, evidence, forehead):
        return None
    weights = _contrast(evidence, pattern) @ evidence.patterns
    halves = [evidence.locked(events[k::2], REACH, REACH) for k in (0, 1)]
    courses = np.array([weights @ half for half, count in halves if count])
    opposite = (
        _OPPOSITE_PHASE if forehead and forehead.has_crown else _OPPOSITE_BY_SHAPE
    )
    if not _has_shape(courses, evidence, opposite):
        return None
    trace = _along(evidence, pattern)
    stands_out = np.median(trace[events]) > _STANDS_OUT * spread(trace)
    return Blinks(events, pattern) if stands_out else None


def _has_shape(courses: Array, evidence: Evidence, opposite: float) -> bool:
    """Judge the averages of the even and the odd events."""
    middle, sfreq = courses.shape[1] // 2, evidence.sfreq
    fast = evidence.band_pass(courses, 15, 35)
    sharp = np.sqrt(max((fast[0] * fast[-1]).max(), 0))  # muscle does not repeat
    smooth = courses.mean(axis=0)
    if sfreq > 50:
        smooth = signal.sosfiltfilt(
            signal.butter(2, 20, fs=sfreq, output="sos"), smooth
        )
    height = smooth[middle]
    low = np.flatnonzero(smooth < height / 2) - middle
    if height <= 0 or not ((low < 0).any() and (low > 0).any()):
        return False
    seconds = (low[low > 0].min() - low[low < 0].max() - 1) / sfreq
    return bool(
        _SHORTEST <= seconds <= _LONGEST
        and -smooth.min() < opposite * height
        and sharp < _SHARP * height
    )


def _has_place(pattern: Array, evidence: Evidence, forehead: Forehead | None) -> bool:
    if forehead:
        fades = forehead.falloff(pattern) < _FALLOFF
        return fades and forehead.is_two_sided(pattern, _BALANCE)
    on_scalp = pattern[evidence.layout.scalp]
    if len(on_scalp) < 8:
        return True
    # With no places, a blink is still neither on one channel nor on all alike.
    second, first = np.sort(np.abs(on_scalp - np.median(on_scalp)))[-2:]
    return bool(second > _BALANCE * first and first > 0.5 * np.abs(on_scalp).max())
