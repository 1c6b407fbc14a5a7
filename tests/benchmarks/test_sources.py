"""Known dipoles in a real recording stay where they are, if the advice is followed."""

import mne
import numpy as np
import pytest

from benchmarks import pages, sources
from benchmarks.eeg_data import placed, whole_run
from benchmarks.localising import Head, Responses, millimetres, plant, scan
from mne_robustica import ArtifactCleaner

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of the recording


@pytest.fixture
def raw(real_data):
    return placed(whole_run(1, 3).crop(0, 60).filter(1, None))


def test_both_modes_find_them_and_a_plain_forward_does_not(raw):
    head = Head.of(raw.info, spacing=8)
    planted = plant(raw, head, (8, 60), 200e-9, np.random.default_rng(0))
    planted.raw.set_eeg_reference(projection=True).apply_proj()
    errors = {
        cleaning: millimetres(scan(responses, forward), planted.places)
        for cleaning, responses, forward in sources.cleanings(
            planted, head.forward, True
        )
    }
    for cleaning in (sources.UNCLEANED, sources.TARGETED, sources.FILTERED):
        assert errors[cleaning].max() <= 5
    assert errors[sources.FAULT].max() > 10


@pytest.mark.parametrize("reference", [["T9", "T10"], ["FCz"]])
def test_a_reference_that_was_dropped_is_estimated(raw, reference):
    """Without noise, each lead field is found at its own place."""
    whole = Head.of(raw.info, spacing=8).forward
    columns = np.random.default_rng(0).choice(whole["sol"]["ncol"], 100)
    peaks = mne.EvokedArray(whole["sol"]["data"][:, columns], raw.info)
    for inst in (raw, peaks):
        inst.set_eeg_reference(reference).drop_channels(reference)
        inst.set_eeg_reference(projection=True)
    cleaner = ArtifactCleaner(mode="components").fit(raw)
    forward = cleaner.apply(mne.pick_channels_forward(whole, raw.ch_names))
    noise = mne.compute_raw_covariance(cleaner.apply(raw))
    responses = Responses(cleaner.apply(peaks).apply_proj(), noise, noise, None)
    errors = millimetres(scan(responses, forward), whole["source_rr"][columns // 3])
    assert cleaner.ica_.exclude
    assert np.mean(errors > 5) < 0.03


def test_the_guide_has_a_place_for_each_table():
    assert {"sources", "fit-dipole"} <= pages.marked_tables()
