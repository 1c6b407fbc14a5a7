"""Targeted cleaning, against artifacts and brain events that the tests put in."""

import pickle
import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from benchmarks import cleaning_measures, planted
from benchmarks.eeg_data import MONTAGES, for_cleaners, on_dense_cap, on_montage
from benchmarks.measures import alpha_kept, blink_reduction
from benchmarks.patients import bump
from benchmarks.planted import in_band
from mne_robustica import datasets, remove_artifacts
from tests.cleaning.test_removal import as_meg, nameless
from tests.helpers import (
    LEFTOVERS,
    as_epochs,
    clean_and_listen,
    k_complexes,
    may_warn,
    spike_waves,
    with_added,
)

# The heartbeat has power at 8–13 Hz, which would pass for lost alpha.
BUT_THE_HEART = ["eog", "muscle", "line", "channel", "burst"]


def targeted(inst, *args, **options):
    return clean_and_listen(inst, *args, mode="targeted", **options)


def cleaner(raw):
    return targeted(raw)[0].inst


def error_left(before, after, truth):
    before, after, truth = (x.get_data("data") for x in (before, after, truth))
    return np.linalg.norm(after - truth) / np.linalg.norm(before - truth)


def spans(cleaned, kind):
    return [
        (r["onset"], r["onset"] + r["duration"], r.get("ch_names", ()))
        for r in cleaned.repairs
        if r["description"] == kind
    ]


@pytest.fixture
def eeg(simulated):
    return simulated[2].copy().pick("eeg")


def resampled(raw):
    return raw.copy().resample(1000)


def low_passed(raw):
    return raw.copy().filter(None, 30, picks="all").resample(100)


@may_warn("have no positions")
@pytest.mark.parametrize(
    "form", [lambda raw: raw, as_epochs, as_meg, nameless, resampled, low_passed]
)
def test_the_artifacts_go(simulated, form):
    inst, truth = form(simulated[0]), form(simulated[2])
    before = inst.get_data().copy()
    cleaned, warnings = targeted(inst)
    assert_array_equal(inst.get_data(), before)
    assert error_left(inst, cleaned.inst, truth) < 0.3
    assert cleaned.quality["eog_removed"] > 0.85
    assert ("no positions" in warnings) == (form is nameless)
    assert np.isnan(cleaned.quality["brain_error"]) == (form in (nameless, as_meg))
    assert not cleaned.interpolated


@pytest.mark.parametrize("kind", ["eog", "ecg", "muscle", "line"])
def test_only_the_kind_asked_for_goes(simulated, kind):
    others = [other for other in ("eog", "ecg", "muscle", "line") if other != kind]
    truth = datasets.simulate_eeg(duration=40, artifacts=others).raw
    cleaned, _ = targeted(simulated[0], kind)
    assert set(cleaned.repairs.description) == {kind}
    assert error_left(simulated[0], cleaned.inst, truth) < 0.45


def test_clean_data_hardly_change(eeg):
    cleaned = remove_artifacts(eeg, mode="targeted")
    assert (
        np.std(cleaned.inst.get_data() - eeg.get_data()) < 0.03 * eeg.get_data().std()
    )
    assert cleaned.quality["brain_error"] < 0.02


def test_outside_the_repairs_nothing_changes(simulated):
    raw = simulated[0].copy().set_meas_date(0).crop(3)
    cleaned, _ = targeted(raw, "eog")
    marks = cleaned.repairs.copy().rename({"eog": "BAD"})
    old, new = (
        x.copy().set_annotations(marks).get_data(reject_by_annotation="omit")
        for x in (raw, cleaned.inst)
    )
    assert 0.2 < old.shape[1] / raw.n_times < 0.8
    assert_array_equal(new, old)


def test_bad_spans_bad_channels_and_other_channels_stay(simulated):
    raw = simulated[0].copy().set_annotations(mne.Annotations(10, 5, "BAD_test"))
    raw.info["bads"] = ["F3"]
    raw[:, 2600:2700] = np.nan
    after = cleaner(raw)
    assert_array_equal(after[:, 2500:3750][0], raw[:, 2500:3750][0])
    others = ["F3", "EOG", "ECG"]
    assert_array_equal(after.get_data(others), raw.get_data(others))
    assert after.info["bads"] == ["F3"]
    assert np.isfinite(after.get_data(reject_by_annotation="omit")).all()
    assert_array_equal(cleaner(raw).get_data(), after.get_data())


