"""Recordings whose large waves are the brain's: intensive care, a headband, and sleep.

The clips from intensive care are those of Jing et al. (2023), as EDF files. The
headband's runs are those of NeuroTechX's eeg-notebooks.
"""

from pathlib import Path

import mne
import numpy as np
from scipy import signal

from .eeg_data import positions
from .planted import in_band

# In the other clips, the span that the study's experts voted on also holds artifacts.
CLIPS = (
    "GPD_sample1",
    "GPD_sample2",
    "GRDA_sample1",
    "LPD_sample1",
    "LPD_sample2",
    "LRDA_sample1",
    "SZ_sample1",
    "SZ_sample3",
)
VOTED = 20.0, 30.0  # seconds
_JOINED = 10.0, 40.0  # the seconds of a clip that follow a waking recording
_FADE = 0.5  # seconds at each end of a joined part, so that the joint is no step
_MODERN_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_HEADBAND = ["TP9", "AF7", "AF8", "TP10", "POz"]


def load_clip(folder: Path, name: str) -> mne.io.BaseRaw:
    """Read one clip from the folder ``icu``, high-passed at 0.5 Hz."""
    raw = mne.io.read_raw_edf(folder / "icu" / f"{name}.edf", preload=True)
    return raw.set_channel_types({"EKG": "ecg"}).filter(0.5, None)


