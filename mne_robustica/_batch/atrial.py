"""What the atrial command does with one recording."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne

from .._atrial.extract import extract_atrial_activity
from .._ica.estimator import RobustICA
from .._io.privacy import sensor_info
from .._reports.atrial import atrial_report


def atrial(
    inst: mne.io.BaseRaw, base: Path, **options: Any
) -> tuple[RobustICA, Callable[[], mne.Report], dict[str, Any]]:
    """Extract atrial activity."""
    found = extract_atrial_activity(inst, **options)
    # The annotations count their times from the date.
    found.raw.info = sensor_info(found.raw.info, "meas_date")
    found.raw.save(f"{base}-atrial_raw.fif")
    results = {
        "detected": found.detected,
        "confidence": round(found.confidence, 3),
        "dominant_frequency": round(found.dominant_frequency, 2),
        "spectral_concentration": round(found.spectral_concentration, 3),
        "reason": found.reason,
        "n_episodes": len(found.episodes),
        "episode_seconds": round(float(found.episodes.duration.sum()), 1),
        "episodes": _listed(found.episodes),
    }
    return found.ica, partial(atrial_report, found, base.name), results


def _listed(episodes: mne.Annotations) -> str:
    """Return "12.0-71.5 300.2-340.0": each start and end, in seconds."""
    spans = zip(episodes.onset, episodes.onset + episodes.duration, strict=True)
    return " ".join(f"{start:.1f}-{stop:.1f}" for start, stop in spans)
