"""Artifacts that once stayed without a word, and figures that must not mislead."""

import mne
import numpy as np
import pytest
from mne.channels.interpolation import _make_interpolation_matrix
from scipy.spatial.transform import Rotation

from benchmarks import cleaning_measures
from benchmarks.eeg_data import TEN_TWENTY, for_cleaners
from benchmarks.measures import blink_reduction, blink_samples
from benchmarks.patients import bump
from benchmarks.planted import in_band
from mne_robustica import datasets
from mne_robustica._sensors.layout import describe
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn, with_added

both_modes = pytest.mark.parametrize("mode", ["targeted", "components"])


def share_left(added, after, plain):
    return np.vdot(after.get_data() - plain.get_data(), added) / np.vdot(added, added)


@may_warn(*LEFTOVERS)
@both_modes
@pytest.mark.parametrize(("subject", "most"), [(3, 0.3), (14, 0.45)])
@pytest.mark.slow
def test_saccades_go(real_data, subject, most, mode):
    results = []

    def clean(raw):
        results.append(clean_and_listen(raw, mode=mode)[0])
        return results[0].inst

    assert cleaning_measures.with_probes(clean, for_cleaners(subject))["saccade"] < most
    assert len(results[0].removed["eog"]) <= 3


@both_modes
@pytest.mark.parametrize("picks", ["all", TEN_TWENTY])
def test_broad_blinks_go_beside_a_faulty_electrode_and_a_tense_forehead(
    real_data, picks, mode
):
    raw, rng = datasets.load_eegbci(1, 2).crop(0, 59), np.random.default_rng(0)
    waking = for_cleaners(8)
    pattern = waking.get_data()[:, blink_samples(waking)].mean(axis=1)
    # With the cap 20° forward, F3 and F4 have about 0.6 of Fp1 and Fp2.
    sites = describe(waking.info, np.arange(64)).directions
    forward = Rotation.from_euler("x", -20, degrees=True).apply(sites)
    pattern = _make_interpolation_matrix(sites, forward, alpha=1e-6) @ pattern
    raw = raw.filter(1, None)
    pattern[raw.ch_names.index("F7")] *= -0.3
    onsets = 3 + np.cumsum(rng.uniform(2, 5.5, 14))
    course = np.exp(-(((raw.times[:, None] - onsets) / 0.09) ** 2)).sum(axis=1)
    blinks = np.outer(250e-6 * pattern / pattern.max(), in_band(course, 160, 1, 30))
    noise = in_band(rng.normal(size=blinks.shape), 160, 20, 70)
    noise *= 25e-6 * bump(raw, "Fpz", 0.04)[:, None]
    noise[raw.ch_names.index("F7")] += 60e-6 * rng.normal(size=raw.n_times)
    plain, given = (with_added(raw, x).pick(picks) for x in (noise, noise + blinks))
    cleaned, _ = clean_and_listen(given, "eog", mode=mode)
    assert share_left(given.get_data() - plain.get_data(), cleaned.inst, plain) < 0.2


@may_warn(*LEFTOVERS)
@both_modes
def test_vertical_saccades_go_with_no_blinks(real_data, mode):
    raw, rng = datasets.load_eegbci(1, 2).crop(0, 59), np.random.default_rng(0)
    waking = for_cleaners(3)
    pattern = waking.get_data()[:, blink_samples(waking)].mean(axis=1)
    gaze = np.searchsorted(np.cumsum(rng.uniform(0.8, 2.5, 60)), raw.times) % 2
    course = mne.filter.filter_data(120e-6 * gaze, 160, 1, 20)
    added = np.outer(pattern / pattern.max(), course)
    cleaned, _ = clean_and_listen(with_added(raw.filter(1, None), added), mode=mode)
    assert share_left(added, cleaned.inst, raw) < 0.4


@may_warn(*LEFTOVERS, "channels are bad", "fail for a time")
@both_modes
def test_an_electrode_below_the_eye_hides_no_blinks(real_data, mode):
    run = datasets.load_eegbci(3, 3)
    noise = 5e-6 * np.random.default_rng(0).normal(size=run.n_times)
    data = np.vstack([run.get_data(TEN_TWENTY), noise - 2 * run.get_data("Fp1")])
    raw = mne.io.RawArray(data, mne.create_info([*TEN_TWENTY, "EXG3"], 160, "eeg"))
    assert blink_reduction(raw, clean_and_listen(raw, mode=mode)[0].inst) > 0.85


