"""The cleaner's measures, on recordings and cleaners whose truth is known."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import patients
from benchmarks.cleaners import untouched
from benchmarks.cleaning_measures import under_blinks, under_stress, with_probes
from benchmarks.eeg_data import TEN_TWENTY, placed, prepared
from benchmarks.measures import blink_samples
from benchmarks.scorecard.cases import dithered, on_unprepared

SFREQ = 128
BLINKS = np.arange(4, 76, 6) * SFREQ
HEADSET = ["AF3", "AF4", "F7", "F8", "T7", "T8", "P7", "P8", "O1", "O2"]
NO_FOREHEAD = ["F3", "Fz", "F4", "C3", "C4", "P3", "Pz", "P4", "O1", "O2"]


def pulses(raw, samples):
    lags = (np.arange(raw.n_times)[:, None] - samples) / SFREQ
    return np.exp(-((lags / 0.08) ** 2)).sum(axis=1)


def blinking(names=TEN_TWENTY):
    noise = np.random.default_rng(0).normal(0, 5e-6, (len(names), 80 * SFREQ))
    raw = placed(mne.io.RawArray(noise, mne.create_info(names, SFREQ, "eeg")))
    forehead = patients.bump(raw, names[0], 0.08) + patients.bump(raw, names[1], 0.08)
    raw[:] = raw.get_data() + 100e-6 * np.outer(forehead, pulses(raw, BLINKS))
    return raw.set_eeg_reference("average")


def halved(raw):
    return mne.io.RawArray(raw.get_data() / 2, raw.info)


@pytest.mark.parametrize("names", [TEN_TWENTY, HEADSET, NO_FOREHEAD])
@pytest.mark.parametrize("reference", ["average", ["O1"]])
def test_planted_blinks_are_found_on_any_cap(names, reference):
    raw = blinking(names).set_eeg_reference(reference)
    assert_allclose(blink_samples(raw), BLINKS, atol=2)


def test_a_movement_is_no_blink():
    raw = blinking()
    for name in ("Fp1", "Fp2", "O1"):
        raw[name] = raw.get_data(name) + 200e-6 * pulses(raw, [7 * SFREQ])
    assert_allclose(blink_samples(raw), BLINKS, atol=2)


def test_posterior_channels_are_known_by_name_or_by_position():
    numbered = blinking().rename_channels({x: f"E{x}" for x in TEN_TWENTY[2:]})
    assert_allclose(blink_samples(numbered), BLINKS, atol=2)
    raw = blinking().set_montage(None)
    assert_allclose(blink_samples(raw), BLINKS, atol=2)
    with pytest.raises(ValueError, match="posterior"):
        blink_samples(raw.pick(["Fp1", "Fp2"]))


@pytest.mark.parametrize(("clean", "gain"), [(untouched, 1), (halved, 0.5)])
def test_a_gain_scores_as_it_must(clean, gain):
    raw = blinking()
    scores = with_probes(clean, raw) | under_stress(clean, raw)
    scores |= under_blinks(clean, raw)
    expected = {"brain": 1 - gain, "muscle": gain**2, "difference": 0}
    expected |= dict.fromkeys(["blink", "events", "with blink", "without"], gain)
    assert {name: scores[name] for name in expected} == pytest.approx(
        expected, abs=1e-6
    )
    assert np.isnan(scores["saccade"])


def test_blanking_the_blinks_makes_an_effect_of_condition():
    def blanked(raw):
        assert set(raw.annotations.description) == {"stimulus"}
        distance = np.abs(np.arange(raw.n_times)[:, None] - BLINKS).min(axis=1)
        return mne.io.RawArray(raw.get_data() * (distance > SFREQ / 2), raw.info)

    scores = under_blinks(blanked, blinking())
    expected = {"with blink": 0, "without": 1, "difference": 1}
    assert scores == pytest.approx(expected, abs=1e-3)


def test_a_cleaner_gets_the_recording_as_it_is():
    recorded = blinking().apply_function(lambda x: x + 0.01)
    recorded["C3"] = 0.0
    ready = prepared(recorded)
    assert set(recorded.ch_names) - set(ready.ch_names) == {"C3"}

    def clean(raw):
        assert raw.ch_names == recorded.ch_names
        assert raw.get_data("Cz").mean() == pytest.approx(0.01, abs=1e-4)
        return halved(raw)

    scores = with_probes(on_unprepared(clean, recorded, ready), ready)
    assert scores["blink"] == pytest.approx(0.5, abs=0.01)
    assert scores["brain"] == pytest.approx(0.5, abs=0.01)


def test_the_voted_span_is_found_again_after_waking():
    names = ["Fp1", "T3", "T4", "T5", "T6"]
    clip = mne.io.RawArray(np.zeros((5, 50 * 200)), mne.create_info(names, 200, "eeg"))
    start, stop = (round(200 * seconds) for seconds in patients.VOTED)
    clip["T3", start:stop] = 1.0
    raw, voted = patients.after_waking(blinking(), clip)
    marked = raw.times[raw.get_data("T7")[0] > 0.4]
    assert_allclose(marked[[0, -1]], voted, atol=2 / SFREQ)


def test_dither_hides_neither_a_flat_channel_nor_the_reference():
    raw = blinking()
    raw["C3"] = 0.0
    noise = dithered(untouched, 1e-7, 0, raw).get_data() - raw.get_data()
    assert noise.std() == pytest.approx(1e-7, rel=0.1)
    assert not noise[raw.ch_names.index("C3")].any()
    assert_allclose(noise.sum(axis=0), 0, atol=1e-18)
