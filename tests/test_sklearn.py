import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import FastICA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from mne_robustica import RobustICATransformer, metrics, robustica
from tests.helpers import decibels, may_warn, mixture

SOURCES, MIXING = mixture()
X = (MIXING @ SOURCES).T + 3


@may_warn("cannot be identified", "samples are few")
@parametrize_with_checks([RobustICATransformer(), RobustICATransformer(refine=None)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_it_is_the_same_solver_and_can_be_undone():
    ica = RobustICATransformer()
    sources = ica.fit_transform(X)
    assert_allclose(sources.T, robustica(X.T, refine="auto").sources, atol=1e-10)
    assert_allclose(ica.inverse_transform(sources), X)
    with pytest.raises(ValueError, match="each of the 8 sources"):
        ica.inverse_transform(sources[:, :2])
    with pytest.raises(ValueError, match=r"\(n_samples, n_features\)"):
        ica.fit(X.T)


def test_a_refused_array_leaves_it_unfitted():
    ica, holed = RobustICATransformer(), X.copy()
    holed[5, 3] = np.nan
    with pytest.raises(ValueError, match=r"NaN.*channel 3 at sample 5"):
        ica.fit(holed)
    with pytest.raises(NotFittedError):
        ica.transform(X)


def test_names_and_data_frames():
    frame = pd.DataFrame(X, columns=list("abcdefgh"))
    ica = RobustICATransformer(n_sources=2).set_output(transform="pandas")
    names = ["robusticatransformer0", "robusticatransformer1"]
    assert list(ica.fit_transform(frame).columns) == names
    assert_array_equal(ica.get_feature_names_out(), names)


def test_a_grid_search_finds_the_sign_of_the_useful_source():
    rng = np.random.default_rng(1)
    flat = rng.uniform(-2, 2, 4000)
    data = (MIXING @ np.vstack([SOURCES[:7], flat])).T
    pipeline = make_pipeline(RobustICATransformer(n_sources=1), LinearRegression())
    search = GridSearchCV(pipeline, {"robusticatransformer__kurtosis_sign": [1, -1]})
    assert search.fit(data, flat).best_params_ == {
        "robusticatransformer__kurtosis_sign": -1
    }
    assert search.best_score_ > 0.97


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [({}, {"algorithm": "deflation", "fun": "cube"}), ({"refine": "likelihood"}, {})],
)
def test_short_blocks_separate_as_well_as_with_fastica(ours, theirs):
    errors = []
    for seed in range(30):
        sources, mixing = mixture(10, 1000, seed)
        pair = RobustICATransformer(**ours), FastICA(random_state=0, **theirs)
        found = [ica.fit_transform((mixing @ sources).T).T for ica in pair]
        errors.append([metrics.smse(sources, estimate) for estimate in found])
    mine, peers = decibels(np.mean(errors, axis=0))
    assert mine < peers + 0.5


@may_warn("cannot be identified")
@pytest.mark.parametrize("domain", ["time", "frequency"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_fit_transform_equals_fit_then_transform(domain, dtype):
    data = X.astype(dtype)
    ica = RobustICATransformer(n_sources=2, domain=domain)
    sources = ica.fit_transform(data)
    assert sources.dtype == dtype
    assert_allclose(sources, ica.transform(data), atol=1e-5)
