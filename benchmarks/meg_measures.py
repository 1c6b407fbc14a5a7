"""Score a cleaner on MEG: simulated, with known sources, and MNE's real sample."""

from pathlib import Path

import mne
import numpy as np

from mne_robustica import datasets
from mne_robustica.datasets._simulate_meg import MIDDLE, patch_fields
from mne_robustica.datasets._simulation import bumps

from .cache import Scores
from .cleaning_measures import Cleaner

SYSTEMS = {"neuromag": "Neuromag", "ctf": "CTF", "opm": "OPM"}
# Metres from the middle of the head. The first three are the nearest to the artifacts.
FOCI = {
    "anterior temporal": (-0.047, 0.036, -0.033),
    "orbitofrontal": (0.018, 0.056, -0.018),
    "mesial temporal": (0.028, 0.008, -0.036),
    "central": (-0.04, 0.0, 0.05),
}
_RESPONDING = (0.055, 0.0, 0.0), (-0.03, 0.052, 0.012)  # auditory, and frontal
_SPIKE, _RESPONSE = 200e-9, 30e-9  # Am
# The selections of the real recording's channels. The last two are filtered in space.
SELECTIONS = {
    "all": ["meg", "eeg", "eog"],
    "MEG and EOG": ["meg", "eog"],
    "MEG": ["meg"],
    "magnetometers": ["mag"],
    "gradiometers": ["grad"],
    "projected": ["meg", "eog"],
    "Maxwell-filtered": ["meg", "eog"],
}
_NOISY = "MEG 2443"  # in the real recording


def in_units(raw: mne.io.BaseRaw, like: mne.io.BaseRaw) -> np.ndarray:
    """Return the MEG, with each type in units of its median amplitude in ``like``."""
    types, sizes = np.array(like.get_channel_types("meg")), like.get_data("meg").std(1)
    units = [[np.median(sizes[types == kind])] for kind in types]
    return (
        raw.get_data(np.array(like.ch_names)[mne.pick_types(like.info, True)]) / units
    )


def added(raw: mne.io.BaseRaw, values: np.ndarray) -> mne.io.BaseRaw:
    """Return a copy with (n_sensors, n_times) added to its MEG."""
    raw = raw.copy()
    raw["meg"] = raw.get_data("meg") + values
    return raw


def field_at(raw: mne.io.BaseRaw, place: tuple, rng: np.random.Generator) -> np.ndarray:
    """Compute that of a patch of 1 Am, at a place from the middle of the head."""
    info = mne.pick_info(raw.info, mne.pick_types(raw.info, meg=True))
    return patch_fields(info, MIDDLE + np.array([place]), rng)[:, 0]