def test_offsets_and_drifts_pass_through(simulated):
    raw, _, truth = simulated
    rng = np.random.default_rng(0)
    slow = (
        1e-2 * rng.standard_normal((34, 1))
        + 1e-5 * rng.standard_normal((34, 1)) * raw.times
    )
    drifting, truth = (
        mne.io.RawArray(
            x.get_data() + slow, mne.create_info(x.ch_names, 250, x.get_channel_types())
        )
        for x in (raw, truth)
    )
    assert error_left(drifting, cleaner(drifting), truth) < 0.4


@may_warn("channels are bad")
@pytest.mark.parametrize("reference", [None, "average", "projector"])
def test_bad_channels_are_interpolated(eeg, reference):
    raw, rng = eeg.copy(), np.random.default_rng(0)
    raw["C3"] = raw.get_data("C3") + 1e-4 * rng.standard_normal(raw.n_times)
    if reference is None:
        raw["P4"] = 0
    for inst in (raw, eeg) if reference else ():
        inst.set_eeg_reference(projection=reference == "projector").apply_proj()
    cleaned, _ = targeted(raw)
    assert cleaned.interpolated == ["C3", "P4"][: 1 if reference else 2]
    assert spans(cleaned, "channel") == [(0, 40, tuple(cleaned.interpolated))]
    assert cleaned.inst.info["bads"] == []
    for name in cleaned.interpolated:
        assert np.corrcoef(cleaned.inst.get_data(name), eeg.get_data(name))[0, 1] > 0.75
    if reference:
        assert np.abs(cleaned.inst.get_data().mean(axis=0)).max() < 1e-12
    assert not targeted(raw, ["eog", "line"])[0].interpolated


@may_warn("Flat channels")
def test_the_reference_electrode_is_not_a_dead_channel(eeg):
    cleaned, _ = targeted(eeg.set_eeg_reference(["Cz"]))
    assert not cleaned.interpolated
    assert np.abs(cleaned.inst.get_data("Cz")).max() < 1e-12


@may_warn("Blinks remain", "Flat channels", "channels are bad")
@pytest.mark.parametrize("name", ["Fp1", "Fz", "C3", "Pz", "O2"])
def test_a_real_channel_at_zero_is_dead_unless_it_is_the_reference(real_data, name):
    raw = datasets.load_eegbci(3, 3).crop(0, 40).filter(1, None)
    referenced = raw.copy().set_eeg_reference([name])
    raw.set_eeg_reference()[name] = 0
    dead, reference = (targeted(x)[0].interpolated for x in (raw, referenced))
    assert (dead, reference) == ([name], [])


@may_warn("channels are bad", "have no positions")
def test_without_positions_a_bad_channel_is_marked(eeg):
    raw = nameless(eeg)
    raw[5] = 2e-4 * np.random.default_rng(0).standard_normal(raw.n_times)
    cleaned, warnings = targeted(raw)
    assert cleaned.inst.info["bads"] == [raw.ch_names[5]]
    assert_array_equal(cleaned.inst.get_data([5]), raw.get_data([5]))
    assert "are now in info['bads']" in warnings
    assert "movements are not repaired" in warnings


@pytest.mark.parametrize("height", [4e-4, 5e-3])
def test_a_pop_is_repaired_and_named(eeg, height):
    pop = height * np.exp(-np.abs(eeg.times - 20) / 0.2) * (eeg.times >= 20)
    raw = with_added(eeg, np.outer(np.array(eeg.ch_names) == "CP1", pop))
    cleaned, warnings = targeted(raw)
    assert error_left(raw, cleaned.inst, eeg) < 0.2
    assert any(
        a <= 20 < b and names in ((), ("CP1",))
        for a, b, names in spans(cleaned, "burst")
    )
    assert not warnings


def test_a_movement_is_repaired(eeg):
    rng = np.random.default_rng(0)
    courses = in_band(rng.standard_normal((3, eeg.n_times)), 250, 1, 6)
    courses *= np.exp(-(((eeg.times - 20) / 0.6) ** 2))
    raw = with_added(eeg, 4e-4 * rng.standard_normal((32, 3)) @ courses)
    cleaned, _ = targeted(raw)
    assert error_left(raw, cleaned.inst, eeg) < 0.15
    assert any(a < 20 < b and not names for a, b, names in spans(cleaned, "burst"))


