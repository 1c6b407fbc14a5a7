"""Sensors that are dead, noisy or jump."""

import mne
import numpy as np
import pytest

from mne_robustica import read_cleaner, remove_artifacts
from mne_robustica._cleaning import sampling
from mne_robustica._cleaning.run import blocks
from tests.cleaning.meg.helmets import brain, fitted, needs_helmets, recording
from tests.cli.helpers import run, saved
from tests.helpers import clean_and_listen, may_warn

pytestmark = [needs_helmets, may_warn("sensors jump", "channels are bad")]
MAG, GRAD = "MEG 0711", "MEG 1132"
STEPS = {MAG: (12.0, 6e-11), GRAD: (25.0, -4e-10)}


def jumping(raw):
    for name, (onset, height) in STEPS.items():
        raw[name] = raw.get_data(name) + height * (raw.times >= onset)
    return raw


def errors(found, expected):
    """Give each sensor's, as a share of its amplitude."""
    found, expected = found.get_data("meg"), expected.get_data("meg")
    return np.sqrt(np.mean((found - expected) ** 2, axis=-1)) / expected.std(axis=-1)


def test_dead_and_noisy_sensors_are_interpolated_as_well_as_by_mne():
    raw, truth = recording("neuromag"), brain("neuromag")
    noise = np.random.default_rng(0).normal(size=raw.n_times)
    raw[GRAD] = raw.get_data(GRAD) + 8 * raw.get_data(GRAD).std() * noise
    raw[MAG] = 0.0
    cleaned, warnings = clean_and_listen(raw)
    assert f"{MAG} (dead), {GRAD} (noisy" in warnings
    assert sorted(cleaned.interpolated) == [MAG, GRAD]
    peer = truth.copy()
    peer.info["bads"] = [MAG, GRAD]
    peer.interpolate_bads(origin=(0, 0, 0.04))
    rows = mne.pick_channels(raw.ch_names, [MAG, GRAD])
    assert np.all(errors(cleaned.inst, truth)[rows] < 1.15 * errors(peer, truth)[rows])


@pytest.mark.parametrize(
    "prepare",
    [lambda raw: raw, lambda raw: raw.filter(1, 40)],
    ids=["as recorded", "filtered"],
)
def test_jumps_are_named_and_mended(prepare):
    raw, cleaner = recording("neuromag"), fitted("neuromag")
    expected = cleaner.apply(prepare(raw.copy()))
    cleaned, warnings = clean_and_listen(prepare(jumping(raw)), cleaner=cleaner)
    assert f"{MAG} at 12.0 s" in warnings
    assert sorted(cleaned.interpolated) == [MAG, GRAD]
    assert np.sort(errors(cleaned.inst, expected))[-3] < 0.02
    assert errors(cleaned.inst, expected).max() < 0.3


def test_a_jump_that_the_user_has_annotated_is_mended_too():
    raw, cleaner = recording("neuromag"), fitted("neuromag")
    raw.set_annotations(mne.Annotations([11.5], [1.0], ["BAD_jump"]))
    expected = cleaner.apply(raw)
    cleaned = remove_artifacts(jumping(raw), cleaner=cleaner)
    assert sorted(cleaned.interpolated) == [MAG, GRAD]
    assert errors(cleaned.inst, expected).max() < 0.3


def test_jumps_do_not_disturb_the_fit():
    raw = recording("neuromag")
    cleaned = remove_artifacts(jumping(raw.copy()))
    assert np.median(errors(cleaned.inst, fitted("neuromag").apply(raw))) < 0.1
    assert errors(cleaned.inst, brain("neuromag")).max() < 1


def test_a_jump_that_a_projector_has_spread_leaves_every_sensor():
    def projected(raw):
        projectors = mne.preprocessing.compute_proj_hfc(raw.info)
        return raw.add_proj(projectors).apply_proj()

    raw = recording()
    expected = remove_artifacts(projected(raw.copy()))
    raw["CZ R"] = raw.get_data("CZ R") + 5e-10 * (raw.times > 20)
    cleaned = remove_artifacts(projected(raw), cleaner=expected.cleaner)
    assert cleaned.interpolated == ["CZ R"]
    assert errors(cleaned.inst, expected.inst).max() < 0.3


@may_warn("fail for a time")
def test_the_components_mode_leaves_out_a_sensor_that_jumps():
    raw = jumping(recording("neuromag"))
    cleaned, warnings = clean_and_listen(raw, mode="components")
    assert f"{MAG} (jumps at 12.0 s)" in warnings
    assert cleaned.inst.info["bads"] == [MAG, GRAD]
    later, warnings = clean_and_listen(raw, cleaner=fitted("neuromag", "components"))
    assert "That is not repaired" in warnings
    assert set(later.inst.annotations.ch_names) == {(MAG,), (GRAD,)}


def test_a_mended_level_lasts_through_the_blocks_of_a_long_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "FIT_SECONDS", 20)
    monkeypatch.setattr(blocks, "BLOCK_SECONDS", 13)
    monkeypatch.setattr("mne_robustica._cleaning.run.blocks.MARGIN", 3.0)
    raw, out = recording().pick("meg"), tmp_path / "out"
    given = raw.copy()
    given["CZ R"] = raw.get_data("CZ R") + 1e-10 * (raw.times > 6)
    assert (
        run("clean", saved(given, tmp_path / "a.fif"), "--out", out, "--no-report") == 0
    )
    cleaned = mne.io.read_raw(out / "a-clean_raw.fif")
    expected = read_cleaner(out / "a-cleaner.npz").apply(raw)
    assert errors(cleaned, expected).max() < 0.3
