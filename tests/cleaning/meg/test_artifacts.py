"""The eyes and the heart go from MEG, and the brain stays."""

import mne
import numpy as np
import pytest

from benchmarks import meg_measures
from benchmarks.meg_measures import FOCI, added, field_at, in_units
from mne_robustica import ArtifactCleaner, remove_artifacts
from mne_robustica._sensors.helmet import sphere_fields
from mne_robustica.datasets._simulation import bumps
from tests.cleaning.meg.helmets import (
    brain,
    error_left,
    fitted,
    needs_helmets,
    recording,
)
from tests.cleaning.recordings import assert_same
from tests.helpers import clean_and_listen, may_warn

pytestmark = needs_helmets


def clean(raw):
    return remove_artifacts(raw).inst


@may_warn("Saccades remain")
@pytest.mark.parametrize(
    ("system", "has_leads"),
    [
        ("opm", False),
        ("neuromag", True),
        pytest.param("neuromag", False, marks=pytest.mark.slow),
        pytest.param("ctf", False, marks=pytest.mark.slow),
    ],
)
def test_artifacts_go_and_spikes_and_responses_stay(system, has_leads):
    scores = meg_measures.simulated(clean, system, 0, has_leads)
    assert scores["blink"] < 0.1
    assert scores["heartbeat"] < (0.13 if system == "ctf" else 0.1)
    assert scores["kept"] > 0.97
    assert min(scores["spikes"], scores["evoked"]) > 0.95
    assert scores["brain"] < 0.08


@pytest.mark.parametrize("mode", ["targeted", "components"])
@pytest.mark.parametrize("system", ["neuromag", "opm"])
def test_data_with_no_artifact_stay_as_they_are(system, mode):
    raw = brain(system).pick("meg")
    cleaned = remove_artifacts(raw, mode=mode)
    assert_same(cleaned.inst.get_data(), raw.get_data())


@may_warn("Blinks remain", "Saccades remain")
@pytest.mark.parametrize("focus", ["orbitofrontal", "anterior temporal"])
def test_a_seizure_beside_the_eyes_is_kept(focus):
    raw, truth = recording(), brain()
    rhythm = 3e-7 * np.sin(2 * np.pi * 3 * raw.times) * (np.abs(raw.times - 20) < 6)
    seizure = np.outer(field_at(raw, FOCI[focus], np.random.default_rng(0)), rhythm)
    rest = clean(added(raw, seizure)).get_data("meg") - truth.get_data("meg")
    assert np.vdot(rest, seizure) / np.vdot(seizure, seizure) > 0.95


@may_warn("Brain signal may", "changes the topographies")
def test_the_measures_of_harm_see_a_wrong_label():
    raw, cleaner = recording(), fitted()
    usual = remove_artifacts(raw, cleaner=cleaner).quality
    assert max(usual["brain_removed"], usual["brain_error"]) < 0.08
    kept = [k for k, label in enumerate(cleaner.labels) if label == "brain"]
    for k in kept[:12]:
        cleaner.labels[k] = "eog"
    cleaned, warnings = clean_and_listen(raw, cleaner=cleaner)
    assert min(cleaned.quality["brain_removed"], cleaned.quality["brain_error"]) > 0.25
    assert "Brain signal may" in warnings


def test_a_missing_head_position_does_as_well():
    raw, truth = recording("neuromag"), brain("neuromag")
    raw.info["dev_head_t"] = None
    assert error_left(raw, clean(raw), truth) < 0.3


def test_a_few_dozen_sensors_do():
    raw, truth = (x.pick(x.ch_names[:-2:4]) for x in (recording(), brain()))
    assert error_left(raw, clean(raw), truth) < 0.35


def test_epochs_are_cleaned():
    epochs = mne.make_fixed_length_epochs(recording(), 1.0, preload=True)
    data = np.hstack(list(clean(epochs).get_data()))
    after = mne.io.RawArray(data, epochs.info)
    assert error_left(recording(), after, brain()) < 0.3


@pytest.mark.parametrize("mode", ["targeted", "components"])
def test_a_stream_is_cleaned(mode):
    raw, stream = recording(), fitted(mode=mode).stream(0.1)
    output = stream.process(raw.get_data())[:, stream.delay_samples :]
    after = mne.io.RawArray(output, raw.info)
    raw, truth = (x.crop(0, after.times[-1]) for x in (raw, brain()))
    assert error_left(raw, after, truth) < 0.45