@may_warn(*LEFTOVERS, "Blinks remain")
@both_modes
def test_blinks_that_the_labels_miss_are_reported(real_data, mode):
    raw = for_cleaners(3, 19)
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    assert "Blinks remain" not in warnings
    cleaner = cleaned.cleaner
    cleaner.min_evidence = 100
    cleaned, warnings = clean_and_listen(raw, cleaner=cleaner.fit(raw))
    assert not cleaned.removed["eog"]
    assert "Blinks remain" in warnings
    assert cleaned.quality["eog_removed"] < 0.1


@both_modes
def test_the_share_of_muscle_removed_is_true(simulated, mode):
    raw = simulated[0]
    rest = datasets.simulate_eeg(duration=40, artifacts=["eog", "ecg", "line"]).raw
    cleaned, _ = clean_and_listen(raw, "muscle", mode=mode)
    old, new = (x.get_data("eeg") - rest.get_data("eeg") for x in (raw, cleaned.inst))
    assert abs(cleaned.quality["muscle_removed"] - (1 - new.std() / old.std())) < 0.15


def test_muscle_is_listed_only_where_it_was_repaired(simulated):
    raw = simulated[2].copy().pick("eeg")
    noise = np.random.default_rng(0).normal(size=raw.n_times)
    course = 40e-6 * in_band(noise, 250, 20, 100) * (np.abs(raw.times - 20) < 1)
    given = with_added(raw, np.outer(bump(raw, "T7", 0.02), course))
    repairs = clean_and_listen(given, mode="targeted")[0].repairs
    muscle = repairs[repairs.description == "muscle"]
    assert np.any((muscle.onset < 19.5) & (muscle.onset + muscle.duration > 20.5))
    assert muscle.duration.sum() < 10


@may_warn("could not be repaired", "gross artifacts")
def test_only_the_kinds_asked_for_are_marked_as_unrepaired(simulated):
    added = np.zeros((34, simulated[0].n_times))
    added[:32, 5000:5500] = 1e-3 * np.random.default_rng(0).normal(size=(32, 500))
    raw = with_added(simulated[0], added)
    assert clean_and_listen(raw, mode="targeted")[0].inst.annotations
    assert not clean_and_listen(raw, "line", mode="targeted")[0].inst.annotations


@pytest.mark.parametrize("n_channels", [64, 19])
def test_each_pop_is_named(real_data, n_channels):
    raw, rng = for_cleaners(8, n_channels).crop(0, 90), np.random.default_rng(0)
    rows, onsets = rng.permutation(n_channels)[:8], np.arange(8) * 10 + 5.3
    added = np.zeros((n_channels, raw.n_times))
    for row, onset in zip(rows, onsets, strict=True):
        added[row] = (
            500e-6 * np.exp(-np.abs(raw.times - onset) / 0.2) * (raw.times > onset)
        )
    repairs = clean_and_listen(with_added(raw, added), mode="targeted")[0].repairs
    for row, onset in zip(rows, onsets, strict=True):
        during = (repairs.onset <= onset) & (repairs.onset + repairs.duration > onset)
        assert (raw.ch_names[row],) in list(repairs.ch_names[during])


@may_warn("channels are bad")
def test_a_bad_channel_is_interpolated_within_bad_spans_too(simulated):
    truth = simulated[2].copy().pick("eeg")
    raw = truth.copy().set_annotations(mne.Annotations(10, 5, "BAD_test"))
    raw["C3"] = 3e-4 * np.random.default_rng(0).normal(size=raw.n_times)
    cleaned, _ = clean_and_listen(raw, mode="targeted")
    old, new = (x.get_data("C3", tmin=10, tmax=15) for x in (truth, cleaned.inst))
    assert np.corrcoef(old, new)[0, 1] > 0.75


@may_warn(*LEFTOVERS)
@both_modes
@pytest.mark.parametrize("n_channels", [64, 19])
@pytest.mark.slow
def test_a_trace_of_noise_moves_the_result_little(real_data, n_channels, mode):
    raw = for_cleaners(3, n_channels).crop(0, 120)
    noise = 1e-7 * np.random.default_rng(0).normal(size=(n_channels, raw.n_times))
    old, new = (
        clean_and_listen(x, mode=mode)[0].inst.get_data()
        for x in (raw, with_added(raw, noise - noise.mean(axis=0)))
    )
    assert np.std(new - old) < 1.5e-6  # some subjects move more: docs/cleaning.md
