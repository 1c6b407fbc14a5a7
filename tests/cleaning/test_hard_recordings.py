"""Brain activity that beats like a heart, many bad channels, and loud line noise."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from benchmarks.eeg_data import TEN_TWENTY
from benchmarks.planted import in_band
from mne_robustica import datasets
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn


@pytest.fixture
def eeg(simulated):
    return simulated[2].copy().pick("eeg")


def plus(raw, added):
    return mne.io.RawArray(raw.get_data() + added, raw.info)


def deep_source(raw, towards, onsets):
    """Give sharp waves of 60 µV from a radial dipole, half way to the scalp."""
    head = mne.make_sphere_model("auto", "auto", raw.info)
    axis = np.array([towards]) / np.linalg.norm(towards)
    dipole = mne.Dipole([0], head["r0"] + axis * head.radius / 2, [1], axis, [1])
    gains = mne.make_forward_dipole(dipole, head, raw.info)[0]["sol"]["data"]
    lags = raw.times[:, None] - onsets
    waves = np.exp(-((lags / 0.018) ** 2)) - 0.5 * np.exp(-((lags / 0.03 - 1.5) ** 2))
    return 60e-6 * gains / np.abs(gains).max() * waves.sum(axis=1)


def share_kept(result, plain, added):
    return np.vdot(result.get_data() - plain.get_data(), added) / np.vdot(added, added)


JITTER = np.random.default_rng(0).uniform(-0.05, 0.05, 42)
BEATING = {
    "responses to a clock": ((0, -1, 0), np.arange(1, 39, 0.5), True),
    "periodic discharges": ((0, 1, 1), np.arange(1, 38.5, 0.9) + JITTER, True),
    "a seizure": ((0, -1, 0), 10 + np.arange(42) * 0.45 + JITTER / 2, False),
}


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("mode", ["targeted", "components"])
@pytest.mark.parametrize("kind", BEATING)
def test_the_brains_own_beats_are_no_heartbeat(eeg, kind, mode):
    towards, onsets, is_doubtful = BEATING[kind]
    added = deep_source(eeg, towards, onsets)
    cleaned, warnings = clean_and_listen(plus(eeg, added), mode=mode)
    assert share_kept(cleaned.inst, eeg, added) > 0.9
    assert ("times a minute" in warnings) == is_doubtful


@pytest.mark.parametrize("mode", ["targeted", "components"])
def test_an_evoked_response_in_epochs_is_no_heartbeat(eeg, mode):
    onsets = np.arange(1, 38.5, 0.9)
    added = deep_source(eeg, (0.3, -1, 0), onsets + 0.1 + JITTER / 2)
    events = np.array([[round(t * eeg.info["sfreq"]), 0, 1] for t in onsets])
    given, plain, alone = (
        mne.Epochs(raw, events, tmin=-0.2, tmax=0.6, preload=True)
        for raw in (plus(eeg, added), eeg, mne.io.RawArray(added, eeg.info))
    )
    cleaned, warnings = clean_and_listen(given, mode=mode)
    assert share_kept(cleaned.inst, plain, alone.get_data()) > 0.9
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


@may_warn("More than a quarter", "channels are bad")
@pytest.mark.parametrize(("n_channels", "n_bad"), [(8, 1), (19, 5), (64, 12), (19, 6)])
def test_noisy_channels_do_not_hide_each_other(real_data, n_channels, n_bad):
    raw = datasets.load_eegbci(2, 3).crop(0, 40).filter(1, None)
    few = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
    raw.pick({8: few, 19: TEN_TWENTY, 64: "all"}[n_channels])
    rng = np.random.default_rng(n_bad)
    bad = rng.permutation(n_channels) < n_bad
    noise = in_band(rng.normal(size=(n_channels, raw.n_times)), 160, 1, 30)
    spoiled = plus(raw, 300e-6 * bad[:, None] * noise / noise.std())
    cleaned, warnings = clean_and_listen(spoiled, "channel", mode="targeted")
    assert set(cleaned.interpolated) <= set(np.array(raw.ch_names)[bad])
    assert len(cleaned.interpolated) == min(n_bad, -(-n_channels // 4))
    assert ("More than a quarter" in warnings) == (len(cleaned.interpolated) < n_bad)


@may_warn("fail for a time")
def test_a_channel_that_drops_out_is_interpolated(eeg):
    data = eeg.get_data()
    data[5, int(0.7 * eeg.n_times) :] = 0
    cleaned, _ = clean_and_listen(mne.io.RawArray(data, eeg.info), mode="targeted")
    assert cleaned.interpolated == [eeg.ch_names[5]]


@may_warn("channels are bad")
def test_an_interpolated_channel_keeps_its_offset(eeg):
    rng = np.random.default_rng(0)
    added = np.outer(15e-3 * rng.normal(size=len(eeg.ch_names)), np.ones(eeg.n_times))
    added[5] += 300e-6 * rng.normal(size=eeg.n_times)
    raw = plus(eeg, added).set_annotations(mne.Annotations([20], [2], "BAD"))
    cleaned, _ = clean_and_listen(raw, mode="targeted")
    assert cleaned.interpolated == [eeg.ch_names[5]]
    assert_allclose(cleaned.inst.get_data(tmax=20).mean(1), added.mean(1), atol=2e-5)


def test_overwhelming_line_noise_does_not_spoil_the_other_repairs(real_data):
    raw = datasets.load_eegbci(3, 3).crop(0, 50).filter(1, None).resample(320)
    rng, hum = np.random.default_rng(0), 0
    for k in (1, 2, 3):
        sizes, phases = rng.lognormal(0, 0.7, (64, 1)), rng.normal(0, 0.5, (64, 1))
        hum += 300e-6 / k * sizes * np.cos(2 * np.pi * 50 * k * raw.times + phases)
    plain, humming = (
        clean_and_listen(x, mode="targeted")[0] for x in (raw, plus(raw, hum))
    )
    expected, found = (in_band(x.inst.get_data(), 320, 1, 30) for x in (plain, humming))
    assert np.std(found - expected) < 0.15 * expected.std()
    assert humming.quality["line_removed"] > 0.98
    assert_allclose(*(x.quality["eog_removed"] for x in (humming, plain)), atol=0.06)
