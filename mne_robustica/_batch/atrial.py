"""What the atrial command does with one recording."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne

from .._ica.estimator import RobustICA
from .._reports.atrial import atrial_report
from ..ecg._atrial import extract_atrial_activity


def atrial(
    inst: Any, base: Path, **options: Any
) -> tuple[RobustICA, Callable[[], mne.Report], dict[str, Any]]:
    """Extract atrial activity."""
    found = extract_atrial_activity(inst, **options)
    found.raw.save(f"{base}-atrial_raw.fif")
    results = {
        "detected": found.detected,
        "confidence": round(found.confidence, 3),
        "dominant_frequency": round(found.dominant_frequency, 2),
        "spectral_concentration": round(found.spectral_concentration, 3),
        "reason": found.reason,
    }
    return found.ica, partial(atrial_report, found, base.name), results
