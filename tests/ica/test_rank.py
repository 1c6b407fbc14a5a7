"""Rank and scale. Every fit that returns must also give the data back."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_robustica import RobustICA
from mne_robustica._sensors.positions import ten_five_montage
from tests.helpers import (
    as_raw,
    assert_lossless,
    mixed_raw,
    mixture,
    recovery,
    sources_of,
)


def average(raw):
    return raw.set_eeg_reference()


def projected(raw):
    return raw.set_eeg_reference(projection=True).apply_proj()


def linked(raw):
    return raw.set_eeg_reference(["C3", "C4"])


def duplicated(raw):
    return raw.apply_function(lambda _: raw.get_data("C3")[0], picks="C4")


def interpolated(raw):
    raw.set_montage(ten_five_montage()).info["bads"] = ["C3"]
    return raw.interpolate_bads(origin=(0, 0, 0.04))


def with_sss(_):
    sources, _ = mixture(7)
    mixing = np.random.default_rng(0).standard_normal((20, 7))
    raw = as_raw(1e-13 * mixing @ sources, "mag")
    with raw.info._unlock():
        raw.info["proc_history"] = [{"max_info": {"sss_info": {"nfree": 7}}}]
    return raw


@pytest.mark.parametrize(
    "lower", [average, projected, linked, duplicated, interpolated, with_sss]
)
def test_the_rank_is_the_default_and_the_limit(lower):
    raw = lower(mixed_raw()[0])
    ica = RobustICA().fit(raw)
    assert ica.n_components_ == 7
    assert_lossless(ica, raw)
    with pytest.raises(ValueError, match="rank of 7"):
        RobustICA(8).fit(raw)


@pytest.mark.parametrize("fmt", ["single", "double", "edf"])
@pytest.mark.parametrize("filtered", [False, True])
def test_rounding_in_a_file_does_not_hide_the_rank(fmt, filtered, tmp_path):
    raw = average(interpolated(mixed_raw()[0]))
    path = tmp_path / ("x.edf" if fmt == "edf" else "x_raw.fif")
    raw.export(path) if fmt == "edf" else raw.save(path, fmt=fmt)
    raw = mne.io.read_raw(path, preload=True)
    if filtered:
        raw.filter(2, 40)
    ica = RobustICA().fit(raw)
    assert ica.n_components_ == 6
    assert_lossless(ica, raw)


def test_a_projection_that_is_not_applied_costs_nothing():
    raw = mixed_raw()[0].set_eeg_reference(projection=True)
    ica = RobustICA().fit(raw)
    assert ica.n_components_ == 8
    assert_lossless(ica, raw)


@pytest.mark.parametrize("gain", [1e6, 1e-6])
def test_a_channel_in_another_unit_is_named(gain):
    raw, sources = mixed_raw()
    raw.apply_function(lambda x: gain * x, picks="P3")
    with pytest.warns(RuntimeWarning, match="P3"):
        ica = RobustICA().fit(raw)
    assert ica.n_components_ == 8
    assert recovery(sources, sources_of(ica, raw)).min() > 0.98
    assert_lossless(ica, raw)


def test_amplifier_offsets_do_not_matter():
    raw, sources = mixed_raw(n_times=40000)
    raw = as_raw(raw.get_data() + np.linspace(-0.3, 0.3, 8)[:, None])
    ica = RobustICA().fit(raw)
    assert recovery(sources, sources_of(ica, raw)).min() > 0.99
    assert_lossless(ica, raw)


@pytest.mark.parametrize("cov", [None, "ad hoc", "empirical", "projected"])
def test_magnetometers_with_eeg(cov):
    sources, mixing = mixture()
    scales = np.repeat([1e-13, 1e-5], 4)[:, None]
    raw = as_raw(scales * mixing @ sources, ["mag"] * 4 + ["eeg"] * 4)
    if cov == "projected":
        projected(raw)
    noise_cov = cov and (
        mne.make_ad_hoc_cov(raw.info)
        if cov == "ad hoc"
        else mne.compute_raw_covariance(raw, verbose="error")
    )
    with mne.utils.use_log_level("error" if cov else None):  # no average reference
        ica = RobustICA(noise_cov=noise_cov).fit(raw)
    assert ica.n_components_ == 8 - (cov == "projected")
    if cov != "projected":
        assert recovery(sources, sources_of(ica, raw)).min() > 0.98
    assert_lossless(ica, raw)


@pytest.mark.parametrize("kind", ["eeg", "mag"])
@pytest.mark.parametrize("level", [0.0, 3e-3])
def test_a_flat_channel_is_named_and_unchanged(kind, level):
    raw, sources = mixed_raw()
    data = np.vstack([np.full(4000, level), raw.get_data()])
    raw = as_raw(data, [kind] + ["eeg"] * 8, ["Dead", *raw.ch_names])
    with pytest.warns(RuntimeWarning, match="Flat channels.*Dead"):
        ica = RobustICA().fit(raw)
    assert recovery(sources, sources_of(ica, raw)).min() > 0.98
    assert_lossless(ica, raw)
    assert_array_equal(ica.apply(raw, exclude=[0, 1]).get_data("Dead"), level)


@pytest.mark.parametrize("level", [0.0, 1e-5])
def test_no_variance(level):
    with pytest.raises(ValueError, match="no variance"):
        RobustICA().fit(as_raw(np.full((8, 4000), level)))


@pytest.mark.parametrize("options", [{}, {"refine": "likelihood"}, {"n_sources": 2}])
@pytest.mark.parametrize("band", [None, (1, 30)])
def test_gaussian_noise_cannot_be_identified(options, band):
    raw = as_raw(1e-5 * np.random.default_rng(0).standard_normal((8, 4000)))
    if band:
        raw.filter(*band)
    with pytest.warns(RuntimeWarning, match="cannot be identified"):
        ica = RobustICA(**options).fit(raw)
    assert_lossless(ica, raw)
