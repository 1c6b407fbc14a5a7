"""Fit, inspect, overrule and reuse a cleaner."""

import pickle
import sys

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, Cleaned, datasets, remove_artifacts
from tests.cleaning import recordings
from tests.cleaning.cases import both_modes
from tests.cleaning.recordings import assert_same, cleaned_data, fitted
from tests.helpers import LEFTOVERS, may_warn


def blinks_left(data):
    """Return the share of the true blinks' amplitude that is in Fp1."""
    sources = datasets.simulate_eeg(duration=40.0, sfreq=160.0).sources
    blinks = sources.get_data("blink")[0]
    return abs(data[0] @ blinks / (recordings.eeg().get_data()[0] @ blinks))


@may_warn(*LEFTOVERS)
@both_modes
@pytest.mark.parametrize("kind", ["eeg", "epochs"])
def test_remove_artifacts_is_fit_and_then_apply(kind, mode):
    recording = getattr(recordings, kind)
    cleaner, inst = fitted(recording, mode), recording()
    expected = cleaned_data(cleaner, inst)
    whole = remove_artifacts(inst, mode=mode)
    reused = remove_artifacts(inst, cleaner=cleaner)
    for cleaned in (whole, reused):
        assert isinstance(cleaned, Cleaned)
        assert_same(cleaned.inst.get_data(), expected)
        assert cleaned.cleaner.labels == cleaner.labels
    assert reused.quality == pytest.approx(whole.quality, nan_ok=True)


@may_warn(*LEFTOVERS)
def test_the_default_mode_is_targeted_and_a_cleaner_brings_its_own():
    raw, whole = recordings.eeg(), fitted(mode="components")
    cleaned = remove_artifacts(raw)
    assert (ArtifactCleaner().mode, cleaned.cleaner.mode) == ("targeted", "targeted")
    assert_same(cleaned.inst.get_data(), cleaned_data(fitted(), raw))
    cleaned = remove_artifacts(raw, cleaner=whole)
    assert_same(cleaned.ica.apply(raw).get_data(), cleaned.inst.get_data())
    with pytest.raises(ValueError, match="Leave out mode"):
        remove_artifacts(raw, cleaner=whole, mode="targeted")


def test_a_given_cleaner_brings_its_own_options():
    raw = recordings.eeg()
    for option in ({"kinds": ["eog"]}, {"picks": "eeg"}, {"line_freq": 50}):
        with pytest.raises(ValueError, match=f"Leave out {next(iter(option))}"):
            remove_artifacts(raw, cleaner=fitted(), **option)
    with pytest.raises(TypeError, match="read_cleaner"):
        remove_artifacts(raw, cleaner="sub-01-cleaner.npz")
    with pytest.raises(RuntimeError, match="Call fit first"):
        remove_artifacts(raw, cleaner=ArtifactCleaner())


@may_warn(*LEFTOVERS)
@both_modes
def test_only_the_picks_are_cleaned(mode):
    raw = recordings.eeg()
    cleaned = remove_artifacts(raw, mode=mode, picks=raw.ch_names[:17])
    data = cleaned.inst.get_data()
    np.testing.assert_array_equal(data[17:], raw.get_data()[17:])
    assert blinks_left(data) < 0.1


@may_warn("steady peak")
@pytest.mark.parametrize(("line_freq", "low", "high"), [(50, 0, 0.2), (60, 0.8, 1.1)])
def test_line_freq_says_which_line_noise_goes(line_freq, low, high):
    raw = recordings.eeg()
    cleaned = remove_artifacts(raw, "line", line_freq=line_freq, mode="components")
    wave = np.exp(2j * np.pi * 50 * raw.times)
    old, new = (np.linalg.norm(x.get_data("eeg") @ wave) for x in (raw, cleaned.inst))
    assert low < new / old < high


@may_warn(*LEFTOVERS)
@both_modes
def test_an_edited_label_holds_at_the_next_apply(mode):
    cleaner, raw = fitted(mode=mode), recordings.eeg()
    unmixing, k = cleaner.ica_.unmixing_matrix_.copy(), cleaner.labels.index("eog")
    first = cleaned_data(cleaner, raw)
    assert blinks_left(first) < 0.1
    cleaner.labels[k] = "brain"
    with pytest.warns(RuntimeWarning) as caught:
        assert blinks_left(cleaner.apply(raw).get_data()) > 0.9
    assert any("Blinks remain" in str(warning.message) for warning in caught)
    assert k not in cleaner.ica_.exclude
    cleaner.labels[k] = "eog"
    assert_same(cleaned_data(cleaner, raw), first)
    np.testing.assert_array_equal(cleaner.ica_.unmixing_matrix_, unmixing)


