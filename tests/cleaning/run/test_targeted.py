"""The targeted mode, against artifacts that the tests put in."""

import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks import cleaning_measures, planted
from benchmarks.eeg_data import (
    for_cleaners,
    on_dense_cap,
)
from benchmarks.measures import alpha_kept, blink_reduction
from mne_robustica import datasets, remove_artifacts
from tests.cleaning.cases import (
    BUT_THE_HEART,
    as_meg,
    both_modes,
    cleaner,
    error_left,
    nameless,
    targeted,
)
from tests.helpers import (
    LEFTOVERS,
    as_epochs,
    clean_and_listen,
    may_warn,
    with_added,
)


def resampled(raw):
    return raw.copy().resample(1000)


def low_passed(raw):
    return raw.copy().filter(None, 30, picks="all").resample(100)


@may_warn("have no positions", "MEG has no model")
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
    assert ("MEG has no model" in warnings) == (form is as_meg)
    assert np.isnan(cleaned.quality["brain_error"]) == (form in (nameless, as_meg))
    assert not cleaned.interpolated


@pytest.mark.parametrize("kind", ["eog", "ecg", "muscle", "line"])
def test_only_the_kind_asked_for_goes(simulated, kind):
    others = [other for other in ("eog", "ecg", "muscle", "line") if other != kind]
    truth = datasets.simulate_eeg(duration=40, artifacts=others).raw
    cleaned, _ = targeted(simulated[0], kind)
    assert set(cleaned.repairs.description) == {kind}
    assert error_left(simulated[0], cleaned.inst, truth) < 0.45


def test_clean_data_hardly_change(brain):
    cleaned = remove_artifacts(brain, mode="targeted")
    assert (
        np.std(cleaned.inst.get_data() - brain.get_data())
        < 0.03 * brain.get_data().std()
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


def test_a_kind_of_the_other_mode_is_refused(brain):
    with pytest.raises(ValueError, match="Only the targeted mode removes 'burst'"):
        remove_artifacts(brain, ["eog", "burst"], mode="components")
    with pytest.raises(ValueError, match="mode must be"):
        remove_artifacts(brain, mode="best")


def test_four_channels(real_data):
    raw = datasets.load_eegbci(20, 3).pick(["Fp1", "Fp2", "O1", "O2"])
    after = targeted(raw, BUT_THE_HEART)[0].inst
    assert blink_reduction(raw, after) > 0.85
    assert alpha_kept(raw, after) > 0.99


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


@may_warn("samples are few")
@pytest.mark.slow
def test_a_dense_cap(real_data):
    raw = on_dense_cap(for_cleaners(8).crop(0, 60))
    scores = cleaning_measures.with_probes(cleaner, raw)
    assert scores["blink"] < 0.2  # a minute is little for so many channels
    assert scores["brain"] < 0.125
    assert scores["muscle"] < 0.55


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