def as_ten_twenty(clip: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Copy a clip's EEG, under the channel names of eegmmidb."""
    return clip.copy().pick("eeg").rename_channels(_MODERN_NAMES)


def after_waking(
    waking: mne.io.BaseRaw, clip: mne.io.BaseRaw
) -> tuple[mne.io.BaseRaw, tuple[float, float]]:
    """Append a clip to a person who blinks. Also return where the voted span now is.

    It stands in for a patient who is awake before a seizure, from whom a cleaner has
    learned the topography of blinks.
    """
    sfreq = waking.info["sfreq"]
    patient = as_ten_twenty(clip).resample(sfreq).crop(*_JOINED)
    awake = waking.copy().pick(patient.ch_names).filter(0.5, None)
    parts = []
    for part in (awake, patient):
        data = part.get_data(patient.ch_names)
        taper = signal.windows.tukey(part.n_times, 2 * _FADE * sfreq / part.n_times)
        parts.append(taper * (data - data.mean(axis=0)))
    info = mne.create_info(patient.ch_names, sfreq, "eeg")
    shift = awake.n_times / sfreq - _JOINED[0]
    return mne.io.RawArray(np.hstack(parts), info), (VOTED[0] + shift, VOTED[1] + shift)


def load_headband(folder: Path, task: str) -> mne.io.BaseRaw:
    """Join the runs of a task from the folder ``headband``. Only "ssvep" has POz."""
    names, runs = _HEADBAND[: 5 if task == "ssvep" else 4], []
    for file in sorted((folder / "headband").glob(f"{task}*")):
        _, *microvolts, markers = np.loadtxt(file, delimiter=",", skiprows=1).T
        info = mne.create_info(names, 256, "eeg")
        run = mne.io.RawArray(np.array(microvolts[: len(names)]) / 1e6, info)
        onsets = run.times[markers > 0]
        marks = mne.Annotations(onsets, 0, markers[markers > 0].astype(int))
        runs.append(run.filter(1, None).set_annotations(marks))
    return mne.concatenate_raws(runs)


def derived(raw: mne.io.BaseRaw, pairs: dict[str, tuple[str, str]]) -> mne.io.BaseRaw:
    """Return named differences of channels, with no positions."""
    data = [np.subtract(*(raw.get_data(x)[0] for x in pair)) for pair in pairs.values()]
    info = mne.create_info(list(pairs), raw.info["sfreq"], "eeg")
    return mne.io.RawArray(np.array(data), info)


def six_derivations(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return a sleep laboratory's montage. P7 and P8 stand in for the ears."""
    left, right = ("T5", "T6") if "T5" in raw.ch_names else ("P7", "P8")
    pairs = {f"{name}-M2": (name, right) for name in ("F3", "C3", "O1")}
    return derived(raw, pairs | {f"{x}-M1": (x, left) for x in ("F4", "C4", "O2")})


def bump(raw: mne.io.BaseRaw, centre: str, width: float) -> np.ndarray:
    """Compute a map that falls off around an electrode. The width is in metres."""
    sites = positions(raw)
    offsets = sites - sites[raw.ch_names.index(centre)]
    return np.exp(-np.sum(offsets**2, axis=1) / (2 * width**2))


def deep_sleep(raw: mne.io.BaseRaw, rng: np.random.Generator) -> np.ndarray:
    """Simulate frontal slow waves and K-complexes, as (n_channels, n_times) in volts.

    The maps are bumps, and owe nothing to the cleaner's head model.
    """
    sfreq, times = raw.info["sfreq"], raw.times
    centres = {"Fz": 45e-6, "AFz": 25e-6, "F3": 15e-6, "F4": 15e-6, "Cz": 15e-6}
    waves = in_band(rng.normal(size=(len(centres), len(times))), sfreq, 0.5, 2)
    waves *= np.c_[list(centres.values())] / waves.std(axis=1, keepdims=True)
    added = np.column_stack([bump(raw, name, 0.07) for name in centres]) @ waves
    for onset in np.cumsum(rng.uniform(3, 9, round(times[-1] / 6))):
        lags = (times - onset) / rng.uniform(0.8, 1.3)
        wave = 0.6 * np.exp(-(((lags - 0.4) / 0.2) ** 2)) - np.exp(
            -((lags / 0.13) ** 2)
        )
        centre = rng.choice(["Fz", "AFz", "FCz"])
        added += rng.uniform(100e-6, 250e-6) * np.outer(bump(raw, centre, 0.07), wave)
    return added


def kept(
    before: mne.io.BaseRaw,
    after: mne.io.BaseRaw,
    span: tuple[float, float] = (0.0, np.inf),
    band: tuple[float, float] = (0.5, 7.0),
) -> float:
    """Compute the slope of the EEG after on that before, in a band and some seconds.

    From 16 channels on, both are taken in the average reference.
    """
    names = before.copy().pick("eeg", exclude=()).ch_names
    inside = (before.times >= span[0]) & (before.times < span[1])
    old, new = (
        mne.filter.filter_data(x.get_data(names), x.info["sfreq"], *band)[:, inside]
        for x in (before, after)
    )
    if len(names) >= 16:
        old, new = old - old.mean(axis=0), new - new.mean(axis=0)
    return float(np.vdot(old, new) / np.vdot(old, old))


def ssvep_kept(before: mne.io.BaseRaw, after: mne.io.BaseRaw) -> float:
    """Compute the lesser share kept of the responses at POz to 20 and 30 Hz flicker."""
    shares = []
    for marker, rate in (("1", 30), ("2", 20)):
        excess = []
        for raw in (before, after):
            trials = _trials(raw, marker, 0.5, 3.0)[:, raw.ch_names.index("POz")]
            spectra = np.fft.rfft(trials * np.hanning(trials.shape[1]))
            power = np.median(np.abs(spectra) ** 2, axis=0)
            off = np.abs(np.fft.rfftfreq(trials.shape[1], 1 / raw.info["sfreq"]) - rate)
            floor = np.median(power[(off > 1.2) & (off < 3.5)])
            excess.append(max(power[off < 0.5].max() - floor, 0))
        shares.append(np.sqrt(excess[1] / excess[0]))
    return float(min(shares))


def largest_t(raw: mne.io.BaseRaw, limit: float = np.inf) -> float:
    """Compute the largest t between two conditions, of trials within ``reject``."""
    slow = raw.copy().filter(None, 30)
    groups = [_trials(slow, marker, -0.1, 0.7) for marker in "12"]
    groups = [x[np.ptp(x, axis=2).max(axis=1) < limit] for x in groups]
    variance = sum(x.var(axis=0) / len(x) for x in groups)
    difference = groups[0].mean(axis=0) - groups[1].mean(axis=0)
    return float(np.max(np.abs(difference) / np.sqrt(variance)))


def _trials(raw: mne.io.BaseRaw, marker: str, tmin: float, tmax: float) -> np.ndarray:
    events, _ = mne.events_from_annotations(raw, {marker: 1})
    return mne.Epochs(
        raw, events, None, tmin, tmax, baseline=None, reject_by_annotation=False
    ).get_data()