@may_warn(*LEFTOVERS)
@both_modes
@pytest.mark.parametrize("label", ["eog", "ecg", "muscle", "line"])
def test_the_user_can_remove_what_the_cleaner_missed(label, mode):
    kinds = ["muscle"] if label == "line" else ["line"]
    raw = recordings.eeg()
    cleaner = ArtifactCleaner(kinds, mode).fit(raw)
    k = fitted(mode=mode).labels.index(label)

    def amplitude():
        both = raw, cleaner.apply(raw)
        old, new = (cleaner.ica_.get_sources(x).get_data()[k] for x in both)
        return abs(old @ new) / (old @ old)

    assert (cleaner.labels[k], amplitude() > 0.8) == ("brain", True)
    cleaner.labels[k] = label
    assert amplitude() < 0.3


@may_warn(*LEFTOVERS)
@both_modes
def test_edited_bads_hold_at_the_next_apply(mode):
    cleaner, raw = fitted(mode=mode), recordings.eeg()
    intact = cleaned_data(cleaner, raw)
    raw[9] = 1e-3 * np.random.default_rng(0).standard_normal(raw.n_times)
    cleaner.bads.append("Cz")
    cleaned = remove_artifacts(raw, cleaner=cleaner)
    assert cleaned.interpolated == ["Cz"]
    errors = (cleaned.inst.get_data() - intact).std(axis=1) / intact.std(axis=1)
    assert errors[9] < 1
    assert np.median(errors) < 0.1


@may_warn("channels are bad")
def test_a_channel_that_was_found_bad_can_be_kept():
    raw = recordings.eeg()
    noise = 3e-4 * np.random.default_rng(0).standard_normal(raw.n_times)
    raw[9] = raw.get_data()[9] + noise
    cleaner = ArtifactCleaner().fit(raw)
    assert cleaner.bads == ["Cz"]
    assert cleaned_data(cleaner, raw)[9].std() < 0.1 * noise.std()
    cleaner.bads.clear()
    assert np.corrcoef(cleaned_data(cleaner, raw)[9], noise)[0, 1] > 0.99


def test_wrong_edits_say_what_is_valid():
    cleaner, raw = fitted(), recordings.eeg()
    cleaner.labels[3] = "blink"
    with pytest.raises(ValueError, match=r"component 3.*brain.*eog.*ecg.*muscle.*line"):
        cleaner.apply(raw)
    del cleaner.labels[3]
    with pytest.raises(ValueError, match="one label for each of the 19 components"):
        cleaner.apply(raw)
    cleaner = fitted()
    cleaner.bads = ["CZ"]
    with pytest.raises(ValueError, match=r"does not clean: CZ.*Fp1"):
        cleaner.apply(raw)
    cleaner = fitted()
    cleaner.mode = "components"
    with pytest.raises(RuntimeError, match="mode changed after the fit"):
        cleaner.apply(raw)


@may_warn(*LEFTOVERS)
@both_modes
def test_channels_are_matched_by_name_and_the_input_stays(mode):
    cleaner, raw = fitted(mode=mode), recordings.eeg()
    expected = cleaned_data(cleaner, raw)
    extra = mne.io.RawArray(raw.get_data([0]), mne.create_info(["Oz"], 160.0, "eeg"))
    raw.add_channels([extra], force_update_info=True)
    raw.reorder_channels(raw.ch_names[::-1])
    given = raw.copy()
    cleaned = cleaner.apply(raw)
    assert cleaned.ch_names == raw.ch_names
    assert_same(cleaned.get_data()[:0:-1], expected, 1e-5)
    np.testing.assert_array_equal(raw.get_data(), given.get_data())
    assert (raw.info["bads"], len(raw.annotations)) == ([], len(given.annotations))


@may_warn(*LEFTOVERS)
@both_modes
def test_a_fit_on_raw_cleans_later_data_and_epochs(mode):
    raw = recordings.eeg()
    cleaner = ArtifactCleaner(mode=mode).fit(raw.copy().crop(0, 25))
    assert blinks_left(cleaned_data(cleaner, raw)) < 0.1
    epochs = mne.make_fixed_length_epochs(raw, 4.0)
    assert blinks_left(np.hstack(list(cleaned_data(cleaner, epochs)))) < 0.1
    assert not epochs.preload


@both_modes
def test_other_channels_or_another_reference_are_named(mode):
    cleaner = fitted(mode=mode)
    with pytest.raises(ValueError, match=r"lack channels.*Cz"):
        cleaner.apply(recordings.eeg().drop_channels("Cz"))
    for reference in ("average", ["Cz"], ["T7", "T8"]):
        with pytest.raises(ValueError, match="reference differs"):
            cleaner.apply(recordings.eeg().set_eeg_reference(reference))
    with pytest.raises(ValueError, match="reference differs"):
        cleaner.apply(recordings.projected())
    with pytest.raises(TypeError, match="Raw"):
        cleaner.apply(recordings.eeg().get_data())


@may_warn(*LEFTOVERS)
def test_another_sampling_rate_suits_one_filter_alone():
    faster = recordings.eeg().resample(320)
    with pytest.raises(ValueError, match=r"160 Hz.*320 Hz"):
        fitted().apply(faster)
    assert blinks_left(cleaned_data(fitted(mode="components"), faster)[:, ::2]) < 0.1


