"""The Wiener filter keeps the brain's events, whatever their topographies."""

import mne
import numpy as np
import pytest

from benchmarks import cleaning_measures, planted
from benchmarks.eeg_data import (
    for_cleaners,
)
from benchmarks.patients import bump
from mne_robustica import datasets
from tests.cleaning.cases import (
    cleaner,
)
from tests.helpers import (
    LEFTOVERS,
    as_epochs,
    k_complexes,
    may_warn,
    spike_waves,
)


@may_warn("Blinks remain")
@pytest.mark.parametrize("n_channels", [64, 19])
def test_events_stay_whose_maps_no_single_dipole_has(real_data, n_channels):
    raw, rng = for_cleaners(11, n_channels).crop(0, 120), np.random.default_rng(0)
    maps = planted.irregular_maps(raw.info, 9, rng)
    events = planted.brain_events(raw, rng, maps)
    plain = cleaner(raw).get_data()
    kept = cleaning_measures.shares_kept(cleaner, raw, events, plain)
    assert min(kept.values()) > 0.8  # one of the spikes' maps lies beside the eyes
    assert np.mean(list(kept.values())) > 0.9


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize(
    ("centre", "width", "wave"),
    [("F7", 0.04, spike_waves), ("T8", 0.03, spike_waves), ("Fz", 0.07, k_complexes)],
)
@pytest.mark.slow
def test_large_events_stay_beside_real_blinks(real_data, centre, width, wave):
    raw = datasets.load_eegbci(8, 3).crop(0, 80).filter(1, None)
    course = mne.filter.filter_data(wave(raw.times, 5), 160, 1, None)
    added = {"events": 200e-6 * np.outer(bump(raw, centre, width), course)}
    added["events"] -= added["events"].mean(axis=0)
    plain = cleaner(raw).get_data()
    assert cleaning_measures.shares_kept(cleaner, raw, added, plain)["events"] > 0.8


def test_an_evoked_response_stays(simulated):
    epochs = as_epochs(simulated[0].copy().pick("eeg"))
    wave = np.exp(-(((epochs.times - 0.6) / 0.08) ** 2))
    response = 10e-6 * np.outer(bump(epochs, "Pz", 0.05), wave)
    evoking = mne.EpochsArray(epochs.get_data() + response, epochs.info)
    found = (cleaner(evoking).get_data() - cleaner(epochs).get_data()).mean(axis=0)
    assert np.linalg.norm(found - response) < 0.15 * np.linalg.norm(response)
