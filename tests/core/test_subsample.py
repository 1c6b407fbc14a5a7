"""Oversampled data, on which a step reads only the samples that it needs."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from mne_robustica import metrics, robustica
from mne_robustica._core import likelihood, subsample
from mne_robustica._core.subsample import Subsample, subsample_of
from mne_robustica._core.whitening import whitener
from tests.helpers import recovery

N, T = 8, 2**18


def oversampled(factor, seed=0):
    """Sources that wax and wane, with nothing above 1/factor of the Nyquist rate."""
    rng = np.random.default_rng(seed)
    levels = np.exp(0.6 * rng.standard_normal((N, T // factor // 32))).repeat(32, 1)
    return signal.resample(levels * rng.standard_normal(levels.shape), T, axis=1)


def white(data):
    return (whitener(np.cov(data, bias=True)) @ data).astype(np.float32)


def mixed(sources):
    mixing = np.random.default_rng(1).standard_normal((N, N)) / sources.std(axis=1)
    return mixing, mixing @ sources


@pytest.fixture
def strides(monkeypatch):
    """The stride of each pass that the likelihood makes."""
    seen, own = [], likelihood.loss_and_gradient

    def watched(some, *args, **kwargs):
        seen.append(some.stride)
        return own(some, *args, **kwargs)

    monkeypatch.setattr(likelihood, "loss_and_gradient", watched)
    return seen


def on_all_samples(X, monkeypatch):
    monkeypatch.setattr(subsample, "_stride", lambda data: 1)
    return robustica(X, refine="likelihood")


@pytest.mark.parametrize("factor", [10, 16, 24])
def test_the_stride_follows_the_bandwidth(factor):
    # The autocorrelation is sinc(lag / factor), which falls to 0.8 at 0.36 × factor.
    stride = subsample_of(white(oversampled(factor))).stride
    assert 0.36 * factor - 2 < stride <= 0.36 * factor


def test_independent_samples_are_all_kept_unless_there_are_very_many():
    noise = np.random.default_rng(0).standard_normal((N, 2 * T), np.float32)
    assert subsample_of(noise[:, : T - 1]).stride == 1
    assert subsample_of(noise).stride == 4


def test_white_sensor_noise_does_not_hide_the_bandwidth():
    data = white(oversampled(16))
    data = white(data + 0.5 * np.random.default_rng(1).standard_normal(data.shape))
    assert subsample_of(data).stride == 5


def test_the_subsample_is_white_and_no_copy():
    data = white(oversampled(16))
    tracemalloc.start()
    some = subsample_of(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    samples = some.sphere @ np.hstack(some.views)
    assert_allclose(samples @ samples.T / some.n_times, np.eye(N), atol=1e-4)
    assert peak < data.nbytes / some.stride / 2


def test_hum_whose_period_is_the_stride_is_seen_at_every_phase():
    phases = np.tile(np.arange(T) % 5, (N, 1))
    counts = np.bincount(np.hstack(Subsample(phases, 5).views)[0])
    assert_allclose(counts / counts.sum(), 0.2, atol=0.04)


def test_it_separates_as_all_the_samples_do_and_reads_those_once(strides, monkeypatch):
    sources = oversampled(16)
    mixing, X = mixed(sources)
    result = robustica(X, refine="likelihood")
    assert strides.count(1) == 1
    assert len(strides) > 3
    whole = on_all_samples(X, monkeypatch)
    errors = [metrics.amari_distance(r.unmixing, mixing) for r in (result, whole)]
    assert errors[0] < 1.05 * errors[1]
    assert result.converged.all()
    assert_allclose(result.kurtosis, stats.kurtosis(result.sources, axis=1), 2e-3)


def test_a_tolerance_asks_for_all_the_samples(strides):
    robustica(mixed(oversampled(16))[1], refine="likelihood", tol=1e-4)
    assert set(strides) == {1}


def test_all_the_samples_finish_the_fit_where_they_matter(strides, monkeypatch):
    # Among slow sources, three have samples that are all independent.
    sources = oversampled(32)
    sources[:3] = np.random.default_rng(2).laplace(size=(3, T))
    mixing, X = mixed(sources)
    result = robustica(X, refine="likelihood")
    assert strides[0] > 1
    assert strides[-2:] == [1, 1]
    whole = on_all_samples(X, monkeypatch)
    errors = [metrics.amari_distance(r.unmixing, mixing) for r in (result, whole)]
    assert errors[0] < 1.05 * errors[1]


@pytest.mark.parametrize("sample", range(1000, 1005))
def test_a_pop_of_one_sample_is_found_wherever_it_falls(sample):
    sources = oversampled(16)
    sources[0, sample] = 3000
    result = robustica(mixed(sources)[1], refine="likelihood")
    assert recovery(sources, result.sources).min() > 0.99
