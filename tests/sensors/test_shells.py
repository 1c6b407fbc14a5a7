import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica._sensors import shells
from mne_robustica._sensors.head import ADULT, CHILD, spiral

SITES, DIPOLES = spiral(32, -0.3), spiral(40, -0.3, is_layered=True)


@pytest.mark.parametrize("skull", [ADULT, CHILD])
def test_it_is_what_mne_approximates(skull):
    info = mne.create_info(len(SITES), 1.0, "eeg")
    positions = dict(zip(info["ch_names"], 0.09 * SITES, strict=True))
    info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
    sphere = mne.make_sphere_model((0, 0, 0), 0.09, sigmas=(0.33, 1.0, skull, 0.33))
    space = mne.setup_volume_source_space(pos={"rr": 0.09 * DIPOLES, "nn": DIPOLES})
    forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
    expected = forward["sol"]["data"] * 0.09**2
    errors = shells.lead_field(SITES, DIPOLES, skull) - expected
    assert np.all(
        np.linalg.norm(errors, axis=0) < 0.02 * np.linalg.norm(expected, axis=0)
    )


def test_equal_conductivities_give_the_closed_form_of_one_sphere(monkeypatch):
    monkeypatch.setattr(shells, "_FLUID", 0.33)
    apart = SITES[:, None] - DIPOLES
    lengths = np.linalg.norm(apart, axis=2, keepdims=True)
    along = np.sum(SITES[:, None] * apart, axis=2, keepdims=True)
    expected = 2 * apart / lengths**3
    expected += (lengths * SITES[:, None] + apart) / (lengths * (lengths + along))
    expected = expected.reshape(len(SITES), -1) / (4 * np.pi * 0.33)
    assert_allclose(shells.lead_field(SITES, DIPOLES, 0.33), expected, atol=1e-4)
