"""Muscle is told from the eyes and from a filter's slope, and is measured truly."""

import numpy as np
import pytest

from benchmarks.patients import bump
from benchmarks.planted import in_band
from mne_robustica import datasets, remove_artifacts
from tests.cleaning.cases import (
    both_modes,
    nameless,
)
from tests.helpers import (
    clean_and_listen,
    with_added,
)


def test_high_passed_data_are_not_all_muscle(simulated):
    gamma = simulated[2].copy().filter(20, 70)
    assert not remove_artifacts(gamma, mode="components").removed["muscle"]
    with pytest.warns(RuntimeWarning, match="none is removed as muscle"):
        assert not remove_artifacts(nameless(gamma), mode="components").removed[
            "muscle"
        ]


@both_modes
def test_the_share_of_muscle_removed_is_true(simulated, mode):
    raw = simulated[0]
    rest = datasets.simulate_eeg(duration=40, artifacts=["eog", "ecg", "line"]).raw
    cleaned, _ = clean_and_listen(raw, "muscle", mode=mode)
    old, new = (x.get_data("eeg") - rest.get_data("eeg") for x in (raw, cleaned.inst))
    assert abs(cleaned.quality["muscle_removed"] - (1 - new.std() / old.std())) < 0.15


def test_muscle_is_listed_only_where_it_was_repaired(simulated):
    raw = simulated[2].copy().pick("eeg")
    noise = np.random.default_rng(0).normal(size=raw.n_times)
    course = 40e-6 * in_band(noise, 250, 20, 100) * (np.abs(raw.times - 20) < 1)
    given = with_added(raw, np.outer(bump(raw, "T7", 0.02), course))
    repairs = clean_and_listen(given, mode="targeted")[0].repairs
    muscle = repairs[repairs.description == "muscle"]
    assert np.any((muscle.onset < 19.5) & (muscle.onset + muscle.duration > 20.5))
    assert muscle.duration.sum() < 10


def test_frontal_muscle_that_twitches_with_blinks_is_muscle():
    raw, sources = datasets.simulate_eeg(artifacts=["eog"])
    rng, blink = np.random.default_rng(0), sources.get_data("blink")[0]
    fast = in_band(rng.standard_normal(raw.n_times), 250, 20, 100)
    course = 30e-6 * fast * (1 + 2 * (raw.times % 7 < 2)) + 8e-6 * np.roll(blink, 25)
    added = np.outer(np.array(raw.ch_names) == "Fp1", course)
    cleaned, _ = clean_and_listen(with_added(raw, added), mode="components")
    found = cleaned.ica.get_sources(with_added(raw, added)).get_data()
    assert int(np.abs(found @ course).argmax()) in cleaned.removed["muscle"]