@may_warn(*LEFTOVERS, "Blinks remain", "channels are bad")
def test_a_huge_movement_does_not_pass_for_an_offset(real_data):
    raw = for_cleaners(20)
    damaged = planted.damaged(raw, np.random.default_rng(0))  # it moves at 148 s
    plain, after = (cleaner(x.crop(125, 160)).get_data() for x in (raw, damaged))
    assert np.std(after - plain) < 0.7 * plain.std()


@may_warn("could not be repaired")
@pytest.mark.parametrize("form", ["noise", "swing"])
def test_what_cannot_be_repaired_is_marked(eeg, form):
    rng, added = np.random.default_rng(0), np.zeros((32, eeg.n_times))
    swing = np.sin(np.arange(500) / 20)
    added[:, 5000:5500] = 5e-3 * (
        rng.standard_normal((32, 500)) if form == "noise" else swing
    )
    raw = with_added(eeg, added).crop(2)
    cleaned, warnings = targeted(raw)
    assert "could not be repaired" in warnings
    good = np.isfinite(cleaned.inst.get_data([0], reject_by_annotation="NaN")[0])
    assert not good[4500:5000].any()
    assert good.mean() > 0.88
    change = (cleaned.inst.get_data() - raw.get_data())[:, good]
    assert change.std() < 0.1 * eeg.get_data().std()
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    cleaned, warnings = targeted(epochs)
    assert "9" in warnings.split("hold bad segments")[0].split("Epochs")[1]
    assert len(cleaned.inst) == len(epochs)


def test_a_kind_of_the_other_mode_is_refused(eeg):
    with pytest.raises(ValueError, match="Only the targeted mode removes 'burst'"):
        remove_artifacts(eeg, ["eog", "burst"], mode="components")
    with pytest.raises(ValueError, match="mode must be"):
        remove_artifacts(eeg, mode="best")


@pytest.mark.parametrize("montage", MONTAGES)
def test_real_unfiltered_blinks_go_and_alpha_stays(real_data, montage):
    full = datasets.load_eegbci(3, 3)
    raw = on_montage(full, montage)
    after = targeted(raw, BUT_THE_HEART)[0].inst
    assert blink_reduction(raw, after, MONTAGES[montage], full) > 0.9
    assert alpha_kept(raw, after) > 0.99


def test_four_channels(real_data):
    raw = datasets.load_eegbci(20, 3).pick(["Fp1", "Fp2", "O1", "O2"])
    after = targeted(raw, BUT_THE_HEART)[0].inst
    assert blink_reduction(raw, after) > 0.85
    assert alpha_kept(raw, after) > 0.99


@may_warn("Blinks remain")
@pytest.mark.parametrize("n_channels", [64, 19])
def test_events_stay_whose_maps_no_single_dipole_has(real_data, n_channels):
    raw, rng = for_cleaners(11, n_channels).crop(0, 120), np.random.default_rng(0)
    maps = planted.irregular_maps(raw.info, 9, rng)
    events = planted.brain_events(raw, rng, maps)
    plain = cleaner(raw).get_data()
    kept = cleaning_measures.shares_kept(cleaner, raw, events, plain)
    assert min(kept.values()) > 0.8  # one of the spikes' maps lies beside the eyes
    assert np.mean(list(kept.values())) > 0.9


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize(
    ("centre", "width", "wave"),
    [("F7", 0.04, spike_waves), ("T8", 0.03, spike_waves), ("Fz", 0.07, k_complexes)],
)
@pytest.mark.slow
def test_large_events_stay_beside_real_blinks(real_data, centre, width, wave):
    raw = datasets.load_eegbci(8, 3).crop(0, 80).filter(1, None)
    course = mne.filter.filter_data(wave(raw.times, 5), 160, 1, None)
    added = {"events": 200e-6 * np.outer(bump(raw, centre, width), course)}
    added["events"] -= added["events"].mean(axis=0)
    plain = cleaner(raw).get_data()
    assert cleaning_measures.shares_kept(cleaner, raw, added, plain)["events"] > 0.8


@may_warn("fail for a time")
@pytest.mark.slow
def test_a_fit_serves_a_later_run(real_data):
    raw = for_cleaners(8)
    fitted = targeted(raw.copy().crop(0, 122))[0].cleaner
    later = raw.crop(122)

    def clean(given):
        return clean_and_listen(given, cleaner=fitted)[0].inst

    assert cleaning_measures.with_probes(clean, later)["blink"] < 0.1
    events = planted.brain_events(later, np.random.default_rng(0))
    kept = cleaning_measures.shares_kept(clean, later, events, clean(later).get_data())
    assert min(kept.values()) > 0.9


