"""Cleaning on caps other than the full one, and beside things that are not blinks."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.eeg_data import MONTAGES, TEN_TWENTY, on_montage
from benchmarks.measures import alpha_kept, blink_reduction, blink_samples
from benchmarks.patients import bump
from benchmarks.planted import in_band
from mne_robustica import datasets, remove_artifacts
from tests.helpers import (
    LEFTOVERS,
    as_raw,
    clean_and_listen,
    k_complexes,
    may_warn,
    mixture,
    spike_waves,
    with_added,
)


@pytest.fixture(params=[1, 3, 20])
def run(request, real_data):
    return datasets.load_eegbci(request.param, 3)


@pytest.fixture
def eyes_closed(real_data):
    return datasets.load_eegbci(1, 2).crop(0, 59).filter(1, None)


def bare(data, names, types="eeg"):
    return mne.io.RawArray(data, mne.create_info(names, 160, types))


def share_removed(raw, added, derive=lambda raw: raw):
    plain, with_events = derive(raw), derive(with_added(raw, added))
    added = with_events.get_data() - plain.get_data()
    removed = (
        with_events.get_data()
        - clean_and_listen(with_events, mode="components")[0].inst.get_data()
    )
    return np.vdot(removed, added) / np.vdot(added, added)


def nameless(raw):
    return bare(raw.get_data(), [f"E{k + 1}" for k in range(len(raw.ch_names))])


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
    raw = bare(data, [*TEN_TWENTY, "VEOG"])
    cleaned, _ = clean_and_listen(raw, verbose="info", mode="components")
    assert "VEOG (eye)" in capsys.readouterr().out
    assert blink_reduction(raw, cleaned.inst) > 0.85
    assert cleaned.inst.get_channel_types() == ["eeg"] * 20
    assert_array_equal(cleaned.inst.get_data("VEOG"), data[-1:])


@may_warn(*LEFTOVERS, "Blinks remain", "have pulses", "have steps")
def test_a_headband_loses_its_blinks_or_says_so(run):
    data = run.get_data(["TP7", "AF7", "AF8", "TP8"]) - run.get_data("Fpz")
    raw = bare(data, ["TP9", "AF7", "AF8", "TP10"])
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


@may_warn(*LEFTOVERS, "Brain signal may")
def test_numbered_channels_keep_their_occipital_alpha(run):
    raw = nameless(run)
    cleaned = bare(
        clean_and_listen(raw, mode="components")[0].inst.get_data(), run.ch_names
    )
    old, new = (
        in_band(x.get_data(["O1", "Oz", "O2"]), 160, 8, 13) for x in (run, cleaned)
    )
    assert new.var() > 0.9 * old.var()
    assert blink_reduction(run, cleaned) > 0.85


@pytest.mark.parametrize("kind", ["seeg", "ecog"])
@pytest.mark.parametrize("every", [0.9, 3])
def test_nothing_inside_the_skull_is_an_eye_a_heart_or_a_muscle(kind, every):
    sources, mixing = mixture(16, 12000)
    sources[:12] = np.cumsum(sources[:12], axis=1) / 5
    sources[12:] = (
        3 * in_band(sources[12:], 200, 30, 90) * (np.arange(12000) % 800 < 200)
    )
    data = 1e-5 * mixing @ in_band(sources, 200, 1, 95)
    data[:4] += 600e-6 * np.outer(
        [1, 0.8, 0.6, 0.4], spike_waves(np.arange(12000) / 200, every)
    )
    cleaned, _ = clean_and_listen(
        as_raw(data + 1e-6 * mixture(16, 12000, 1)[0], kind), mode="components"
    )
    assert not cleaned.ica.exclude


@may_warn(*LEFTOVERS, "Blinks remain")
@pytest.mark.parametrize("montage", [*MONTAGES, "nameless"])
@pytest.mark.parametrize(
    ("centre", "width", "wave", "every"),
    [
        ("F7", 0.04, spike_waves, 3),
        ("Fp2", 0.04, spike_waves, 3),
        ("AFz", 0.06, spike_waves, 2),
        ("T8", 0.04, spike_waves, 1),
        ("Fz", 0.07, k_complexes, 5),
    ],
)
@pytest.mark.slow
def test_brain_events_are_not_artifacts(
    eyes_closed, montage, centre, width, wave, every
):
    if montage == "nameless" and wave is k_complexes:
        pytest.skip("without places, a K-complex can have the shape of a blink")
    added = 250e-6 * np.outer(
        bump(eyes_closed, centre, width), wave(eyes_closed.times, every)
    )
    derive = nameless if montage == "nameless" else lambda x: on_montage(x, montage)
    assert share_removed(eyes_closed, added, derive) < 0.25


@may_warn(*LEFTOVERS)
def test_an_eye_channel_that_follows_k_complexes_condemns_nothing(eyes_closed):
    raw = eyes_closed.rename_channels({"AF7": "EOG"})
    added = 250e-6 * np.outer(bump(raw, "Fz", 0.07), k_complexes(raw.times, 5))
    assert share_removed(raw, added) < 0.25


@may_warn(*LEFTOVERS, "fail for a time", "gross artifacts", "have steps")
@pytest.mark.parametrize("form", ["step", "noise", "swing"])
@pytest.mark.slow
def test_a_gross_artifact_costs_only_its_seconds(real_data, form):
    raw = datasets.load_eegbci(20, 3)
    added, rng = np.zeros((64, raw.n_times)), np.random.default_rng(0)
    added[:, -400:] = (
        5e-3
        * {
            "step": 1,
            "noise": rng.standard_normal((64, 400)),
            "swing": rng.uniform(0.5, 1, (64, 1)) * np.sin(np.arange(400) / 20),
        }[form]
    )
    cleaned, warnings = clean_and_listen(with_added(raw, added), mode="components")
    assert ("steps at many" if form == "step" else "gross artifacts") in warnings
    assert len(cleaned.removed["eog"]) <= 5
    before, after = (x.crop(0, 119) for x in (raw, cleaned.inst))
    assert blink_reduction(before, after) > 0.9
    assert alpha_kept(before, after) > 0.95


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


@pytest.mark.parametrize("spelling", ["{}", "ECG {}"])
def test_an_ecg_typed_as_eeg_is_not_cleaned(spelling, tmp_path):
    ecg = datasets.simulate_ecg().raw.rename_channels(spelling.format)
    bare(ecg.get_data()[:, :4800], ecg.ch_names).export(tmp_path / "ecg.edf")
    with pytest.raises(ValueError, match=r"are not EEG.*extract_atrial_activity"):
        remove_artifacts(mne.io.read_raw(tmp_path / "ecg.edf"), mode="components")


def test_frontal_muscle_that_twitches_with_blinks_is_muscle():
    raw, sources = datasets.simulate_eeg(artifacts=["eog"])
    rng, blink = np.random.default_rng(0), sources.get_data("blink")[0]
    fast = in_band(rng.standard_normal(raw.n_times), 250, 20, 100)
    course = 30e-6 * fast * (1 + 2 * (raw.times % 7 < 2)) + 8e-6 * np.roll(blink, 25)
    added = np.outer(np.array(raw.ch_names) == "Fp1", course)
    cleaned, _ = clean_and_listen(with_added(raw, added), mode="components")
    found = cleaned.ica.get_sources(with_added(raw, added)).get_data()
    assert int(np.abs(found @ course).argmax()) in cleaned.removed["muscle"]


@may_warn(*LEFTOVERS)
def test_hum_that_remains_reaches_the_report(simulated):
    raw = simulated[2]
    rng = np.random.default_rng(0)
    hum = 4e-6 * in_band(rng.standard_normal((34, raw.n_times)), 250, 49.8, 50.2) * 8
    cleaned, warnings = clean_and_listen(with_added(raw, hum), mode="components")
    assert "Line noise remains" in warnings
    assert "Line noise remains" in "".join(cleaned.report().html)
    assert (
        "Line noise"
        not in clean_and_listen(with_added(raw, hum), "eog", mode="components")[1]
    )


@may_warn("Blinks remain", "cannot be identified")
def test_warnings_advise_only_what_this_caller_can_do():
    noise = np.random.default_rng(0).standard_normal((8, 4000))
    _, warnings = clean_and_listen(as_raw(1e-5 * noise), mode="components")
    assert "cannot be identified" in warnings
    noise[3, 2000] = 3000
    noise[:, 1000] = 0
    warnings += clean_and_listen(as_raw(1e-7 * noise[:3]), mode="components")[1]
    for option in ("domain=", "reject", "outlier_fraction", "max_iter", "decim"):
        assert option not in warnings
    with pytest.raises(ValueError, match=r"Remove some of them\.$"):
        remove_artifacts(
            as_raw(noise).set_annotations(mne.Annotations(0, 20, "BAD")),
            mode="components",
        )
