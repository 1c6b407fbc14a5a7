"""Channels that are typed as EEG and are none pass through, and are named."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_robustica import ArtifactCleaner
from tests.cleaning.cases import both_modes, from_array
from tests.cleaning.recordings import TEN_TWENTY, assert_same, eeg
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn

pytestmark = may_warn(*LEFTOVERS, "do not seem to be scalp EEG")


def others():
    raw, rng = eeg(), np.random.default_rng(0)
    return {
        "marker": -12.0 + (raw.times % 7 < 0.2) * 0.5,
        "ecg": raw.get_data("ECG")[0] + raw.get_data("Cz")[0],
        "eog": raw.get_data("EOG")[0],
        "counter": np.arange(raw.n_times) % 256 * 1e-6,
        "breath": 3e-4 * np.sin(2 * raw.times) + 1e-6 * rng.normal(size=raw.n_times),
        "open": 3e-5 * rng.normal(size=raw.n_times),
    }


def beside(cap, extra):
    data = np.vstack([eeg().get_data("eeg"), *(others()[x] for x in extra.values())])
    return from_array(data, [*cap, *extra])


CASES = {
    "Nihon Kohden": (
        [f"EEG {name}-Ref" for name in TEN_TWENTY],
        {"POL $A1": "marker", "POL $A2": "marker", "POL X1": "ecg", "POL DC01": "open"},
    ),
    "connectors": (
        TEN_TWENTY,
        {"EX1": "eog", "AUX_1": "breath"}
        | {"SampleCounter": "counter", "STETriggerIn": "marker"},
    ),
    "Emotiv": (TEN_TWENTY, {f"CQ_{name}": "marker" for name in TEN_TWENTY[:6]}),
    "no telling names": (
        TEN_TWENTY,
        {"20": "ecg", "21": "counter", "22": "marker", "23": "breath", "24": "open"},
    ),
    "no cap": (
        [f"Ch{k}" for k in range(19)],
        {"Ch19": "ecg", "Ch20": "counter", "Ch21": "marker"},
    ),
}


@may_warn("have no positions", "Blinks remain", "If it is the heartbeat")
@both_modes
@pytest.mark.parametrize("case", CASES)
def test_they_change_nothing_and_are_not_changed(case, mode):
    cap, extra = CASES[case]
    raw = beside(cap, extra)
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    assert_array_equal(cleaned.inst.get_data([*extra]), raw.get_data([*extra]))
    assert all(f"{name} (" in warnings for name in extra)
    assert not cleaned.inst.info["bads"] + cleaned.interpolated
    alone, _ = clean_and_listen(beside(cap, {}), mode=mode)
    assert_same(cleaned.inst.get_data(cap), alone.inst.get_data())


def test_an_electrode_with_an_unknown_name_is_cleaned():
    raw = eeg().set_montage(None).rename_channels({"P7": "left", "F3": "Chan 4"})
    assert ArtifactCleaner().fit(raw).ica_.ch_names == raw.ch_names[:19]


def test_a_spare_input_is_cleaned_on_the_users_word_or_with_a_position():
    raw = eeg().rename_channels({"T7": "EXG1"})
    assert "EXG1" in ArtifactCleaner().fit(raw).ica_.ch_names
    raw.set_montage(None)
    assert "EXG1" not in ArtifactCleaner(picks="eeg").fit(raw).ica_.ch_names
    assert "EXG1" in ArtifactCleaner(picks=raw.ch_names).fit(raw).ica_.ch_names


def test_an_amplifier_may_call_every_electrode_a_spare_input():
    raw = beside([f"EXG Channel {k}" for k in range(19)], {})
    assert ArtifactCleaner().fit(raw).ica_.ch_names == raw.ch_names


def test_a_stream_passes_them_too():
    cap, extra = CASES["connectors"]
    raw = beside(cap, extra)
    stream = ArtifactCleaner().fit(raw).stream(info=mne.create_info(raw.ch_names, 160))
    given = raw.get_data(stop=800)
    late = stream.delay_samples
    assert_array_equal(stream.process(given)[19:, late:], given[19:, :-late])
