"""Find the heartbeat's times without an ECG channel, and not the brain's own beats.

Evoked responses and periodic discharges are sharp and steady too. But a heart never
pauses, pays no heed to the epochs, and varies its pace. Its potential rises evenly from
one side of the head to the other, where a brain source's peaks above that source.
"""

import numpy as np
from scipy import signal

from ..._core.samples import Array
from .components import Evidence

REACH = 0.15  # seconds on each side of a beat that hold its QRS complex
MIN_BEATS = 6
_ALIKE = 0.7  # correlation of the beats with their average
_COVERED = 0.7  # of the time, by beats at their usual interval
_LATENCY = 0.05  # seconds on each side, within which a response follows its stimulus
_CLOCKED = (
    0.008  # seconds between the intervals' quartiles; a heart's are further apart
)
# Shares of a pattern's variance that one slope across the head explains. Even the
# deepest brain source stays below the second.
_EVEN, _ONLY_FAR = 0.6, 0.93
_UPWARDS = 0.4  # of that slope; the heart's is nearly level
_REACHED = 0.24  # of the EEG channels; a field is more uneven, and needs half of that
_FEWEST_PLACES = 8


def find_pulse(evidence: Evidence) -> tuple[Array, str, str]:
    """Give the beats and the component that has them, or else a doubt, if any."""
    is_far, is_surely_far, is_level = _far_fields(evidence)
    sharp = (evidence.kurtosis > 1) & (evidence.share(8, 40) > 0.1)
    best, result, doubt = _ALIKE, None, ""
    for k in np.flatnonzero(sharp & evidence.on_scalp & is_far):
        beats = _regular_peaks(evidence, evidence.sources[k])
        alike = likeness(evidence, evidence.sources[k], beats)
        if alike <= best or _is_evoked(evidence, beats):
            continue
        intervals = np.diff(beats) / evidence.sfreq
        varies = np.subtract(*np.percentile(intervals, [75, 25])) > _CLOCKED
        if is_surely_far[k] or (varies and is_level[k]):
            best, result = alike, (beats, f"component {k}", "")
        else:
            doubt = (
                f"Component {k} repeats {60 / np.median(intervals):.0f} times a "
                "minute, and stays in, as it may be the brain's. If it is the "
                "heartbeat, give an ECG channel, or add it to cleaned.ica.exclude."
            )
    return result or (np.array([], int), "", doubt)


def _far_fields(evidence: Evidence) -> tuple[Array, Array, Array]:
    """Flag the patterns that a distant source can have, or must, and the level ones.

    Without enough places to tell, such a pattern at least reaches many channels.
    """
    layout = evidence.layout
    placed = layout.eeg & layout.placed
    if placed.sum() < max(_FEWEST_PLACES, len(placed) / 2):
        energy = evidence.patterns**2
        reached = energy.sum(axis=0) ** 2 / (energy**2).sum(axis=0)
        wide = reached > len(energy) * (_REACHED if layout.eeg.any() else _REACHED / 2)
        return wide, np.zeros_like(wide), np.ones_like(wide)
    places = layout.derivation[placed] @ np.nan_to_num(layout.sites)
    places, patterns = (x - x.mean(axis=0) for x in (places, evidence.patterns[placed]))
    slopes = np.linalg.lstsq(places, patterns, rcond=None)[0]
    even, whole = (np.square(x).sum(axis=0) for x in (places @ slopes, patterns))
    is_level = np.abs(slopes[2]) < _UPWARDS * np.linalg.norm(slopes, axis=0)
    return even > _EVEN * whole, even > _ONLY_FAR * whole, is_level


def _is_evoked(evidence: Evidence, beats: Array) -> bool:
    """Tell whether many more beats than chance allows share a time in their epochs."""
    if not evidence.epoch_length:
        return False
    times = np.sort(evidence.components.samples[beats] % evidence.epoch_length)
    width = 2 * _LATENCY * evidence.sfreq
    most = np.max(np.searchsorted(times, times + width) - np.arange(len(times)))
    expected = len(times) * width / evidence.epoch_length
    return bool(most > min(expected + 5 * np.sqrt(expected), 0.8 * len(times)))


def _regular_peaks(evidence: Evidence, source: Array) -> Array:
    """Give a signal's sharp peaks, if they come throughout, like a pulse."""
    sharp = evidence.band_pass(source, 5, 35)
    sharp *= np.sign((sharp**3).sum())
    height = max(0.5 * np.percentile(sharp, 99.5), 2 * sharp.std())
    peaks = signal.find_peaks(sharp, height, distance=0.33 * evidence.sfreq)[0]
    if len(peaks) < MIN_BEATS:
        return peaks[:0]
    intervals = np.diff(peaks) / evidence.sfreq
    usual = np.median(intervals)
    steady = np.mean(np.abs(intervals - usual) < 0.2 * usual) > 0.65
    lasts = len(peaks) * usual * evidence.sfreq > _COVERED * len(source)
    return peaks if steady and lasts and usual < 1.6 else peaks[:0]


def likeness(evidence: Evidence, source: Array, beats: Array) -> float:
    """Give the median correlation of the beats with their average."""
    reach = round(REACH * evidence.sfreq)
    beats = beats[(beats >= reach) & (beats < len(source) - reach)]
    if len(beats) < MIN_BEATS:
        return 0.0
    windows = evidence.band_pass(source, 5, 35)[
        beats[:, None] + np.arange(-reach, reach)
    ]
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    template = windows.mean(axis=0)
    return float(np.median(windows @ template) / np.linalg.norm(template))
