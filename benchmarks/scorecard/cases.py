"""How each kind of case is scored: a recording is loaded, cleaned and measured.

Every function takes the cleaner first, or for a stream, what calibrates one.
"""

from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np

from .. import live, patients
from ..cache import Scores
from ..cleaning_measures import Cleaner, under_stress, with_probes
from ..eeg_data import for_cleaners, load_lab, prepared, whole_run

Calibrate = Callable[[mne.io.BaseRaw], Cleaner]
Measure = Callable[[Cleaner, mne.io.BaseRaw], Scores]


def eegmmidb(clean: Cleaner, measure: Measure, subject: int, n_channels: int) -> Scores:
    """Score two runs of a subject."""
    return measure(clean, for_cleaners(subject, n_channels))


def lab(clean: Cleaner, folder: Path, name: str) -> Scores:
    """Score another laboratory's recording, prepared as the peers need it."""
    return with_probes(clean, prepared(load_lab(folder, name)))


def lab_as_recorded(clean: Cleaner, folder: Path, name: str) -> Scores:
    """Score it with its own reference, drift, events, and flat and other channels."""
    recorded = load_lab(folder, name)
    ready = prepared(recorded)
    return with_probes(on_unprepared(clean, recorded, ready), ready)


def clip(clean: Cleaner, form: Cleaner, folder: Path, name: str) -> Scores:
    """Score the voted span of a clip. ``form`` gives what the cleaner is handed."""
    raw = form(patients.load_clip(folder, name))
    return {"kept": patients.kept(raw, clean(raw.copy()), patients.VOTED)}


def clip_after_waking(
    clean: Cleaner, form: Cleaner, folder: Path, name: str, subject: int
) -> Scores:
    """Score the voted span of a clip that follows two minutes of a subject."""
    waking, patient = whole_run(subject, 3), patients.load_clip(folder, name)
    raw, voted = patients.after_waking(waking, patient)
    return {"kept": patients.kept(raw, clean(form(raw.copy())), voted)}


def stream(calibrate: Calibrate, subject: int) -> Scores:
    """Calibrate on a minute of one run and score the next, both at 1 Hz."""
    first, later = (run.filter(1, None) for run in live.two_runs(subject))
    clean = calibrate(first)
    return with_probes(clean, later) | under_stress(clean, later)


def unfiltered_stream(calibrate: Calibrate, subject: int) -> Scores:
    """Score the same with drift left in, and with offsets added."""
    first, later = live.two_runs(subject)
    ready = later.copy().filter(1, None)
    clean = on_unprepared(calibrate(first), live.with_offsets(later), ready)
    return with_probes(clean, ready) | under_stress(clean, ready)


def streamed_clip(
    calibrate: Calibrate, folder: Path, name: str, subject: int, own_start: bool
) -> Scores:
    """Score a clip's voted span, calibrated on what precedes it or on the subject."""
    calibration, raw = live.late_seizure(folder, subject, name)
    if own_start:
        calibration = raw.copy().crop(0, patients.VOTED[0])
    cleaned = calibrate(calibration)(raw.copy())
    return {"kept": patients.kept(raw, cleaned, patients.VOTED)}


def on_unprepared(
    clean: Cleaner, recorded: mne.io.BaseRaw, ready: mne.io.BaseRaw
) -> Cleaner:
    """Let a cleaner work on ``recorded``, while it is measured on ``ready``.

    The measures need data without drift. So what they add to ``ready`` is added to
    ``recorded``, and what the cleaner removes there is high-passed and taken off.
    """
    names = ready.ch_names

    def cleaned(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        data = recorded.get_data(names) + raw.get_data() - ready.get_data()
        given = recorded.copy()
        given[names] = data
        removed = data - clean(given).get_data(names)
        removed = mne.filter.filter_data(removed, raw.info["sfreq"], 1, None)
        return mne.io.RawArray(raw.get_data() - removed, raw.info)

    return cleaned


def dithered(use: Callable, size: float, seed: int, raw: mne.io.BaseRaw) -> object:
    """Clean, or calibrate, after adding white noise of ``size`` volts to the EEG.

    The noise spares flat channels and sums to zero over the others, so that it hides
    neither a fault nor the average reference.
    """
    picks = mne.pick_types(raw.info, eeg=True, exclude=())
    picks = picks[np.ptp(raw.get_data(picks), axis=1) > size]
    noise = np.random.default_rng(seed).normal(0, size, (len(picks), raw.n_times))
    noisy = raw.copy()
    noisy[picks] = raw.get_data(picks) + noise - noise.mean(axis=0)
    return use(noisy)
