"""Slow and irregular beats whose P waves are lost in noise."""

import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica import extract_atrial_activity, read_raw_wfdb
from mne_robustica.datasets._simulate_ecg import sawtooth
from mne_robustica.datasets._simulation import bumps
from tests.helpers import may_warn

pytestmark = may_warn("Only . leads")
TIMES = np.arange(60 * 200) / 200
COUNT = 90  # intervals: more than fit


def two_leads(intervals, waves=0.0):
    """Make beats at these intervals, give or take 2.5 %, with no P wave in sight."""
    rng = np.random.default_rng(0)
    beats = np.cumsum(intervals * rng.normal(1, 0.025, COUNT))
    shapes = [bumps(TIMES, beats, 0.012), bumps(TIMES, beats + 0.26, 0.05)]
    data = np.array([[700e-6, 150e-6], [1000e-6, 300e-6]]) @ shapes + waves
    noise = rng.normal(0, 50e-6, data.shape)
    data += mne.filter.filter_data(noise, 200, 1, 12, verbose="error")
    return mne.io.RawArray(data, mne.create_info(["I", "II"], 200, "ecg"))


def test_two_lengths_in_any_order_are_no_fibrillation():
    intervals = np.random.default_rng(1).choice([0.9, 1.5], COUNT)
    atrial = extract_atrial_activity(two_leads(intervals))
    assert not atrial.detected
    lengths = re.search(r"two lengths, (\S+) and (\S+) s", atrial.reason).groups()
    assert_allclose(np.array(lengths, float), [0.9, 1.5], atol=0.04)


@pytest.mark.parametrize("breath", [4, 5.5])
def test_sinus_arrhythmia_is_none_but_the_same_intervals_shuffled_are(breath):
    intervals = 1.15 + 0.2 * np.sin(2 * np.pi * np.arange(COUNT) / (breath + 0.3))
    assert not extract_atrial_activity(two_leads(intervals)).detected
    shuffled = np.random.default_rng(1).permutation(intervals)
    assert extract_atrial_activity(two_leads(shuffled)).detected


@pytest.mark.parametrize("spread", [0.12, 0.25])
def test_slow_fibrillation_with_waves_too_fine_to_see_is_still_found(spread):
    intervals = 1.2 * np.random.default_rng(1).lognormal(0, spread, COUNT)
    assert extract_atrial_activity(two_leads(intervals)).episodes.duration.sum() > 45


def test_clear_waves_outweigh_a_pattern():
    rng = np.random.default_rng(1)
    waves = 60e-6 * np.array(sawtooth(TIMES, 4.5, False, 2, rng))
    atrial = extract_atrial_activity(two_leads(rng.choice([4, 6], COUNT) / 4.5, waves))
    assert atrial.episodes.duration.sum() > 55


@may_warn("unusable")
@pytest.mark.parametrize("seconds", [(0, None), (33, 78)])
def test_a_holter_record_without_fibrillation_by_its_marks(chapman, seconds):
    raw = read_raw_wfdb(chapman.parent / "holter" / "data_35_4").crop(*seconds)
    assert not len(extract_atrial_activity(raw).episodes)
