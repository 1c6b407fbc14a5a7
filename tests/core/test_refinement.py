from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_robustica import metrics, robustica
from mne_robustica._core.density import fit_densities
from mne_robustica._core.likelihood import loss_and_gradient
from mne_robustica._core.subsample import Subsample
from tests.helpers import bpsk, correlations, decibels, gaussian, mixture, recovery


@pytest.mark.filterwarnings("ignore:.*(did not converge|cannot be identified)")
@pytest.mark.parametrize("whiten", [True, False])
@pytest.mark.parametrize("is_complex", [False, True])
def test_kurtosis_refinement_passes_the_floor_for_any_mixture(is_complex, whiten):
    rng = np.random.default_rng(1)
    errors = []
    for _ in range(50):
        sources = bpsk(rng)
        X = gaussian(rng, (5, 5), is_complex) @ sources
        found = robustica(X, refine="kurtosis", whiten=whiten, center=False).sources
        errors.append(decibels(metrics.smse(sources, found)))
        assert len(set(correlations(found, sources).argmax(axis=1))) == 5
    assert np.mean(np.less(errors, -60)) >= 0.9


def test_likelihood_gradient_equals_finite_differences():
    rng = np.random.default_rng(0)
    data = np.vstack([rng.laplace(size=(2, 1001)), rng.uniform(-1, 1, (1, 1001))])
    data = np.linalg.svd(data, full_matrices=False)[2] * 1001**0.5
    unmixing = np.eye(3) + 0.2 * rng.standard_normal((3, 3))
    densities, some = fit_densities(unmixing @ data), Subsample(data)

    def loss(change):
        return loss_and_gradient(some, unmixing + change @ unmixing, densities)[0]

    steps = 1e-6 * np.eye(9).reshape(9, 3, 3)
    expected = [(loss(step) - loss(-step)) / 2e-6 for step in steps]
    gradient = loss_and_gradient(some, unmixing, densities)[1]
    assert_allclose(gradient.ravel(), expected, atol=1e-7)


def test_likelihood_beats_kurtosis_on_heavy_and_light_tails():
    rng = np.random.default_rng(0)
    hum = np.sin(0.7 * np.arange(8000))
    sources = np.vstack(
        [rng.standard_t(3, (7, 8000)), rng.uniform(-2, 2, (2, 8000)), hum]
    )
    mixing = mixture(10)[1]
    plain, refined = (
        robustica(mixing @ sources, refine=refine) for refine in (None, "likelihood")
    )
    before, after = (
        metrics.amari_distance(r.unmixing, mixing) for r in (plain, refined)
    )
    assert after < 0.6 * before
    assert recovery(sources, refined.sources).min() > 0.995


@pytest.mark.parametrize("seed", range(4))
def test_likelihood_is_never_worse_than_its_start(seed):
    rng = np.random.default_rng(seed)
    sources = np.vstack(
        [rng.standard_cauchy((3, 3000)), rng.exponential(size=(2, 3000))]
    )
    X = mixture(5)[1] @ sources
    plain, refined = (
        metrics.mutual_information_reduction(X, robustica(X, refine=refine).unmixing)
        for refine in (None, "likelihood")
    )
    assert refined >= plain


@pytest.mark.parametrize(
    "option",
    [
        {"kurtosis_sign": 1},
        {"n_sources": 2},
        {"whiten": False},
        {"domain": "frequency"},
    ],
)
@pytest.mark.parametrize("refine", ["likelihood", "adaptive"])
def test_a_joint_fit_refuses_what_it_cannot_honour(refine, option):
    with pytest.raises(ValueError, match=f"refine='{refine}'.*{next(iter(option))}"):
        robustica(mixture()[0], refine=refine, **option)


@pytest.mark.parametrize("refine", ["likelihood", "adaptive"])
def test_a_joint_fit_refuses_complex_data(refine):
    with pytest.raises(ValueError, match=f"{refine}.*complex"):
        robustica(1j * mixture()[0], refine=refine)


@pytest.mark.parametrize("n_times", [8192, 10000, 20000])
@pytest.mark.parametrize("period", [4, 5])
def test_hum_in_step_with_the_sampling_is_kept_whole(n_times, period):
    sources, mixing = mixture(12, n_times)
    sources[6:] = np.random.default_rng(1).standard_normal((6, n_times))
    sources[0] = np.sin(2 * np.pi * np.arange(n_times) / period)
    found = robustica(mixing @ sources, refine="likelihood").sources
    assert correlations(sources[0], found).max() > 0.995


@pytest.mark.parametrize("height", [300, 30000])
def test_a_pop_outside_the_subsample_does_not_stall_the_likelihood(height):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        sources = rng.laplace(size=(8, 20000))
        sources[:2] = rng.uniform(-1, 1, 20000), rng.standard_normal(20000)
        sources[[0, 1], rng.integers(20000, size=2)] = height
        sources /= sources.std(axis=1, keepdims=True)
        X = rng.standard_normal((8, 8)) @ sources
        result = robustica(X, refine="likelihood", max_iter=30)
        assert result.converged.all()
        assert decibels(metrics.smse(sources, result.sources)) < -30


@pytest.mark.parametrize("shape", [(10, 1000), (32, 10000)])
def test_likelihood_leaves_no_two_sparse_sources_mixed(shape):
    rng = np.random.default_rng(11)
    for _ in range(4):
        sources = rng.standard_normal(shape) * (rng.random(shape) < 0.05)
        sources += 1e-3 * rng.standard_normal(shape)
        X = rng.standard_normal((shape[0], shape[0])) @ sources
        found = robustica(X, refine="likelihood").sources
        assert recovery(sources, found).min() > 0.999


def test_one_spiky_source_does_not_cut_the_separation_of_the_others_short():
    rng = np.random.default_rng(0)
    sources = rng.uniform(-1, 1, (24, 4000))
    sources[0] = stats.zscore(rng.standard_cauchy(4000))
    X = rng.standard_normal((24, 24)) @ sources
    assert recovery(sources, robustica(X, refine="likelihood").sources).min() > 0.99


@pytest.mark.parametrize("n_times", [2000, 30000])
def test_likelihood_follows_its_starts_and_its_seed(n_times):
    rng = np.random.default_rng(0)
    sources, mixing = rng.laplace(size=(5, n_times)), rng.standard_normal((5, 5))
    X, order = mixing @ sources, [3, 0, 4, 1, 2]
    started = robustica(X, refine="likelihood", w_init=np.linalg.inv(mixing)[order])
    assert correlations(started.sources, sources).argmax(axis=1).tolist() == order

    one, again, other = (robustica(X, refine="likelihood", rng=k) for k in (1, 1, 2))
    assert np.array_equal(one.unmixing, again.unmixing)
    assert not np.array_equal(one.unmixing, other.unmixing)
    assert recovery(sources, other.sources).min() > 0.99


@pytest.mark.filterwarnings("ignore:.*cannot be identified")
@pytest.mark.parametrize("n", [2, 4])
def test_sources_of_zero_kurtosis_and_exact_zeros_are_left_as_they_are(n):
    sources = np.tile(np.transpose(list(product([-1, 0, 0, 0, 0, 1], repeat=n))), 7)
    result = robustica(sources, refine="likelihood", w_init=np.eye(n))
    assert recovery(sources, result.sources).min() > 0.9999
