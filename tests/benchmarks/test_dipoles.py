import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.dipoles import Dipoles
from benchmarks.planted import cortical_maps
from mne_robustica import datasets


@pytest.mark.slow
def test_the_residual_variance_is_that_of_mnes_dipole_fit():
    info = datasets.simulate_eeg().raw.pick("eeg").info
    rng = np.random.default_rng(0)
    maps = cortical_maps(info, 4, rng)
    maps += rng.standard_normal(maps.shape) * maps.std(axis=0) * [0, 0.1, 0.6, 1]
    evoked = mne.EvokedArray(1e-6 * maps, info).set_eeg_reference(projection=True)
    head = mne.make_sphere_model("auto", "auto", info)
    fit = mne.fit_dipole(evoked, mne.make_ad_hoc_cov(info), head, min_dist=1)[0]
    dipoles = Dipoles(info)
    assert_allclose(dipoles.residuals(maps), 1 - fit.gof / 100, atol=0.02)
    assert dipoles.share(maps) == 0.5
