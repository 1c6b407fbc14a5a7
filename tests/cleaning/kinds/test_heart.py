"""The heartbeat is removed, and the brain's own beats are kept."""

import mne
import numpy as np
import pytest
from scipy import signal

from benchmarks.eeg_data import (
    for_cleaners,
)
from mne_robustica import datasets, remove_artifacts
from tests.cleaning.cases import (
    from_array,
    plus,
    share_of,
)
from tests.helpers import (
    LEFTOVERS,
    clean_and_listen,
    may_warn,
    with_added,
)


def deep_source(raw, towards, onsets):
    """Give sharp waves of 60 µV from a radial dipole, half way to the scalp."""
    head = mne.make_sphere_model("auto", "auto", raw.info)
    axis = np.array([towards]) / np.linalg.norm(towards)
    dipole = mne.Dipole([0], head["r0"] + axis * head.radius / 2, [1], axis, [1])
    gains = mne.make_forward_dipole(dipole, head, raw.info)[0]["sol"]["data"]
    lags = raw.times[:, None] - onsets
    waves = np.exp(-((lags / 0.018) ** 2)) - 0.5 * np.exp(-((lags / 0.03 - 1.5) ** 2))
    return 60e-6 * gains / np.abs(gains).max() * waves.sum(axis=1)


JITTER = np.random.default_rng(0).uniform(-0.05, 0.05, 42)


BEATING = {
    "responses to a clock": ((0, -1, 0), np.arange(1, 39, 0.5), True),
    "periodic discharges": ((0, 1, 1), np.arange(1, 38.5, 0.9) + JITTER, True),
    "a seizure": ((0, -1, 0), 10 + np.arange(42) * 0.45 + JITTER / 2, False),
}


@pytest.mark.parametrize("seed", [0, 1])
def test_a_faint_heart_is_found_whatever_the_noise(real_data, seed):
    raw = for_cleaners(3).crop(0, 120)
    noise = 1e-7 * np.random.default_rng(seed).normal(size=(64, raw.n_times))
    raw = with_added(raw, noise - noise.mean(axis=0))
    cleaned, _ = clean_and_listen(raw, "ecg", mode="targeted")
    gone = np.linalg.norm(raw.get_data() - cleaned.inst.get_data(), axis=0)
    beats = signal.find_peaks(gone, np.percentile(gone, 99) / 2, distance=50)[0]
    assert 55 < 60 * 160 / np.median(np.diff(beats)) < 75
    old, new = (x.get_data()[:, beats].mean(axis=1) for x in (raw, cleaned.inst))
    assert np.linalg.norm(new) < 0.3 * np.linalg.norm(old)


@pytest.mark.parametrize("spelling", ["{}", "ECG {}"])
def test_an_ecg_typed_as_eeg_is_not_cleaned(spelling, tmp_path):
    ecg = datasets.simulate_ecg().raw.rename_channels(spelling.format)
    from_array(ecg.get_data()[:, :4800], ecg.ch_names).export(tmp_path / "ecg.edf")
    with pytest.raises(ValueError, match=r"are not EEG.*extract_atrial_activity"):
        remove_artifacts(mne.io.read_raw(tmp_path / "ecg.edf"), mode="components")


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("mode", ["targeted", "components"])
@pytest.mark.parametrize("kind", BEATING)
@may_warn("A steady")
def test_the_brains_own_beats_are_no_heartbeat(brain, kind, mode):
    towards, onsets, is_doubtful = BEATING[kind]
    added = deep_source(brain, towards, onsets)
    cleaned, warnings = clean_and_listen(plus(brain, added), mode=mode)
    assert share_of(added, cleaned.inst, brain) > 0.9
    assert ("times a minute" in warnings) == is_doubtful


@pytest.mark.parametrize("mode", ["targeted", "components"])
def test_an_evoked_response_in_epochs_is_no_heartbeat(brain, mode):
    onsets = np.arange(1, 38.5, 0.9)
    added = deep_source(brain, (0.3, -1, 0), onsets + 0.1 + JITTER / 2)
    events = np.array([[round(t * brain.info["sfreq"]), 0, 1] for t in onsets])
    given, plain, alone = (
        mne.Epochs(raw, events, tmin=-0.2, tmax=0.6, preload=True)
        for raw in (plus(brain, added), brain, mne.io.RawArray(added, brain.info))
    )
    cleaned, warnings = clean_and_listen(given, mode=mode)
    assert share_of(alone.get_data(), cleaned.inst, plain) > 0.9
    assert "heartbeat" not in warnings


def test_a_real_heartbeat_among_other_peaks_goes_with_no_ecg(real_data):
    """This person's reference picks up the heart, which shows plainly at Oz."""
    raw = datasets.load_eegbci(3, 3)
    cleaned, _ = clean_and_listen(raw, mode="targeted")
    before, after = (
        inst.copy().filter(8, 30).get_data("Oz")[0] for inst in (raw, cleaned.inst)
    )
    beats = signal.find_peaks(before, distance=0.7 * raw.info["sfreq"])[0]
    assert abs(after[beats].mean()) < 0.3 * before[beats].mean()
