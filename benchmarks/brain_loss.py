"""Check the cleaner's ``brain_removed`` against losses that are known.

The clips from intensive care hold no artifact, so whatever they lose is the brain's.
Healthy recordings have no such truth, and only show how often a warning comes.
"""

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from mne_robustica import ArtifactCleaner, remove_artifacts
from mne_robustica._cleaning.base.params import MUCH_BRAIN

from . import patients
from .eeg_data import for_cleaners, lab_names, load_lab, prepared, whole_run
from .report import table

_LARGE = 0.2  # a true loss that must be warned of

Case = tuple[float, float]  # the true loss, or NaN, and brain_removed


def _after_waking(folder: Path, subjects: tuple[int, ...]) -> Iterator[Case]:
    for name in patients.CLIPS:
        for subject in subjects[:3]:
            clip = patients.load_clip(folder, name)
            raw, voted = patients.after_waking(whole_run(subject, 3), clip)
            cleaned = remove_artifacts(raw, mode="components")
            loss = 1 - patients.kept(raw, cleaned.inst, voted)
            yield loss, cleaned.quality["brain_removed"]


def _mislabelled(folder: Path) -> Iterator[Case]:
    for name in patients.CLIPS:
        raw = patients.load_clip(folder, name)
        cleaner = ArtifactCleaner().fit(raw)
        sizes = np.linalg.norm(cleaner.ica_.get_components(), axis=0)
        for k in np.argsort(-sizes)[:4]:
            cleaner.labels[k] = "eog"
            cleaned = remove_artifacts(raw, cleaner=cleaner)
            loss = 1 - patients.kept(raw, cleaned.inst, patients.VOTED)
            yield loss, cleaned.quality["brain_removed"]


def _ordinary(raws: list[mne.io.BaseRaw], mode: str) -> Iterator[Case]:
    for raw in raws:
        yield np.nan, remove_artifacts(raw, mode=mode).quality["brain_removed"]


def losses(folder: Path, subjects: tuple[int, ...]) -> str:
    """Tabulate how many large losses are warned of, and how many other cases."""
    healthy = [for_cleaners(subject, 19) for subject in subjects]
    healthy += [prepared(load_lab(folder, name)) for name in lab_names(folder)]
    groups = {
        "Clips after waking, components": _after_waking(folder, subjects),
        "Clips, with 1 to 4 components mislabelled": _mislabelled(folder),
        "Ordinary recordings, targeted": _ordinary(healthy, "targeted"),
        "Ordinary recordings, components": _ordinary(healthy, "components"),
    }
    rows = []
    for label, cases in groups.items():
        truth, found = np.array(list(cases)).T
        counts = [
            f"{np.sum(found[own] > MUCH_BRAIN)} of {own.sum()}" if own.any() else "–"
            for own in (truth > _LARGE, ~(truth > _LARGE))
        ]
        is_known = np.isfinite(truth).all()
        correlation = f"{np.corrcoef(truth, found)[0, 1]:.2f}" if is_known else "–"
        rows.append([label, *counts, correlation])
    headings = ["Warned, of losses over 0.2", "Warned, of the others", "Correlation"]
    return table(["`brain_removed`", *headings], rows)
