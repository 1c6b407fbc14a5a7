"""Which method runs where ``refine`` is left out, and where that is said."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_robustica
from mne_robustica import RobustICA, RobustICATransformer, metrics, read_ica, robustica
from tests.helpers import gaussian, mixed_raw, mixture

OF_THE_PAPER = [
    {"n_sources": 8},
    {"kurtosis_sign": 1},
    {"kurtosis_sign": [0, 0]},
    {"deflation": "regression"},
    {"whiten": False},
    {"domain": "frequency"},
]
pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be identified")


@pytest.mark.parametrize(
    ("options", "refine"),
    [
        *((x, "likelihood") for x in ({}, {"n_components": 5}, {"tol": 1e-4})),
        *((x, None) for x in (*OF_THE_PAPER, {"reference": "C3"})),
    ],
)
def test_the_method_that_runs_is_logged_and_saved(options, refine, tmp_path, capsys):
    raw = mixed_raw()[0]
    ica = RobustICA(**options).fit(raw, verbose="info")
    log = capsys.readouterr().out
    assert ("likelihood" in log, "as published" in log) == (bool(refine), not refine)
    stated = RobustICA(**options, refine=refine).fit(raw)
    assert_array_equal(ica.unmixing_matrix_, stated.unmixing_matrix_)
    ica.save(tmp_path / "x-ica.fif")
    stock = mne.preprocessing.read_ica(tmp_path / "x-ica.fif")
    assert stock.fit_params["refine"] == refine
    assert read_ica(tmp_path / "x-ica.fif").refine == refine


def test_an_option_that_is_set_after_a_fit_decides_the_next():
    raw = mixed_raw()[0]
    ica = RobustICA().fit(raw)
    ica.n_sources = 2
    assert ica.fit(raw).fit_params["refine"] is None


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_registered_method_has_the_same_default():
    mne_robustica.register()
    try:
        ica = mne.preprocessing.ICA(method="robustica").fit(mixed_raw()[0])
    finally:
        mne_robustica.unregister()
    assert ica.fit_params["refine"] == "likelihood"


@pytest.mark.parametrize("options", [{}, *OF_THE_PAPER, {"direction": "gradient"}])
def test_the_transformer_chooses_alike(options):
    sources, mixing = mixture()
    X, refine = mixing @ sources, None if options else "likelihood"
    transformer = RobustICATransformer(**options).fit(X.T)
    assert (transformer.refine, transformer.refine_) == ("auto", refine)
    expected = robustica(X, refine=refine, **options).unmixing
    np.testing.assert_allclose(transformer.components_, expected, atol=1e-6)


def test_the_function_is_the_published_method():
    sources, mixing = mixture()
    X = mixing @ sources
    assert_array_equal(robustica(X).unmixing, robustica(X, refine=None).unmixing)
    X = gaussian(np.random.default_rng(0), (3, 500), is_complex=True) ** 3
    assert_array_equal(robustica(X, refine="auto").unmixing, robustica(X).unmixing)


@pytest.mark.filterwarnings("ignore:.*are few")
@pytest.mark.parametrize("n_times", [100, 300, 1000])
@pytest.mark.parametrize("density", ["laplace", "uniform"])
def test_the_default_is_the_better_method_on_short_blocks(density, n_times):
    rng, errors = np.random.default_rng(0), []
    for _ in range(30):
        sources = getattr(rng, density)(size=(5, n_times))
        sources = (sources - sources.mean(axis=1)[:, None]) / sources.std()
        X = (rng.standard_normal((5, 5)) @ sources).T
        fits = RobustICATransformer(), RobustICATransformer(refine=None)
        errors.append([metrics.smse(sources, x.fit_transform(X).T) for x in fits])
    default, published = np.mean(errors, axis=0)
    assert default < published
