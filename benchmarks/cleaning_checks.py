"""Our two modes on cases that the scorecard leaves out.

The folder given as --data holds ``headband``, ``icu`` and ``labs``.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import mne
import numpy as np

from mne_robustica import ArtifactCleaner, datasets, remove_artifacts

from . import patients, planted
from .brain_loss import losses
from .cleaners import OURS
from .cleaning_measures import desynchronisation, shares_kept, under_stress, with_probes
from .eeg_data import HELD_OUT, TEN_TWENTY, TUNING, for_cleaners, on_dense_cap
from .pages import write_tables
from .report import table
from .scorecard.tables import of_means

CHOICES = {"only": ("later", "dense", "sleep", "headband", "losses", "task")}


def later_run(subjects: tuple[int, ...]) -> str:
    """Tabulate cleaners that were fitted on one run, and applied to the next."""
    rows: dict[str, dict] = {method.label: {} for method in OURS.values()}
    for subject in subjects:
        raw = for_cleaners(subject)
        half = raw.times[-1] / 2
        first, second = raw.copy().crop(0, half), raw.crop(half)
        for mode, method in OURS.items():
            clean = ArtifactCleaner(mode=mode).fit(first).apply
            scores = with_probes(clean, second) | under_stress(clean, second)
            rows[method.label][subject] = scores
    return of_means("A later run", rows)


def dense(subjects: tuple[int, ...]) -> str:
    """Tabulate the targeted mode on two subjects, as recorded and on 256 channels."""
    rows: dict[str, dict] = {"64 channels": {}, "256 channels": {}}
    for subject in subjects[:2]:
        recorded = for_cleaners(subject)
        for raw in (recorded, on_dense_cap(recorded)):
            scores = with_probes(OURS["targeted"].clean, raw)
            rows[f"{raw.info['nchan']} channels"][subject] = scores
    return of_means("Targeted", rows, ("brain", "blink", "saccade", "muscle"))


def sleep() -> str:
    """Tabulate the least share kept of simulated deep sleep, on real closed-eye EEG."""
    montages = {
        "64 channels": lambda raw: raw,
        "19 channels": lambda raw: raw.copy().pick(TEN_TWENTY),
        "Six derivations": patients.six_derivations,
    }
    sleepers = []
    for subject in (1, 3):
        raw = datasets.load_eegbci(subject, 2).crop(0, 59)
        for seed in range(3):
            added = patients.deep_sleep(raw, np.random.default_rng(seed))
            sleeper = mne.io.RawArray(raw.get_data() + added, raw.info)
            sleepers.append([x.filter(0.3, None) for x in (sleeper, raw.copy())])
    rows = []
    for label, clean, _ in OURS.values():
        rows.append([label])
        for derive in montages.values():
            shares = []
            for asleep, awake in (map(derive, pair) for pair in sleepers):
                waves = asleep.get_data() - awake.get_data()
                left = clean(asleep).get_data() - clean(awake).get_data()
                shares.append(np.vdot(left, waves) / np.vdot(waves, waves))
            rows[-1].append(f"{min(shares):.2f}")
    return table(["Deep sleep kept, at least", *montages], rows)


def headband(folder: Path) -> str:
    """Tabulate the steady-state response kept, and the size of the N170 effect."""
    flicker, faces = (patients.load_headband(folder, x) for x in ("ssvep", "n170"))
    rows = []
    for label, clean, _ in OURS.values():
        share = patients.ssvep_kept(flicker, clean(flicker))
        rows.append([label, f"{share:.2f}", f"{patients.largest_t(clean(faces)):.1f}"])
    rows += [
        ["Rejection at 75 µV", "–", f"{patients.largest_t(faces, 75e-6):.1f}"],
        ["Rejection at 100 µV", "–", f"{patients.largest_t(faces, 100e-6):.1f}"],
        ["No cleaning", "1.00", f"{patients.largest_t(faces):.1f}"],
    ]
    return table(["Headband", "SSVEP kept", "N170 effect (t)"], rows)


def task(subjects: tuple[int, ...]) -> str:
    """Tabulate the motor task's effect, irregular events, and our own estimate."""
    rows: dict[str, list[list[float]]] = {}
    for subject in subjects:
        raw = for_cleaners(subject)
        rng = np.random.default_rng(subject)
        maps = planted.irregular_maps(raw.info, 9, rng)
        events = planted.brain_events(raw, rng, maps)
        for mode, (label, clean, _) in OURS.items():
            cleaned = remove_artifacts(raw, mode=mode)
            effects = desynchronisation(cleaned.inst).values()
            kept = shares_kept(clean, raw, events, cleaned.inst.get_data())
            estimates = cleaned.quality["brain_error"], _estimate_with_probes(mode, raw)
            values = [*effects, min(kept.values()), *estimates]
            rows.setdefault(label, []).append(values)
        uncleaned = [*desynchronisation(raw).values(), 1, 0, 0]
        rows.setdefault("No cleaning", []).append(uncleaned)
    headings = ["Mu (dB)", "Beta (dB)", "Irregular events", "`brain_error`"]
    headings += ["The same, with the added sources"]
    lines = [
        [label, *(f"{mean:.2f}" for mean in np.mean(values, axis=0))]
        for label, values in rows.items()
    ]
    return table(["64 channels", *headings], lines)


def _estimate_with_probes(mode: str, raw: mne.io.BaseRaw) -> float:
    """Give our own estimate for the very cleaning that the scorecard measures."""
    results = []

    def clean(probed: mne.io.BaseRaw) -> mne.io.BaseRaw:
        results.append(remove_artifacts(probed, mode=mode))
        return results[0].inst

    with_probes(clean, raw)
    return results[0].quality["brain_error"]


def main(
    data: Path,
    only: Sequence[str] = CHOICES["only"],
    tuning: bool = False,
    write: bool = False,
) -> None:
    """Print the tables that were asked for. The docs have all but the task's."""
    if write and tuning:
        raise SystemExit("--write cannot go with --tuning.")
    subjects = TUNING if tuning else HELD_OUT
    parts = {
        "later": partial(later_run, subjects),
        "dense": partial(dense, subjects),
        "sleep": sleep,
        "headband": partial(headband, data),
        "losses": partial(losses, data, subjects),
        "task": partial(task, subjects),
    }
    for name in only:
        text = parts[name]()
        print(text, flush=True)
        if write and name != "task":
            write_tables({name: text})
