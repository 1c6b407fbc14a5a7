"""Our two modes beside ICLabel, ASR and GEDAI, on subjects that we did not tune on.

It needs the ``peers`` extra. The peers take over an hour, so their scores are cached.
Times are never taken from the cache.
"""

import argparse
import json
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
import pooch
from threadpoolctl import threadpool_limits

from mne_robustica import ArtifactCleaner, remove_artifacts

from . import planted
from .cleaning_measures import (
    Cleaner,
    desynchronisation,
    shares_kept,
    under_stress,
    with_probes,
)
from .cleaning_peers import PEERS
from .eeg_data import HELD_OUT, TUNING, for_cleaners, on_dense_cap
from .report import machine, table

MEASURES = ("events", "brain", "blink", "saccade", "muscle", "usable", "damage")
MODES = ("targeted", "components")


def ours(mode: str, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Clean at the defaults."""
    return remove_artifacts(raw, mode=mode).inst


def cached(file: Path, compute: Callable[[], dict[str, float]]) -> dict[str, float]:
    """Compute scores, unless a file has them."""
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.with_suffix(".partial").write_text(json.dumps(compute()))
        file.with_suffix(".partial").replace(file)
    return json.loads(file.read_text())


def scores(subjects: tuple[int, ...], n_channels: int, cache: Path) -> str:
    """Tabulate the means of all measures."""
    cleaners: dict[str, tuple[Cleaner, str]] = {
        f"Ours, {mode}": (partial(ours, mode), "") for mode in MODES
    }
    cleaners |= {**PEERS, "No cleaning": (lambda raw: raw, "")}
    results: dict[str, list[dict[str, float]]] = {name: [] for name in cleaners}
    for subject in subjects:
        raw = for_cleaners(subject, n_channels)
        for name, (clean, package) in cleaners.items():
            results[name].append({})
            for measure in (with_probes, under_stress):
                compute = partial(measure, clean, raw)
                if package:
                    key = f"{measure.__name__}-S{subject:03d}-{n_channels}.json"
                    file = cache / f"{package}-{version(package)}-{key}"
                    compute = partial(cached, file, compute)
                results[name][-1] |= compute()
    rows = [
        [name, *(f"{np.nanmean([r[key] for r in own]):.3f}" for key in MEASURES)]
        for name, own in results.items()
    ]
    return table([f"{n_channels} channels", *MEASURES], rows)


def checks(subjects: tuple[int, ...]) -> str:
    """Tabulate the motor task's effect, irregular events, and our own estimate."""
    rows = []
    for mode in ("", *MODES):
        values = []
        for subject in subjects:
            raw, rng = for_cleaners(subject), np.random.default_rng(subject)
            if not mode:
                values.append([*desynchronisation(raw).values(), 1, 0, 0])
                continue
            cleaned = remove_artifacts(raw, mode=mode)
            events = planted.brain_events(
                raw, rng, planted.irregular_maps(raw.info, 9, rng)
            )
            kept = shares_kept(
                partial(ours, mode), raw, events, cleaned.inst.get_data()
            )
            effects = desynchronisation(cleaned.inst).values()
            estimates = cleaned.quality["brain_error"], _estimate_with_probes(mode, raw)
            values.append([*effects, min(kept.values()), *estimates])
        name = f"Ours, {mode}" if mode else "No cleaning"
        rows.append([name, *(f"{mean:.2f}" for mean in np.mean(values, axis=0))])
    headings = ["Mu (dB)", "Beta (dB)", "Irregular events", "`brain_error`"]
    headings += ["The same, with the added sources"]
    return table(["64 channels", *headings], rows)


def _estimate_with_probes(mode: str, raw: mne.io.BaseRaw) -> float:
    """Give our own estimate for the very cleaning that ``scores`` measures."""
    results = []

    def clean(probed: mne.io.BaseRaw) -> mne.io.BaseRaw:
        results.append(remove_artifacts(probed, mode=mode))
        return results[0].inst

    with_probes(clean, raw)
    return results[0].quality["brain_error"]


def later_run(subjects: tuple[int, ...]) -> str:
    """Tabulate cleaners that were fitted on one run, and applied to the next."""
    rows = []
    for mode in MODES:
        results = []
        for subject in subjects:
            raw = for_cleaners(subject)
            half = raw.times[-1] / 2
            first, second = raw.copy().crop(0, half), raw.crop(half)
            clean = ArtifactCleaner(mode=mode).fit(first).apply
            results.append(with_probes(clean, second) | under_stress(clean, second))
        means = (np.nanmean([r[key] for r in results]) for key in MEASURES)
        rows.append([f"Ours, {mode}", *(f"{mean:.3f}" for mean in means)])
    return table(["A later run", *MEASURES], rows)


def dense(subjects: tuple[int, ...]) -> str:
    """Tabulate the targeted mode on two subjects, as recorded and on 256 channels."""
    clean, keys = partial(ours, "targeted"), ("brain", "blink", "saccade", "muscle")
    raws = [for_cleaners(subject) for subject in subjects[:2]]
    clean(raws[0].copy().crop(0, 20))  # for the imports
    rows, seconds = [], []
    for own in (raws, [on_dense_cap(raw) for raw in raws]):
        results = [with_probes(clean, raw) for raw in own]
        seconds.append(sum(r["cpu_seconds"] for r in results))
        means = (f"{np.nanmean([r[key] for r in results]):.3f}" for key in keys)
        rows.append(
            [str(own[0].info["nchan"]), *means, f"{seconds[-1] / seconds[0]:.1f}×"]
        )
    return table(["Channels", *keys, "CPU time"], rows)


def costs(subjects: tuple[int, ...]) -> str:
    """Time every cleaner afresh, and ours also at ten times the length."""
    raws = [for_cleaners(subject) for subject in subjects[:2]]
    cleaners = {f"Ours, {mode}": partial(ours, mode) for mode in MODES}
    cleaners |= {name: clean for name, (clean, _) in PEERS.items()}

    def seconds(clean: Cleaner, recordings: list[mne.io.BaseRaw]) -> float:
        copies, began = [raw.copy() for raw in recordings], time.process_time()
        for raw in copies:
            clean(raw)
        return (time.process_time() - began) / len(recordings)

    for mode in MODES:
        ours(mode, raws[0].copy().crop(0, 20))  # for the imports
    times = {name: seconds(clean, raws) for name, clean in cleaners.items()}
    longer = mne.concatenate_raws([raws[0].copy() for _ in range(10)])
    rows = []
    for name, clean in cleaners.items():
        row = [
            name,
            f"{times[name]:.1f}",
            f"{times[name] / times['Ours, targeted']:.1f}×",
            "",
            "",
        ]
        if name.startswith("Ours"):
            row[3] = f"{seconds(clean, [longer]) / seconds(clean, raws[:1]):.1f}×"
            tracemalloc.start()
            clean(raws[0])
            row[4] = (
                f"{tracemalloc.get_traced_memory()[1] / raws[0].get_data().nbytes:.1f}×"
            )
            tracemalloc.stop()
        rows.append(row)
    headings = ["CPU seconds", "Against targeted", "At 10× the length", "Peak memory"]
    return table(["64 channels", *headings], rows)


def main() -> None:
    """Print the tables that were asked for."""
    others = {"checks": checks, "later": later_run, "dense": dense, "costs": costs}
    parts = ("scores", *others)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--tuning", action="store_true", help="use the other half")
    parser.add_argument(
        "--cache", type=Path, default=pooch.os_cache("mne-robustica-peers")
    )
    arguments = parser.parse_args()
    subjects = TUNING if arguments.tuning else HELD_OUT
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        print(machine(), end="\n\n")
        for part in [arguments.only] if arguments.only else parts:
            if part == "scores":
                for n_channels in (64, 19):
                    print(scores(subjects, n_channels, arguments.cache), flush=True)
            else:
                print(others[part](subjects), flush=True)


if __name__ == "__main__":
    main()
