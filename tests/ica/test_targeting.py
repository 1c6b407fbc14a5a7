"""Asking for some sources only, and ignoring outliers."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica import RobustICA, datasets
from tests.helpers import (
    as_epochs,
    as_raw,
    correlations,
    may_warn,
    mixed_raw,
    recovery,
    sources_of,
)


@pytest.mark.parametrize("whiten", [True, False])
def test_excluding_a_source_removes_the_regression_on_it(whiten):
    raw = mixed_raw()[0]
    ica = RobustICA(n_sources=2, whiten=whiten).fit(raw)
    assert ica.labels_["residual"] == [2, 3, 4, 5, 6, 7]
    data, source = raw.get_data(), sources_of(ica, raw)[0]
    expected = data - np.outer(data @ source / (source @ source), source)
    assert_allclose(ica.apply(raw, exclude=[0]).get_data(), expected, atol=1e-14)


@pytest.mark.parametrize("epochs", [False, True])
@pytest.mark.parametrize("target", range(3))
def test_a_noisy_reference_points_to_its_source(target, epochs):
    raw, sources = mixed_raw()
    noise = np.random.default_rng(0).standard_normal(4000)
    reference = sources[target] + 0.4 * sources[7] + noise
    inst = as_epochs(raw) if epochs else raw
    ica = RobustICA(n_sources=1, reference=reference).fit(inst, decim=2)
    assert correlations(sources[target], sources_of(ica, inst)[0]) > 0.97


def test_bad_references_are_named():
    raw = mixed_raw()[0]
    for reference, message in [
        ("ECG", "not a channel"),
        (np.ones(10), r"shape \(4000,\)"),
        (np.ones(4000), "flat"),
        (np.full(4000, np.nan), "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            RobustICA(reference=reference).fit(raw)
    with pytest.raises(ValueError, match="cannot honour reference"):
        RobustICA(reference="C3", refine="likelihood")
    unrelated = np.random.default_rng(5).standard_normal(4000)
    with pytest.warns(RuntimeWarning, match="No source follows the reference"):
        RobustICA(n_sources=1, reference=unrelated).fit(raw)


@may_warn("electrode pops")
@pytest.mark.parametrize("refine", [None, "likelihood"])
def test_outlier_fraction_survives_pops(refine):
    raw, sources = mixed_raw()
    rng = np.random.default_rng(1)
    data, hit = raw.get_data(), rng.permutation(4000)[:40]
    data[:, hit] += 50 * data.std() * rng.standard_normal((8, 40))
    plain = RobustICA().fit(as_raw(data))
    robust = RobustICA(outlier_fraction=0.02, refine=refine).fit(as_raw(data))
    assert recovery(sources, sources_of(plain, raw)).min() < 0.8
    assert recovery(sources, sources_of(robust, raw)).min() > 0.95


@pytest.mark.parametrize("lead", ["i", "v3", "v6"])
def test_a_weak_real_heartbeat_is_found_by_reference(eeg, lead):
    ecg = datasets.load_ptb().filter(1, 40, picks="all").resample(160)
    heart, reference = (np.resize(ecg.get_data(k), eeg.n_times) for k in ("v5", lead))
    pattern = np.array([channel["loc"][0] for channel in eeg.info["chs"]])
    data = eeg.get_data() + 2e-6 * np.outer(
        pattern / pattern.max(), heart / heart.std()
    )
    raw = as_raw(
        np.vstack([data, reference]),
        ["eeg"] * 64 + ["ecg"],
        [*eeg.ch_names, "ECG"],
        160,
    )

    best = correlations(heart, np.linalg.lstsq(data.T, heart, rcond=None)[0] @ data)
    blind = correlations(heart, sources_of(RobustICA().fit(raw), raw)).max()
    guided = RobustICA(n_sources=1, reference="ECG").fit(raw)
    assert blind < 0.8 * best
    assert correlations(heart, sources_of(guided, raw)[0]) > 0.9 * best


def test_frequency_domain_on_epochs_finds_rhythms():
    rng = np.random.default_rng(0)
    sources = np.array(
        [
            mne.filter.filter_data(rng.standard_normal(8000), 200, f, f + 2)
            for f in (6, 20, 45)
        ]
    )
    epochs = as_epochs(as_raw(1e-5 * rng.standard_normal((3, 3)) @ sources))
    ica = RobustICA(domain="frequency", kurtosis_sign=1).fit(epochs)
    assert recovery(sources, sources_of(ica, epochs)).min() > 0.99


@pytest.mark.parametrize("subject", [1, 2, 3, 20])
def test_a_negative_sign_finds_hum_in_real_eeg(real_data, subject):
    eeg = datasets.load_eegbci(subject, 4).filter(1.0, None)
    hum = np.sin(2 * np.pi * 50 * eeg.times)
    pattern = 5e-6 * np.random.default_rng(subject).standard_normal(64)
    raw = as_raw(eeg.get_data() + np.outer(pattern, hum), sfreq=160)
    ica = RobustICA(kurtosis_sign=[-1]).fit(raw)
    assert correlations(hum, sources_of(ica, raw)[0]) > 0.9
