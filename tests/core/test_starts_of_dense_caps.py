"""Many sources of one spectrum, which their envelopes or their densities part."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from mne_robustica import metrics, robustica
from mne_robustica._core.envelopes import separate_by_envelopes
from mne_robustica._core.fixed_point import separate_by_densities
from mne_robustica._core.newton import finish_by_newton
from mne_robustica._core.whitening import whitener
from tests.helpers import recovery

N, T = 96, 2**16


def waxing(rng, n=N, depth=0.6):
    knots = np.arange(0, T + 100, 100)
    levels = [np.interp(range(T), knots, rng.normal(size=len(knots))) for _ in range(n)]
    noise = signal.lfilter([1], [1, -0.7], rng.standard_normal((n, T)))
    return noise * np.exp(depth * np.array(levels))


def whitened(sources, rng):
    """Return white mixtures, and the matrix that made them of sources of variance 1."""
    sources = sources / sources.std(axis=1, keepdims=True)
    turn = np.linalg.qr(rng.standard_normal((len(sources),) * 2))[0]
    mixing = turn @ whitener(sources @ sources.T / sources.shape[1])
    return (mixing @ sources).astype(np.float32), mixing


def purities(unmixing, mixing):
    shares = np.square(unmixing @ mixing)
    return shares.max(axis=1) / shares.sum(axis=1)


@pytest.mark.parametrize("factor", [1, 4])
def test_envelopes_find_the_sources_at_any_rate(factor):
    rng = np.random.default_rng(0)
    sources = signal.resample_poly(waxing(rng).astype("f4"), factor, 1, axis=1)
    data, mixing = whitened(sources, rng)
    unmixing, is_found = separate_by_envelopes(data, np.eye(N))
    assert is_found.mean() > 0.9
    assert purities(unmixing, mixing)[is_found].min() > 0.95


def test_steady_sources_are_not_claimed():
    rng = np.random.default_rng(0)
    data, _ = whitened(rng.laplace(size=(N, T)), rng)
    found = separate_by_envelopes(data, np.eye(N))
    assert found is None or found.is_found.mean() < 0.1


def test_sources_that_wax_and_wane_together_are_not_claimed():
    rng = np.random.default_rng(0)
    shared = np.exp(rng.standard_normal(T // 128)).repeat(128)
    data, _ = whitened(shared * rng.standard_normal((N, T)), rng)
    assert separate_by_envelopes(data, np.eye(N)) is None


def test_a_saddle_between_two_sources_is_not_called_found():
    one, other = np.random.default_rng(0).laplace(size=(2, 2**14))
    rest = np.random.default_rng(1).laplace(size=(6, 2**15))
    # The two take each other's place half of the time, so no step can prefer either.
    sources = np.vstack([np.r_[one, other], np.r_[other, one], rest])
    sources[2:, 2**14 :] = sources[2:, : 2**14]
    data = whitener(sources @ sources.T / 2**15) @ sources
    start = np.eye(8)
    start[:2, :2] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    found = separate_by_densities(data, start)
    assert found.is_found.tolist() == [False] * 2 + [True] * 6


def test_newtons_steps_end_a_close_start_and_refuse_a_far_one():
    rng = np.random.default_rng(0)
    data, mixing = whitened(rng.laplace(size=(16, T)), rng)
    truth, none = np.linalg.inv(mixing), np.zeros(16, bool)
    close = truth + 0.03 * rng.standard_normal((16, 16))
    unmixing, n_iter, converged = finish_by_newton(data, close, none, 100)
    assert converged
    assert n_iter <= 2
    assert purities(unmixing, mixing).min() > 0.998 > purities(close, mixing).max()
    unmixing, n_iter, converged = finish_by_newton(data, np.eye(16), none, 100)
    assert not converged


@pytest.mark.parametrize("rng", [None, 1])
def test_a_fit_takes_few_steps_and_finds_steady_sources_too(rng):
    random = np.random.default_rng(0)
    sources = waxing(random)
    sources[:4] = random.uniform(-1, 1, (4, T))
    sources[4] = np.sin(0.7 * np.arange(T))
    X = random.standard_normal((N, N)) / sources.std(axis=1) @ sources
    result = robustica(X, refine="likelihood", rng=rng)
    assert result.converged.all()
    assert result.n_iter.max() <= 3
    assert recovery(sources, result.sources).min() > 0.99
    assert_allclose(result.kurtosis, stats.kurtosis(result.sources, axis=1), 2e-3, 2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("odd", ["pops", "flat", "rhythms"])
def test_a_few_sources_of_another_kind_spoil_nothing(odd, seed):
    rng = np.random.default_rng(seed)
    sources = waxing(rng)
    for k in range(6):
        if odd == "pops":
            sources[k] = 0.01 * rng.standard_normal(T)
            sources[k, 7000 * k + 500 :][:20] = 100 * np.exp(-np.arange(20) / 8)
        elif odd == "flat":
            sources[k] = rng.uniform(-1, 1, T)
        else:
            poles = 0.7 * np.exp(0.4j * (k + 1) * np.array([1, -1]))
            sources[k] = signal.lfilter([1], np.poly(poles), rng.standard_normal(T))
    data, mixing = whitened(sources, rng)
    result = robustica(data, refine="likelihood")
    assert purities(result.unmixing, mixing).min() > 0.98


@pytest.mark.slow
def test_it_removes_as_much_information_as_a_descent_to_the_end():
    rng = np.random.default_rng(0)
    data, _ = whitened(waxing(rng), rng)
    fits = [robustica(data, refine="likelihood", tol=tol) for tol in (None, 1e-7)]
    own, best = (metrics.mutual_information_reduction(data, x.unmixing) for x in fits)
    assert own > 0.998 * best


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_flat_sources_are_not_lost_among_gaussian_ones(seed):
    rng = np.random.default_rng(seed)
    sources = rng.laplace(size=(N, 44000))
    sources[:8] = rng.uniform(-1, 1, (8, 44000))
    sources[-12:] = rng.standard_normal((12, 44000))
    result = robustica(rng.standard_normal((N, N)) @ sources, refine="likelihood")
    assert recovery(sources[:-12], result.sources).min() > 0.98