def test_the_number_of_components_suits_the_length():
    long, short = (
        fitted("neuromag"),
        ArtifactCleaner().fit(recording("neuromag").crop(0, 20)),
    )
    assert len(short.labels) < len(long.labels) <= 64
    assert len(ArtifactCleaner(n_components=70).fit(recording()).labels) == 70


@pytest.mark.parametrize(
    "mode", ["targeted", pytest.param("components", marks=pytest.mark.slow)]
)
def test_head_coils_stay_whole_and_hide_no_heartbeat(mode):
    raw, truth = recording("neuromag", 1000.0).pick("meg"), brain("neuromag", 1000.0)
    rng, hertz = np.random.default_rng(0), [293, 300, 307, 314, 321]
    places = [(6, 2, 0), (-6, 2, 0), (3, 6, 3), (-3, 6, 3), (0, -5, 5)]
    fields = np.column_stack([field_at(raw, np.divide(x, 100), rng) for x in places])
    fields *= 2e-11 / np.abs(fields[mne.pick_types(raw.info, "mag")]).max(axis=0)
    coils = fields @ np.sin(2 * np.pi * np.outer(hertz, raw.times))
    cleaned = remove_artifacts(added(raw, coils), mode=mode)
    after = added(cleaned.inst, -coils)
    assert cleaned.removed["ecg"]
    assert error_left(raw, after, truth) < (0.4 if mode == "targeted" else 0.6)
    error = in_units(after, truth) - in_units(truth, truth)
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(
        in_units(added(raw, coils), truth)
    )


@may_warn("Fields from outside")
def test_a_drifting_uniform_field_is_named_and_spoils_nothing():
    raw = recording().pick("meg")
    axes = np.array([channel["loc"][9:] for channel in raw.info["chs"]])
    drift = 1.5e-10 * axes @ np.sin(2 * np.pi * np.outer([0.1, 0.23, 0.37], raw.times))
    with raw.info._unlock():
        raw.info["highpass"] = 0.0
    cleaned, warnings = clean_and_listen(added(raw, drift))
    assert "homogeneous field correction" in warnings
    assert not cleaned.interpolated
    assert error_left(raw, added(cleaned.inst, -drift), brain()) < 0.35


@may_warn("Fields from outside", "remain")
def test_a_sparse_array_gets_no_room_field_in_place_of_its_blinks():
    raw, truth = (x.pick(x.ch_names[:-2:6]) for x in (recording(), brain()))
    with raw.info._unlock():
        raw.info["highpass"] = 0.0
    axes = np.array([channel["loc"][9:] for channel in raw.info["chs"]])
    steps = np.random.default_rng(0).normal(0, 1e-12, (3, raw.n_times))
    room = axes @ steps.cumsum(axis=1)
    after = clean(added(raw, room))
    for corrected in (raw, after, truth):
        corrected.add_proj(mne.preprocessing.compute_proj_hfc(raw.info)).apply_proj()
    assert error_left(raw, after, truth) < 0.7


def test_an_irregular_heartbeat_goes_with_no_ecg():
    truth = brain("neuromag").pick("meg")
    middle = np.array([0.0, 0.0, -0.3])
    field = sphere_fields(truth.info, np.array([[-0.03, 0.04, -0.25]]), middle)
    beats = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.35, 60))
    heart = np.outer(field @ [-7e-6, 3e-6, -6e-6], bumps(truth.times, beats, 0.011))
    raw = added(truth, heart)
    assert error_left(raw, clean(raw), truth) < 0.3


def test_weak_head_coils_that_reach_few_sensors_hide_no_blinks():
    raw, truth = recording("opm", 1000.0).pick("meg"), brain("opm", 1000.0)
    positions = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    distances = np.linalg.norm(
        positions[:, None] - 1.1 * positions[[6, 50, 70, 110]], axis=2
    )
    fields = 1e-11 * (distances.min(axis=0) / distances) ** 3
    coils = fields @ np.sin(2 * np.pi * np.outer([293, 307, 314, 321], raw.times))
    assert error_left(raw, added(clean(added(raw, coils)), -coils), truth) < 0.3
