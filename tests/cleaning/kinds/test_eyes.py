"""Blinks and saccades on many montages, and beside things that are neither."""

import mne
import numpy as np
import pytest
from mne.channels.interpolation import _make_interpolation_matrix
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from benchmarks import cleaning_measures
from benchmarks.eeg_data import (
    MONTAGES,
    TEN_TWENTY,
    for_cleaners,
    on_montage,
)
from benchmarks.measures import alpha_kept, blink_reduction, blink_samples
from benchmarks.patients import bump
from benchmarks.planted import in_band
from mne_robustica import ArtifactCleaner, datasets
from mne_robustica._cleaning.kinds.eyes.detection import find_averages
from mne_robustica._cleaning.kinds.eyes.events import HORIZONTAL, VERTICAL
from mne_robustica._sensors.layout import describe
from tests.cleaning import recordings
from tests.cleaning.cases import (
    BUT_THE_HEART,
    both_modes,
    from_array,
    numbered,
    share_of,
    share_removed,
    targeted,
)
from tests.helpers import (
    LEFTOVERS,
    as_raw,
    clean_and_listen,
    k_complexes,
    may_warn,
    mixture,
    with_added,
)


@pytest.fixture(params=[1, 3, 20])
def run(request, real_data):
    return datasets.load_eegbci(request.param, 3)


@pytest.mark.parametrize("spelling", ["{}.", "EEG {}-Ref", "{}"])
def test_a_blink_among_8_channels_however_they_are_named(simulated, spelling, capsys):
    blink = simulated[1].get_data("blink")[0]
    sources, mixing = mixture(n_times=len(blink))
    brain = 3e-6 * mixing[:, :7] @ sources[:7]
    data = brain + 150e-6 * np.outer([1, 1, 0.2, 0.2, 0.1, 0.1, 0, 0], blink)
    sites = ["FP1", "Fp2", "Fc5", "fc6", "P3", "P4", "O1", "O2"]
    names = [spelling.format(site) for site in sites]
    cleaned, _ = clean_and_listen(
        as_raw(data, names=names, sfreq=250), verbose="info", mode="components"
    )
    assert cleaned.inst.ch_names == names
    assert f"eye artifacts at {names[0]}, {names[1]}" in capsys.readouterr().out
    assert np.std(cleaned.inst.get_data() - brain) < 0.2 * np.std(data - brain)


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize(
    ("subject", "alpha"), [(1, 0.97), (2, 0.985), (3, 0.99), (20, 0.97)]
)
@pytest.mark.slow
def test_real_blinks_go_and_alpha_stays(real_data, subject, alpha):
    raw = datasets.load_eegbci(subject, [3, 4])
    cleaned = clean_and_listen(raw, mode="components")[0].inst
    assert blink_reduction(raw, cleaned) >= 0.9
    assert alpha_kept(raw, cleaned) >= alpha


@pytest.mark.parametrize("montage", MONTAGES)
def test_real_unfiltered_blinks_go_and_alpha_stays(real_data, montage):
    full = datasets.load_eegbci(3, 3)
    raw = on_montage(full, montage)
    after = targeted(raw, BUT_THE_HEART)[0].inst
    assert blink_reduction(raw, after, MONTAGES[montage], full) > 0.9
    assert alpha_kept(raw, after) > 0.99


@may_warn(*LEFTOVERS, "Blinks remain")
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
    assert share_of(given.get_data() - plain.get_data(), cleaned.inst, plain) < 0.2


@may_warn(*LEFTOVERS, "Blinks remain")
@both_modes
def test_vertical_saccades_with_no_blinks_are_found_in_most_recordings(real_data, mode):
    """Under closed eyes' alpha, their waveform can be too noisy to pass."""
    raw = datasets.load_eegbci(1, 2).crop(0, 59).filter(1, None)
    waking, shares = for_cleaners(3), []
    pattern = waking.get_data()[:, blink_samples(waking)].mean(axis=1)
    for seed in range(5):
        pauses = np.random.default_rng(seed).uniform(0.8, 2.5, 60)
        gaze = np.searchsorted(np.cumsum(pauses), raw.times) % 2
        course = mne.filter.filter_data(120e-6 * gaze, 160, 1, 20)
        added = np.outer(pattern / pattern.max(), course)
        cleaned, _ = clean_and_listen(with_added(raw, added), mode=mode)
        shares.append(share_of(added, cleaned.inst, raw))
    assert sum(share < 0.5 for share in shares) >= 3, shares


@both_modes
def test_two_movements_with_one_topography_get_one_component(monkeypatch, mode):
    def found_twice(*arguments):
        blinks = find_averages(*arguments)[0]
        return [blinks._replace(movement=x) for x in (HORIZONTAL, VERTICAL)]

    monkeypatch.setattr("mne_robustica._cleaning.kinds.eyes.find_averages", found_twice)
    cleaner = ArtifactCleaner(mode=mode).fit(recordings.eeg())
    assert cleaner.labels.count("eog") == 1


