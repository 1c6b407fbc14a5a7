"""A recording and a stream agree on what is a fault, as they share their rules."""

import mne
import numpy as np
import pytest

from benchmarks.planted import in_band
from mne_robustica import ArtifactCleaner, remove_artifacts
from tests.cleaning import recordings
from tests.cleaning.recordings import TEN_TWENTY, fitted
from tests.helpers import LEFTOVERS, may_warn

C3, SPAN = TEN_TWENTY.index("C3"), slice(20 * 160, 24 * 160)
pytestmark = may_warn(*LEFTOVERS, "fail for a time")


def interpolated(raw, cleaner=None):
    """Return the channels that are interpolated in the span: offline, and live."""
    cleaner = cleaner or fitted()
    stream = cleaner.stream()
    stream.process(raw.get_data()[:, : SPAN.stop - 80])
    return remove_artifacts(raw, cleaner=cleaner).interpolated, stream.interpolated


def attenuated(rows, factor):
    raw = recordings.eeg()
    raw[rows, SPAN] = factor * raw.get_data()[rows, SPAN]
    return raw


@pytest.mark.parametrize(("factor", "dead"), [(0.0, ["C3"]), (0.06, ["C3"]), (0.3, [])])
def test_one_channel_is_dead_only_far_below_its_own_amplitude(factor, dead):
    assert interpolated(attenuated([C3], factor)) == (dead, dead)


def test_a_suppression_of_all_channels_is_the_brains():
    assert interpolated(attenuated(np.arange(19), 0.03)) == ([], [])


def test_a_suppression_of_one_hemisphere_is_not_interpolated():
    left = [k for k, name in enumerate(TEN_TWENTY) if name[-1] in "137"]
    assert interpolated(attenuated(left, 0.06)) == ([], [])


def test_a_noisy_channel():
    raw = recordings.eeg()
    noise = 2e-4 * np.random.default_rng(0).normal(size=8 * 160)
    raw[C3, 17 * 160 : 25 * 160] = raw.get_data()[C3, 17 * 160 : 25 * 160] + noise
    assert interpolated(raw) == (["C3"], ["C3"])


@may_warn("remain", "Brain signal may")
def test_no_channel_is_dead_in_epochs_of_a_few_samples():
    epochs = mne.make_fixed_length_epochs(recordings.eeg().crop(0, 10), 5 / 160)
    cleaned = remove_artifacts(epochs, cleaner=fitted())
    assert not any(kind.endswith("channel") for kind in cleaned.repairs.description)


def test_a_temple_whose_muscle_relaxes_is_not_dead():
    raw, t7 = recordings.eeg(), TEN_TWENTY.index("T7")
    noise = np.random.default_rng(0).normal(size=raw.n_times)
    muscle = 2e-4 * in_band(noise, 160, 35, 70)
    muscle[SPAN] = 0
    raw[t7] = raw.get_data()[t7] + muscle
    assert interpolated(raw, ArtifactCleaner().fit(raw)) == ([], [])
