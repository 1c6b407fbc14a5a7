"""Discharges stay in a patient who also blinks, or else a warning tells."""

import mne
import numpy as np
import pytest
from scipy import signal

from benchmarks import live, patients
from benchmarks.eeg_data import TEN_TWENTY, whole_run
from benchmarks.measures import blink_reduction, blink_samples
from benchmarks.patients import bump, kept, load_clip
from benchmarks.planted import in_band
from mne_robustica import ArtifactCleaner
from tests.cleaning.cases import both_modes, plus, share_of, targeted
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn, spike_waves

LOST = "Brain signal may have been removed"
FRONTAL = ["GPD_sample1", "GRDA_sample1", "LRDA_sample1", "SZ_sample1", "SZ_sample3"]
pytestmark = may_warn(*LEFTOVERS, "Blinks remain", "spike recurs", LOST, "steady peak")


def waking(subject, run=3):
    return whole_run(subject, run).pick(TEN_TWENTY).filter(1, None)


def share_kept(raw, added, mode="targeted"):
    cleaned, warnings = clean_and_listen(plus(raw, added), mode=mode)
    plain = clean_and_listen(raw, cleaner=cleaned.cleaner)[0].inst
    return share_of(added, cleaned.inst, plain), warnings


@pytest.mark.parametrize("subject", [8, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("clip", FRONTAL)
def test_a_clip_stays_after_someone_who_blinks(recordings, real_data, clip, subject):
    clip = load_clip(recordings, clip)
    raw, voted = patients.after_waking(whole_run(subject, 3), clip)
    cleaned, _ = targeted(raw)
    assert kept(raw, cleaned.inst, voted) > 0.9
    assert blink_reduction(*(x.crop(0, 120) for x in (raw, cleaned.inst))) > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("clip", FRONTAL)
def test_it_stays_in_a_stream_too(recordings, real_data, clip):
    calibration, raw = live.late_seizure(recordings, 8, clip)
    assert kept(raw, live.ours(calibration)(raw.copy()), patients.VOTED) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("clip", ["GPD_sample1", "LRDA_sample1", "SZ_sample3"])
def test_whole_components_tell_what_they_take_of_it(recordings, real_data, clip):
    raw, voted = patients.after_waking(whole_run(8, 3), load_clip(recordings, clip))
    cleaned, warnings = clean_and_listen(raw, mode="components")
    loss = 1 - kept(raw, cleaned.inst, voted)
    assert loss > 0.2
    assert (LOST in warnings) == (cleaned.quality["brain_removed"] > 0.14)
    assert loss / 3 < cleaned.quality["brain_removed"] < 1.5 * loss


@both_modes
def test_a_rhythm_with_the_very_topography_of_blinks_is_no_blinks(real_data, mode):
    raw = waking(8)
    topography = raw.get_data()[:, blink_samples(raw)].mean(axis=1)
    course = np.sin(6 * np.pi * raw.times) * (np.abs(raw.times - 60) < 10)
    share, warnings = share_kept(raw, np.outer(topography, course), mode)
    assert share > 0.9 if mode == "targeted" else LOST in warnings


@may_warn("could not be repaired")
@both_modes
def test_most_components_labelled_eog_are_a_large_loss(real_data, mode):
    raw = waking(20).crop(0, 60)
    cleaner = ArtifactCleaner(mode=mode).fit(raw)
    cleaner.labels[:15] = ["eog"] * 15
    cleaned, warnings = clean_and_listen(raw, cleaner=cleaner)
    assert cleaned.quality["brain_removed"] > 0.3
    assert LOST in warnings


@pytest.mark.slow
@both_modes
@pytest.mark.parametrize(("subject", "sign"), [(1, -1), (3, 1)])
def test_spikes_beside_the_eye_stay_or_are_missed_aloud(real_data, subject, sign, mode):
    raw = waking(subject)
    added = sign * 200e-6 * np.outer(bump(raw, "Fp1", 0.04), spike_waves(raw.times, 7))
    share, warnings = share_kept(raw, added, mode)
    assert share > 0.85 if mode == "targeted" else LOST in warnings


def test_a_spike_that_recurs_at_one_electrode_stays_and_is_named(real_data):
    raw = waking(20)
    added = -200e-6 * np.outer(np.array(TEN_TWENTY) == "T7", spike_waves(raw.times, 7))
    share, warnings = share_kept(raw, added)
    assert share > 0.9
    assert "recurs with one shape at T7" in warnings


def test_a_pop_that_recurs_is_removed(real_data):
    raw = waking(20)
    course = 300e-6 * np.exp(-(np.arange(raw.n_times) % 800) / 10)
    share, warnings = share_kept(raw, np.outer(np.array(TEN_TWENTY) == "P3", course))
    assert share < 0.3
    assert "recurs" not in warnings


@pytest.mark.parametrize("subject", [1, 3])
def test_a_fast_seizure_is_not_muscle(real_data, subject):
    raw = waking(subject)
    progress = (raw.times - 40) / 20
    course = np.sin(2 * np.pi * np.cumsum(35 - 13 * progress) / 160)
    course *= (progress > 0) & (progress < 1)
    assert share_kept(raw, 40e-6 * np.outer(bump(raw, "T7", 0.04), course))[0] > 0.85


@may_warn("A steady")
def test_a_rhythm_at_one_electrode_of_a_headband_is_no_pop(recordings):
    raw = patients.load_headband(recordings, "n170").crop(0, 60)
    course = signal.sawtooth(8 * np.pi * raw.times, 0.2) * (np.abs(raw.times - 26) < 6)
    assert share_kept(raw, 100e-6 * np.outer([0, 0, 0, 1], course))[0] > 0.8


def test_burst_suppression_stays_unmarked(real_data):
    raw = waking(1, run=2)
    onsets = np.cumsum(np.random.default_rng(1).uniform(3, 7, 20))
    is_burst = np.abs(raw.times[:, None] - onsets).min(axis=1) < 0.5
    envelope = 0.04 + 0.96 * np.convolve(is_burst, np.hanning(17) / 8, "same")
    raw = mne.io.RawArray(raw.get_data() * envelope, raw.info)
    cleaned, _ = targeted(raw)
    assert kept(raw, cleaned.inst, band=(1, 30)) > 0.97
    assert not cleaned.inst.annotations
    assert not any("blink" in reason for reason in cleaned.reasons.values())


def test_a_slow_frontal_potential_stays(real_data):
    raw = whole_run(20, 3).pick(TEN_TWENTY).filter(0.1, None)
    course = in_band(-15e-6 * (raw.times % 5 < 2.5), 160, 0.1, 4)
    assert share_kept(raw, np.outer(bump(raw, "Fz", 0.04), course))[0] > 0.95
