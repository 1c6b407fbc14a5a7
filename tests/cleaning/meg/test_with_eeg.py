"""MEG and EEG in one recording, and the one real recording."""

import functools

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks import meg_measures
from mne_robustica import (
    ArtifactCleaner,
    datasets,
    read_cleaner,
    read_ica,
    remove_artifacts,
)
from tests.cleaning.meg.helmets import needs_helmets, recording
from tests.cleaning.recordings import assert_same
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn

pytestmark = may_warn(*LEFTOVERS)


def both(system="opm"):
    eeg = datasets.simulate_eeg(duration=40.0, artifacts=["eog"]).raw.pick("eeg")
    raw = recording(system).pick("meg")
    return eeg.add_channels([raw], force_update_info=True)


@functools.cache
def cleaned_together(mode="targeted"):
    return remove_artifacts(both(), mode=mode)


@pytest.mark.parametrize("mode", ["targeted", "components"])
def test_each_is_cleaned_as_it_is_alone(mode):
    together = cleaned_together(mode)
    alone = {x: remove_artifacts(both().pick(x), mode=mode) for x in ("eeg", "meg")}
    for kind, own in alone.items():
        assert own.removed["eog"]
        assert_array_equal(together.inst.get_data(kind), own.inst.get_data())
    assert together.cleaner.labels == [
        x for own in alone.values() for x in own.cleaner.labels
    ]
    errors = [own.quality["brain_error"] for own in alone.values()]
    assert together.quality["brain_error"] == max(errors)


def test_one_ica_does_what_the_components_mode_does(tmp_path):
    cleaned = cleaned_together("components")
    cleaned.ica.save(tmp_path / "a-ica.fif")
    for ica in (cleaned.ica, read_ica(tmp_path / "a-ica.fif")):
        assert_same(ica.apply(both()).get_data(), cleaned.inst.get_data(), 1e-5)


@may_warn("Blinks remain")
def test_an_edit_reaches_its_own_part_and_is_saved(tmp_path):
    cleaned = cleaned_together()
    cleaner, n_eeg = cleaned.cleaner.copy(), len(both().pick("eeg").ch_names)
    numbers = [k for k in cleaned.removed["eog"] if k >= n_eeg]
    for k in numbers:
        cleaner.labels[k] = "brain"
    cleaner.save(tmp_path / "a-cleaner.npz")
    edited, warnings = clean_and_listen(
        both(), cleaner=read_cleaner(tmp_path / "a-cleaner.npz")
    )
    assert_array_equal(edited.inst.get_data("eeg"), cleaned.inst.get_data("eeg"))
    assert_array_equal(edited.inst.get_data(), cleaner.apply(both()).get_data())
    assert "MEG: Blinks remain" in warnings
    assert f"you labelled components {numbers[0]}, " in warnings


def test_a_stream_of_both_is_that_of_each():
    raw = both()
    output = cleaned_together().cleaner.stream().process(raw.get_data(tmax=4))
    for kind, rows in (("eeg", slice(32)), ("meg", slice(32, None))):
        stream = ArtifactCleaner().fit(raw.copy().pick(kind)).stream()
        assert_same(output[rows], stream.process(raw.get_data(kind, tmax=4)))


@needs_helmets
def test_a_cleaner_of_the_eeg_takes_data_whose_meg_was_maxwell_filtered_since():
    raw = recording("neuromag").pick("meg")
    raw.add_channels([both().pick("eeg")], force_update_info=True)
    cleaner = ArtifactCleaner(picks="eeg").fit(raw)
    filtered = mne.preprocessing.maxwell_filter(raw, origin=(0, 0, 0.04))
    assert_array_equal(*(cleaner.apply(x).get_data("eeg") for x in (filtered, raw)))


def test_a_number_of_components_is_shared():
    patterns = ArtifactCleaner(n_components=30).fit(both()).ica_.get_components()
    assert patterns[:32].any(axis=0).tolist() == [True] * 15 + [False] * 15


@may_warn("are not cleaned")
def test_a_lone_electrode_passes_through():
    raw = both()
    raw.pick(raw.ch_names[31:])
    cleaned, warnings = clean_and_listen(raw)
    assert f"not cleaned: {raw.ch_names[0]}" in warnings
    assert_array_equal(cleaned.inst.get_data("eeg"), raw.get_data("eeg"))


@needs_helmets
def test_the_report_and_the_review_show_each_type():
    raw = both("neuromag")
    cleaned = remove_artifacts(raw)
    titles = cleaned.report().get_contents()[0]
    assert {f"Before and after: {x}" for x in ("EEG", "MAG", "GRAD")} <= {*titles}
    figure = cleaned.cleaner.plot(raw, show=False)
    (traces,) = [axes for axes in figure.axes if axes.get_label() == "traces"]
    names = [label.get_text() for label in traces.get_yticklabels()]
    assert set(raw.get_channel_types(names)) == {"eeg", "mag", "grad"}
    maps = {x.get_title() for axes in figure.axes for x in axes.child_axes if x.images}
    assert maps == {"MAG", "GRAD"}


REAL = may_warn(
    "sensors jump", "are bad", "have pulses", "times a minute", "Blinks remain"
)


@REAL
@pytest.mark.parametrize(
    "selection", ["MEG and EOG", "magnetometers", "Maxwell-filtered"]
)
def test_real_blinks_and_heartbeats_go(recordings, selection):
    scores = meg_measures.real(
        lambda raw: remove_artifacts(raw).inst, recordings, selection
    )
    assert max(scores.values()) < 0.2


@REAL
def test_real_sharp_blinks_lose_their_fast_part(recordings):
    raw = meg_measures.load_sample(recordings).pick(["grad", "eog"])
    blinks = mne.preprocessing.find_eog_events(raw)[:, 0] - raw.first_samp
    around = blinks[:, None] + np.arange(-90, 90)
    old, new = (
        x.filter(1, 10).get_data("grad")[:, around].mean(axis=1)
        for x in (raw.copy(), remove_artifacts(raw).inst)
    )
    is_good = np.array(raw.ch_names[:-1]) != "MEG 2443"
    rows = np.argsort(-np.abs(old).max(axis=1) * is_good)[:5]
    assert np.linalg.norm(new[rows]) < 0.19 * np.linalg.norm(old[rows])


@REAL
def test_a_real_noisy_gradiometer_and_a_real_jump_are_repaired(recordings):
    raw = meg_measures.load_sample(recordings).pick("grad")
    cleaned, warnings = clean_and_listen(raw)
    assert "MEG 2443 (noisy" in warnings
    assert "MEG 2313 at 10.9 s" in warnings
    old, new = (
        np.ptp(x.get_data("MEG 2313", tmin=10.7, tmax=11.2))
        for x in (raw, cleaned.inst)
    )
    assert new < old / 2


@REAL
def test_real_line_noise_falls_at_each_type_of_sensor(recordings):
    raw = meg_measures.load_sample(recordings).pick("meg")
    raw.info["bads"] = ["MEG 2443"]
    cleaned = remove_artifacts(raw).inst
    for kind in ("mag", "grad"):
        old, new = (
            x.compute_psd(n_fft=2400, fmin=119.9, fmax=120.2, picks=kind).get_data()
            for x in (raw, cleaned)
        )
        assert new.mean() < 0.3 * old.mean()
