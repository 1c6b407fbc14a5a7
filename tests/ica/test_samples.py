"""Which samples are fitted, and what is said when they cannot be."""

import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustica import RobustICA
from mne_robustica._ica.maps import channel_filters
from tests.helpers import (
    as_epochs,
    as_raw,
    assert_lossless,
    mixed_raw,
    recovery,
    sources_of,
)


def spoiled(value, where=slice(1000, 1100)):
    data = mixed_raw()[0].get_data()
    data[2, where] = value
    return as_raw(data)


def assert_same_fit(first, second):
    expected = channel_filters(first)
    assert_allclose(channel_filters(second), expected, atol=1e-6 * abs(expected).max())


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_nan_is_located(value):
    with pytest.raises(ValueError, match=r"C3 at 5\.000 s.*BAD annotation"):
        RobustICA().fit(spoiled(value))
    with pytest.raises(ValueError, match=r"C3 at 1\.000 s of epoch 2"):
        RobustICA().fit(as_epochs(spoiled(value)))


@pytest.mark.parametrize("options", [{}, {"domain": "frequency"}, {"reference": "C3"}])
@pytest.mark.filterwarnings("ignore:.*cannot be identified")
def test_nothing_inside_bad_spans_matters(options):
    bad = mne.Annotations([5], [0.5], "bad_thing")
    fits = [
        RobustICA(**options).fit(spoiled(value).set_annotations(bad))
        for value in (0.0, np.nan, 1e3)
    ]
    for other in fits[1:]:
        assert_array_equal(channel_filters(other), channel_filters(fits[0]))


def test_apply_does_not_spread_nan():
    raw = spoiled(np.nan).set_annotations(mne.Annotations([5], [0.5], "BAD"))
    cleaned = RobustICA().fit(raw).apply(raw.copy(), exclude=[0])
    assert_array_equal(np.isnan(cleaned.get_data()), np.isnan(raw.get_data()))


def test_the_step_that_left_no_data_is_named():
    raw = mixed_raw()[0]
    with pytest.raises(ValueError, match=r"reject=.*leave no data"):
        RobustICA().fit(raw, reject={"eeg": 1e-9})
    with pytest.raises(ValueError, match=r"start=.*leave no data"):
        RobustICA().fit(raw, start=30.0)
    with pytest.raises(ValueError, match="All epochs were dropped"):
        RobustICA().fit(as_epochs(raw).drop_bad({"eeg": 1e-9}, verbose="error"))
    with pytest.raises(ValueError, match="BAD annotations leave no data"):
        RobustICA().fit(raw.set_annotations(mne.Annotations([0], [20], "BAD")))


@pytest.mark.filterwarnings("ignore:.*cannot be identified")
def test_few_samples():
    raw = mixed_raw()[0]
    with pytest.raises(ValueError, match=r"8 samples of 8 channels.*pass a float"):
        RobustICA().fit(raw, stop=8)
    with pytest.warns(RuntimeWarning, match="10 samples are few for 8 components"):
        assert_lossless(RobustICA().fit(raw, stop=10), raw)


def test_pops_take_a_component_each_and_are_named():
    raw, sources = mixed_raw()
    rng = np.random.default_rng(1)
    data = 1e-5 * rng.standard_normal((8, 6)) @ sources[:6]
    data[1, 500] += 100 * data[1].std()
    data[6, 2500] -= 100 * data[6].std()
    raw = as_raw(data)
    with pytest.warns(RuntimeWarning, match="reject.*outlier_fraction") as caught:
        ica = RobustICA().fit(raw)
    assert "Fp2" in str(caught[0].message)
    assert "O1" in str(caught[0].message)
    assert recovery(sources[:6], sources_of(ica, raw)).min() > 0.98


