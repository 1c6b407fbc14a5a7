"""A fitted cleaner meets data that differ from those of its fit."""

import tracemalloc

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, datasets, remove_artifacts
from tests.cleaning.cases import both_modes
from tests.cleaning.recordings import TEN_TWENTY, eeg, fitted
from tests.helpers import LEFTOVERS, as_epochs, clean_and_listen, may_warn


def scaled(raw, factor, picks="eeg"):
    return raw.copy().apply_function(lambda x: factor * x, picks)


@may_warn(*LEFTOVERS, "Blinks remain", "fail for a time", "have pulses", "have steps")
@may_warn("bad for most of this recording")
@both_modes
@pytest.mark.parametrize(
    ("subject", "gain", "is_averaged"),
    [(1, 15, False), (1, 15, True), (3, 3, False), (20, 1 / 15, False)],
)
def test_a_channel_with_a_new_gain_spoils_no_other(
    real_data, mode, subject, gain, is_averaged
):
    first, later = (datasets.load_eegbci(subject, k).pick(TEN_TWENTY) for k in (3, 4))
    broken = scaled(later, gain, "Fp1")
    for raw in (first, later, broken) if is_averaged else ():
        raw.set_eeg_reference()
    cleaner = ArtifactCleaner(mode=mode).fit(first)
    found, warnings = clean_and_listen(broken, cleaner=cleaner)
    assert ("Fp1 (" if mode == "targeted" else "recording: Fp1") in warnings
    assert found.inst.info["bads"] == ["Fp1"] * (mode == "components")
    # The most that can be known of the others is what they show without it.
    later.info["bads"] = ["Fp1"]
    expected = clean_and_listen(later, cleaner=cleaner)[0]
    moved = (found.inst.get_data() - expected.inst.get_data())[1:]
    moved -= moved.mean(axis=0) * is_averaged
    assert moved.std(axis=1).max() < 1.5e-5


@may_warn(*LEFTOVERS, "bad in these epochs", "fail for a time")
@may_warn("Blinks remain")
def test_epochs_name_such_a_channel():
    cleaner, epochs = fitted(mode="components"), as_epochs(scaled(eeg(), 15, "C3"))
    assert "are bad in these epochs: C3" in clean_and_listen(epochs, cleaner=cleaner)[1]


@both_modes
@pytest.mark.parametrize(
    ("factor", "cause"),
    [(1e-3, "1,000 times smaller.*by 1e3"), (1e6, "1,000,000 times larger.*by 1e-6")],
)
def test_another_unit_is_named(mode, factor, cause):
    cleaner, raw = fitted(mode=mode), scaled(eeg(), factor)
    for inst in (raw, as_epochs(raw)):
        with pytest.raises(ValueError, match=cause):
            cleaner.apply(inst)
    with pytest.warns(RuntimeWarning, match=cause):
        cleaner.stream().process(raw.get_data(stop=400))


@pytest.mark.parametrize("factor", [1 / 20, 20])
def test_a_quiet_or_a_loud_brain_is_no_other_unit(factor):
    fitted().stream().process(scaled(eeg(), factor).get_data(stop=400))


@both_modes
@pytest.mark.parametrize(
    ("reference", "named"),
    [("average", "the average"), (["Cz"], "Cz"), (["T7", "T8"], "T7 and T8")],
)
def test_a_stream_in_another_reference_is_told_once(mode, reference, named):
    data = eeg().set_eeg_reference(reference).get_data(stop=800)
    data[:, :160] = data[3, 200:210] = np.nan
    stream = fitted(mode=mode).stream()
    with pytest.warns(RuntimeWarning, match=f"reference differs.* is {named}") as told:
        for chunk in np.split(data, 20, axis=1):
            stream.process(chunk)
    assert len(told) == 1


@pytest.mark.slow
def test_memory_grows_only_as_the_rate_does():
    peaks = []
    for sfreq in (1024, 8192):
        raw = eeg().pick(TEN_TWENTY[:8]).crop(0, 10).resample(sfreq)
        cleaner = ArtifactCleaner("eog").fit(raw)
        tracemalloc.start()
        clean_and_listen(raw, cleaner=cleaner)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 8 * peaks[0]


def test_a_rate_beyond_the_limit_is_refused():
    raw = mne.io.RawArray(
        eeg().get_data("eeg"), mne.create_info(TEN_TWENTY, 1e9, "eeg")
    )
    with pytest.raises(ValueError, match="beyond the limit of 50,000 Hz"):
        remove_artifacts(raw)
