"""The solver, through robustica, against known sources and the paper's figures."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from mne_robustica import metrics, robustica
from tests.helpers import bpsk, correlations, decibels, gaussian, mixture, recovery

PAPER = {"whiten": False, "deflation": "orthogonal", "center": False}
short_blocks = pytest.mark.filterwarnings("ignore:.*(cannot be identified|are few)")
MODES = [
    {},
    {"direction": "gradient"},
    {"whiten": False},
    {"whiten": False, "direction": "gradient", "tol": 1e-9, "max_iter": 5000},
    {"deflation": "regression"},
    {"refine": "kurtosis"},
    {"refine": "likelihood"},
    {"rng": 3},
]


@pytest.mark.parametrize("options", MODES, ids=str)
def test_every_mode_recovers_known_sources(options):
    sources, mixing = mixture()
    X = mixing @ sources + 5
    result = robustica(X, **options)
    assert recovery(sources, result.sources).min() > 0.97
    assert_allclose(result.sources, result.unmixing @ (X - result.mean), atol=1e-10)
    assert_allclose(result.mixing @ result.sources + result.mean, X, atol=1e-9)
    assert_allclose(result.kurtosis, stats.kurtosis(result.sources, axis=1), atol=1e-6)
    assert_array_equal(result.mixing.max(axis=0), abs(result.mixing).max(axis=0))
    assert result.converged.all()


@pytest.mark.parametrize("whiten", [True, False])
@pytest.mark.parametrize("domain", ["time", "frequency"])
def test_circular_and_non_circular_sources(whiten, domain):
    rng = np.random.default_rng(0)
    qpsk = bpsk(rng, 2, 2048) + 1j * bpsk(rng, 2, 2048)
    sources = np.vstack([qpsk, bpsk(rng, 2, 2048), rng.laplace(size=2048)])
    if domain == "frequency":
        sources = np.fft.ifft(sources)
    X = gaussian(rng, (5, 5), True) @ sources
    result = robustica(X, whiten=whiten, domain=domain)
    assert recovery(sources, result.sources).min() > 0.98


@pytest.mark.filterwarnings("ignore:.*(did not converge|cannot be identified)")
@pytest.mark.parametrize("direction", ["gradient", "conjugate"])
@pytest.mark.parametrize("whiten", [True, False])
def test_contrast_never_falls(direction, whiten):
    sources, mixing = mixture()
    options = {"n_sources": 1, "direction": direction, "whiten": whiten, "tol": 0}
    start = np.ones(8) @ np.linalg.inv(mixing)
    path = [
        robustica(mixing @ sources, w_init=start, max_iter=n, **options).kurtosis[0]
        for n in range(1, 25)
    ]
    assert (np.diff(np.abs(path)) > -1e-12).all()
    assert path[-1] > path[0] + 0.1


@short_blocks
@pytest.mark.parametrize(
    ("n_times", "published"), [(50, -19), (100, -23.1), (150, -25.1)]
)
def test_table_2(n_times, published):
    rng = np.random.default_rng(n_times)
    errors = []
    for _ in range(1000):
        sources = rng.uniform(-(3**0.5), 3**0.5, (2, n_times))
        angle = rng.uniform(0, 2 * np.pi)
        cos, sin = np.cos(angle), np.sin(angle)
        X = np.array([[cos, -sin], [sin, cos]]) @ sources
        result = robustica(X, direction="gradient", **PAPER)
        assert result.n_iter[0] == 1
        errors.append(metrics.smse(sources, result.sources))
    assert abs(decibels(np.mean(errors)) - published) < 1


@short_blocks
@pytest.mark.parametrize("direction", ["gradient", "conjugate"])
def test_unwhitened_bpsk_passes_the_whitening_floor(direction):
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(40):
        sources = bpsk(rng)
        X = stats.ortho_group.rvs(5, random_state=rng) @ sources
        results = robustica(X, direction=direction, **PAPER), robustica(X)
        errors.append([metrics.smse(sources, result.sources) for result in results])
    unwhitened, whitened = decibels(np.median(errors, axis=0))
    assert unwhitened < -60
    assert whitened > -25


@pytest.mark.parametrize("whiten", [True, False])
@pytest.mark.parametrize("signs", [[1, -1, 1, -1], [-1, -1, 1, 1], [-1], [1, 0, -1]])
def test_signs_come_in_the_order_asked(signs, whiten):
    rng = np.random.default_rng(0)
    sources = np.vstack([rng.laplace(size=(2, 3000)), rng.uniform(-2, 2, (2, 3000))])
    X = rng.standard_normal((4, 4)) @ sources
    result = robustica(X, kurtosis_sign=signs, whiten=whiten)
    r = correlations(result.sources, sources)
    assert r.max(axis=1).min() > 0.98
    true_signs = np.array([1, 1, -1, -1])[r.argmax(axis=1)]
    assert_array_equal(true_signs * signs, np.abs(signs))


def test_a_start_on_a_source_of_the_wrong_sign_is_left():
    # Every pair of values occurs, so the gradient at the start is exactly zero.
    grid = np.meshgrid([-1, 1], [-1, 1], [-3, 0, 0, 0, 0, 0, 0, 0, 0, 3])
    X = np.tile(np.reshape(grid, (3, -1)), 20)
    result = robustica(X, kurtosis_sign=[1], w_init=[1, 0, 0])
    assert correlations(result.sources, X[2])[0, 0] > 0.9999


def test_stopping_early_gives_the_first_sources_and_their_patterns():
    sources, mixing = mixture()
    X = mixing @ sources
    some = robustica(X, n_sources=3)
    assert_allclose(some.sources, robustica(X).sources[:3], atol=1e-9)
    patterns = np.linalg.lstsq(some.sources.T, (X - some.mean).T, rcond=None)[0].T
    assert_allclose(some.mixing, patterns, atol=1e-9)


@pytest.mark.parametrize("whiten", [True, False])
def test_narrowband_gaussian_sources_separate_in_frequency_only(whiten):
    rng = np.random.default_rng(0)
    bands = [signal.butter(2, (f, f + 8), "band", fs=200) for f in (10, 30, 50, 70)]
    sources = np.array([signal.lfilter(*b, rng.standard_normal(20000)) for b in bands])
    X = mixture(4)[1] @ sources
    result = robustica(X, domain="frequency", whiten=whiten)
    assert result.sources.dtype == float
    assert recovery(sources, result.sources).min() > 0.99
    with pytest.warns(RuntimeWarning, match="cannot be identified"):
        in_time = robustica(X)
    assert recovery(sources, in_time.sources).min() < 0.9


def test_tuned_path_separates_as_well_as_double_precision():
    sources, mixing = mixture(24, 60000)
    tuned, plain = (robustica(mixing @ sources, tol=tol) for tol in (None, 1e-12))
    errors = [decibels(metrics.smse(sources, r.sources)) for r in (tuned, plain)]
    assert errors[0] < min(errors[1] + 1, -22)


@pytest.mark.parametrize("n_times", [2000, 40000])
@pytest.mark.parametrize("options", [{}, {"whiten": False}, {"refine": "likelihood"}])
def test_runs_are_identical_and_units_do_not_matter(n_times, options):
    sources, mixing = mixture(8, n_times)
    X = mixing @ sources
    first = robustica(X, **options).sources
    assert_array_equal(robustica(X, **options).sources, first)
    assert_allclose(robustica(1e-13 * X, **options).sources, first, atol=1e-4)


def test_the_core_imports_neither_mne_nor_scikit_learn():
    code = "import sys, mne_robustica._core.solver; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"mne", "sklearn", "matplotlib"} & set(loaded)


@pytest.mark.slow
@pytest.mark.parametrize("refine", [None, "likelihood"])
def test_searches_do_not_stop_at_a_saddle(refine):
    for seed in range(150):
        sources, mixing = mixture(seed=seed)
        found = robustica(mixing @ sources, refine=refine).sources
        assert recovery(sources, found).min() > 0.9, seed


def test_short_flat_sources_are_not_lost_to_a_lucky_peak():
    rng = np.random.default_rng(0)
    for _ in range(100):
        sources = rng.uniform(-1, 1, (10, 1000))
        assert (robustica(rng.standard_normal((10, 10)) @ sources).kurtosis < 0).all()
