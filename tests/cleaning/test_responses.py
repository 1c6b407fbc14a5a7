"""Evoked responses stay under blinks, and no label reaches the cleaning of a trial."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks import cleaning_measures, planted
from benchmarks.eeg_data import for_cleaners, load_lab, prepared
from benchmarks.measures import blink_reduction, blink_samples
from mne_robustica import ArtifactCleaner, RobustICA, remove_artifacts
from mne_robustica._cleaning.base.evoked import Conditions
from tests.cleaning.cases import both_modes
from tests.cleaning.recordings import assert_same, eeg, fitted
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn

pytestmark = may_warn(*LEFTOVERS, "Blinks remain", "spike recurs")


def as_events(samples, codes=1):
    return np.column_stack(np.broadcast_arrays(samples, 0, codes))


def annotated(raw, samples, names):
    onsets = samples / raw.info["sfreq"]
    return raw.copy().set_annotations(mne.Annotations(onsets, 0, names))


def test_overlapping_responses_of_two_conditions_are_taken_out():
    rng = np.random.default_rng(0)
    onsets, codes = 20 + np.cumsum(rng.integers(8, 30, 200)), rng.integers(2, size=200)
    responses, data = rng.normal(size=(2, 3, 30)), np.zeros((3, onsets[-1] + 50))
    for onset, code in zip(onsets, codes, strict=True):
        data[:, onset : onset + 30] += responses[code]
    samples, other = np.arange(data.shape[1]), rng.normal(size=data.shape[1])
    rest = Conditions(onsets, codes).without_responses(data, samples, 1, 40.0, other)
    assert rest.std() < 0.01 * data.std()


@pytest.mark.slow
@both_modes
def test_a_response_under_blinks_is_kept_like_one_without(real_data, mode):
    raw = for_cleaners(8, 19).crop(0, 120)

    def difference(**options):
        return cleaning_measures.under_blinks(
            lambda x: clean_and_listen(x, mode=mode, **options)[0].inst, raw
        )["difference"]

    assert difference() < 0.07 < difference(events=[])


def test_annotations_a_stim_channel_and_events_give_one_result():
    raw, samples = eeg().crop(1), np.arange(200, 6000, 230)
    codes = 1 + np.arange(len(samples)) % 2
    triggers = np.zeros((1, raw.n_times))
    triggers[0, samples] = codes
    stim = mne.io.RawArray(
        triggers, mne.create_info(["STI"], 160, "stim"), raw.first_samp
    )
    events = as_events(samples + raw.first_samp, codes)
    expected, *others, without = (
        ArtifactCleaner().fit(inst, events=own).ica_.get_components()
        for inst, own in (
            (raw, events),
            (annotated(raw, samples, codes.astype(str)), None),
            (raw.copy().add_channels([stim], force_update_info=True), None),
            (raw, None),
        )
    )
    for found in others:
        assert_same(found, expected, 1e-4)
    assert np.abs(without - expected).max() > 1e-3


@both_modes
def test_no_label_reaches_the_cleaning_of_a_trial(mode):
    samples = np.arange(200, 6000, 230)
    codes = 1 + np.arange(len(samples)) % 2
    raws = [annotated(eeg(), samples, x.astype(str)) for x in (codes, np.sort(codes))]
    cleaner = ArtifactCleaner(mode=mode).fit(raws[0])
    assert_array_equal(*(cleaner.apply(raw).get_data() for raw in raws))
    epochs = [mne.Epochs(raw, tmax=0.8, preload=True) for raw in raws]
    cleaner.fit(epochs[0])
    assert_array_equal(*(cleaner.apply(x).get_data() for x in epochs))


@both_modes
@pytest.mark.parametrize("subject", [1, 8])
def test_events_that_mark_blinks_hide_none(real_data, mode, subject):
    raw = for_cleaners(subject, 19).crop(0, 120)
    blinks = blink_samples(raw)
    marked = annotated(raw, blinks - 15, "trigger 7")
    found, plain = (clean_and_listen(x, mode=mode)[0].inst for x in (marked, raw))
    assert blink_reduction(raw, found) > 0.85
    left = (found.get_data() - plain.get_data())[:, blinks].mean(axis=1)
    assert np.abs(left).max() < 5e-6


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([100, 200], "three columns"),
        (np.ones((4, 3)), "integers"),
        ((as_events([100]), {"a": 1}), "pass the first result"),
        (as_events([10**6]), "first_samp"),
    ],
)
def test_events_that_cannot_be_meant_are_refused(events, message):
    with pytest.raises(ValueError, match=message):
        remove_artifacts(eeg(), events=events)


def test_events_beside_a_fitted_cleaner_change_no_sample():
    cleaned = remove_artifacts(eeg(), cleaner=fitted(), events=as_events([100]))
    assert np.array_equal(cleaned.inst.get_data(), fitted().apply(eeg()).get_data())


@may_warn("have steps")
@pytest.mark.slow
def test_whole_components_cost_a_real_response_no_more_than_plain_ica(recordings):
    raw = load_lab(recordings, "eeglab")
    events = mne.events_from_annotations(raw, {"square": 1})[0]
    blinks = blink_samples(prepared(raw))
    events = events[np.abs(events[:, :1] + 40 - blinks).min(axis=1) > 128]
    ica = RobustICA().fit(raw.copy().filter(1, None))
    frontal = np.abs(ica.get_components()[raw.ch_names.index("Fpz")]).argmax()
    cleaned, _ = clean_and_listen(raw, mode="components")
    truth, ours, plain = (
        planted.in_band(mne.Epochs(x, events, tmax=0.8).average().data, 128, 0.5, 30)
        for x in (raw, cleaned.inst, ica.apply(raw.copy(), exclude=[frontal]))
    )
    errors = [np.linalg.norm(x - truth) / np.linalg.norm(truth) for x in (ours, plain)]
    assert len(cleaned.removed["eog"]) == 1
    assert errors[0] < min(0.1, errors[1] + 0.03)