def test_more_evidence_means_fewer_removals():
    raw, table = recordings.eeg(), fitted(mode="components").to_data_frame()
    evidence = table["evidence"][table["label"] != "brain"]
    assert len(evidence) >= 4
    assert evidence.min() >= 1
    strict = ArtifactCleaner(mode="components", min_evidence=1.01 * evidence.min())
    assert strict.fit(raw).labels.count("brain") > 19 - len(evidence)
    for wrong in (0, -1, np.nan, "high", True):
        with pytest.raises(ValueError, match="min_evidence must be a positive"):
            ArtifactCleaner(min_evidence=wrong)


@pytest.mark.parametrize(("verbose", "is_shown"), [("info", True), ("warning", False)])
def test_long_work_shows_progress_as_verbose_says(
    verbose, is_shown, monkeypatch, capfd
):
    cleaner = fitted()
    monkeypatch.setattr("mne_robustica._cleaning.run.offline._LONG", 1000)
    capfd.readouterr()
    cleaner.apply(recordings.eeg(), verbose=verbose)
    assert ("Removing artifacts" in "".join(capfd.readouterr())) == is_shown


@may_warn(*LEFTOVERS)
def test_changing_the_decomposition_that_it_shows_does_not_change_the_cleaner():
    cleaner, raw = fitted(mode="components"), recordings.eeg()
    before = cleaned_data(cleaner, raw)
    cleaner.ica_.unmixing_matrix_[:] = 0
    assert_same(cleaned_data(cleaner, raw), before)


@may_warn("Blinks remain")
def test_a_failed_fit_leaves_the_earlier_one():
    cleaner, raw = fitted(), recordings.eeg()
    cleaner.labels[0] = "muscle"
    expected = cleaned_data(cleaner, raw)
    with pytest.raises(ValueError, match="samples"):
        cleaner.fit(raw.copy().crop(0, 0.05))
    assert_same(cleaned_data(cleaner, raw), expected)


def test_copies_and_pickles_are_their_own():
    cleaner, raw = fitted(), recordings.eeg()
    for other in (cleaner.copy(), pickle.loads(pickle.dumps(cleaner))):
        assert_same(cleaned_data(other, raw), cleaned_data(cleaner, raw))
        other.labels[:] = ["brain"] * 19
        assert other.ica_.exclude == [] != cleaner.ica_.exclude


def test_the_table_tells_labels_evidence_and_who_decided(monkeypatch):
    cleaner = fitted()
    k = cleaner.labels.index("line")
    cleaner.labels[k] = "brain"
    table = cleaner.to_data_frame()
    assert table["label"].tolist() == cleaner.labels
    assert table.index[table["label"] != table["proposed"]].tolist() == [k]
    assert "user" in table["reason"][k]
    assert "50 Hz" in table["reason"][k]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"mne-robustica\[pandas\]"):
        cleaner.to_data_frame()


def test_reprs_are_short_and_keep_text_as_text():
    raw = recordings.eeg().rename_channels({"Cz": "<b>Cz"})
    cleaner = ArtifactCleaner()
    assert "fit: none" in repr(cleaner)
    assert not hasattr(cleaner, "ica_")
    cleaner.fit(raw).bads.append("<b>Cz")
    for shown in (cleaner, remove_artifacts(raw, cleaner=cleaner)):
        assert len(repr(shown)) < 200
        assert all(part in repr(shown) for part in ("targeted", "1 eog", "<b>Cz"))
        assert "&lt;b&gt;Cz" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


@pytest.mark.parametrize(
    ("mode", "other"), [("targeted", "components"), ("components", "targeted")]
)
def test_a_fitted_cleaner_refuses_another_mode(mode, other):
    with pytest.raises(ValueError, match="Leave out mode"):
        remove_artifacts(recordings.eeg(), mode=other, cleaner=fitted(mode=mode))


@may_warn("fail for a time")
def test_channels_that_fail_after_an_average_reference_are_no_other_reference():
    raw = recordings.eeg().set_eeg_reference()
    cleaner = ArtifactCleaner().fit(raw)
    raw["C3"] = 1e-4 * np.random.default_rng(0).standard_normal(raw.n_times)
    raw["P4"] = 1e-6 * np.random.default_rng(1).standard_normal(raw.n_times)
    before, after = (x.get_data("Fp1") for x in (raw, cleaner.apply(raw)))
    assert np.ptp(after) < 0.5 * np.ptp(before)
    with pytest.raises(ValueError, match="reference differs"):
        cleaner.apply(raw.set_eeg_reference(["T7", "O2", "Cz"]))


@may_warn("remain", "Brain signal may", *LEFTOVERS)
def test_epochs_too_short_for_slow_waves_are_cleaned_or_refused():
    raw = recordings.eeg()
    brief = mne.make_fixed_length_epochs(raw, 0.125, preload=True)
    cleaner = ArtifactCleaner().fit(brief)
    assert np.isfinite(cleaned_data(cleaner, brief)).all()
    with pytest.raises(ValueError, match="before you cut them so short"):
        cleaner.apply(brief.crop(0, 0))
