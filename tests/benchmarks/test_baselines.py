"""Each baseline on a case that it must solve."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from benchmarks import atrial_baselines, baselines
from benchmarks.paper import methods
from mne_robustica import datasets, metrics, robustica
from tests.helpers import bpsk, correlations, decibels, gaussian, may_warn, recovery


def error(update, sources, is_complex):
    mixing = gaussian(np.random.default_rng(1), (4, 4), is_complex)
    white = baselines.whiten(mixing @ sources)[0]
    found = baselines.deflate(white, update, 200, 1e-10).unmixing @ white
    return decibels(metrics.smse(sources, found))


def test_cubic_fastica_separates_real_sources():
    assert (
        error(baselines.fastica, bpsk(np.random.default_rng(0), 4, 5000), False) < -30
    )


@pytest.mark.parametrize(
    "update", [baselines.complex_fastica, baselines.nc_fastica, baselines.km_f]
)
def test_complex_rules_separate_circular_sources(update):
    qpsk = 1j ** np.random.default_rng(0).integers(4, size=(4, 5000))
    assert error(update, qpsk, True) < -30


def test_only_the_later_rules_separate_non_circular_sources():
    sources = bpsk(np.random.default_rng(0), 4, 5000)
    assert error(baselines.nc_fastica, sources, True) < -30
    assert error(baselines.km_f, sources, True) < -30
    assert error(baselines.complex_fastica, sources, True) > -10


def test_mmse_reaches_its_closed_form():
    rng = np.random.default_rng(0)
    sources = bpsk(rng, 4, 50000)
    x = stats.ortho_group.rvs(4, random_state=rng) @ sources + 0.5 * rng.normal(
        size=sources.shape
    )
    assert_allclose(
        metrics.smse(sources, baselines.mmse(x, sources)), 0.25 / 1.25, 0.02
    )


def test_sobi_separates_gaussian_sources_by_their_spectra():
    rng = np.random.default_rng(0)
    sources = np.array(
        [signal.lfilter([1], [1, p], rng.normal(size=9000)) for p in (-0.9, 0, 0.6)]
    )
    white = baselines.whiten(rng.standard_normal((3, 3)) @ sources)[0]
    assert recovery(sources, baselines.sobi(white, [1, 2, 3]) @ white).min() > 0.99


@pytest.mark.parametrize(
    "method", [atrial_baselines.fastica_sobi, atrial_baselines.beat_subtraction]
)
def test_atrial_baselines_find_clear_waves(method):
    raw, sources = datasets.simulate_ecg()
    answer = method(raw)
    assert answer.detected
    assert correlations(answer.source, sources.get_data()[-2:]).max() > 0.6


@may_warn("did not converge")
@pytest.mark.parametrize("direction", ["gradient", "conjugate"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_the_papers_benchmark_runs_what_users_run(direction, is_complex):
    rng = np.random.default_rng(0)
    group = stats.unitary_group if is_complex else stats.ortho_group
    x = group.rvs(5, random_state=rng) @ bpsk(rng)
    options = {"whiten": False, "deflation": "orthogonal", "center": False, "tol": 0}
    public = robustica(x, w_init=np.eye(5), max_iter=3, direction=direction, **options)
    bare = methods.robust(x, 3, conjugate=direction == "conjugate").unmixing @ x
    assert_allclose(correlations(public.sources, bare).diagonal(), 1)


def test_costs_are_those_of_table_1():
    real, complex_ = np.empty((10, 150)), np.empty((10, 150), complex)
    assert [methods.FASTICA.cost(x, 1) for x in (real, complex_)] == [22, 84]
    assert [methods.ROBUSTICA.cost(x, 1) for x in (real, complex_)] == [62, 202]
    assert replace(methods.ROBUSTICA, whitened=True).affordable(real, 400) == 6
