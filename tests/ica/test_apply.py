import copy
import pickle

import joblib
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustica import RobustICA
from tests.helpers import (
    NAMES,
    as_epochs,
    as_raw,
    may_warn,
    mixed_raw,
    mixture,
    sources_of,
)


@pytest.fixture
def fitted():
    raw = mixed_raw()[0]
    return RobustICA().fit(raw), raw


@may_warn("No average EEG reference")
@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
@pytest.mark.parametrize("with_cov", [False, True])
def test_channels_are_matched_by_name(kind, with_cov):
    raw = mixed_raw()[0]
    noise_cov = mne.make_ad_hoc_cov(raw.info) if with_cov else None
    ica = RobustICA(noise_cov=noise_cov).fit(raw)
    inst = {"raw": raw, "epochs": as_epochs(raw), "evoked": as_epochs(raw).average()}[
        kind
    ]
    shuffled = inst.copy().reorder_channels(NAMES[3:] + NAMES[:3])
    ica.apply(shuffled, exclude=[0, 4])
    expected = ica.apply(inst, exclude=[0, 4]).get_data()
    assert_allclose(shuffled.reorder_channels(NAMES).get_data(), expected, atol=1e-15)


def test_sources_are_matched_by_name(fitted):
    ica, raw = fitted
    shuffled = raw.copy().reorder_channels(NAMES[::-1])
    assert_allclose(sources_of(ica, shuffled), sources_of(ica, raw), atol=1e-10)


def test_picks_are_fitted_in_file_order():
    ica = RobustICA().fit(mixed_raw()[0], picks=["O2", "Fp1", "C4"])
    assert ica.ch_names == ["Fp1", "C4", "O2"]


def test_a_missing_channel_is_named_and_nothing_changes(fitted):
    ica, raw = fitted
    before = raw.drop_channels("P4").get_data()
    with pytest.raises(ValueError, match=r"lack channels.*P4"):
        ica.apply(raw, exclude=[0])
    assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize("numbers", [[99], [-1], [0.5], ["ICA000"], [True]])
def test_components_that_do_not_exist_are_refused(fitted, numbers):
    ica, raw = fitted
    for name in ("exclude", "include"):
        with pytest.raises(ValueError, match=f"{name} must hold.*0 to 7"):
            ica.apply(raw, **{name: numbers})
    ica.exclude = numbers
    with pytest.raises(ValueError, match="exclude must hold"):
        ica.apply(raw)


def test_include_may_be_an_array(fitted):
    ica, raw = fitted
    kept = ica.apply(raw.copy(), include=np.array([0, 1, 2]))
    assert_allclose(kept.get_data(), ica.apply(raw, exclude=range(3, 8)).get_data())


def test_fitting_again_clears_exclude_and_labels(fitted):
    ica, raw = fitted
    ica.exclude, ica.labels_ = [1], {"eog": [1]}
    with pytest.raises(ValueError, match="more samples"):
        ica.fit(raw, stop=3)
    assert ica.exclude == [1]
    ica.fit(raw)
    assert (ica.exclude, ica.labels_) == ([], {})


def test_removing_a_source_removes_its_true_contribution():
    sources, mixing = mixture(n_times=20000)
    mixing[:, 3] *= 3
    raw = as_raw(1e-5 * mixing @ sources)
    removed = raw.get_data() - RobustICA().fit(raw).apply(raw, exclude=[0]).get_data()
    truth = 1e-5 * np.outer(mixing[:, 3], sources[3])
    assert np.linalg.norm(removed - truth) < 0.1 * np.linalg.norm(truth)


@pytest.mark.slow
def test_copies_pickles_and_workers(fitted):
    ica, raw = fitted
    workers = joblib.Parallel(2)(joblib.delayed(RobustICA().fit)(raw) for _ in "ab")
    for other in [
        ica.copy(),
        copy.deepcopy(ica),
        pickle.loads(pickle.dumps(ica)),
        *workers,
    ]:
        assert type(other) is RobustICA
        assert_allclose(sources_of(other, raw), sources_of(ica, raw), atol=1e-8)