@may_warn(*LEFTOVERS, "channels are bad", "fail for a time", "Brain signal may")
@both_modes
def test_an_electrode_below_the_eye_hides_no_blinks(real_data, mode):
    run = datasets.load_eegbci(3, 3)
    noise = 5e-6 * np.random.default_rng(0).normal(size=run.n_times)
    data = np.vstack([run.get_data(TEN_TWENTY), noise - 2 * run.get_data("Fp1")])
    raw = mne.io.RawArray(data, mne.create_info([*TEN_TWENTY, "Under"], 160, "eeg"))
    assert blink_reduction(raw, clean_and_listen(raw, mode=mode)[0].inst) > 0.85


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("montage", ["10–20", "bipolar"])
def test_blinks_go_on_clinical_montages(run, montage):
    raw = on_montage(run, montage)
    cleaned, warnings = clean_and_listen(raw, mode="components")
    assert blink_reduction(raw, cleaned.inst, MONTAGES[montage], run) > 0.85
    assert "Blinks remain" not in warnings
    assert_allclose(
        cleaned.ica.apply(raw.copy()).get_data(), cleaned.inst.get_data(), atol=1e-14
    )


@may_warn(*LEFTOVERS)
def test_an_eye_channel_typed_as_eeg(run, capsys):
    noise = 5e-6 * np.random.default_rng(0).standard_normal(run.n_times)
    data = np.vstack([run.get_data(TEN_TWENTY), 2 * run.get_data("Fp1") + noise])
    raw = from_array(data, [*TEN_TWENTY, "VEOG"])
    cleaned, _ = clean_and_listen(raw, verbose="info", mode="components")
    assert "VEOG (eye)" in capsys.readouterr().out
    assert blink_reduction(raw, cleaned.inst) > 0.85
    assert cleaned.inst.get_channel_types() == ["eeg"] * 20
    assert_array_equal(cleaned.inst.get_data("VEOG"), data[-1:])


@may_warn(*LEFTOVERS, "Blinks remain", "have pulses", "have steps")
def test_a_headband_loses_its_blinks_or_says_so(run):
    data = run.get_data(["TP7", "AF7", "AF8", "TP8"]) - run.get_data("Fpz")
    raw = from_array(data, ["TP9", "AF7", "AF8", "TP10"])
    cleaned, warnings = clean_and_listen(raw, mode="components")
    fall = blink_reduction(raw, cleaned.inst, ("TP9", "TP10"), run)
    assert (fall > 0.8) != ("Blinks remain" in warnings)


@may_warn(*LEFTOVERS, "Blinks remain", "have dropouts")
def test_two_channels_keep_their_alpha(run):
    raw = run.copy().pick(["Fp1", "Fp2"])
    cleaned, warnings = clean_and_listen(raw, mode="components")
    distance = np.abs(np.arange(raw.n_times)[:, None] - blink_samples(run)).min(axis=1)
    old, new = (
        in_band(x.get_data(), 160, 8, 13)[:, distance > 80] for x in (raw, cleaned.inst)
    )
    assert new.var() > 0.5 * old.var()
    assert "Blinks remain" in warnings
    assert "were kept" in warnings


@may_warn(*LEFTOVERS, "Brain signal may", "Blinks remain")
def test_numbered_channels_keep_their_occipital_alpha(run):
    raw = numbered(run)
    cleaned = from_array(
        clean_and_listen(raw, mode="components")[0].inst.get_data(), run.ch_names
    )
    old, new = (
        in_band(x.get_data(["O1", "Oz", "O2"]), 160, 8, 13) for x in (run, cleaned)
    )
    assert new.var() > 0.9 * old.var()
    assert blink_reduction(run, cleaned) > 0.85


@may_warn(*LEFTOVERS)
def test_an_eye_channel_that_follows_k_complexes_condemns_nothing(eyes_closed):
    raw = eyes_closed.rename_channels({"AF7": "EOG"})
    added = 250e-6 * np.outer(bump(raw, "Fz", 0.07), k_complexes(raw.times, 5))
    assert share_removed(raw, added) < 0.25


@may_warn(*LEFTOVERS, "channels are bad")
def test_a_failed_electrode_does_not_hide_the_blinks(run):
    raw = on_montage(run, "10–20")
    raw["Fp2"] = 1e-6 * np.random.default_rng(0).standard_normal(raw.n_times)
    assert (
        blink_reduction(
            raw, clean_and_listen(raw, mode="components")[0].inst, ("Fp1",), run
        )
        > 0.8
    )
