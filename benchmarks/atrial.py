"""Compare the atrial methods on records that the detector was not fitted on."""

import functools
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from mne_robustica import extract_atrial_activity, metrics
from mne_robustica._atrial.filters import ATRIAL_BAND
from mne_robustica._atrial.sources import atrial_peaks, qrs_leakage
from mne_robustica._core.spectra import padded_length

from .atrial_baselines import Answer, beat_subtraction, fastica_sobi, pca
from .atrial_faults import spoiled
from .ecg_data import Case, labelled, ludb, r_peaks, with_known_waves
from .report import table

# The paper's Table III, from 35 records of other patients at 1 kHz.
PUBLISHED = {
    "FastICA-SOBI": ["48.6 ± 17.1", "5.40 ± 1.18", "1245 ± 934", "406 ± 303", "9 ± 2"],
    "RobustICA": ["55.7 ± 16.8", "5.41 ± 1.18", "202 ± 99", "787 ± 387", "3 ± 2"],
}


def ours(raw: mne.io.BaseRaw, method: str) -> Answer:
    """Run one of our methods. Flops are Table I's, for complex data."""
    atrial = extract_atrial_activity(raw, method=method)
    ica = atrial.ica
    n_iter = int(ica._iterations.sum())
    flops = (
        n_iter * (18 * ica.n_components_ + 22) * (padded_length(ica.n_samples_) // 2)
    )
    leads = atrial.raw.get_data()
    return Answer(
        atrial.source, leads, atrial.detected, atrial.component + 1, n_iter, flops
    )


METHODS: dict[str, Callable[[mne.io.BaseRaw], Answer]] = {
    "guided": functools.partial(ours, method="guided"),
    "paper": functools.partial(ours, method="paper"),
    "FastICA-SOBI": fastica_sobi,
    "PCA": pca,
    "Beat subtraction": beat_subtraction,
}


class Outcome(NamedTuple):
    """One method's answer for one record, measured."""

    case: Case
    answer: Answer
    seconds: float
    frequency: float
    concentration: float
    leak: float

    @property
    def correlation(self) -> float:
        """Correlation with the known waves, all leads together."""
        return np.corrcoef(self.answer.leads.ravel(), self.case.waves.ravel())[0, 1]

    @property
    def frequency_is_right(self) -> bool:
        """Whether the dominant frequency is within 0.5 Hz of the known one."""
        return abs(self.frequency - self.case.frequency) <= 0.5


def measure(method: str, case: Case) -> Outcome:
    """Run a method, and judge its source by R peaks that it did not find itself."""
    began = time.process_time()
    answer = METHODS[method](case.raw)
    seconds = time.process_time() - began
    sfreq, source = case.raw.info["sfreq"], answer.source
    gaps = np.abs(np.arange(len(source))[:, None] - r_peaks(case.raw)).min(axis=1)
    return Outcome(
        case,
        answer,
        seconds,
        float(atrial_peaks(source, sfreq).frequency),
        metrics.spectral_concentration(source, sfreq, band=ATRIAL_BAND),
        float(qrs_leakage(source, gaps <= 0.05 * sfreq)),
    )


def share(flags: Sequence[bool]) -> str:
    """Return a percentage with its counts."""
    return f"{np.mean(flags):.0%} ({sum(flags)}/{len(flags)})" if flags else "–"


def known_waves(sinus: list[Case], rhythm: str, title: str, **options: bool) -> str:
    """Tabulate the accuracy on records made with known waves."""
    rng = np.random.default_rng(1)
    cases = [with_known_waves(case, rng, rhythm, **options) for case in sinus * 2]
    rows = []
    for method in METHODS:
        seen = [measure(method, case) for case in cases]
        correlation = np.mean([outcome.correlation for outcome in seen])
        rows.append(
            [method, f"{correlation:.2f}", share([o.frequency_is_right for o in seen])]
        )
    return table([title, "Mean correlation", "Frequency within 0.5 Hz"], rows)


def detection(title: str, outcomes: dict[str, list[Outcome]]) -> str:
    """Tabulate the verdicts, the leak and the time on real records."""
    rows = []
    for method, seen in outcomes.items():
        verdicts = [
            share(
                [
                    o.answer.detected == (rhythm != "sinus")
                    for o in seen
                    if o.case.rhythm == rhythm
                ]
            )
            for rhythm in ("af", "flutter", "sinus")
        ]
        leaky = share([o.leak > 1.5 for o in seen if o.answer.detected])
        own, base = ([o.seconds for o in x] for x in (seen, outcomes["FastICA-SOBI"]))
        ratios = f"{np.median(own) / np.median(base):.1f}×, {sum(own) / sum(base):.1f}×"
        rows.append([method, *verdicts, leaky, ratios])
    headings = ["Fibrillation detected", "Flutter detected", "Sinus not detected"]
    return table(
        [title, *headings, "Detected, leak above 1.5", "Time: median, total"],
        rows,
    )


def by_rhythm(cases: list[Case]) -> str:
    """Tabulate the verdicts of the guided method for each of the databases' labels."""
    answers = [(case, extract_atrial_activity(case.raw)) for case in cases]
    groups = {
        rhythm: [atrial for case, atrial in answers if case.rhythm == rhythm]
        for rhythm in sorted({case.rhythm for case in cases})
    }
    groups["all but af and flutter"] = [a for case, a in answers if not case.has_waves]
    rows = [
        [
            rhythm,
            share([atrial.detected for atrial in seen]),
            share(["may be flutter" in atrial.reason for atrial in seen]),
        ]
        for rhythm, seen in groups.items()
    ]
    return table(["Label", "Detected", '"May be flutter"'], rows)


def faults(cases: list[Case]) -> str:
    """Tabulate the verdicts and the warnings once a fault or tall T waves are added."""
    rows = [[name, *map(share, columns)] for name, columns in spoiled(cases).items()]
    headings = ["Added", "Fibrillation detected", "Flutter detected", "False alarms"]
    return table([*headings, "A span is named", "A lead is called flat"], rows)


def table_3(outcomes: dict[str, list[Outcome]]) -> str:
    """Tabulate the paper's columns, on the fibrillation records."""

    def spread(
        values: list, digits: int, scale: float = 1, centre: Callable = np.mean
    ) -> str:
        if None in values:
            return "–"
        return (
            f"{scale * centre(values):.{digits}f} ± {scale * np.std(values):.{digits}f}"
        )

    rows = []
    for method, every in outcomes.items():
        seen = [outcome for outcome in every if outcome.case.rhythm == "af"]
        rows.append(
            [
                method,
                spread([o.concentration for o in seen], 1, 100),
                spread([o.frequency for o in seen], 2),
                spread([o.answer.n_iter for o in seen], 0),
                spread([o.answer.flops for o in seen], 0, 1e-6),
                spread([o.answer.position for o in seen], 0, centre=np.median),
            ]
        )
    headings = ["Concentration (%)", "Peak (Hz)", "Iterations", "Mflops", "Position"]
    rows += [[f"{name}, published", *cells] for name, cells in PUBLISHED.items()]
    return table(["Method", *headings], rows)


def main(data: Path, tuning: bool = False) -> None:
    """Print the tables. ``data`` holds the folders chapman and rhythms."""
    warnings.filterwarnings("ignore", "Skipping unusable|Leaving out")
    half = "tune" if tuning else "report"
    sets = {"Chapman": labelled(data / "chapman", half)}
    sets["LUDB"] = ludb()
    sinus = [case for case in sets["Chapman"] if case.rhythm == "sinus"]
    rhythms = labelled(data / "rhythms", half)
    print(by_rhythm(sets["Chapman"] + sets["LUDB"] + rhythms))
    print(faults(sets["Chapman"] + sets["LUDB"] + rhythms))
    print(known_waves(sinus, "af", "Known fibrillation"))
    print(known_waves(sinus, "af", "The same, regular beats", regular=True))
    print(known_waves(sinus, "flutter", "Known flutter, fixed ratio", regular=True))
    pooled: dict[str, list[Outcome]] = {method: [] for method in METHODS}
    for title, cases in sets.items():
        runs = [[measure(method, case) for method in METHODS] for case in cases]
        outcomes = dict(zip(METHODS, map(list, zip(*runs, strict=True)), strict=True))
        print(detection(title, outcomes))
        for method, seen in outcomes.items():
            pooled[method] += seen
    print(table_3(pooled))
