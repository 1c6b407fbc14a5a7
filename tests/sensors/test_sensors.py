import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica._sensors.layout import describe
from mne_robustica._sensors.roles import channel_roles

ROLES = {
    "eye": "VEOG|hEOG|EOG left|EOG(L)|EOG2|LOC-A2|ROC|E1-M2|IO1|HEOR|EEG VEOG-REF",
    "heart": "EKG|ECG1|EEG EKG1-REF|ECG II|V1|V6|aVR|II|MLII",
    "muscle": "EMG|Chin1-Chin2|EMG submental|LLeg",
    "other": "Status|Resp|SpO2|Photic|STI 014|AccX",
    "scalp": "Fp1|Fc5.|EEG Cz-Ref|O1-M2|I1|Iz|EXG1|A1|D1|D2|E1|E17|POz|EEG 001|7",
}


def layout_of(names, types="eeg"):
    return describe(mne.create_info(names, 100, types), np.arange(len(names)))


@pytest.mark.parametrize("role", ROLES)
def test_a_plain_name_typed_as_eeg_is_taken_for_what_it_is(role):
    for name in ROLES[role].split("|"):
        assert channel_roles(mne.create_info([name, "Pz"], 100, "eeg"))[0] == role, name


def test_stated_types_win():
    info = mne.create_info(
        ["V1", "EOG", "Fp1", "Cz"], 100, ["seeg", "misc", "eog", "ecg"]
    )
    assert list(channel_roles(info)) == ["intracranial", "other", "eye", "heart"]


@pytest.mark.parametrize("name", mne.channels.get_builtin_montages())
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_no_electrode_of_a_standard_cap_loses_its_role(name):
    names = mne.channels.make_standard_montage(name).ch_names
    assert set(channel_roles(mne.create_info(names, 100, "eeg"))) == {"scalp"}


def test_numbered_channels_are_neither_leads_nor_sites():
    for names in (
        [f"V{k}" for k in range(1, 33)],
        [f"{r}{k}" for r in "ABCD" for k in range(1, 33)],
    ):
        layout = layout_of(names)
        assert layout.scalp.all()
        assert not layout.positioned.any()
        assert not layout.occipital.any()


def test_a_bipolar_chain_shares_its_sites():
    layout = layout_of(["EEG FP1-F7", "F7-T3", "T3:T5", "T5-O1"])
    potentials = np.array([[9.0], [4], [2], [1], [0]])
    assert_allclose(layout.derivation @ potentials, -np.diff(potentials, axis=0))
    assert layout.from_eyes.argmin() == 0
    assert list(layout.occipital) == [False, False, False, True]


@pytest.mark.parametrize("scale", [0.7, 1, 1000])
def test_directions_do_not_depend_on_the_size_of_the_head(scale):
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    mne.rename_channels(info, lambda name: f"X{montage.ch_names.index(name)}")
    for channel in info["chs"]:
        channel["loc"][:3] *= scale
    by_position = describe(info, np.arange(64)).directions
    cosines = (by_position * layout_of(montage.ch_names).directions).sum(axis=1)
    assert cosines.min() > np.cos(np.radians(20))
