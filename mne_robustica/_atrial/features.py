"""The measurements of one window, and the classifier's features from them.

The features are clipped, so that no extreme one outweighs all others.
"""

import math
from typing import NamedTuple

import numpy as np

from .flutter import FlutterWave
from .p_waves import PWaves
from .periodicity import Periodicity
from .qrs import Beats
from .rr_intervals import RRStatistics

MANY_LEADS = 8  # independent ones, as in a 12-lead ECG
# The relative change between successive RR intervals: in sinus rhythm, in fibrillation.
_RR_IRREGULARITY = (0.02, 0.08)


class Measurements(NamedTuple):
    """What is known about one window, once all that repeats with its beats is gone."""

    n_leads: int
    beats: Beats
    rr: RRStatistics
    periodicity: Periodicity
    flutter_wave: FlutterWave | None
    p_waves: PWaves
    frequency: float
    concentration: float
    qrs_leakage: float


def fibrillation_features(measured: Measurements) -> dict[str, float]:
    """Compute the features for waves that are not locked to the beats."""
    irregularity = float(np.interp(measured.rr.irregularity, _RR_IRREGULARITY, [0, 1]))
    return {
        "concentration": measured.concentration,
        "log_p_power_ratio": _clipped_log(measured.p_waves.power_ratio, 1, 33),
        "log_p_contrast": _clipped_log(measured.p_waves.contrast, 1, 55),
        "p_correlation": measured.p_waves.correlation,
        "p_train": float(measured.p_waves.pp_interval is not None),
        "rr_irregularity": irregularity,
        # Between steady beats, P and T waves make a sine too.
        "sine_share": irregularity * measured.periodicity.share,
        # Fibrillation leaves the beats steady only in heart block, where they are slow.
        "log_steady_interval": (1 - irregularity)
        * _clipped_log(measured.rr.interval, 0.35, 1),
        # There the waves alone must show it, and what T waves leave is slower.
        "steady_frequency": (1 - irregularity) * min(measured.frequency, 5.0),
    }


def flutter_features(measured: Measurements, wave: FlutterWave) -> dict[str, float]:
    """Compute the features for flutter with a fixed conduction ratio."""
    scale = min(MANY_LEADS / measured.n_leads, 1)  # each lead adds to a log-determinant
    return {
        "log_variance_drop": _clipped_log(
            scale * wave.variance_drop + 0.3, 0.3, math.inf
        ),
        "min_variance_drop": min(max(scale * wave.min_variance_drop, -0.3), 1.5),
        # More than P, QRS and T can feign.
        "many_waves": float(wave.conduction_ratio > 3),
        "second_share": measured.periodicity.second_share,
        "log_size": _clipped_log(wave.size + 0.05, 0, 1.55),
        "log_p_contrast": _clipped_log(measured.p_waves.contrast, 1, 55),
    }


def _clipped_log(value: float, low: float, high: float) -> float:
    return math.log(min(max(value, low), high))
