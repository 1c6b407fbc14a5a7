from collections import Counter

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustica import datasets


@pytest.mark.parametrize(
    ("simulate", "picks", "noise"),
    [(datasets.simulate_eeg, "eeg", 1e-6), (datasets.simulate_ecg, "ecg", 1e-5)],
)
def test_the_sources_explain_all_but_the_noise(simulate, picks, noise):
    raw, sources = simulate(duration=10)
    data, truth = raw.get_data(picks), sources.get_data()
    fitted = np.linalg.lstsq(truth.T, data.T, rcond=None)[0].T @ truth
    assert (data - fitted).std() < noise < data.std() / 10
    assert_array_equal(simulate(duration=10).raw.get_data(picks), data)
    assert not np.array_equal(simulate(duration=10, rng=1).raw.get_data(picks), data)
    with pytest.raises(ValueError, match="at least 4 s"):
        simulate(duration=1)


@pytest.mark.parametrize(
    ("system", "counts"),
    [
        ("neuromag", {"mag": 102, "grad": 204}),
        ("ctf", {"mag": 274}),
        ("opm", {"mag": 126}),
    ],
)
def test_meg_is_its_sources_on_a_helmet(system, counts):
    if system != "opm" and not hasattr(mne.channels, "read_meg_canonical_info"):
        with pytest.raises(ValueError, match="Upgrade to MNE"):
            datasets.simulate_meg(system)
        return
    raw, sources = datasets.simulate_meg(system, duration=10)
    assert Counter(raw.get_channel_types()) == counts | {"eog": 1, "ecg": 1}
    data, truth = raw.get_data("mag"), sources.get_data()
    fitted = np.linalg.lstsq(truth.T, data.T, rcond=None)[0].T @ truth
    assert (data - fitted).std() < data.std() / 2
    assert 1e-13 < data.std() < 2e-12
    others = datasets.simulate_meg(
        system, duration=10, artifacts=["eog", "ecg", "muscle"]
    )
    line = data - others.raw.get_data("mag")
    assert np.linalg.matrix_rank(line, 1e-6 * np.linalg.norm(line)) == 1


def test_limb_leads_obey_einthoven():
    i, ii, iii, avr, avl, avf = datasets.simulate_ecg().raw.get_data()[:6]
    assert_allclose(i + iii, ii, atol=1e-15)
    assert_allclose(avr + avl + avf, 0, atol=1e-15)
