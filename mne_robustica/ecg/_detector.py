"""Decide whether a window holds fibrillation or flutter, and say why.

Two logistic models, whose weights ``python -m benchmarks.fit_detector`` writes.
"""

import functools
import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ._beats import LONE, Beats
from ._episodes import FIBRILLATION, FLUTTER, Verdict
from ._flutter import Periodicity

WEIGHTS_FILE = Path(__file__).with_name("detector.json")
_MAX_LEAK = 2.0
_CLEAR_P_WAVE = 1.0
_STEADY = 0.04  # change between successive beat intervals


class Clues(NamedTuple):
    """What is known about one window."""

    beats: Beats
    periodicity: Periodicity
    locked: bool
    p_wave: float
    frequency: float
    concentration: float
    leak: float
    amplitude: float  # of the atrial waves, as a share of the QRS complex's


def fibrillation_features(clues: Clues) -> dict[str, float]:
    """Give the inputs of the model for waves that do not keep step with the beats."""
    return {
        # Capped, so that a steady tremor cannot outweigh a clear P wave.
        "concentration": min(clues.concentration, 0.6),
        "frequency": min(clues.frequency, 4.5),  # what T waves leave lies lower
        "log_amplitude": math.log(min(clues.amplitude, 0.03) + 0.003),
        "log_p_wave": math.log(min(clues.p_wave, 20) + 0.3),
        "log_irregularity": _log_irregularity(clues.beats),
    }


def flutter_features(periodic: Periodicity, beats: Beats) -> dict[str, float]:
    """Give the inputs of the model for waves that do."""
    return {
        "share": periodic.share,
        "second_share": periodic.second_share,
        "log_interval": math.log(min(_interval(beats), 0.8)),
        "log_irregularity": _log_irregularity(beats),
    }


def flutter_confidence(periodic: Periodicity, beats: Beats) -> float:
    """Say, from 0 to 1, how much the waves between the beats look like flutter."""
    return _confidence("flutter", flutter_features(periodic, beats))


def may_hide_flutter(confidence: float, beats: Beats, p_wave: float) -> bool:
    """Tell whether doubtful flutter is still the best candidate that there is."""
    steady = _irregularity(beats) < _STEADY
    return confidence > 0.15 and steady and p_wave > _CLEAR_P_WAVE


def judge(clues: Clues) -> Verdict:
    """Say whether there are atrial waves, why, and of which kind."""
    steady = clues.locked and _irregularity(clues.beats) < _STEADY
    return Verdict(*_judge(clues), FLUTTER if steady else FIBRILLATION)


def _judge(clues: Clues) -> tuple[float, str]:
    """Give the confidence that there are atrial waves, and the reason in words."""
    grouped = clues.beats.groups != LONE
    if not grouped.any() or grouped.mean() < 0.4:
        return 0.0, (
            f"Of {len(grouped)} beats, too few are alike to subtract them. The record "
            "is too short or too noisy, or is not an ECG."
        )
    if clues.leak > _MAX_LEAK:
        return 0.0, (
            f"The best source is {clues.leak:.1f} times as large during the QRS "
            "complexes as between them, so it is largely ventricular."
        )
    flutter = flutter_confidence(clues.periodicity, clues.beats)
    fibrillation = _confidence("fibrillation", fibrillation_features(clues))
    if clues.locked:
        waves = f"waves at {clues.periodicity.frequency:.1f} Hz"
        if _irregularity(clues.beats) >= _STEADY:
            return max(flutter, fibrillation), (
                f"Clear {waves} run on between irregular beats, as in coarse "
                "fibrillation, or in flutter with a varying block."
            )
        if flutter >= 0.5:
            return flutter, f"Steady {waves} run on between the beats, as in flutter."
        return flutter, (
            f"The {waves} keep step with the {60 / _interval(clues.beats):.0f} beats "
            "per minute. They may be flutter, but P and T waves can look the same."
        )
    return max(flutter, fibrillation), _in_words(clues, fibrillation >= 0.5)


def _in_words(clues: Clues, detected: bool) -> str:
    rhythm = f"successive beat intervals differ by {_irregularity(clues.beats):.0%}"
    repeats = clues.p_wave > _CLEAR_P_WAVE
    p_wave = f"{'a' if repeats else 'no clear'} P wave precedes the beats"
    waves = (
        f"{clues.concentration:.0%} of the best source's power is near "
        f"{clues.frequency:.1f} Hz"
    )
    if detected:
        return f"Atrial waves: {waves}, {p_wave}, and {rhythm}."
    return f"No atrial waves stand out: {p_wave}, {rhythm}, and {waves}."


def _interval(beats: Beats) -> float:
    return float(np.median(np.diff(beats.times))) if len(beats.times) > 1 else math.inf


def _irregularity(beats: Beats) -> float:
    """Give the median relative change of the interval, which a few ectopics spare."""
    if len(beats.times) < 3:
        return 0.0
    return float(np.median(np.abs(np.diff(beats.times, 2)))) / _interval(beats)


def _log_irregularity(beats: Beats) -> float:
    return math.log(min(_irregularity(beats), 0.2) + 0.03)


@functools.cache
def _weights() -> dict[str, dict[str, float]]:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))


def _confidence(model: str, features: dict[str, float]) -> float:
    weights = _weights()[model]
    score = sum(weights[name] * value for name, value in features.items())
    return float(expit(score + weights["intercept"]))