@pytest.mark.parametrize("seed", [0, 1])
def test_a_faint_heart_is_found_whatever_the_noise(real_data, seed):
    raw = for_cleaners(3).crop(0, 120)
    noise = 1e-7 * np.random.default_rng(seed).normal(size=(64, raw.n_times))
    raw = with_added(raw, noise - noise.mean(axis=0))
    cleaned, _ = clean_and_listen(raw, "ecg", mode="targeted")
    gone = np.linalg.norm(raw.get_data() - cleaned.inst.get_data(), axis=0)
    beats = signal.find_peaks(gone, np.percentile(gone, 99) / 2, distance=50)[0]
    assert 55 < 60 * 160 / np.median(np.diff(beats)) < 75
    assert cleaned.quality["ecg_removed"] > 0.7


@may_warn("samples are few")
@pytest.mark.slow
def test_a_dense_cap(real_data):
    raw = on_dense_cap(for_cleaners(8).crop(0, 60))
    scores = cleaning_measures.with_probes(cleaner, raw)
    assert scores["blink"] < 0.2  # a minute is little for so many channels
    assert scores["brain"] < 0.1
    assert scores["muscle"] < 0.45


def test_an_evoked_response_stays(simulated):
    epochs = as_epochs(simulated[0].copy().pick("eeg"))
    wave = np.exp(-(((epochs.times - 0.6) / 0.08) ** 2))
    response = 10e-6 * np.outer(bump(epochs, "Pz", 0.05), wave)
    evoking = mne.EpochsArray(epochs.get_data() + response, epochs.info)
    found = (cleaner(evoking).get_data() - cleaner(epochs).get_data()).mean(axis=0)
    assert np.linalg.norm(found - response) < 0.15 * np.linalg.norm(response)


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("mode", ["components", "targeted"])
@pytest.mark.slow
def test_the_estimated_brain_error_is_near_the_measured_one(real_data, mode):
    results = []

    def clean(raw):
        results.append(clean_and_listen(raw, mode=mode))
        return results[-1][0].inst

    measured = cleaning_measures.with_probes(clean, for_cleaners(3))
    ((cleaned, warnings),) = results
    assert_allclose(cleaned.quality["brain_error"], measured["brain"], 0.6, 0.06)
    assert_allclose(cleaned.quality["usable_after"], measured["usable"], atol=0.05)
    assert ("topographies of brain" in warnings) == (
        cleaned.quality["brain_error"] > 0.5
    )


@may_warn(*LEFTOVERS)
def test_a_large_brain_error_is_a_warning(real_data):
    raw = for_cleaners(9, 19).crop(0, 60)
    fitted = clean_and_listen(raw, mode="components")[0].cleaner
    fitted.labels[:12] = ["muscle"] * 12
    cleaned, warnings = clean_and_listen(raw, cleaner=fitted)
    assert cleaned.quality["brain_error"] > 0.5
    assert "The targeted mode costs far less" in warnings


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("mode", ["components", "targeted"])
@pytest.mark.slow
def test_memory(real_data, mode):
    raw = for_cleaners(21)  # it has two bad channels
    clean_and_listen(raw.copy().crop(0, 30), mode=mode)  # for the imports
    tracemalloc.start()
    clean_and_listen(raw, mode=mode)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.5 * raw.get_data().nbytes


@may_warn("channels are bad")
def test_the_report_opens_with_the_figures(simulated):
    raw = simulated[0].copy().rename_channels({"C3": "<b>C3"})
    raw["<b>C3"] = 0
    cleaned = pickle.loads(pickle.dumps(targeted(raw)[0]))
    first, *rest = cleaned.report().html
    assert (
        first.index("Brain error") < first.rindex("&lt;b&gt;C3") < first.index("Reason")
    )
    assert "<b>C3" not in first
    for title in ("Repairs", "Spectra", "Before and after", "Component"):
        assert title in "".join(rest)


@may_warn(*LEFTOVERS)
def test_the_usable_share_does_not_depend_on_the_reference(real_data):
    raw = datasets.load_eegbci(20, 3).crop(0, 60).filter(1, None)
    average = raw.copy().set_eeg_reference("average")
    seconds = average.get_data()[:, :-1].reshape(64, 60, -1)
    expected = np.mean(np.ptp(seconds, axis=2).max(axis=0) < 150e-6)
    assert expected > 0.1
    for inst in (raw, average):
        assert abs(targeted(inst)[0].quality["usable_before"] - expected) < 0.04
