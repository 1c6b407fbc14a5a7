"""Movements and pops are repaired and named, or else marked."""

import mne
import numpy as np
import pytest

from benchmarks import planted
from benchmarks.eeg_data import (
    for_cleaners,
)
from benchmarks.measures import alpha_kept, blink_reduction
from benchmarks.planted import in_band
from mne_robustica import datasets
from tests.cleaning.cases import (
    cleaner,
    error_left,
    spans,
    targeted,
)
from tests.helpers import (
    LEFTOVERS,
    clean_and_listen,
    may_warn,
    with_added,
)


@pytest.mark.parametrize("height", [4e-4, 5e-3])
def test_a_pop_is_repaired_and_named(brain, height):
    pop = height * np.exp(-np.abs(brain.times - 20) / 0.2) * (brain.times >= 20)
    raw = with_added(brain, np.outer(np.array(brain.ch_names) == "CP1", pop))
    cleaned, warnings = targeted(raw)
    assert error_left(raw, cleaned.inst, brain) < 0.2
    assert any(
        a <= 20 < b and names in ((), ("CP1",))
        for a, b, names in spans(cleaned, "burst")
    )
    assert not warnings


def test_a_movement_is_repaired(brain):
    rng = np.random.default_rng(0)
    courses = in_band(rng.standard_normal((3, brain.n_times)), 250, 1, 6)
    courses *= np.exp(-(((brain.times - 20) / 0.6) ** 2))
    raw = with_added(brain, 4e-4 * rng.standard_normal((32, 3)) @ courses)
    cleaned, _ = targeted(raw)
    assert error_left(raw, cleaned.inst, brain) < 0.15
    assert any(a < 20 < b and not names for a, b, names in spans(cleaned, "burst"))


@may_warn(*LEFTOVERS, "Blinks remain", "channels are bad")
def test_a_huge_movement_does_not_pass_for_an_offset(real_data):
    raw = for_cleaners(20)
    damaged = planted.damaged(raw, np.random.default_rng(0))  # it moves at 148 s
    plain, after = (cleaner(x.crop(125, 160)).get_data() for x in (raw, damaged))
    assert np.std(after - plain) < 0.7 * plain.std()


@may_warn("could not be repaired")
@pytest.mark.parametrize("form", ["noise", "swing"])
def test_what_cannot_be_repaired_is_marked(brain, form):
    rng, added = np.random.default_rng(0), np.zeros((32, brain.n_times))
    swing = np.sin(np.arange(500) / 20)
    added[:, 5000:5500] = 5e-3 * (
        rng.standard_normal((32, 500)) if form == "noise" else swing
    )
    raw = with_added(brain, added).crop(2)
    cleaned, warnings = targeted(raw)
    assert "could not be repaired" in warnings
    good = np.isfinite(cleaned.inst.get_data([0], reject_by_annotation="NaN")[0])
    assert not good[4500:5000].any()
    assert good.mean() > 0.88
    change = (cleaned.inst.get_data() - raw.get_data())[:, good]
    assert change.std() < 0.1 * brain.get_data().std()
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    cleaned, warnings = targeted(epochs)
    assert "9" in warnings.split("hold bad segments")[0].split("Epochs")[1]
    assert len(cleaned.inst) == len(epochs)


@may_warn("could not be repaired", "gross artifacts")
@may_warn("The heartbeat remains")
def test_only_the_kinds_asked_for_are_marked_as_unrepaired(simulated):
    added = np.zeros((34, simulated[0].n_times))
    added[:32, 5000:5500] = 1e-3 * np.random.default_rng(0).normal(size=(32, 500))
    raw = with_added(simulated[0], added)
    assert clean_and_listen(raw, mode="targeted")[0].inst.annotations
    assert not clean_and_listen(raw, "line", mode="targeted")[0].inst.annotations


@pytest.mark.parametrize("n_channels", [64, 19])
def test_each_pop_is_named(real_data, n_channels):
    raw, rng = for_cleaners(8, n_channels).crop(0, 90), np.random.default_rng(0)
    rows, onsets = rng.permutation(n_channels)[:8], np.arange(8) * 10 + 5.3
    added = np.zeros((n_channels, raw.n_times))
    for row, onset in zip(rows, onsets, strict=True):
        added[row] = (
            500e-6 * np.exp(-np.abs(raw.times - onset) / 0.2) * (raw.times > onset)
        )
    repairs = clean_and_listen(with_added(raw, added), mode="targeted")[0].repairs
    for row, onset in zip(rows, onsets, strict=True):
        during = (repairs.onset <= onset) & (repairs.onset + repairs.duration > onset)
        assert (raw.ch_names[row],) in list(repairs.ch_names[during])


@may_warn(*LEFTOVERS, "fail for a time", "gross artifacts", "have steps")
@pytest.mark.parametrize("form", ["step", "noise", "swing"])
@pytest.mark.slow
def test_a_gross_artifact_costs_only_its_seconds(real_data, form):
    raw = datasets.load_eegbci(20, 3)
    added, rng = np.zeros((64, raw.n_times)), np.random.default_rng(0)
    added[:, -400:] = (
        5e-3
        * {
            "step": 1,
            "noise": rng.standard_normal((64, 400)),
            "swing": rng.uniform(0.5, 1, (64, 1)) * np.sin(np.arange(400) / 20),
        }[form]
    )
    cleaned, warnings = clean_and_listen(with_added(raw, added), mode="components")
    assert ("steps at many" if form == "step" else "gross artifacts") in warnings
    assert len(cleaned.removed["eog"]) <= 5
    before, after = (x.crop(0, 119) for x in (raw, cleaned.inst))
    assert blink_reduction(before, after) > 0.9
    assert alpha_kept(before, after) > 0.95
