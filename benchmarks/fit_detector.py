"""Fit the weights of the atrial detector on the tuning half of the Chapman records.

Real records alone would teach it that an irregular rhythm is enough. So it also
sees the sinus records' beats rearranged: regular over fibrillation, as when paced;
irregular with their P waves, or with no atrial waves at all; locked to flutter; and
sped up to the rate of 2:1 flutter.
"""

import argparse
import json
from pathlib import Path

import mne
import numpy as np
from scipy import signal
from sklearn.linear_model import LogisticRegression

from mne_robustica.ecg import _detector
from mne_robustica.ecg._record import read_record
from mne_robustica.ecg._windows import examine

from .ecg_data import Case, chapman, r_peaks, with_known_waves


def training_cases(folder: Path) -> list[Case]:
    """Give the tuning half, its first five seconds, and the rearranged records."""
    rng = np.random.default_rng(0)
    real = chapman(folder, "tune")
    cases = real + [case._replace(raw=case.raw.copy().crop(0, 5)) for case in real]
    for k, sinus in enumerate(case for case in real if case.rhythm == "sinus"):
        for rhythm in ("af", "flutter"):
            cases.append(with_known_waves(sinus, rng, rhythm, regular=True))
        # Fine fibrillation shows hardly any waves, so "none" must not weigh much.
        for rhythm in ("sinus", "flutter", "none")[: 2 + (k % 4 == 0)]:
            cases.append(with_known_waves(sinus, rng, rhythm))
        interval = np.median(np.diff(r_peaks(sinus.raw))) / sinus.raw.info["sfreq"]
        if interval < 0.65:
            for faster in (0.45, 0.4):
                length = round(sinus.raw.n_times * faster / interval)
                data = signal.resample(sinus.raw.get_data(), length, axis=1)
                cases.append(sinus._replace(raw=mne.io.RawArray(data, sinus.raw.info)))
    return cases


def logistic(
    features: list[dict[str, float]], labels: list[bool], specificity: float = 0.0
) -> dict[str, float]:
    """Fit weights for the plain features, keeping a least share of true negatives."""
    values = np.array([list(row.values()) for row in features])
    mean, std = values.mean(axis=0), values.std(axis=0)
    model = LogisticRegression(C=3, class_weight="balanced", tol=1e-8)
    weights = model.fit((values - mean) / std, labels).coef_[0] / std
    named = dict(zip(features[0], weights, strict=True))
    limit = np.quantile(values[np.logical_not(labels)] @ weights, specificity)
    named["intercept"] = min(model.intercept_[0] - weights @ mean, -limit)
    return {name: round(float(weight), 2) for name, weight in named.items()}


def fit(folder: Path) -> dict[str, dict[str, float]]:
    """Fit both models.

    The flutter weights in place decide how beats are subtracted for the second
    model. If they change, run the script twice.
    """
    cases = training_cases(folder)

    def clues(rhythms: set[str]) -> list[tuple[str, _detector.Clues]]:
        chosen = [case for case in cases if case.rhythm in rhythms]
        return [
            (c.rhythm, examine(read_record(c.raw), slice(0, c.raw.n_times)).clues)
            for c in chosen
        ]

    seen = clues({"flutter", "sinus", "none"})
    features = [_detector.flutter_features(c.periodicity, c.beats) for _, c in seen]
    # Fast sinus rhythm can look the same, and is far more common.
    flutter = logistic(features, [rhythm == "flutter" for rhythm, _ in seen], 0.96)

    seen = [
        (rhythm, clue)
        for rhythm, clue in clues({"af", "sinus", "none"})
        if not clue.locked  # or else the flutter model decides
    ]
    features = [_detector.fibrillation_features(clue) for _, clue in seen]
    fibrillation = logistic(features, [rhythm == "af" for rhythm, _ in seen])
    return {"flutter": flutter, "fibrillation": fibrillation}


def main() -> None:
    """Print the weights, and write them into the package if asked."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapman", type=Path, help="folder of records and labels.csv")
    parser.add_argument("--write", action="store_true", help="replace detector.json")
    arguments = parser.parse_args()
    mne.set_log_level("error")
    text = json.dumps(fit(arguments.chapman), indent=2) + "\n"
    print(text, end="")
    if arguments.write:
        _detector.WEIGHTS_FILE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
