"""Small simulated recordings of several kinds. Each call returns a fresh copy."""

import functools

import mne
import numpy as np

from mne_robustica import ArtifactCleaner, datasets

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


@functools.cache
def _simulated(seed):
    raw = datasets.simulate_eeg(duration=40.0, sfreq=160.0, rng=seed).raw
    return raw.pick([*TEN_TWENTY, "EOG", "ECG"])


def eeg(seed=0):
    """Return 19 channels with blinks, heartbeats, muscle and line noise."""
    return _simulated(seed).copy()


def without_positions():
    raw = eeg().set_montage(None)
    return raw.rename_channels({name: f"E{k}" for k, name in enumerate(TEN_TWENTY)})


def bipolar():
    chains = ["Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3", "Fp2 F4 C4 P4"]
    pairs = [p for c in chains for p in zip(c.split(), c.split()[1:], strict=False)]
    raw = eeg()
    data = [raw.get_data(a)[0] - raw.get_data(b)[0] for a, b in pairs]
    info = mne.create_info(["-".join(p) for p in pairs], raw.info["sfreq"], "eeg")
    return mne.io.RawArray(data, info, verbose="error")


@functools.cache
def _opm():
    artifacts = ["eog", "ecg", "line"]
    return datasets.simulate_meg("opm", duration=30.0, artifacts=artifacts).raw


def meg():
    return _opm().copy()


def projected():
    return eeg().set_eeg_reference(projection=True).apply_proj()


def epochs(seed=0):
    return mne.make_fixed_length_epochs(eeg(seed), 4.0, preload=True)


@functools.cache
def _fitted(recording, mode):
    return ArtifactCleaner(mode=mode).fit(recording())


def fitted(recording=eeg, mode="targeted"):
    """Return a cleaner for one of the functions above."""
    return _fitted(recording, mode).copy()


def cleaned_data(cleaner, inst):
    return cleaner.apply(inst).get_data()


def assert_same(actual, expected, tolerance=1e-9):
    """Compare to a share of the largest value, whatever the unit."""
    scale = np.abs(expected).max(axis=-1, keepdims=True)
    assert actual.shape == expected.shape
    assert (np.abs(actual - expected) <= tolerance * scale).all()
