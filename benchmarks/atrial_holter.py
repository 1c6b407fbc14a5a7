"""Measure what long recordings need: few leads, episodes, and little memory."""

import time
import tracemalloc
import warnings
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from mne_robustica import datasets, extract_atrial_activity

from .atrial import share
from .ecg_data import (
    Case,
    holter,
    labelled,
    ludb,
    repeated,
    with_known_waves,
    with_noise,
    with_second_degree_block,
)
from .report import table

LEAD_SETS = {
    "All 12": list(range(12)),
    "II, V1, V5": [1, 6, 10],
    "II, V1": [1, 6],
    "II, V5": [1, 10],
    "I, II": [0, 1],
}


def few_leads(cases: list[Case], sinus: list[Case]) -> str:
    """Tabulate the verdicts and the waves that some leads of each record give."""
    rng = np.random.default_rng(1)
    known = [
        [with_known_waves(case, rng, rhythm, regular=regular) for case in sinus]
        for rhythm, regular in (("af", False), ("flutter", True))
    ]
    rows = []
    for title, leads in LEAD_SETS.items():
        verdicts: dict[str, list[bool]] = {"af": [], "flutter": [], "other": []}
        for case in cases:
            atrial = extract_atrial_activity(case.raw.copy().pick(leads))
            verdicts[case.rhythm if case.has_waves else "other"].append(atrial.detected)
        fits = [np.mean([_correlation(case, leads) for case in made]) for made in known]
        rows.append(
            [title, *map(share, verdicts.values()), *(f"{x:.2f}" for x in fits)]
        )
    headings = ["Leads", "Fibrillation detected", "Flutter detected", "False alarms"]
    return table([*headings, "Known fibrillation", "Known flutter"], rows)


def _correlation(case: Case, leads: list[int]) -> float:
    found = extract_atrial_activity(case.raw.copy().pick(leads)).raw.get_data()
    return np.corrcoef(found.ravel(), case.waves[leads].ravel())[0, 1]


def agreement(case: Case, marked: mne.Annotations) -> np.ndarray:
    """Flag each second in which our episodes say the same as the marks."""
    seconds = np.arange(0.5, case.raw.n_times / case.raw.info["sfreq"])[:, None]
    ours, theirs = (
        ((seconds >= spans.onset) & (seconds < spans.onset + spans.duration)).any(
            axis=1
        )
        for spans in (extract_atrial_activity(case.raw).episodes, marked)
    )
    return ours == theirs


def marked_episodes(folder: Path) -> str:
    """Tabulate the agreement with the database's marks."""
    seen: dict[str, list[bool]] = {}
    for case, marked in holter(folder):
        seen.setdefault(case.rhythm, []).extend(agreement(case, marked).tolist())
    seen["all"] = [flag for flags in seen.values() for flag in flags]
    return table(
        ["Label", "Seconds that agree"], [[k, share(x)] for k, x in seen.items()]
    )


def planted_episodes(sinus: list[Case], fibrillation: list[Case]) -> str:
    """Put a minute of fibrillation into half an hour of sinus rhythm, ten times."""
    rng, errors = np.random.default_rng(0), []
    for calm, case in zip(sinus[:10], fibrillation, strict=False):
        onset, minute = rng.uniform(100, 1600), repeated(case, 60)
        data = np.hstack([repeated(calm, onset), minute, repeated(calm, 1740 - onset)])
        whole, alone = (
            extract_atrial_activity(mne.io.RawArray(x, case.raw.info))
            for x in (data, minute)
        )
        if len(whole.episodes) == 1:
            start, length = whole.episodes.onset[0], whole.episodes.duration[0]
            ends = max(abs(start - onset), abs(start + length - onset - 60))
            errors.append(
                (ends, abs(whole.dominant_frequency - alone.dominant_frequency))
            )
    ends, peaks = np.transpose(errors)
    headings = ["Found as one episode", "Error of the worse end: median, largest"]
    return table(
        [*headings, "Frequency against the minute alone: median, largest"],
        [
            [
                f"{len(errors)} of 10",
                f"{np.median(ends):.1f} s, {ends.max():.1f} s",
                f"{np.median(peaks):.2f} Hz, {peaks.max():.2f} Hz",
            ]
        ],
    )


def second_degree_block(sinus: list[Case]) -> str:
    """Tabulate the false episodes in two noisy leads with beats that come in groups."""
    rng, seconds = np.random.default_rng(0), []
    for case in sinus:
        made = with_second_degree_block(case, rng, 120)
        raw = with_noise(with_noise(made, rng), rng).raw
        for leads in (LEAD_SETS["I, II"], LEAD_SETS["II, V5"]):
            episodes = extract_atrial_activity(raw.copy().pick(leads)).episodes
            seconds.append(episodes.duration.sum())
    return table(
        ["Second-degree block with an episode", "Share of the time"],
        [[share([x > 0 for x in seconds]), f"{np.mean(seconds) / 120:.1%}"]],
    )


def three_leads(hours: float) -> mne.io.BaseRaw:
    """Simulate leads at 200 Hz, with two minutes of fibrillation in every ten."""
    parts = [
        datasets.simulate_ecg(rhythm=rhythm, duration=120, sfreq=200).raw.pick(
            [1, 6, 10]
        )
        for rhythm in ("sinus", "fibrillation")
    ]
    ten = np.hstack([parts[k].get_data() for k in (0, 0, 1, 0, 0)])
    return mne.io.RawArray(np.tile(ten, round(6 * hours)), parts[0].info)


def cost(lengths: Sequence[float]) -> str:
    """Tabulate the time, and in a second run the memory beyond the recording's."""
    rows = []
    for hours in lengths:
        raw, began = three_leads(hours), time.process_time()
        count = len(extract_atrial_activity(raw).episodes)
        seconds = time.process_time() - began
        tracemalloc.start()
        extract_atrial_activity(raw)
        peak = tracemalloc.get_traced_memory()[1] / (3 * 8 * raw.n_times)
        tracemalloc.stop()
        found = f"{count} of {6 * hours:.0f}"
        rows.append([f"{hours:g}", found, f"{seconds:.0f} s", f"{peak:.2f}×"])
    return table(["Hours", "Episodes", "CPU time", "Peak memory"], rows)


def main(data: Path, hours: Sequence[float] = (1, 24)) -> None:
    """Print the tables. ``data`` holds the folders chapman, rhythms and holter."""
    warnings.filterwarnings("ignore", "Only . leads|Skipping unusable|Leaving out")
    cases = labelled(data / "chapman", "report")
    sinus, af = ([c for c in cases if c.rhythm == name] for name in ("sinus", "af"))
    cases += ludb() + labelled(data / "rhythms", "report")
    print(few_leads(cases, sinus))
    print(marked_episodes(data / "holter"))
    print(planted_episodes(sinus, af))
    print(second_degree_block(sinus))
    print(cost(hours))
