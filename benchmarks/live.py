"""Streams as cleaners that can be scored, and the recordings that calibrate them."""

from functools import partial
from pathlib import Path

import mne
import numpy as np

from mne_robustica import ArtifactCleaner, datasets

from . import patients
from .cleaning_measures import Cleaner
from .eeg_data import placed, whole_run

CALIBRATION = 60.0  # seconds
_OFFSET = 20e-3  # volts, as between the electrodes of a DC amplifier


def streamed(
    cleaner: ArtifactCleaner, raw: mne.io.BaseRaw, delay: float = 0.1
) -> mne.io.BaseRaw:
    """Pass a recording through a stream, and take the delay out."""
    stream, data = cleaner.stream(delay, info=raw.info), raw.get_data()
    padded = np.pad(data, [(0, 0), (0, stream.delay_samples)], "edge")
    return mne.io.RawArray(stream.process(padded)[:, stream.delay_samples :], raw.info)


def ours(calibration: mne.io.BaseRaw, delay: float = 0.1) -> Cleaner:
    """Fit at the defaults."""
    return partial(streamed, ArtifactCleaner().fit(calibration), delay=delay)


def asr(calibration: mne.io.BaseRaw) -> Cleaner:
    """Calibrate ASR at its defaults, with which it looks 0.25 s ahead."""
    from mne_denoise.asr import ASR

    return ASR().fit(calibration).transform


def two_runs(subject: int) -> tuple[mne.io.BaseRaw, mne.io.BaseRaw]:
    """Return a minute of run 3, and run 4, unfiltered in the average reference."""
    first = datasets.load_eegbci(subject, 3).crop(0, CALIBRATION)
    later = whole_run(subject, 4)
    return first.set_eeg_reference("average"), later.set_eeg_reference("average")


def with_offsets(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Copy a recording, and give each channel a constant offset."""
    offsets = np.random.default_rng(0).uniform(
        -_OFFSET, _OFFSET, (raw.info["nchan"], 1)
    )
    return mne.io.RawArray(raw.get_data() + offsets, raw.info)


def late_seizure(
    folder: Path, subject: int, clip: str
) -> tuple[mne.io.BaseRaw, mne.io.BaseRaw]:
    """Return a waking adult's minute, and a patient's clip, on 19 electrodes."""
    raw = placed(patients.as_ten_twenty(patients.load_clip(folder, clip)))
    calm = datasets.load_eegbci(subject, 3).crop(0, CALIBRATION).pick(raw.ch_names)
    return placed(calm.resample(raw.info["sfreq"]).filter(0.5, None)), raw
