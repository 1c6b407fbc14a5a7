"""What each channel records, from its type and its name."""

import mne
import numpy as np

from .._core.samples import Array
from .names import is_spare_input, named_roles
from .positions import electrode_names, stated_positions

_ROLE_OF_TYPE = {
    **dict.fromkeys(("eeg", "csd", "mag", "grad"), "scalp"),
    **dict.fromkeys(("seeg", "ecog", "dbs"), "intracranial"),
    "eog": "eye",
    "ecg": "heart",
    "emg": "muscle",
}
_PLAIN_CAP = 8  # electrodes that make a cap, however many spare inputs there are


def channel_roles(info: mne.Info) -> Array:
    """Return "scalp", "eye", "heart", "muscle", "intracranial" or "other" for each.

    A stated type wins, unless it is EEG: many readers give that to every channel.
    """
    roles = _plain_roles(info)
    roles[np.isin(info["ch_names"], spare_inputs(info))] = "other"
    return roles


def typed_roles(info: mne.Info) -> Array:
    """Return the roles by type alone, for channels that were chosen to be cleaned."""
    types = info.get_channel_types()
    return np.array([_ROLE_OF_TYPE.get(kind, "other") for kind in types], object)


def spare_inputs(info: mne.Info) -> list[str]:
    """List the EEG channels beside a cap that have names such as AUX1 or POL X1.

    A position wins. And on some amplifiers, every electrode has such a name.
    """
    if not any(map(is_spare_input, info["ch_names"])):
        return []
    names, sites = np.array(info["ch_names"]), electrode_names(info)
    is_eeg = (_plain_roles(info) == "scalp") & np.isin(info.get_channel_types(), "eeg")
    is_spare = is_eeg & np.isnan(stated_positions(info)[:, 0])
    for k in np.flatnonzero(is_spare):
        is_spare[k] = is_spare_input(names[k], bool(sites[k]))
    has_cap = np.sum(is_eeg & ~is_spare) >= np.clip(is_spare.sum(), 2, _PLAIN_CAP)
    return list(names[is_spare].tolist()) if has_cap else []


def _plain_roles(info: mne.Info) -> Array:
    roles = typed_roles(info)
    eeg = np.flatnonzero(np.isin(info.get_channel_types(), "eeg"))
    for k, role in zip(
        eeg, named_roles([info["ch_names"][k] for k in eeg]), strict=True
    ):
        roles[k] = role or roles[k]
    return roles


def mistyped(info: mne.Info) -> dict[str, str]:
    """Return the channels that are typed as EEG and named as something else."""
    described = zip(
        info["ch_names"], info.get_channel_types(), channel_roles(info), strict=True
    )
    return {
        name: role
        for name, kind, role in described
        if kind == "eeg" and role != "scalp"
    }
