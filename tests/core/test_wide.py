"""Dense caps, on which sweeps over pairs take the place of most searches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal, stats

from mne_robustica import metrics, robustica
from mne_robustica._core.options import Options
from mne_robustica._core.pairs import sweep_most
from mne_robustica._core.wide import is_wide
from tests.helpers import recovery

N, T = 96, 44000
KNOWN = 84  # the other sources are Gaussian, and never settle for long


@pytest.fixture(scope="module")
def planted():
    """Peaked and flat sources, most with one spectrum, a sinusoid, and one pop."""
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(N, T))
    sources[:8] = rng.uniform(-1, 1, (8, T))
    sources[8] = np.sin(np.pi / 2 * np.arange(T) + 0.3)
    sources[9, 12345] = 1000
    sources[10:20] = signal.lfilter([1], [1, -0.5], sources[10:20])
    sources[KNOWN:] = rng.standard_normal((N - KNOWN, T))
    X = rng.standard_normal((N, N)) / sources.std(axis=1) @ sources
    assert is_wide(X, Options())
    return sources[:KNOWN], X


@pytest.fixture(scope="module")
def searched(planted):
    """The error that a search for every source leaves."""
    return metrics.smse(planted[0], robustica(planted[1], tol=1e-4).sources)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"rng": 1}, {"refine": "likelihood"}])
def test_it_is_as_good_as_searching_for_every_source(planted, searched, options):
    sources, X = planted
    result = robustica(X, **options)
    assert result.converged.all()
    assert recovery(sources, result.sources).min() > 0.97
    assert (np.diff(np.abs(result.kurtosis)) <= 0).all()
    assert metrics.smse(sources, result.sources) < searched
    assert_allclose(result.kurtosis, stats.kurtosis(result.sources, axis=1), 2e-3, 2e-3)


def test_an_even_mixture_of_flat_sources_is_not_taken_for_settled():
    sources = np.random.default_rng(0).uniform(-(3**0.5), 3**0.5, (64, 2**16))
    even = linalg.hadamard(64) / 8
    unmixing, _, settled = sweep_most(sources.astype("f4"), even, 1, lambda share: None)
    assert np.abs(unmixing).max() < 0.9
    assert not settled.any()


@pytest.mark.parametrize("max_iter", [1, 5])
def test_what_the_sweeps_leave_is_searched_for_and_reported(planted, max_iter):
    with pytest.warns(Warning, match="did not converge"):
        result = robustica(planted[1], max_iter=max_iter)
    assert result.n_iter.max() == max_iter
    assert_allclose(np.corrcoef(result.sources), np.eye(N), atol=1e-3)
    assert_allclose(result.kurtosis, stats.kurtosis(result.sources, axis=1), 2e-3, 2e-3)


@pytest.mark.parametrize("option", [{"n_sources": 3}, {"tol": 1e-6}, {"whiten": False}])
def test_targeting_and_the_papers_iteration_search_for_every_source(planted, option):
    assert not is_wide(planted[1], Options(**option))
