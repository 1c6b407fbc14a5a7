"""Fit the weights of the atrial detector on the tuning half of the labelled records.

Real records alone would teach it that an irregular rhythm is enough. So it also sees
the sinus records' beats rearranged: regular over fibrillation, as when paced; locked
to flutter; with ectopic, free, hidden or no P waves; and sped up to the rate of 2:1
flutter.
"""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from scipy import signal
from sklearn.linear_model import LogisticRegression

from mne_robustica._atrial.classifier import WEIGHTS_FILE
from mne_robustica._atrial.features import (
    Measurements,
    fibrillation_features,
    flutter_features,
)
from mne_robustica._atrial.record import Record, read_record
from mne_robustica._atrial.windows import WindowAnalysis, measure_window, working_leads

from .ecg_data import (
    Case,
    labelled,
    r_peaks,
    with_known_waves,
    with_noise,
    with_p_waves,
)

Weights = dict[str, float]
Seen = list[tuple[Case, Measurements]]

# Sets of two and three leads, as rows of a 12-lead record: I, II, V1 and V5.
_FEW = ([0, 1], [1, 6], [1, 10], [6, 10], [1, 6, 10])
_MADE_WEIGHT = 0.4  # made records are harder than real ones, and less typical
# A cohort holds far more look-alikes, so each model must spare this share of them.
_SPECIFICITY = {"flutter": 0.985, "fibrillation": 0.98}
_FIXED = 0.06  # the change between beat intervals up to which a block counts as fixed


def training_cases(folders: Sequence[Path]) -> list[Case]:
    """Return the tuning half as it is, cut short, with noise, and rearranged."""
    rng = np.random.default_rng(0)
    real = [case for folder in folders for case in labelled(folder, "tune")]
    cases = real + [case._replace(raw=case.raw.copy().crop(4.5)) for case in real]
    cases += [with_noise(case, rng) for case in real]
    cases += [with_noise(case, rng, tremor=True) for case in real[::4]]
    plain = [case for case in labelled(folders[0], "tune") if case.rhythm == "sinus"]
    for k, sinus in enumerate(plain):
        made = [
            with_known_waves(sinus, rng, rhythm, regular=True)
            for rhythm in ("af", "flutter", "none")
        ]
        made += [with_known_waves(sinus, rng, "flutter", regular=True, scale=0.35)]
        made += [with_known_waves(sinus, rng, name) for name in ("flutter", "sinus")]
        made += [
            with_p_waves(sinus, rng, name) for name in ("ectopy", "block", "hidden")
        ]
        cases += [with_noise(case, rng) if k % 2 else case for case in made]
    for case in real:
        interval = np.median(np.diff(r_peaks(case.raw))) / case.raw.info["sfreq"]
        if case.rhythm in ("sinus", "sinus_tachy") and interval < 0.65:
            length = round(case.raw.n_times * rng.uniform(0.38, 0.46) / interval)
            data = signal.resample(case.raw.get_data(), length, axis=1)
            cases.append(_remade(case, data))
    return cases + _as_if_paced(real, rng)


def _as_if_paced(real: list[Case], rng: np.random.Generator) -> list[Case]:
    """Put the clearer waves of real fibrillation under steady and wide beats."""
    wide = [case for case in real if case.rhythm in ("paced", "bundle_branch_block")]
    made: list[Case] = []
    for case in (case for case in real if case.rhythm == "af"):
        seen = _measure(read_record(case.raw))
        if seen.measured.concentration > 0.55:
            host = with_known_waves(
                wide[len(made) % len(wide)], rng, "none", regular=True
            )
            data = host.raw.get_data() + signal.resample(
                seen.residual, case.raw.n_times, axis=1
            )
            made.append(_remade(case, data))
    return made


def _remade(case: Case, data: np.ndarray) -> Case:
    return case._replace(raw=mne.io.RawArray(data, case.raw.info), made=True)


def _measure(record: Record) -> WindowAnalysis:
    return measure_window(record, working_leads(record, slice(0, record.n_times)))


def gather(cases: list[Case], leads: str) -> Seen:
    """Return the measurements in all leads, or in two of the small sets in turn."""
    if leads == "few":
        cases = [
            case._replace(raw=case.raw.copy().pick(_FEW[(k + step) % len(_FEW)]))
            for k, case in enumerate(cases)
            for step in (0, 2)
        ]
    seen = []
    for case in cases:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Only . leads|Leaving out|Skipping")
            try:
                record = read_record(case.raw)
            except ValueError:  # the noise has drowned one of two leads
                continue
        seen.append((case, _measure(record).measured))
    return seen


def logistic(rows: list[tuple[Weights, Case]], specificity: float) -> Weights:
    """Fit weights for the plain features, keeping a least share of true negatives."""
    values = np.array([list(features.values()) for features, _ in rows])
    labels, made = np.array([(case.has_waves, case.made) for _, case in rows]).T
    mean, std = values.mean(axis=0), values.std(axis=0)
    shares = np.where(made, _MADE_WEIGHT, 1)
    shares[labels] *= shares[~labels].sum() / shares[labels].sum()
    model = LogisticRegression(C=1, tol=1e-8).fit((values - mean) / std, labels, shares)
    weights = model.coef_[0] / std
    named = dict(zip(rows[0][0], weights, strict=True))
    limit = np.quantile(values[~labels] @ weights, specificity)
    named["intercept"] = min(model.intercept_[0] - weights @ mean, -limit)
    return {name: round(float(weight), 2) for name, weight in named.items()}


def fit(seen: Seen) -> dict[str, Weights]:
    """Fit both models. Neither is asked about the rhythm that is the other's."""
    flutter, fibrillation = [], []
    for case, measured in seen:
        fixed = measured.flutter_wave and measured.rr.irregularity < _FIXED
        if measured.flutter_wave and (
            not case.has_waves or (fixed and case.rhythm == "flutter")
        ):
            flutter.append((flutter_features(measured, measured.flutter_wave), case))
        if not (fixed and case.rhythm == "flutter"):
            fibrillation.append((fibrillation_features(measured), case))
    models = {"flutter": flutter, "fibrillation": fibrillation}
    return {name: logistic(rows, _SPECIFICITY[name]) for name, rows in models.items()}


def main(data: Path, write: bool = False) -> None:
    """Print the weights, and write them into the package if asked."""
    cases = training_cases([data / name for name in ("chapman", "rhythms")])
    weights = {leads: fit(gather(cases, leads)) for leads in ("many", "few")}
    text = json.dumps(weights, indent=2) + "\n"
    print(text, end="")
    if write:
        WEIGHTS_FILE.write_text(text, encoding="utf-8")
