"""Sweat stays at its electrodes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.eeg_data import TEN_TWENTY
from benchmarks.planted import in_band
from mne_robustica import datasets
from tests.cleaning.cases import both_modes
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn, with_added

pytestmark = [
    may_warn(*LEFTOVERS, "Blinks remain"),
    pytest.mark.usefixtures("real_data"),
]
WET = np.isin(TEN_TWENTY, ["Fp1", "Fp2", "F7", "F8", "Fz"])


@both_modes
@pytest.mark.parametrize(
    ("subject", "size", "is_averaged"), [(1, 50e-6, False), (20, 150e-6, True)]
)
def test_it_is_not_spread_to_dry_channels(subject, size, is_averaged, mode):
    raw = datasets.load_eegbci(subject, 3).pick(TEN_TWENTY).crop(0, 120)
    waves = in_band(
        np.random.default_rng(0).normal(size=(5, raw.n_times)), 160, 0.1, 0.6
    )
    waves /= waves.std(axis=1, keepdims=True)
    sweaty = with_added(raw, size * np.eye(19)[:, WET] @ waves)
    if is_averaged:
        raw, sweaty = raw.set_eeg_reference(), sweaty.set_eeg_reference()
    plain, cleaned = (clean_and_listen(x, mode=mode)[0] for x in (raw, sweaty))
    removed = sweaty.get_data() - cleaned.inst.get_data()
    removed -= raw.get_data() - plain.inst.get_data()
    weights = np.linalg.lstsq(waves.T, removed.T, rcond=None)[0]
    assert np.linalg.norm(weights[:, ~WET], axis=0).max() < 7e-6  # chance gives 4
    assert not cleaned.interpolated + cleaned.inst.info["bads"]
    if is_averaged:
        assert np.abs(cleaned.inst.get_data().mean(axis=0)).max() < 1e-12


def test_ordinary_drift_leaves_the_fixed_filter_as_it_is():
    raw = datasets.load_eegbci(3, 3).pick(TEN_TWENTY)
    cleaned, _ = clean_and_listen(raw, mode="components")
    assert_allclose(
        cleaned.inst.get_data(), cleaned.ica.apply(raw).get_data(), atol=1e-14
    )
