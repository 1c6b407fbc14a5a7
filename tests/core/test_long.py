"""Long recordings, which are searched on a sample and finished on all the data."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from threadpoolctl import threadpool_limits

from mne_robustica import metrics, robustica
from mne_robustica._core.long import sample_of
from mne_robustica._core.moments import measure
from mne_robustica._core.options import Options
from mne_robustica._core.samples import ArraySamples
from tests.helpers import recovery

N, T = 32, 2**18


@pytest.fixture(scope="module")
def planted():
    """Peaked and flat sources, hum, and two rare ones that the sample cannot see."""
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(N, T))
    sources[:4] = rng.uniform(-1, 1, (4, T))
    sources[4] = np.sin(np.pi / 2 * np.arange(T) + 0.3)
    seen = sample_of(np.tile(np.arange(T), (N, 1)), Options())[0]
    unseen = np.setdiff1d(np.arange(T), seen)
    sources[5:7] = rng.standard_normal((2, T))
    sources[5, rng.choice(unseen, 3)] = 150
    sources[6, rng.choice(unseen, 20)] = -30
    mixing = rng.standard_normal((N, N)) / sources.std(axis=1)
    return sources, mixing, mixing @ sources


@pytest.mark.slow
@pytest.mark.parametrize("refine", [None, "likelihood", "adaptive"])
def test_it_is_as_good_as_searching_all_the_data(planted, refine):
    sources, mixing, X = planted
    result = robustica(X, refine=refine)
    whole = robustica(X, refine=refine and "likelihood", tol=1e-6)
    assert result.converged.all()
    assert recovery(sources, result.sources).min() > 0.99
    errors = [metrics.amari_distance(r.unmixing, mixing) for r in (result, whole)]
    assert errors[0] < 1.1 * errors[1]
    assert_allclose(result.kurtosis, stats.kurtosis(result.sources, axis=1), 2e-3, 2e-3)


def test_sweeps_that_were_cut_short_are_reported(planted):
    with pytest.warns(Warning, match="did not converge"):
        assert not robustica(planted[2], max_iter=1).converged.all()


@pytest.mark.parametrize(
    "option",
    [
        {"n_sources": 3},
        {"kurtosis_sign": 1},
        {"tol": 1e-6},
        {"direction": "gradient"},
        {"whiten": False},
        {"refine": "kurtosis"},
    ],
)
def test_targeting_and_the_papers_iteration_use_all_the_data(planted, option):
    assert sample_of(planted[2], Options(**option)) is None


@pytest.mark.parametrize("n_threads", [1, 2])
def test_threads_give_numpys_moments_and_hold_few_blocks(planted, n_threads):
    single = planted[2].astype(np.float32)  # so that every block is a new array
    with threadpool_limits(n_threads):
        tracemalloc.start()
        moments = measure(ArraySamples(single))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert_allclose(moments.covariance, np.cov(single, bias=True), atol=1e-9)
    assert np.array_equal(moments.probe, single[:, ::512])
    assert peak < single.nbytes / 2
