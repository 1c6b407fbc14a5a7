"""Decide whether a window holds fibrillation or flutter, and say why.

Two logistic models, each with weights for few and for many leads, which
``python -m benchmarks fit-detector`` writes.
"""

import functools
import json
from pathlib import Path

import numpy as np
from scipy.special import expit

from .episodes import FIBRILLATION, FLUTTER, THRESHOLD, Classification
from .features import MANY_LEADS, Measurements, fibrillation_features, flutter_features
from .flutter import FlutterWave
from .leads import FEW_LEADS
from .qrs import UNGROUPED

WEIGHTS_FILE = Path(__file__).with_name("classifier.json")
_MIN_GROUPED = 0.4  # the share of the beats that must resemble others
_MAX_LEAKAGE = 2.0  # of the source's RMS at the beats over that between them
# A concentration below this is that of muscle, even in the best source.
_MIN_CONCENTRATION = 0.2
# Of the beats: ectopic ones that frequent would resemble each other.
_MAX_UNGROUPED = 0.25
_POSSIBLE_FLUTTER = 0.2  # the confidence from which flutter is the best candidate
_P_WAVE_RATIO = 3.0  # chance gives fibrillation up to this, as the leads' mix is free
# One sine's share of the power between the beats: to be spared, and to be named.
_REGULAR_SHARE, _COARSE_SHARE = 0.45, 0.6
# A concentration from which waves speak for themselves. Flutter that is conducted in
# groups would otherwise pass for second-degree block.
_CLEAR_CONCENTRATION = 0.55
REGULAR_RR = 0.04  # relative change between successive RR intervals
# The share by which free P waves' cycle differs from the beats'.
_AV_DISSOCIATION = 0.08


def classify(measured: Measurements) -> Classification:
    """Say whether there are atrial waves, why, and of which kind."""
    grouped = measured.beats.groups != UNGROUPED
    if not grouped.any() or grouped.mean() < _MIN_GROUPED:
        return Classification(
            0.0,
            f"Of {len(grouped)} beats, too few are alike to subtract them. The record "
            "is too short or too noisy, or is not an ECG.",
        )
    flutter = _flutter_confidence(measured)
    fibrillation = _fibrillation_confidence(measured)
    if measured.flutter_wave and is_fixed_block_flutter(measured):
        return Classification(
            max(flutter, fibrillation),
            _flutter_reason(measured, measured.flutter_wave, flutter),
            FLUTTER,
        )
    if fibrillation >= THRESHOLD and measured.qrs_leakage > _MAX_LEAKAGE:
        return Classification(
            0.0,
            f"The best source is {measured.qrs_leakage:.1f} times as large during the "
            "QRS complexes as between them, so it is largely ventricular.",
        )
    if fibrillation < THRESHOLD and _is_too_noisy(measured):
        return Classification(
            0.0,
            "The beats are irregular with no clear P wave, but noise hides "
            "whatever lies between them, so this cannot be judged.",
        )
    reason = _fibrillation_reason(measured, fibrillation >= THRESHOLD)
    return Classification(max(flutter, fibrillation), reason, FIBRILLATION)


def is_fixed_block_flutter(measured: Measurements) -> bool:
    """Tell whether flutter with a fixed block is there, or is the best candidate."""
    flutter = _flutter_confidence(measured)
    return flutter >= THRESHOLD or (
        flutter >= _POSSIBLE_FLUTTER and _fibrillation_confidence(measured) < THRESHOLD
    )


def has_regular_waves(measured: Measurements) -> bool:
    """Tell whether the waves are so regular that QRST cancellation reduces them."""
    return (
        measured.periodicity.share >= _REGULAR_SHARE
        and _fibrillation_confidence(measured) >= THRESHOLD
    )


def has_clear_waves(measured: Measurements) -> bool:
    """Tell whether the waves are so clear that the beats' timing does not matter."""
    return measured.concentration >= _CLEAR_CONCENTRATION or has_regular_waves(measured)


def _is_too_noisy(measured: Measurements) -> bool:
    """Tell noise from a rhythm: it has no peak, or its bursts pass for odd beats."""
    ungrouped = np.mean(measured.beats.groups == UNGROUPED)
    return bool(
        (measured.concentration < _MIN_CONCENTRATION or ungrouped > _MAX_UNGROUPED)
        and measured.rr.irregularity >= REGULAR_RR
        and measured.p_waves.power_ratio < _P_WAVE_RATIO
    )


def _flutter_reason(
    measured: Measurements, flutter_wave: FlutterWave, confidence: float
) -> str:
    waves = f"waves at {flutter_wave.frequency:.1f} Hz"
    if confidence >= THRESHOLD:
        ratio = flutter_wave.conduction_ratio
        return f"Steady {waves} run on, {ratio} for each beat, as in flutter."
    return (
        f"The {waves} keep step with the {60 / measured.rr.interval:.0f} beats per "
        "minute. They may be flutter, but P and T waves can look the same."
    )


def _fibrillation_reason(measured: Measurements, detected: bool) -> str:
    rhythm = f"successive beat intervals differ by {measured.rr.irregularity:.0%}"
    waves = (
        f"{measured.concentration:.0%} of the best source's power is near "
        f"{measured.frequency:.1f} Hz"
    )
    steady = measured.rr.irregularity < REGULAR_RR
    if detected and not steady and measured.periodicity.share >= _COARSE_SHARE:
        return (
            f"Clear waves at {measured.periodicity.frequency:.1f} Hz run on between "
            "irregular beats, as in coarse fibrillation, or in flutter with a varying "
            "block."
        )
    preceded = measured.p_waves.power_ratio > _P_WAVE_RATIO
    p_wave = f"{'a' if preceded else 'no clear'} P wave precedes the beats"
    if detected:
        return f"Atrial waves: {waves}, {p_wave}, and {rhythm}."
    rate, cycle = 60 / measured.rr.interval, measured.p_waves.pp_interval
    if steady and cycle and abs(cycle / measured.rr.interval - 1) > _AV_DISSOCIATION:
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


def _flutter_confidence(measured: Measurements) -> float:
    if measured.flutter_wave is None:
        return 0.0
    return _confidence(
        FLUTTER, flutter_features(measured, measured.flutter_wave), measured.n_leads
    )


def _fibrillation_confidence(measured: Measurements) -> float:
    return _confidence(FIBRILLATION, fibrillation_features(measured), measured.n_leads)


@functools.cache
def _weights() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))


def _confidence(model: str, features: dict[str, float], n_leads: int) -> float:
    scores = [
        weights["intercept"] + sum(weights[name] * x for name, x in features.items())
        for weights in (_weights()[leads][model] for leads in ("few", "many"))
    ]
    return float(expit(np.interp(n_leads, [FEW_LEADS, MANY_LEADS], scores)))
