"""Line noise is removed, or else named."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.planted import in_band
from mne_robustica import datasets, remove_artifacts
from tests.cleaning.cases import (
    plus,
)
from tests.helpers import (
    LEFTOVERS,
    clean_and_listen,
    may_warn,
    with_added,
)


@pytest.mark.parametrize("mains", [50, 60])
def test_added_hum_falls_by_20_db(eeg, mains):
    pattern = 1e-5 * np.random.default_rng(0).standard_normal((64, 1))
    tone = np.exp(2j * np.pi * mains * eeg.times)
    humming = eeg.copy().apply_function(
        lambda x: x + pattern * tone.real, channel_wise=False
    )
    cleaned = remove_artifacts(humming, ["line"], mode="components").inst
    before, after = (np.linalg.norm(x.get_data() @ tone) for x in (humming, cleaned))
    assert after < 0.1 * before


@may_warn(*LEFTOVERS)
def test_hum_that_remains_reaches_the_report(simulated):
    raw = simulated[2]
    rng = np.random.default_rng(0)
    hum = 4e-6 * in_band(rng.standard_normal((34, raw.n_times)), 250, 49.8, 50.2) * 8
    cleaned, warnings = clean_and_listen(with_added(raw, hum), mode="components")
    assert "Line noise remains" in warnings
    assert "Line noise remains" in "".join(cleaned.report().html)
    assert (
        "Line noise"
        not in clean_and_listen(with_added(raw, hum), "eog", mode="components")[1]
    )


def test_overwhelming_line_noise_does_not_spoil_the_other_repairs(real_data):
    raw = datasets.load_eegbci(3, 3).crop(0, 50).filter(1, None).resample(320)
    rng, hum = np.random.default_rng(0), 0
    for k in (1, 2, 3):
        sizes, phases = rng.lognormal(0, 0.7, (64, 1)), rng.normal(0, 0.5, (64, 1))
        hum += 300e-6 / k * sizes * np.cos(2 * np.pi * 50 * k * raw.times + phases)
    plain, humming = (
        clean_and_listen(x, mode="targeted")[0] for x in (raw, plus(raw, hum))
    )
    expected, found = (in_band(x.inst.get_data(), 320, 1, 30) for x in (plain, humming))
    assert np.std(found - expected) < 0.15 * expected.std()
    assert humming.quality["line_removed"] > 0.98
    assert_allclose(*(x.quality["eog_removed"] for x in (humming, plain)), atol=0.06)
