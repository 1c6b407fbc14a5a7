"""The refinement that learns each density."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

import mne_robustica
from benchmarks import known_sources
from mne_robustica import RobustICA, RobustICATransformer, metrics, robustica
from mne_robustica._core.adaptive import fit_table, loss_and_gradient
from tests.helpers import mixture, recovery


def white(sources):
    centred = sources - sources.mean(axis=1, keepdims=True)
    return np.linalg.svd(centred, full_matrices=False)[2] * sources.shape[1] ** 0.5


def test_gradient_equals_finite_differences():
    rng = np.random.default_rng(0)
    data = white(known_sources.mixed(rng, (4, 1001)))
    unmixing = np.eye(4) + 0.2 * rng.standard_normal((4, 4))
    table = fit_table(unmixing, data)

    def loss(change):
        return loss_and_gradient(data, unmixing + change @ unmixing, table, map)[0]

    steps = 1e-7 * np.eye(16).reshape(16, 4, 4)
    expected = [(loss(step) - loss(-step)) / 2e-7 for step in steps]
    gradient = loss_and_gradient(data, unmixing, table, map)[1]
    assert_allclose(gradient.ravel(), expected, atol=1e-4)


def test_fisher_information_is_that_of_the_true_density():
    rng = np.random.default_rng(0)
    logistic = rng.logistic(scale=3**0.5 / np.pi, size=50000)
    gamma = (rng.gamma(8, size=50000) - 8) / 8**0.5
    data = np.array([rng.standard_normal(50000), logistic, gamma])
    assert_allclose(fit_table(np.eye(3), data).slope, [1, np.pi**2 / 9, 8 / 6], 0.05)


@pytest.mark.filterwarnings("ignore:.*(did not converge|cannot be identified)")
@pytest.mark.parametrize("kind", known_sources.KINDS)
def test_it_beats_the_likelihood_and_extended_picard(kind):
    errors = known_sources.errors(known_sources.KINDS[kind], (8, 6000), 3)
    assert errors["adaptive"] < min(errors["likelihood"], errors["extended Picard"]) - 2


def test_a_recorders_steps_do_not_pull_a_filter_onto_a_channel():
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(4, 30000))
    mixing = 2 * np.linalg.qr(rng.standard_normal((4, 4)))[0]
    result = robustica(np.round(mixing @ sources), refine="adaptive")
    assert metrics.amari_distance(result.unmixing, mixing) < 0.02


@pytest.mark.parametrize("n_times", [300, 40000])
@pytest.mark.parametrize("kind", ["t", "flat", "sparse", "binary", "sine", "pop"])
def test_extreme_densities_stay_separated(kind, n_times):
    rng = np.random.default_rng(2)
    shape = (4, n_times)
    sources = {
        "t": rng.standard_t(2, shape),
        "flat": rng.uniform(size=shape),
        "sparse": rng.standard_normal(shape) * (rng.random(shape) < 0.1),
        "binary": rng.choice([-1.0, 1.0], shape),
        "sine": np.sin(np.outer([0.31, 0.53, 0.97, 1.71], np.arange(n_times))),
        "pop": rng.laplace(size=shape) + 3000 * np.eye(*shape),
    }[kind]
    sources /= sources.std(axis=1, keepdims=True)
    result = robustica(rng.standard_normal((4, 4)) @ sources, refine="adaptive")
    assert recovery(sources, result.sources).min() > 0.98


def test_max_iter_bounds_both_refinements_together():
    sources, mixing = mixture(8, 4000)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        result = robustica(mixing @ sources, refine="adaptive", max_iter=2, tol=1e-12)
    assert result.n_iter.max() == 2


def test_the_transformer_and_a_saved_file_keep_the_option(tmp_path):
    sources = known_sources.skewed(np.random.default_rng(0), (4, 5000))
    data = 1e-6 * mixture(4)[1] @ sources
    found = RobustICATransformer(refine="adaptive").fit_transform(data.T).T
    assert recovery(sources, found).min() > 0.995

    raw = mne.io.RawArray(data, mne.create_info(4, 100, "eeg")).filter(1, None)
    ica = RobustICA(refine="adaptive").fit(raw)
    ica.save(path := tmp_path / "a-ica.fif")
    assert mne_robustica.read_ica(path).refine == "adaptive"
    stock = mne.preprocessing.read_ica(path).get_sources(raw).get_data()
    assert_allclose(stock, ica.get_sources(raw).get_data(), atol=1e-4)