def brain_events(raw: mne.io.BaseRaw, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Make spikes at the FOCI and then two responses, as their fields and courses."""
    rng, times, courses = np.random.default_rng(seed), raw.times, []
    for _ in FOCI:
        onsets = rng.uniform(1, times[-1] - 1, round(times[-1] / 8))
        spikes = bumps(times, onsets, 0.014) - bumps(times, onsets + 0.14, 0.06, 0.4)
        courses.append(_SPIKE * spikes)
    stimuli = np.arange(1, times[-1] - 1, 0.7)
    stimuli += rng.uniform(-0.1, 0.1, len(stimuli))
    for latency, width in ((0.1, 0.018), (0.3, 0.06)):
        courses.append(_RESPONSE * bumps(times, stimuli + latency, width))
    fields = [field_at(raw, place, rng) for place in (*FOCI.values(), *_RESPONDING)]
    filtered = mne.filter.filter_data(np.array(courses), raw.info["sfreq"], 1, None)
    return np.column_stack(fields), filtered


def simulated(clean: Cleaner, system: str, seed: int, has_leads: bool) -> Scores:
    """Score two minutes with eyes and heart, with or without EOG and ECG channels.

    What differs from the truth is regressed on the true courses. That gives the field
    that is left of each artifact, and the error in the field of each brain source.
    """
    options = {"duration": 120.0, "rng": seed}
    raw, sources = datasets.simulate_meg(system, artifacts=["eog", "ecg"], **options)
    brain = datasets.simulate_meg(system, artifacts=[], **options).raw
    fields, events = brain_events(raw, seed)
    raw, truth = added(raw, fields @ events), added(brain, fields @ events)
    cleaned = clean(raw.copy() if has_leads else raw.copy().pick("meg"))

    courses = np.vstack([events, sources.get_data()])
    courses /= np.linalg.norm(courses, axis=1, keepdims=True)
    names = ["spike"] * len(FOCI) + ["evoked"] * len(_RESPONDING) + sources.ch_names
    given, after, true = (in_units(x, brain) for x in (raw, cleaned, truth))
    regression = np.linalg.pinv(courses)
    before, errors = given @ regression, (after - true) @ regression

    def rows(*starts: str) -> list[int]:
        return [k for k, name in enumerate(names) if name.startswith(starts)]

    def left(own: list[int]) -> float:
        sizes = [np.linalg.norm(x[:, own] @ courses[own]) for x in (errors, before)]
        return float(sizes[0] / sizes[1])

    powers = np.sum(before**2, axis=0)
    kept = 1 + np.sum(errors * before, axis=0) / powers
    own = rows("brain")
    return {
        "blink": left(rows("blink", "lid")),
        "saccade": left(rows("gaze")),
        "heartbeat": left(rows("heartbeat")),
        "kept": float(np.average(kept[own], weights=powers[own])),
        "spikes": float(kept[rows("spike")].min()),
        "evoked": float(kept[rows("evoked")].min()),
        "brain": float(np.sqrt(np.mean((np.sum(errors**2, axis=0) / powers)[own]))),
    }


def load_sample(folder: Path) -> mne.io.BaseRaw:
    """Read the real recording, high-passed at 1 Hz."""
    raw = mne.io.read_raw_fif(folder / "meg" / "sample_raw.fif", preload=True)
    return raw.filter(1, None, picks=["meg", "eeg", "eog"])


def real(clean: Cleaner, folder: Path, selection: str) -> Scores:
    """Score the events that MNE finds in the whole recording, at the worse type."""
    raw = load_sample(folder)
    blinks = mne.preprocessing.find_eog_events(raw)[:, 0] - raw.first_samp
    beats = mne.preprocessing.find_ecg_events(raw)[0][:, 0] - raw.first_samp
    raw.info["bads"] = [_NOISY, "EEG 053"]
    if selection == "Maxwell-filtered":
        raw = mne.preprocessing.maxwell_filter(raw)
    elif selection == "projected":
        raw.apply_proj()
    cleaned = clean(raw.pick(SELECTIONS[selection]).copy())
    return {
        "blink": share_left(raw, cleaned, blinks, 0.15, 10),
        "heartbeat": share_left(raw, cleaned, beats, 0.05, 40),
    }


def share_left(
    before: mne.io.BaseRaw,
    after: mne.io.BaseRaw,
    events: np.ndarray,
    seconds: float,
    top: float,
) -> float:
    """Project the events' average after a cleaning on that before, up to ``top`` Hz.

    The ratio of their sizes would mostly be that of the background in so few events.
    """
    sfreq, shares = before.info["sfreq"], []
    reach = round(seconds * sfreq)
    windows = events[:, None] + np.arange(-reach, reach)
    for kind in {"mag", "grad"} & set(before.get_channel_types()):
        picks = mne.pick_types(before.info, meg=kind, exclude=[_NOISY])
        old, new = (
            mne.filter.filter_data(x.get_data(picks), sfreq, 1, top)
            .take(windows, axis=1, mode="clip")
            .mean(axis=1)
            for x in (before, after)
        )
        shares.append(abs(np.vdot(old, new) / np.vdot(old, old)))
    return float(max(shares))
