"""Decide whether a window holds fibrillation or flutter, and say why.

Two logistic models, each with weights for few and for many leads, which
``python -m benchmarks.fit_detector`` writes. The caps on their inputs keep one extreme
clue from outweighing all others.
"""

import functools
import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .episodes import FIBRILLATION, FLUTTER, Verdict
from .flutter import Locked
from .p_waves import PWaves
from .periodicity import Periodicity
from .qrs import LONE, Beats
from .record import FEW_LEADS
from .rr_intervals import Rhythm

WEIGHTS_FILE = Path(__file__).with_name("detector.json")
MANY_LEADS = 8  # independent ones, as in a 12-lead ECG
_MIN_GROUPED = 0.4  # the share of the beats that must resemble others
_MAX_LEAK = 2.0  # of the source's RMS at the beats over that between them
_BROAD = 0.2  # a concentration below this is that of muscle, even in the best source
_MANY_ODD = 0.25  # of the beats: ectopic ones that frequent would resemble each other
_DOUBT = 0.2  # the confidence from which flutter is the best candidate
_CLEAR_SWELL = 3.0  # chance gives fibrillation up to this, as the leads' mix is free
# One sine's share of the power between the beats: to be spared, and to be named.
_EVEN_SINE, _CLEAR_SINE = 0.45, 0.6
_STEADY = 0.04  # change between successive beat intervals
_DISORDER = (0.02, 0.08)  # that change, from sinus rhythm's to fibrillation's
_OWN_PACE = 0.08  # the share by which free P waves' cycle differs from the beats'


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


def judge(clues: Clues) -> Verdict:
    """Say whether there are atrial waves, why, and of which kind."""
    grouped = clues.beats.groups != LONE
    if not grouped.any() or grouped.mean() < _MIN_GROUPED:
        return Verdict(
            0.0,
            f"Of {len(grouped)} beats, too few are alike to subtract them. The record "
            "is too short or too noisy, or is not an ECG.",
        )
    flutter, fibrillation = _flutter(clues), _fibrillation(clues)
    if clues.locked and keeps_step(clues):
        return Verdict(
            max(flutter, fibrillation),
            _locked_in_words(clues, clues.locked, flutter),
            FLUTTER,
        )
    if fibrillation >= 0.5 and clues.leak > _MAX_LEAK:
        return Verdict(
            0.0,
            f"The best source is {clues.leak:.1f} times as large during the QRS "
            "complexes as between them, so it is largely ventricular.",
        )
    if fibrillation < 0.5 and _is_drowned(clues):
        return Verdict(
            0.0,
            "The beats are irregular with no clear P wave, but noise hides "
            "whatever lies between them, so this cannot be judged.",
        )
    reason = _in_words(clues, fibrillation >= 0.5)
    return Verdict(max(flutter, fibrillation), reason, FIBRILLATION)


def keeps_step(clues: Clues) -> bool:
    """Tell whether flutter with a fixed block is there, or is the best candidate."""
    flutter = _flutter(clues)
    return flutter >= 0.5 or (flutter >= _DOUBT and _fibrillation(clues) < 0.5)


def has_steady_waves(clues: Clues) -> bool:
    """Tell whether the waves are so even that beat subtraction would take from them."""
    return clues.periodicity.share >= _EVEN_SINE and _fibrillation(clues) >= 0.5


def _is_drowned(clues: Clues) -> bool:
    """Tell noise from a rhythm: it has no peak, or its bursts pass for odd beats."""
    odd = np.mean(clues.beats.groups == LONE)
    return bool(
        (clues.concentration < _BROAD or odd > _MANY_ODD)
        and clues.rhythm.irregularity >= _STEADY
        and clues.p_waves.swell < _CLEAR_SWELL
    )


def _locked_in_words(clues: Clues, locked: Locked, confidence: float) -> str:
    waves = f"waves at {locked.frequency:.1f} Hz"
    if confidence >= 0.5:
        return f"Steady {waves} run on, {locked.block} for each beat, as in flutter."
    return (
        f"The {waves} keep step with the {60 / clues.rhythm.interval:.0f} beats per "
        "minute. They may be flutter, but P and T waves can look the same."
    )


def _in_words(clues: Clues, detected: bool) -> str:
    rhythm = f"successive beat intervals differ by {clues.rhythm.irregularity:.0%}"
    waves = (
        f"{clues.concentration:.0%} of the best source's power is near "
        f"{clues.frequency:.1f} Hz"
    )
    steady = clues.rhythm.irregularity < _STEADY
    if detected and not steady and clues.periodicity.share >= _CLEAR_SINE:
        return (
            f"Clear waves at {clues.periodicity.frequency:.1f} Hz run on between "
            "irregular beats, as in coarse fibrillation, or in flutter with a varying "
            "block."
        )
    preceded = clues.p_waves.swell > _CLEAR_SWELL
    p_wave = f"{'a' if preceded else 'no clear'} P wave precedes the beats"
    if detected:
        return f"Atrial waves: {waves}, {p_wave}, and {rhythm}."
    rate, cycle = 60 / clues.rhythm.interval, clues.p_waves.cycle
    if steady and cycle and abs(cycle / clues.rhythm.interval - 1) > _OWN_PACE:
        return (
            f"No fibrillation or flutter: P waves come at {60 / cycle:.0f} per minute "
            f"and steady beats at {rate:.0f}, as in heart block, paced or not."
        )
    if steady and not preceded:
        return (
            f"No atrial waves stand out: the beats are steady at {rate:.0f} per minute "
            f"with no clear P wave before them, as when paced, and only {waves}."
        )
    return f"No atrial waves stand out: {p_wave}, {rhythm}, and {waves}."


def _flutter(clues: Clues) -> float:
    if clues.locked is None:
        return 0.0
    return _confidence(FLUTTER, flutter_features(clues, clues.locked), clues.n_leads)


def _fibrillation(clues: Clues) -> float:
    return _confidence(FIBRILLATION, fibrillation_features(clues), clues.n_leads)


def _log(value: float, low: float, high: float) -> float:
    return math.log(min(max(value, low), high))


@functools.cache
def _weights() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))


def _confidence(model: str, features: dict[str, float], n_leads: int) -> float:
    scores = [
        weights["intercept"] + sum(weights[name] * x for name, x in features.items())
        for weights in (_weights()[leads][model] for leads in ("few", "many"))
    ]
    return float(expit(np.interp(n_leads, [FEW_LEADS, MANY_LEADS], scores)))