@pytest.mark.parametrize(
    "fit", [RobustICA().fit, mne.preprocessing.ICA(random_state=0).fit]
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_warnings_are_those_of_stock_mne(fit):
    raw = mixed_raw()[0]
    with pytest.warns(RuntimeWarning, match="will be ignored.*reject"):
        fit(as_epochs(raw), reject={"eeg": 1.0})
    with pytest.warns(RuntimeWarning, match="were baseline-corrected"):
        fit(as_epochs(raw).apply_baseline((None, None)))
    with pytest.warns(RuntimeWarning, match="has not been high-pass filtered"):
        fit(mne.io.RawArray(raw.get_data(), mne.create_info(8, 200, "eeg")))


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"decim": 3},
        {"start": 2.5, "stop": 3501},
        {"reject": {"eeg": 5e-4}},
        {"reject": {"eeg": 5e-4}, "flat": {"eeg": 1e-9}, "tstep": 0.7, "decim": 2},
        {"reject_by_annotation": False},
        {"picks": ["Fp1", "C4", "P3", "O2"]},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_same_samples_as_stock_mne(arguments):
    raw = spoiled(6e-4, slice(2000, 2040)).crop(0.5)
    raw.set_annotations(mne.Annotations([3, 12.3], [1.01, 0.4], "BAD"))
    ours = RobustICA().fit(raw, **arguments)
    stock = mne.preprocessing.ICA(random_state=0).fit(raw, **arguments, verbose="error")
    assert ours.n_samples_ == stock.n_samples_
    assert ours.ch_names == stock.ch_names
    assert getattr(ours, "drop_inds_", None) == getattr(stock, "drop_inds_", None)
    means = [ica.pca_mean_ * ica.pre_whitener_[:, 0] for ica in (ours, stock)]
    assert_allclose(*means, rtol=1e-7)


@pytest.mark.parametrize("decim", [None, 3])
def test_preloading_does_not_matter(decim, tmp_path):
    mixed_raw()[0].save(tmp_path / "x_raw.fif")

    def load(preload):
        parts = [mne.io.read_raw(tmp_path / "x_raw.fif", preload=preload) for _ in "ab"]
        raw = mne.concatenate_raws([parts[0].crop(3), parts[1].crop(1, 11)])
        return raw, as_epochs(raw, preload=preload)

    for loaded, on_disk in zip(load(True), load(False), strict=True):
        fits = [RobustICA().fit(inst, decim=decim) for inst in (loaded, on_disk)]
        assert_same_fit(*fits)
        assert not on_disk.preload


def test_epochs_equal_the_raw_that_they_tile():
    raw = mixed_raw()[0]
    assert_same_fit(RobustICA().fit(raw), RobustICA().fit(as_epochs(raw)))


def test_other_objects_get_a_pointer():
    raw = mixed_raw()[0]
    with pytest.raises(TypeError, match="Fit on the epochs"):
        RobustICA().fit(as_epochs(raw).average())
    with pytest.raises(TypeError, match=r"use mne_robustica\.robustica"):
        RobustICA().fit(raw.get_data())


@pytest.fixture(scope="module")
def long_raw():
    return mixed_raw(32, 150000)[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*cannot be identified")
@pytest.mark.parametrize(("decim", "limit"), [(None, 1.0), (10, 0.25)])
@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("memory", {}),
        ("disk", {}),
        ("epochs", {}),
        ("memory", {"refine": "likelihood"}),
        ("memory", {"n_sources": 2, "domain": "frequency"}),
        ("memory", {"n_sources": 2, "whiten": False}),
        ("memory", {"n_sources": 2, "outlier_fraction": 0.01}),
        ("memory", {"n_sources": 1, "reference": "3"}),
    ],
    ids=str,
)
def test_peak_memory(long_raw, source, options, decim, limit, tmp_path):
    inst = as_epochs(long_raw) if source == "epochs" else long_raw
    if source == "disk":
        long_raw.save(tmp_path / "x_raw.fif")
        inst = mne.io.read_raw(tmp_path / "x_raw.fif")
    tracemalloc.start()
    RobustICA(**options).fit(inst, decim=decim)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= limit * 32 * 150000 * 8
