"""Add known artifacts to real EEG, and measure the error that cleaning leaves."""

import warnings
from functools import partial
from itertools import product

import mne
import numpy as np

from mne_robustica import datasets, remove_artifacts

from .eeg_data import HELD_OUT, MONTAGES, on_montage
from .measures import alpha_kept, blink_reduction, blink_samples
from .report import table
from .speed import OURS, PEERS

# Eyes closed, so these runs have next to no blinks of their own.
QUIET = [(1, 2), (3, 2)]
_SECONDS = 59  # of a run, which ends in up to a second of zeros
SUBJECTS = {1: range(3, 9), 2: range(3, 5), 3: range(3, 5), 20: range(3, 5)}


def contaminated(
    subject: int, run: int
) -> tuple[mne.io.BaseRaw, mne.io.BaseRaw, np.ndarray]:
    """Give real EEG with simulated artifacts, the EEG alone, and their time courses."""
    real = datasets.load_eegbci(subject, run).crop(0, _SECONDS, include_tmax=False)
    simulate = partial(
        datasets.simulate_eeg, duration=_SECONDS, sfreq=real.info["sfreq"], rng=subject
    )
    dirty, plain = simulate(), simulate(artifacts=())
    names = dirty.raw.copy().pick("eeg").ch_names
    added = 2 * (dirty.raw.get_data(names) - plain.raw.get_data(names))
    courses = dirty.sources.get_data(["blink", "heartbeat", "muscle", "line"])
    clean = real.pick(names).filter(1.0, None)
    return mne.io.RawArray(clean.get_data() + added, clean.info), clean, courses


def with_true_labels(
    method: str, raw: mne.io.BaseRaw, courses: np.ndarray
) -> mne.io.BaseRaw:
    """Remove the component most like each artifact, so only separation counts."""
    ica = (OURS | PEERS)[method](len(raw.ch_names)).fit(raw)
    likeness = np.corrcoef(courses, ica.get_sources(raw).get_data())
    exclude = np.abs(likeness[: len(courses), len(courses) :]).argmax(axis=1)
    return ica.apply(raw.copy(), exclude=sorted(set(exclude.tolist())))


def errors() -> str:
    """Tabulate the error after cleaning, relative to that before."""
    methods = ["published", "likelihood", "FastICA", "Picard", "extended Picard"]
    rows = []
    for subject, run in QUIET:
        raw, clean, courses = contaminated(subject, run)
        results = [with_true_labels(method, raw, courses) for method in methods]
        results.append(remove_artifacts(raw, mode="components").inst)
        before, *after = (
            np.var(x.get_data() - clean.get_data()) for x in (raw, *results)
        )
        rows.append(
            [f"S{subject:03d}", *(f"{10 * np.log10(x / before):.1f} dB" for x in after)]
        )
    return table(["Error left", *methods, "`remove_artifacts`"], rows)


def blinks() -> str:
    """Tabulate what ``remove_artifacts`` does to the subjects' own blinks and alpha."""
    rows = []
    for subject, runs in SUBJECTS.items():
        raw = datasets.load_eegbci(subject, runs)
        cleaned = remove_artifacts(raw, mode="components")
        removed = ", ".join(
            f"{len(found)} {kind}" for kind, found in cleaned.removed.items() if found
        )
        fall, kept = blink_reduction(raw, cleaned.inst), alpha_kept(raw, cleaned.inst)
        rows.append([f"S{subject:03d}", removed, f"{fall:.0%}", f"{kept:.3f}"])
    return table(
        ["Subject", "Components removed", "Blinks fall by", "Alpha correlation"], rows
    )


def montages() -> str:
    """Tabulate the fall of the blinks in the subjects that no threshold was set on."""
    rows = []
    for montage, channels in MONTAGES.items():
        for name, choices in {"3 and 4 joined": [[3, 4]], "each alone": [3, 4]}.items():
            falls, warned = [], 0
            for subject, runs in product(HELD_OUT, choices):
                full = datasets.load_eegbci(subject, runs)
                if len(blink_samples(full)) < 10:
                    continue
                raw = on_montage(full, montage)
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    cleaned = remove_artifacts(
                        raw, verbose="warning", mode="components"
                    )
                falls.append(blink_reduction(raw, cleaned.inst, channels, full))
                said = " ".join(str(warning.message) for warning in caught)
                warned += falls[-1] < 0.8 and "Blinks remain" in said
            low = np.sum(np.array(falls) < 0.8)
            figures = f"{np.mean(falls):.0%}", f"{min(falls):.0%}", low, warned
            rows.append([montage, name, *map(str, (len(falls), *figures))])
    header = ["Recordings", "Mean fall", "Least", "Under 80 %", "Of those, warned"]
    return table(["Montage", "Runs", *header], rows)


def main() -> None:
    """Print the tables."""
    for part in (montages, blinks, errors):
        print(part(), flush=True)
