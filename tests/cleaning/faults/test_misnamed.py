"""Names that do not fit the data are told, and cost no electrode its signal."""

import numpy as np
import pytest

from benchmarks.eeg_data import TEN_TWENTY, load_lab
from mne_robustica import ArtifactCleaner, datasets, read_cleaner
from mne_robustica._cleaning.base.source import Source
from mne_robustica._cleaning.faults.misnamed import find_misnamed
from mne_robustica._sensors.groups import Sensors
from tests.cleaning import recordings as simulated
from tests.cleaning.cases import both_modes, from_array
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn, mixture

NO_FIT = "do not fit the data"


def reordered(raw, order):
    copy = raw.copy()
    copy[: len(order)] = raw.get_data()[order]
    return copy


def exchanged(raw, first, second):
    order = np.arange(len(raw.ch_names))
    pair = [raw.ch_names.index(name) for name in (first, second)]
    order[pair] = pair[::-1]
    return reordered(raw, order)


def misnamed(raw):
    source = Source.of(raw.copy().pick("eeg"))
    sensors = Sensors.of(source.info, source.picks)
    return find_misnamed(source, source.good_segments(), sensors)


@pytest.fixture(params=[1, 3, 20])
def run(request, real_data):
    return datasets.load_eegbci(request.param, 3).crop(0, 60)


@pytest.mark.parametrize("picks", [TEN_TWENTY, "all"], ids=["19", "64"])
def test_common_mix_ups_are_found_in_any_reference(run, picks):
    raw = run.pick(picks)
    rows = np.arange(len(raw.ch_names))
    for own in (raw, raw.copy().set_eeg_reference()):
        assert misnamed(own) == []
        assert set(misnamed(exchanged(own, "Fp1", "O2"))) == {"Fp1", "O2"}
        for order in (np.argsort(raw.ch_names), np.roll(rows, 1)):
            assert misnamed(reordered(own, order)) == raw.ch_names


def test_no_laboratory_is_accused(recordings):
    for file in sorted((recordings / "labs").glob("*_raw.fif")):
        name = file.name.removesuffix("_raw.fif")
        assert misnamed(load_lab(recordings, name)) == [], name


def test_a_mixture_that_is_no_head_has_no_wrong_names():
    sources, mixing = mixture(19)
    assert misnamed(from_array(1e-5 * mixing @ sources, TEN_TWENTY)) == []


@may_warn(*LEFTOVERS, NO_FIT, "Blinks remain", "If it is the heartbeat", "Brain signal")
@both_modes
def test_rows_in_alphabetical_order_are_cleaned_without_positions(run, mode):
    raw = run.pick(TEN_TWENTY)
    order = np.argsort(TEN_TWENTY)
    cleaned, warnings = clean_and_listen(reordered(raw, order), mode=mode)
    assert f"{NO_FIT}: Fp1, Fp2" in warnings
    assert not cleaned.interpolated + cleaned.inst.info["bads"]
    restored = reordered(cleaned.inst, np.argsort(order))
    old, new = (x.copy().filter(1, None).get_data("Fp1") for x in (raw, restored))
    assert np.quantile(new, 0.99) < 0.6 * np.quantile(old, 0.99)


@may_warn(*LEFTOVERS, NO_FIT)
def test_a_saved_cleaner_remembers_them(tmp_path):
    raw = exchanged(simulated.eeg(), "Fp1", "O2")
    with pytest.warns(RuntimeWarning, match=f"{NO_FIT}: Fp1, O2"):
        cleaner = ArtifactCleaner().fit(raw)
    cleaner.save(tmp_path / "a-cleaner.npz")
    stored = read_cleaner(tmp_path / "a-cleaner.npz")
    simulated.assert_same(*(x.apply(raw).get_data() for x in (stored, cleaner)))


@may_warn(*LEFTOVERS, NO_FIT, "Blinks remain", "Brain signal may")
def test_cables_that_were_exchanged_after_the_fit_are_told():
    later = exchanged(simulated.eeg(1), "Fp1", "O2")
    cleaned, warnings = clean_and_listen(later, cleaner=simulated.fitted())
    assert f"{NO_FIT}: Fp1, O2" in warnings
    assert "did fit when the cleaner was fitted" in warnings
    assert not cleaned.interpolated
