"""The measurements of one window, and the classifier's features from them."""

import math
from typing import NamedTuple

import numpy as np

from .flutter import Locked
from .p_waves import PWaves
from .periodicity import Periodicity
from .qrs import Beats
from .rr_intervals import Rhythm

MANY_LEADS = 8  # independent ones, as in a 12-lead ECG
_DISORDER = (0.02, 0.08)  # that change, from sinus rhythm's to fibrillation's


class Clues(NamedTuple):
    """What is known about one window, once all that repeats with its beats is gone."""

    n_leads: int
    beats: Beats
    rhythm: Rhythm
    periodicity: Periodicity
    locked: Locked | None
    p_waves: PWaves
    frequency: float
    concentration: float
    leak: float


def fibrillation_features(clues: Clues) -> dict[str, float]:
    """Give the inputs of the model for waves that do not keep step with the beats."""
    disorder = float(np.interp(clues.rhythm.irregularity, _DISORDER, [0, 1]))
    return {
        "concentration": clues.concentration,
        "log_swell": _log(clues.p_waves.swell, 1, 33),
        "log_contrast": _log(clues.p_waves.contrast, 1, 55),
        "likeness": clues.p_waves.likeness,
        "p_train": float(clues.p_waves.cycle is not None),
        "disorder": disorder,
        # Between steady beats, P and T waves make a sine too.
        "sine_share": disorder * clues.periodicity.share,
        # Fibrillation leaves the beats steady only in heart block, where they are slow.
        "log_steady_interval": (1 - disorder) * _log(clues.rhythm.interval, 0.35, 1),
        # There the waves alone must show it, and what T waves leave is slower.
        "steady_frequency": (1 - disorder) * min(clues.frequency, 5.0),
    }


def flutter_features(clues: Clues, locked: Locked) -> dict[str, float]:
    """Give the inputs of the model for waves that do."""
    scale = min(MANY_LEADS / clues.n_leads, 1)  # each lead adds to a log-volume
    return {
        "log_quieting": _log(scale * locked.quieting + 0.3, 0.3, math.inf),
        "least_quieting": min(max(scale * locked.least_quieting, -0.3), 1.5),
        "many_waves": float(locked.block > 3),  # more than P, QRS and T can feign
        "second_share": clues.periodicity.second_share,
        "log_size": _log(locked.size + 0.05, 0, 1.55),
        "log_contrast": _log(clues.p_waves.contrast, 1, 55),
    }


def _log(value: float, low: float, high: float) -> float:
    return math.log(min(max(value, low), high))
