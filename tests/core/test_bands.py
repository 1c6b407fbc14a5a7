"""The share of the refinement that comes from the sources' spectra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from benchmarks.known_sources import rhythmic
from mne_robustica import metrics, robustica
from mne_robustica._core.bands import split_bands
from tests.helpers import recovery


def coloured(poles, n_times):
    """Gaussian sources of unit variance, which only their spectra tell apart."""
    rng = np.random.default_rng(0)
    rows = [signal.lfilter([1], [1, -p], rng.standard_normal(n_times)) for p in poles]
    return stats.zscore(rows, axis=1)


def test_gradient_equals_finite_differences():
    bands = split_bands(coloured([-0.5, 0, 0.5, 0.9], 40001))
    unmixing = np.eye(4) + 0.2 * np.random.default_rng(0).standard_normal((4, 4))

    def loss(change):
        return bands.loss_and_gradient(unmixing + change @ unmixing)[0]

    steps = 1e-6 * np.eye(16).reshape(16, 4, 4)
    expected = [(loss(step) - loss(-step)) / 2e-6 for step in steps]
    assert_allclose(bands.loss_and_gradient(unmixing)[1].ravel(), expected, atol=1e-7)


@pytest.mark.filterwarnings("ignore:.*cannot be identified")
@pytest.mark.parametrize("oversampling", [1, 4])
@pytest.mark.parametrize("refine", ["likelihood", "adaptive"])
def test_spectra_separate_what_densities_cannot(refine, oversampling):
    sources = coloured([-0.8, -0.4, 0, 0.4, 0.7, 0.9], 24000)
    sources = signal.resample_poly(sources, oversampling, 1, axis=1)
    mixing = np.random.default_rng(1).standard_normal((6, 6))
    found = robustica(mixing @ sources, refine=refine).sources
    assert recovery(sources, found).min() > 0.98


@pytest.mark.parametrize("refine", ["likelihood", "adaptive"])
def test_rhythms_are_separated_better_than_their_shuffled_samples(refine):
    rng = np.random.default_rng(0)
    sources = stats.zscore(rhythmic(rng, (16, 20000)), axis=1)
    mixing = rng.standard_normal((16, 16))
    ordered, shuffled = (
        metrics.smse(s, robustica(mixing @ s, refine=refine).sources)
        for s in (sources, rng.permutation(sources, axis=1))
    )
    assert ordered < shuffled / 2


@pytest.mark.parametrize("refine", ["likelihood", "adaptive"])
def test_the_order_of_independent_samples_hardly_matters(refine):
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((8, 8))
    X = mixing @ rng.laplace(size=(8, 20000))
    for order in (np.arange(20000), np.argsort(np.linalg.norm(X, axis=0))):
        unmixing = robustica(X[:, order], refine=refine).unmixing
        assert metrics.amari_distance(unmixing, mixing) < 0.01


def test_data_that_are_silent_wherever_the_bands_look_are_still_separated():
    rng = np.random.default_rng(0)
    sources = np.zeros((3, 256 * 180 + 200))
    sources[:, -200:] = rng.laplace(size=(3, 200)) ** 3
    X = rng.standard_normal((3, 3)) @ sources
    found = robustica(X, refine="likelihood", center=False).sources
    assert recovery(sources, found).min() > 0.95


@pytest.mark.filterwarnings("ignore:.*cannot be identified")
@pytest.mark.parametrize("n_times", [250, 1000, 5000])
@pytest.mark.parametrize("n", [5, 8])
@pytest.mark.parametrize("phases_differ", [False, True])
def test_locked_harmonics_in_a_short_block_are_not_mixed_into_pulses(
    n, n_times, phases_differ
):
    rng = np.random.default_rng(0)
    phases = rng.uniform(0, 2 * np.pi, (n, 1)) * phases_differ
    cycles = np.outer(np.arange(1, n + 1), np.arange(n_times) / 50)
    sources = np.sin(2 * np.pi * cycles + phases)
    X = rng.standard_normal((n, n)) @ sources
    refined, published = (
        recovery(sources, robustica(X, refine=refine).sources).mean()
        for refine in ("auto", None)
    )
    assert refined > max(published, 0.96)
