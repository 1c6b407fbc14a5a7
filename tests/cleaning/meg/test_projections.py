"""Projectors, compensation and Maxwell filtering, in the fit and after it."""

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, remove_artifacts
from mne_robustica._sensors.helmet import Helmet, sphere_fields
from tests.cleaning.meg.helmets import (
    brain,
    error_left,
    fitted,
    needs_helmets,
    recording,
    with_references,
)
from tests.helpers import may_warn

pytestmark = needs_helmets


def compensated(raw, grade=3):
    return with_references(raw).apply_gradient_compensation(grade)


def maxwell_filtered(raw):
    return mne.preprocessing.maxwell_filter(raw, origin=(0, 0, 0.04))


def test_the_model_of_compensated_sensors_is_that_of_mne():
    info = compensated(brain("ctf").crop(0, 1)).info
    info["dev_head_t"] = mne.Transform("meg", "head")
    helmet, dipole = Helmet.of(info), np.array([[0.02, 0.01, 0.04]])
    middle = info["chs"][0]["loc"][:3] - helmet.locations[0, :3]
    expected = sphere_fields(info, dipole + middle, np.add(middle, [0, 0.01, 0]))
    found = helmet.fields(dipole, np.array([0, 0.01, 0]))
    assert helmet.compensation.any()
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


def test_compensated_data_are_cleaned_and_another_grade_is_refused():
    raw, truth = compensated(recording("ctf")), compensated(brain("ctf"))
    cleaned = remove_artifacts(raw)
    np.testing.assert_array_equal(*(x.get_data("ref_meg") for x in (raw, cleaned.inst)))
    picked = [x.copy().pick("mag") for x in (raw, cleaned.inst, truth)]
    assert error_left(*picked) < 0.35
    with pytest.raises(RuntimeError, match=r"apply_gradient_compensation\(3\)"):
        cleaned.cleaner.apply(raw.apply_gradient_compensation(0))


def test_a_channel_of_another_type_is_refused():
    raw = recording().set_channel_types({"CZ R": "misc"}, on_unit_change="ignore")
    with pytest.raises(ValueError, match=r"CZ R \(misc, was mag\)"):
        fitted().apply(raw)


@may_warn("Saccades remain")
def test_maxwell_filtered_data_keep_their_rank_and_need_their_own_fit():
    raw, truth = (maxwell_filtered(x("neuromag")) for x in (recording, brain))
    after = ArtifactCleaner().fit(raw).apply(raw)
    assert error_left(raw, after, truth) < 0.35
    ranks = [mne.compute_rank(x, tol=1e-6, tol_kind="relative") for x in (raw, after)]
    assert ranks[0] == ranks[1]
    with pytest.raises(ValueError, match="Maxwell-filtered"):
        fitted("neuromag").apply(raw)


@may_warn("heartbeat remains.*the targeted mode")  # a fixed filter needs its far field
@pytest.mark.parametrize("mode", ["targeted", "components"])
def test_data_that_were_projected_after_the_fit_stay_projected(mode):
    projectors = mne.preprocessing.compute_proj_hfc(recording().info)
    raw, truth = (x.add_proj(projectors).apply_proj() for x in (recording(), brain()))
    after = fitted(mode=mode).apply(raw)
    vectors = np.vstack([own["data"]["data"] for own in projectors])
    data = after.get_data("meg")
    assert np.abs(vectors @ data).max() < 1e-6 * np.abs(data).max()
    assert error_left(raw, after, truth) < (0.3 if mode == "targeted" else 0.6)


@may_warn("remain", "have steps", "are bad")
def test_a_later_projector_costs_the_components_mode_little(recordings):
    raw = mne.io.read_raw_fif(recordings / "meg/sample_raw.fif", preload=True)
    raw.pick(["mag", "eog"]).filter(1, 40).resample(150)
    cleaner = ArtifactCleaner(mode="components").fit(raw)
    first = cleaner.apply(raw).apply_proj().get_data("mag")
    last = cleaner.apply(raw.copy().apply_proj()).get_data("mag")
    assert np.linalg.norm(last - first) < 0.2 * np.linalg.norm(first)
