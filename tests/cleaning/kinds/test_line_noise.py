"""Line noise is removed, or else named."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.planted import in_band
from mne_robustica import ArtifactCleaner, datasets, read_cleaner, remove_artifacts
from tests.cleaning.cases import (
    both_modes,
    plus,
    share_of,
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


@may_warn("steady peak at 60")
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


def tone(raw, frequency, sizes):
    return np.outer(sizes, np.sin(2 * np.pi * frequency * raw.times))


@may_warn("steady peak")
def test_one_mains_is_removed_and_a_response_at_the_other_is_named(brain):
    mains = tone(brain, 60, np.random.default_rng(0).uniform(3e-6, 9e-6, 32))
    response = tone(brain, 50, 5e-6 * np.isin(brain.ch_names, ["O1", "O2"]))
    raw = plus(brain, mains + response)
    raw.info["line_freq"] = None
    cleaned, warnings = clean_and_listen(raw, mode="targeted")
    assert share_of(response, cleaned.inst, brain) > 0.9
    assert share_of(mains, cleaned.inst, brain) < 0.1
    assert "steady peak at 50 Hz" in warnings


@both_modes
def test_several_frequencies_are_removed_and_saved(brain, mode, tmp_path):
    sizes = np.random.default_rng(0).uniform(5e-6, 15e-6, (2, 32))
    hums = [tone(brain, 50, sizes[0]), tone(brain, 16.7, sizes[1])]
    cleaned, _ = clean_and_listen(
        plus(brain, sum(hums)), mode=mode, line_freq=(50, 16.7)
    )
    assert max(share_of(hum, cleaned.inst, brain) for hum in hums) < 0.15
    cleaned.cleaner.save(tmp_path / "a-cleaner.npz")
    assert read_cleaner(tmp_path / "a-cleaner.npz").line_freq == [50, 16.7]


@pytest.mark.parametrize("line_freq", [[], [50, -1], ["50"]])
def test_frequencies_must_be_positive_numbers(line_freq):
    with pytest.raises(ValueError, match="line_freq must be a positive number"):
        ArtifactCleaner(line_freq=line_freq)
