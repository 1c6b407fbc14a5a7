"""What the scorecard holds: each part lists its jobs, row by row."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from .. import live, meg_measures, patients
from ..cache import Scores
from ..cleaners import MEG_METHODS, METHODS, OURS, PEERS, untouched
from ..cleaning_measures import Cleaner, under_blinks, under_stress, with_probes
from ..eeg_data import lab_names, placed
from . import cases

PROBED = ("brain", "blink", "saccade", "muscle", "usable")
STRESSED = ("events", "damage")
RESPONSE = ("with blink", "without", "difference")
KEPT = ("kept",)
MEG_LEFT = ("blink", "heartbeat")
MEG = (*MEG_LEFT, "saccade", "kept", "spikes", "evoked", "brain")
_MEG_SEEDS = 4
_WAKING_SUBJECTS = 3  # each clip follows each of them, as people's blinks differ


class Job(NamedTuple):
    """One method on one recording. It is computed as ``score(cleaner, *arguments)``."""

    table: str
    row: str
    recording: str
    method: str  # a key of METHODS
    measures: tuple[str, ...]
    score: Callable[..., Scores]
    cleaner: Callable
    arguments: tuple


Subjects = tuple[int, ...]


def _named(subject: int) -> str:
    return f"S{subject:03d}"


def _eegmmidb(subjects: Subjects, n_channels: int) -> Iterator[Job]:
    for key, (label, clean, _) in METHODS.items():
        for subject in subjects:
            place = f"eegmmidb-{n_channels}", label, _named(subject), key
            for measure, names in ((with_probes, PROBED), (under_stress, STRESSED)):
                arguments = measure, subject, n_channels
                yield Job(*place, names, cases.eegmmidb, clean, arguments)


def full_cap(folder: Path, subjects: Subjects) -> Iterator[Job]:
    """List eegmmidb on all 64 channels."""
    return _eegmmidb(subjects, 64)


def ten_twenty(folder: Path, subjects: Subjects) -> Iterator[Job]:
    """List eegmmidb on the 19 channels of the 10–20 system."""
    return _eegmmidb(subjects, 19)


def labs(folder: Path, subjects: Subjects) -> Iterator[Job]:
    """List other laboratories' recordings: prepared, and for our modes as recorded."""
    for key, (label, clean, _) in METHODS.items():
        rows = {label: cases.lab}
        if key in OURS:
            rows[f"{label}, as recorded"] = cases.lab_as_recorded
        for row, score in rows.items():
            for name in lab_names(folder):
                yield Job("labs", row, name, key, PROBED, score, clean, (folder, name))


def icu(folder: Path, subjects: Subjects) -> Iterator[Job]:
    """List the patients' clips. The peers need positions, and over six channels."""
    for key, (label, clean, _) in METHODS.items():
        rows = {label: placed if key in PEERS else untouched}
        if key in OURS:
            rows[f"{label}, on six"] = patients.six_derivations
        for row, form in rows.items():
            for name in patients.CLIPS:
                arguments = form, folder, name
                yield Job("icu", row, name, key, KEPT, cases.clip, clean, arguments)


def waking(folder: Path, subjects: Subjects) -> Iterator[Job]:
    """List the patients' clips, each after a subject who blinks."""
    for key, (label, clean, _) in METHODS.items():
        form = placed if key in PEERS else untouched
        for name in patients.CLIPS:
            for subject in subjects[:_WAKING_SUBJECTS]:
                place = "waking", label, f"{name} after {_named(subject)}", key
                arguments = form, folder, name, subject
                yield Job(*place, KEPT, cases.clip_after_waking, clean, arguments)


def responses(folder: Path, subjects: Subjects) -> Iterator[Job]:
    """List evoked responses under blinks, on both caps."""
    for n_channels in (64, 19):
        for key, (label, clean, _) in METHODS.items():
            for subject in subjects:
                place = f"responses-{n_channels}", label, _named(subject), key
                arguments = under_blinks, subject, n_channels
                yield Job(*place, RESPONSE, cases.eegmmidb, clean, arguments)


def _no_stream(calibration: object) -> Cleaner:
    return untouched


def streams(folder: Path, subjects: Subjects) -> Iterator[Job]:
    """List streams on eegmmidb and on the clips. Of the peers, only ASR runs live."""
    for row, key, score, calibrate in (
        ("Stream, 0.1 s late", "targeted", cases.stream, live.ours),
        ("Stream, of unfiltered data", "targeted", cases.unfiltered_stream, live.ours),
        ("ASR, 0.25 s late", "asr", cases.stream, live.asr),
        ("No cleaning", "none", cases.stream, _no_stream),
    ):
        for subject in subjects:
            place = "streams", row, _named(subject), key
            yield Job(*place, PROBED + STRESSED, score, calibrate, (subject,))

    origins = {"the clip's start": True, _named(subjects[0]): False}
    for label, key, calibrate in (
        ("Stream", "targeted", live.ours),
        ("ASR", "asr", live.asr),
    ):
        for origin, own_start in origins.items():
            for name in patients.CLIPS:
                place = "streams-icu", f"{label}, calibrated on {origin}", name, key
                arguments = folder, name, subjects[0], own_start
                yield Job(*place, KEPT, cases.streamed_clip, calibrate, arguments)


def meg(folder: Path, subjects: Subjects) -> Iterator[Job]:
    """List simulated MEG, seeded by the subjects' numbers, and the real recording."""
    for system, title in meg_measures.SYSTEMS.items():
        for key, (label, clean, _) in MEG_METHODS.items():
            rows = {f"{title}: {label}": True}
            if key == "targeted":
                rows[f"{title}: {label}, no EOG or ECG"] = False
            for row, has_leads in rows.items():
                for seed in (100 + subject for subject in subjects[:_MEG_SEEDS]):
                    place = "meg", row, str(seed), key
                    arguments = system, seed, has_leads
                    yield Job(*place, MEG, meg_measures.simulated, clean, arguments)
    for key, (label, clean, _) in MEG_METHODS.items():
        for name in meg_measures.SELECTIONS if key != "megnet" else ():  # it needs 60 s
            place = "meg-real", label, name, key
            yield Job(*place, MEG_LEFT, meg_measures.real, clean, (folder, name))


PARTS: dict[str, Callable[[Path, Subjects], Iterator[Job]]] = {
    "64": full_cap,
    "19": ten_twenty,
    "labs": labs,
    "icu": icu,
    "waking": waking,
    "responses": responses,
    "streams": streams,
    "meg": meg,
}


def _is_spared(job: Job) -> bool:
    """Flag the peers' jobs that cost the most and tell the least."""
    if job.table == "responses-64":
        return job.method in PEERS
    if job.table == "eegmmidb-19":
        return job.method in PEERS and job.measures == STRESSED
    # GEDAI takes ten times as long as the other peers on 19 channels.
    return job.table in ("waking", "responses-19") and job.method == "gedai"


def jobs_of(part: str, folder: Path, subjects: Subjects) -> list[Job]:
    """List the jobs of one of ``PARTS``."""
    return [job for job in PARTS[part](folder, subjects) if not _is_spared(job)]
