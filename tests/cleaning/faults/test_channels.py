"""Channels that are bad throughout are found, and interpolated or marked."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.eeg_data import (
    TEN_TWENTY,
)
from benchmarks.planted import in_band
from mne_robustica import datasets
from tests.cleaning.cases import (
    both_modes,
    nameless,
    plus,
    spans,
    targeted,
)
from tests.helpers import (
    LEFTOVERS,
    clean_and_listen,
    may_warn,
)


@may_warn("channels are bad")
@pytest.mark.parametrize("reference", [None, "average", "projector"])
def test_bad_channels_are_interpolated(brain, reference):
    raw, rng = brain.copy(), np.random.default_rng(0)
    raw["C3"] = raw.get_data("C3") + 1e-4 * rng.standard_normal(raw.n_times)
    if reference is None:
        raw["P4"] = 0
    for inst in (raw, brain) if reference else ():
        inst.set_eeg_reference(projection=reference == "projector").apply_proj()
    cleaned, _ = targeted(raw)
    assert cleaned.interpolated == ["C3", "P4"][: 1 if reference else 2]
    assert spans(cleaned, "channel") == [(0, 40, tuple(cleaned.interpolated))]
    assert cleaned.inst.info["bads"] == []
    for name in cleaned.interpolated:
        assert (
            np.corrcoef(cleaned.inst.get_data(name), brain.get_data(name))[0, 1] > 0.75
        )
    if reference:
        assert np.abs(cleaned.inst.get_data().mean(axis=0)).max() < 1e-12
    assert not targeted(raw, ["eog", "line"])[0].interpolated


@may_warn("Flat channels")
def test_the_reference_electrode_is_not_a_dead_channel(brain):
    cleaned, _ = targeted(brain.set_eeg_reference(["Cz"]))
    assert not cleaned.interpolated
    assert np.abs(cleaned.inst.get_data("Cz")).max() < 1e-12


@may_warn("Blinks remain", "Flat channels", "channels are bad")
@pytest.mark.parametrize("name", ["Fp1", "Fz", "C3", "Pz", "O2"])
@may_warn("If it is the heartbeat")
def test_a_real_channel_at_zero_is_dead_unless_it_is_the_reference(real_data, name):
    raw = datasets.load_eegbci(3, 3).crop(0, 40).filter(1, None)
    referenced = raw.copy().set_eeg_reference([name])
    raw.set_eeg_reference()[name] = 0
    dead, reference = (targeted(x)[0].interpolated for x in (raw, referenced))
    assert (dead, reference) == ([name], [])


@may_warn("channels are bad", "have no positions")
def test_without_positions_a_bad_channel_is_marked(brain):
    raw = nameless(brain)
    raw[5] = 2e-4 * np.random.default_rng(0).standard_normal(raw.n_times)
    cleaned, warnings = targeted(raw)
    assert cleaned.inst.info["bads"] == [raw.ch_names[5]]
    assert_array_equal(cleaned.inst.get_data([5]), raw.get_data([5]))
    assert "are now in info['bads']" in warnings
    assert "movements are not repaired" in warnings


@may_warn("channels are bad")
def test_a_bad_channel_is_interpolated_within_bad_spans_too(simulated):
    truth = simulated[2].copy().pick("eeg")
    raw = truth.copy().set_annotations(mne.Annotations(10, 5, "BAD_test"))
    raw["C3"] = 3e-4 * np.random.default_rng(0).normal(size=raw.n_times)
    cleaned, _ = clean_and_listen(raw, mode="targeted")
    old, new = (x.get_data("C3", tmin=10, tmax=15) for x in (truth, cleaned.inst))
    assert np.corrcoef(old, new)[0, 1] > 0.75


@may_warn("More than a quarter", "channels are bad")
@pytest.mark.parametrize(("n_channels", "n_bad"), [(8, 1), (19, 5), (64, 12), (19, 6)])
def test_noisy_channels_do_not_hide_each_other(real_data, n_channels, n_bad):
    raw = datasets.load_eegbci(2, 3).crop(0, 40).filter(1, None)
    few = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
    raw.pick({8: few, 19: TEN_TWENTY, 64: "all"}[n_channels])
    rng = np.random.default_rng(n_bad)
    bad = rng.permutation(n_channels) < n_bad
    noise = in_band(rng.normal(size=(n_channels, raw.n_times)), 160, 1, 30)
    spoiled = plus(raw, 300e-6 * bad[:, None] * noise / noise.std())
    cleaned, _ = clean_and_listen(spoiled, "channel", mode="targeted")
    assert set(cleaned.interpolated) <= set(np.array(raw.ch_names)[bad])
    assert len(cleaned.interpolated) == n_bad


@may_warn(*LEFTOVERS, "channels are bad", "Blinks remain", "Brain signal may")
@both_modes
@pytest.mark.parametrize(
    ("subject", "n_bad", "is_averaged"), [(1, 3, False), (3, 6, False), (20, 6, True)]
)
def test_channels_with_noise_alone_are_all_named(
    real_data, mode, subject, n_bad, is_averaged
):
    raw = datasets.load_eegbci(subject, 3).pick(TEN_TWENTY).crop(0, 60)
    rng = np.random.default_rng(subject)
    bad = rng.permutation(TEN_TWENTY)[:n_bad].tolist()
    raw[bad] = 200e-6 * rng.normal(size=(n_bad, raw.n_times))
    raw = raw.set_eeg_reference() if is_averaged else raw
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    assert {*cleaned.interpolated, *cleaned.inst.info["bads"]} == {*bad}
    assert all(f"{name} (noisy" in warnings for name in bad)


@may_warn("More than a quarter", "channels are bad")
def test_only_a_quarter_is_interpolated_on_the_head_models_word(real_data):
    raw = datasets.load_eegbci(20, 3).pick(TEN_TWENTY).crop(0, 40).filter(1, None)
    noise = in_band(np.random.default_rng(0).normal(size=(3, raw.n_times)), 160, 1, 30)
    pairs = ["F3", "P8", "F8", "C3", "Cz", "O1"]  # each shares its noise with another
    raw[pairs] = 300e-6 * np.repeat(noise / noise.std(), 2, axis=0)
    cleaned, warnings = clean_and_listen(raw, "channel")
    assert len(cleaned.interpolated) == 5
    assert "More than a quarter" in warnings


@may_warn("fail for a time")
def test_a_channel_that_drops_out_is_interpolated(brain):
    data = brain.get_data()
    data[5, int(0.7 * brain.n_times) :] = 0
    cleaned, _ = clean_and_listen(mne.io.RawArray(data, brain.info), mode="targeted")
    assert cleaned.interpolated == [brain.ch_names[5]]


@may_warn("channels are bad")
def test_an_interpolated_channel_keeps_its_offset(brain):
    rng = np.random.default_rng(0)
    added = np.outer(
        15e-3 * rng.normal(size=len(brain.ch_names)), np.ones(brain.n_times)
    )
    added[5] += 300e-6 * rng.normal(size=brain.n_times)
    raw = plus(brain, added).set_annotations(mne.Annotations([20], [2], "BAD"))
    cleaned, _ = clean_and_listen(raw, mode="targeted")
    assert cleaned.interpolated == [brain.ch_names[5]]
    assert_allclose(cleaned.inst.get_data(tmax=20).mean(1), added.mean(1), atol=2e-5)
