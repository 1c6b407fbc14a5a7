"""The cleaner in scikit-learn's pipelines."""

import pickle

import numpy as np
import pytest
from mne.decoding import Scaler, Vectorizer
from sklearn import config_context
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted

from mne_robustica import ArtifactCleanerTransformer, datasets
from tests.cleaning import recordings
from tests.cleaning.recordings import assert_same, cleaned_data, fitted
from tests.helpers import LEFTOVERS, may_warn


@pytest.fixture(scope="module", params=["targeted", "components"])
def transformer(request):
    epochs = recordings.epochs()
    unfitted = ArtifactCleanerTransformer(epochs.info, mode=request.param)
    return unfitted.fit(epochs.get_data())


@may_warn(*LEFTOVERS)
def test_it_cleans_as_the_cleaner_does_and_leaves_its_input(transformer):
    epochs = recordings.epochs()
    X = epochs.get_data()
    X.flags.writeable = False
    cleaned = transformer.transform(X)
    cleaner = fitted(recordings.epochs, transformer.mode)
    assert_same(cleaned, cleaned_data(cleaner, epochs))
    assert np.ptp(cleaned[:, 0]) < 0.5 * np.ptp(X[:, 0])
    np.testing.assert_array_equal(cleaned[:, -2:], X[:, -2:])  # EOG and ECG


@may_warn(*LEFTOVERS, "could not be repaired", "gross artifacts")
def test_each_epoch_is_cleaned_alone(transformer):
    X = recordings.epochs().get_data()[:4]
    X[1] *= 30
    together = transformer.transform(X)
    for k in range(len(X)):
        assert_same(transformer.transform(X[k : k + 1])[0], together[k])


@may_warn(*LEFTOVERS)
def test_clones_are_unfitted_and_pickles_are_whole(transformer):
    X = recordings.epochs().get_data()[:2]
    twin = clone(transformer)
    assert (twin.mode, twin.info.ch_names) == (
        transformer.mode,
        transformer.info.ch_names,
    )
    with pytest.raises(NotFittedError):
        twin.transform(X)
    restored = pickle.loads(pickle.dumps(transformer))
    assert_same(restored.transform(X), transformer.transform(X))
    assert repr(twin).startswith("ArtifactCleanerTransformer(")


@pytest.mark.parametrize(
    "check",
    [
        "check_complex_data",
        "check_do_not_raise_errors_in_init_or_set_params",
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_estimator_sparse_array",
        "check_estimator_sparse_tag",
        "check_estimators_empty_data_messages",
        "check_estimators_unfitted",
        "check_fit1d",
        "check_get_params_invariance",
        "check_mixin_order",
        "check_no_attributes_set_in_init",
        "check_parameters_default_constructible",
        "check_set_params",
        "check_transformers_unfitted",
    ],
)
def test_the_checks_of_scikit_learn_that_need_no_fit_to_a_table(check):
    unfitted = ArtifactCleanerTransformer(recordings.epochs().info)
    getattr(estimator_checks, check)("ArtifactCleanerTransformer", unfitted)


@may_warn(*LEFTOVERS)
def test_the_features_are_the_channels(transformer):
    X = recordings.epochs().get_data()[:2]
    state = dict(vars(transformer))
    assert transformer.n_features_in_ == 21
    assert not hasattr(clone(transformer), "n_features_in_")
    assert transformer.transform(X[..., :-10]).shape == X[..., :-10].shape
    assert_same(transformer.transform(X.tolist()), transformer.transform(X))
    with pytest.raises(ValueError, match=r"X has 20 features, but .* expecting 21"):
        transformer.transform(X[:, 1:])
    assert vars(transformer) == state


@may_warn(*LEFTOVERS)
def test_a_pipeline_with_the_transformers_of_mne():
    pytest.importorskip("pandas")
    epochs = recordings.epochs()
    X = epochs.get_data()
    cleaner = ArtifactCleanerTransformer(epochs.info, mode="components")
    pipeline = make_pipeline(cleaner, Scaler(scalings="mean"), Vectorizer())
    assert pipeline.fit_transform(X).shape == (len(X), X[0].size)
    assert pipeline.n_features_in_ == 21
    with config_context(transform_output="pandas"):  # no table has three axes
        assert cleaner.transform(X[:2]).shape == X[:2].shape


def test_options_reach_the_cleaner():
    epochs = recordings.epochs()
    epochs.info["bads"] = ["Cz"]
    X = epochs.get_data().astype(np.float32)
    transformer = ArtifactCleanerTransformer(epochs.info, mode="components")
    cleaned = transformer.set_params(kinds=["line"], n_components=12).fit_transform(X)
    assert sorted(transformer.cleaner_.labels) == ["brain"] * 11 + ["line"]
    np.testing.assert_array_equal(cleaned[:, 9], X[:, 9])
    with pytest.raises(ValueError, match="mode"):
        transformer.set_params(mode="all").fit(X)


def test_cross_validation_fits_on_the_training_epochs_and_loses_the_blinks():
    simulation = datasets.simulate_eeg(duration=90.0, sfreq=128.0, artifacts=["eog"])
    raw = simulation.raw.pick(recordings.TEN_TWENTY)
    X = np.stack(np.split(raw.get_data(), 60, axis=1))
    y = np.ptp(simulation.sources.get_data("blink").reshape(60, -1), axis=1)
    y = y > y.max() / 4  # whether an epoch has a blink
    decoder = (
        FunctionTransformer(lambda X: np.log(np.ptp(X[:, :1], axis=2))),
        LinearDiscriminantAnalysis(),
    )
    cleaner = ArtifactCleanerTransformer(raw.info, mode="components")
    options = {"cv": KFold(2), "scoring": "roc_auc", "return_estimator": True}
    before = cross_validate(make_pipeline(*decoder), X, y, **options)
    after = cross_validate(make_pipeline(cleaner, *decoder), X, y, **options)
    assert before["test_score"].mean() > 0.95
    assert after["test_score"].mean() < 0.8
    alone = clone(cleaner).fit(X[30:])
    assert_same(after["estimator"][0][0].transform(X), alone.transform(X))


def test_bad_input_names_the_remedy():
    epochs = recordings.epochs()
    X, transformer = epochs.get_data(), ArtifactCleanerTransformer(epochs.info)
    for wrong in (X[0], X[:, :5], X.swapaxes(1, 2), X[:0]):
        with pytest.raises(ValueError, match=r"shape \(n_epochs, 21, n_times\)"):
            transformer.fit(wrong)
    with pytest.raises(TypeError, match=r"epochs\.get_data"):
        transformer.fit(epochs)
    with pytest.raises(TypeError, match=r"epochs\.info"):
        ArtifactCleanerTransformer(epochs).fit(X)
    X[3, 2, 5] = np.nan
    with pytest.raises(ValueError, match=r"F7.*epoch 3"):
        transformer.fit(X)
    with pytest.raises(NotFittedError):
        check_is_fitted(transformer)
