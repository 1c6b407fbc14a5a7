"""Other laboratories' recordings, on other caps and amplifiers."""

import mne
import numpy as np
import pytest
from scipy import signal

from benchmarks import cleaning_measures
from benchmarks.eeg_data import for_cleaners, load_lab, placed, prepared
from benchmarks.measures import blink_samples
from benchmarks.patients import bump
from benchmarks.planted import in_band
from benchmarks.scorecard.cases import on_unprepared
from tests.cleaning.cases import cleaner, plus, targeted
from tests.helpers import LEFTOVERS, may_warn

pytestmark = may_warn(
    *LEFTOVERS, "Blinks remain", "have pulses", "steady peak", "spike recurs"
)


@may_warn("Brain signal may", "not be repaired")  # smarting, and emotiv_b's glitches
@pytest.mark.parametrize(
    "name", ["emotiv_a2", "emotiv_b", pytest.param("smarting", marks=pytest.mark.slow)]
)
def test_plain_blinks_go_whatever_the_reference_and_the_filter(recordings, name):
    recorded = load_lab(recordings, name)
    ready = prepared(recorded)
    for clean in (cleaner, on_unprepared(cleaner, recorded, ready)):
        scores = cleaning_measures.with_probes(clean, ready)
        assert scores["blink"] < 0.2
        assert scores["usable"] > 0.85


def test_huge_glitches_are_bridged_and_still_annotated(recordings):
    cleaned, _ = targeted(load_lab(recordings, "emotiv_b"))
    assert np.ptp(cleaned.inst.get_data(), axis=1).max() < 1e-3
    assert list(cleaned.inst.annotations.description).count("BAD_pulse") == 4


def test_sharp_blinks_lose_their_fast_part(recordings):
    raw = prepared(load_lab(recordings, "eeglab"))
    around = blink_samples(raw)[:, None] + np.arange(-20, 20)
    old, new = (
        in_band(x.get_data("Fpz")[0], 128, 15, 25)[around].mean(axis=0)
        for x in (raw, cleaner(raw))
    )
    assert new.var() < 0.3 * old.var()


def test_blinks_go_from_short_epochs_with_a_baseline(recordings):
    raw = load_lab(recordings, "eeglab")
    epochs = mne.Epochs(raw, event_id="square", tmax=0.8, preload=True)
    cleaned, warnings = targeted(epochs)
    assert epochs.get_data("Fpz").max() > 250e-6
    assert cleaned.inst.get_data("Fpz").max() < 150e-6 or "Blinks remain" in warnings


@pytest.mark.slow
@pytest.mark.parametrize("size", [25e-6, 80e-6])
def test_removing_muscle_adds_no_coherence(recordings, size):
    raw = load_lab(recordings, "eeglab").pick("eeg").filter(1, None)
    is_tense = (raw.times // 3 % 2 == 1) & (raw.times % 3 < 1)
    noise = in_band(np.random.default_rng(0).normal(size=(4, raw.n_times)), 128, 20, 60)
    fields = np.column_stack([bump(raw, x, 0.04) for x in ("T7", "T8", "FC5", "FC6")])
    truth, found = (
        signal.coherence(*x.get_data(["T7", "T8"])[:, is_tense], nperseg=64)[1][15:23]
        for x in (raw, cleaner(plus(raw, size * fields @ noise * is_tense)))
    )
    assert found.mean() < truth.mean() + 0.05


@pytest.mark.slow
def test_saccades_go_under_numbered_names(real_data):
    raw = for_cleaners(8)

    def under_numbers(given):
        numbers = {name: f"E{k + 1}" for k, name in enumerate(raw.ch_names)}
        cleaned = cleaner(placed(given).rename_channels(numbers))
        return mne.io.RawArray(cleaned.get_data(), raw.info)

    named, numbered = (
        cleaning_measures.with_probes(x, raw)["saccade"]
        for x in (cleaner, under_numbers)
    )
    assert numbered < named + 0.1 < 0.5
