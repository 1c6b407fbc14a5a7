"""Find the heartbeat."""

import mne
import numpy as np
from mne.utils import logger

from ..._core.samples import Array
from .components import Evidence, Findings
from .pulse import MIN_BEATS, find_pulse, likeness

_MIN_SHARE = 0.2  # of a component's variance that must repeat with every beat
_PURE = 0.65  # below this share, the rest may be brain activity worth keeping


def find_heart(evidence: Evidence) -> Findings:
    """Give the components that repeat with the heartbeat, each with its reason."""
    beats, origin, doubt = _beat_times(evidence)
    if len(beats) < MIN_BEATS:
        logger.info("Found no heartbeat in any ECG channel or component")
        return Findings(doubt=doubt)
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


def _beat_times(evidence: Evidence) -> tuple[Array, str, str]:
    """Take the beats from an ECG channel, or else from a component that has them."""
    for name, values in evidence.side["heart"].items():
        info = mne.create_info(["ECG"], evidence.sfreq, "ecg")
        raw = mne.io.RawArray(values[None], info, verbose="error")
        high = min(35, 0.4 * evidence.sfreq)
        events = mne.preprocessing.find_ecg_events(raw, h_freq=high, verbose="error")[0]
        beats = np.reshape(events, (-1, 3))[:, 0].astype(int)
        if likeness(evidence, values, beats) > 0.6:  # the lead may have come off
            return beats, name, ""
    return find_pulse(evidence)
