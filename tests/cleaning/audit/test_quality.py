"""The metrics and the warnings of a cleaning tell the truth."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import cleaning_measures
from benchmarks.eeg_data import (
    for_cleaners,
)
from mne_robustica import datasets, remove_artifacts
from tests.cleaning.cases import (
    both_modes,
    targeted,
)
from tests.helpers import (
    LEFTOVERS,
    as_raw,
    clean_and_listen,
    may_warn,
)


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("mode", ["components", "targeted"])
@pytest.mark.slow
def test_the_estimated_brain_error_is_near_the_measured_one(real_data, mode):
    results = []

    def clean(raw):
        results.append(clean_and_listen(raw, mode=mode))
        return results[-1][0].inst

    measured = cleaning_measures.with_probes(clean, for_cleaners(3))
    ((cleaned, warnings),) = results
    assert_allclose(cleaned.quality["brain_error"], measured["brain"], 0.6, 0.06)
    assert_allclose(cleaned.quality["usable_after"], measured["usable"], atol=0.05)
    assert ("topographies of brain" in warnings) == (
        cleaned.quality["brain_error"] > 0.5
    )


@may_warn(*LEFTOVERS, "Brain signal may")
def test_a_large_brain_error_is_a_warning(real_data):
    raw = for_cleaners(9, 19).crop(0, 60)
    fitted = clean_and_listen(raw, mode="components")[0].cleaner
    fitted.labels[:12] = ["muscle"] * 12
    cleaned, warnings = clean_and_listen(raw, cleaner=fitted)
    assert cleaned.quality["brain_error"] > 0.5
    assert "The targeted mode costs far less" in warnings


@may_warn("channels are bad")
def test_the_report_opens_with_the_figures(simulated):
    raw = simulated[0].copy().rename_channels({"C3": "<b>C3"})
    raw["<b>C3"] = 0
    cleaned = pickle.loads(pickle.dumps(targeted(raw)[0]))
    first, *rest = cleaned.report().html
    assert (
        first.index("Brain error") < first.rindex("&lt;b&gt;C3") < first.index("Reason")
    )
    assert "<b>C3" not in first
    for title in ("Repairs", "Spectra", "Before and after", "Component"):
        assert title in "".join(rest)


@may_warn(*LEFTOVERS)
def test_the_usable_share_does_not_depend_on_the_reference(real_data):
    raw = datasets.load_eegbci(20, 3).crop(0, 60).filter(1, None)
    average = raw.copy().set_eeg_reference("average")
    seconds = average.get_data()[:, :-1].reshape(64, 60, -1)
    expected = np.mean(np.ptp(seconds, axis=2).max(axis=0) < 150e-6)
    assert expected > 0.1
    for inst in (raw, average):
        assert abs(targeted(inst)[0].quality["usable_before"] - expected) < 0.04


@may_warn(*LEFTOVERS, "Blinks remain")
@both_modes
def test_blinks_that_the_labels_miss_are_reported(real_data, mode):
    raw = for_cleaners(3, 19)
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    assert "Blinks remain" not in warnings
    cleaner = cleaned.cleaner
    cleaner.min_evidence = 100
    cleaned, warnings = clean_and_listen(raw, cleaner=cleaner.fit(raw))
    assert not cleaned.removed["eog"]
    assert "Blinks remain" in warnings
    assert cleaned.quality["eog_removed"] < 0.1


@may_warn("Blinks remain", "cannot be identified")
def test_warnings_advise_only_what_this_caller_can_do():
    noise = np.random.default_rng(0).standard_normal((8, 4000))
    _, warnings = clean_and_listen(as_raw(1e-5 * noise), mode="components")
    assert "cannot be identified" in warnings
    noise[3, 2000] = 3000
    noise[:, 1000] = 0
    warnings += clean_and_listen(as_raw(1e-7 * noise[:3]), mode="components")[1]
    for option in ("domain=", "reject", "outlier_fraction", "max_iter", "decim"):
        assert option not in warnings
    with pytest.raises(ValueError, match=r"Remove some of them\.$"):
        remove_artifacts(
            as_raw(noise).set_annotations(mne.Annotations(0, 20, "BAD")),
            mode="components",
        )
