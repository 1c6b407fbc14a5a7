"""Decide whether a window holds fibrillation or flutter, and say why.

Two logistic models, each with weights for few and for many leads, which
``python -m benchmarks.fit_detector`` writes. The caps on their inputs keep one extreme
clue from outweighing all others.
"""

import functools
import json
from pathlib import Path

import numpy as np
from scipy.special import expit

from .episodes import FIBRILLATION, FLUTTER, Verdict
from .features import MANY_LEADS, Clues, fibrillation_features, flutter_features
from .flutter import Locked
from .qrs import LONE
from .record import FEW_LEADS

WEIGHTS_FILE = Path(__file__).with_name("detector.json")
_MIN_GROUPED = 0.4  # the share of the beats that must resemble others
_MAX_LEAK = 2.0  # of the source's RMS at the beats over that between them
_BROAD = 0.2  # a concentration below this is that of muscle, even in the best source
_MANY_ODD = 0.25  # of the beats: ectopic ones that frequent would resemble each other
_DOUBT = 0.2  # the confidence from which flutter is the best candidate
_CLEAR_SWELL = 3.0  # chance gives fibrillation up to this, as the leads' mix is free
# One sine's share of the power between the beats: to be spared, and to be named.
_EVEN_SINE, _CLEAR_SINE = 0.45, 0.6
_STEADY = 0.04  # change between successive beat intervals
_OWN_PACE = 0.08  # the share by which free P waves' cycle differs from the beats'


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


@functools.cache
def _weights() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))


def _confidence(model: str, features: dict[str, float], n_leads: int) -> float:
    scores = [
        weights["intercept"] + sum(weights[name] * x for name, x in features.items())
        for weights in (_weights()[leads][model] for leads in ("few", "many"))
    ]
    return float(expit(np.interp(n_leads, [FEW_LEADS, MANY_LEADS], scores)))
