import numpy as np
from numpy.testing import assert_allclose

from mne_robustica._core.qrs import qrs_peaks


def waves(centres):
    return np.exp(-(((np.arange(2000) - centres[:, None]) / 3) ** 2)).sum(axis=0)


def test_beats_are_found_in_any_unit_without_their_t_waves():
    beats = np.arange(100, 1900, 160)
    leads = np.outer([1, -0.5], waves(beats) + 0.4 * waves(beats + 60))
    for unit in (1, 1e-6):
        assert_allclose(qrs_peaks(unit * leads, 200), beats, atol=1)


def test_flat_leads_have_no_beats():
    assert not len(qrs_peaks(np.zeros((2, 2000)), 200))
