"""At 1 kHz slow activity is measured at a lower rate, which must do no harm."""

import functools
import tracemalloc

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, datasets, remove_artifacts
from tests.cleaning.cases import both_modes, error_left, spans
from tests.cleaning.recordings import TEN_TWENTY
from tests.helpers import (
    LEFTOVERS,
    allowing,
    clean_and_listen,
    may_warn,
    spike_waves,
    with_added,
)

pytestmark = may_warn(*LEFTOVERS, "spike recurs")


@functools.cache
def recording(sfreq, artifacts=("eog", "ecg", "muscle", "line")):
    raw = datasets.simulate_eeg(duration=140, sfreq=250, artifacts=artifacts).raw
    raw.pick([*TEN_TWENTY, "EOG", "ECG"]).resample(sfreq)
    return with_added(raw, np.random.default_rng(0).normal(0, 3e-7, raw[:][0].shape))


@functools.cache
def fitted():
    with allowing(*LEFTOVERS):
        return ArtifactCleaner().fit(recording(1000))


@both_modes
@pytest.mark.parametrize("sfreq", [512, 1000])
def test_it_cleans_as_well_as_at_250_hz(sfreq, mode):
    errors = []
    for rate in (sfreq, 250):
        cleaned = remove_artifacts(recording(rate), mode=mode)
        errors.append(error_left(recording(rate), cleaned.inst, recording(rate, ())))
    assert errors[0] < 1.1 * errors[1] < 0.6


def test_a_blinks_waveform_is_kept_at_the_full_rate_and_centred():
    (model,) = fitted()._fit.models
    blink = model.findings["eog"].triggers[0]
    assert len(blink.waveform) == 401
    assert abs(np.abs(blink.waveform).argmax() - 200) <= 3


def test_a_spike_that_recurs_stays_and_a_pop_does_not_count_as_one():
    raw, at = recording(1000), np.array(recording(1000).ch_names) == "T7"
    added = -200e-6 * np.outer(at, spike_waves(raw.times, 7))
    cleaned, text = clean_and_listen(with_added(raw, added))
    kept = cleaned.inst.get_data() - fitted().apply(raw).get_data()
    assert np.vdot(kept, added) / np.vdot(added, added) > 0.9
    assert "spike recurs with one shape at T7" in text
    pops = -200e-6 * np.outer(at, np.exp(-((raw.times - 3) % 7) / 0.04))
    assert "spike recurs" not in clean_and_listen(with_added(raw, pops))[1]


def test_muscle_above_90_hz_is_removed_although_the_fit_had_only_noise_there():
    raw, rng = recording(1000), np.random.default_rng(1)
    burst = mne.filter.filter_data(rng.standard_normal(raw.n_times), 1000, 25, 300)
    burst *= 60e-6 * (np.abs(raw.times - 50) < 1)
    added = np.outer(np.array(raw.ch_names) == "T8", burst)
    cleaned = remove_artifacts(with_added(raw, added), cleaner=fitted())
    left = cleaned.inst.get_data() - fitted().apply(raw).get_data()
    left, added = (mne.filter.filter_data(x, 1000, 120, None) for x in (left, added))
    assert np.linalg.norm(left) < 0.1 * np.linalg.norm(added)
    assert any(start < 50 < stop for start, stop, _ in spans(cleaned, "muscle"))


@pytest.mark.slow
@pytest.mark.parametrize("sfreq", [500, 1000])
def test_memory(sfreq):
    raw = datasets.simulate_eeg(duration=240, sfreq=sfreq).raw
    tracemalloc.start()
    remove_artifacts(raw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.5 * raw.get_data().nbytes
