"""Find the heartbeat."""

import mne
import numpy as np
from mne.utils import logger
from scipy import signal

from .._core.samples import Array
from ._evidence import Evidence, Findings

REACH = 0.15  # seconds on each side of a beat that hold its QRS complex
_MIN_SHARE = 0.2  # of a component's variance that must repeat with every beat
_PURE = 0.65  # below this share, the rest may be brain activity worth keeping
_MIN_BEATS = 6
_EVEN = 0.6  # share of a pattern's variance that one slope across the head explains
_REACHED = 0.24  # of the EEG channels; a field is more uneven, and needs half of that
_FEWEST_PLACES = 8


def find_heart(evidence: Evidence) -> Findings:
    """Give the components that repeat with the heartbeat, each with its reason."""
    beats, origin = _beat_times(evidence)
    if len(beats) < _MIN_BEATS:
        logger.info("Found no heartbeat in any ECG channel or component")
        return Findings()
    logger.info(f"Using {len(beats)} heartbeats from {origin}")
    interval = min(float(np.median(np.diff(beats))) / evidence.sfreq, 1.0)
    average, count = evidence.locked(beats, 0.3 * interval, 0.6 * interval)
    # Averaging leaves 1/count of any signal, which is no evidence.
    energy = (average**2).sum(axis=1) - 2 * average.shape[1] / max(count, 1)
    share = np.minimum(energy * len(beats) / evidence.sources.shape[1], 1)
    # A steady rhythm can keep step with a steady heart, but it has no peaks.
    found = np.flatnonzero((share > _MIN_SHARE) & (evidence.kurtosis > 0))
    reasons = {
        k: f"{share[k]:.0%} of it repeats with the {len(beats)} beats in {origin}"
        for k in found.tolist()
    }
    return Findings(reasons, {k for k in reasons if share[k] < _PURE}, events=beats)


def _beat_times(evidence: Evidence) -> tuple[Array, str]:
    """Take the beats from an ECG channel, or else from a component that has them."""
    for name, values in evidence.side["heart"].items():
        info = mne.create_info(["ECG"], evidence.sfreq, "ecg")
        raw = mne.io.RawArray(values[None], info, verbose="error")
        high = min(35, 0.4 * evidence.sfreq)
        events = mne.preprocessing.find_ecg_events(raw, h_freq=high, verbose="error")[0]
        beats = np.reshape(events, (-1, 3))[:, 0].astype(int)
        if _likeness(evidence, values, beats) > 0.6:  # the lead may have come off
            return beats, name
    best, result = 0.7, (np.array([], int), "")
    sharp = (evidence.kurtosis > 1) & (evidence.share(8, 40) > 0.1)
    for k in np.flatnonzero(sharp & evidence.on_scalp & _is_far_field(evidence)):
        beats = _regular_peaks(evidence, evidence.sources[k])
        if (likeness := _likeness(evidence, evidence.sources[k], beats)) > best:
            best, result = likeness, (beats, f"component {k}")
    return result


def _is_far_field(evidence: Evidence) -> Array:
    """Flag the patterns that a distant source can have, unlike periodic discharges.

    Such a potential changes evenly across the head. Without enough places to tell,
    it at least reaches many of the channels.
    """
    layout = evidence.layout
    placed = layout.eeg & layout.placed
    if placed.sum() < max(_FEWEST_PLACES, len(placed) / 2):
        energy = evidence.patterns**2
        reached = energy.sum(axis=0) ** 2 / (energy**2).sum(axis=0)
        return reached > len(energy) * (_REACHED if layout.eeg.any() else _REACHED / 2)
    slopes = layout.derivation[placed] @ np.nan_to_num(layout.sites)
    slopes, patterns = (x - x.mean(axis=0) for x in (slopes, evidence.patterns[placed]))
    even = slopes @ np.linalg.lstsq(slopes, patterns, rcond=None)[0]
    return (even**2).sum(axis=0) > _EVEN * (patterns**2).sum(axis=0)


def _regular_peaks(evidence: Evidence, source: Array) -> Array:
    """Give a signal's sharp peaks, if they come as steadily as a pulse."""
    sharp = evidence.band_pass(source, 5, 35)
    sharp *= np.sign((sharp**3).sum())
    height = max(0.5 * np.percentile(sharp, 99.5), 2 * sharp.std())
    peaks = signal.find_peaks(sharp, height, distance=0.33 * evidence.sfreq)[0]
    if len(peaks) < _MIN_BEATS:
        return peaks[:0]
    intervals = np.diff(peaks) / evidence.sfreq
    usual = np.median(intervals)
    steady = np.mean(np.abs(intervals - usual) < 0.2 * usual) > 0.65
    return peaks if steady and usual < 1.6 else peaks[:0]


def _likeness(evidence: Evidence, source: Array, beats: Array) -> float:
    """Give the median correlation of the beats with their average."""
    reach = round(REACH * evidence.sfreq)
    beats = beats[(beats >= reach) & (beats < len(source) - reach)]
    if len(beats) < _MIN_BEATS:
        return 0.0
    windows = evidence.band_pass(source, 5, 35)[
        beats[:, None] + np.arange(-reach, reach)
    ]
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    template = windows.mean(axis=0)
    return float(np.median(windows @ template) / np.linalg.norm(template))
