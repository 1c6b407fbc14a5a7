"""What each channel records, from its type and its name."""

import mne
import numpy as np

from .._core.samples import Array
from .names import named_roles

_ROLE_OF_TYPE = {
    **dict.fromkeys(("eeg", "csd", "mag", "grad"), "scalp"),
    **dict.fromkeys(("seeg", "ecog", "dbs"), "intracranial"),
    "eog": "eye",
    "ecg": "heart",
    "emg": "muscle",
}


def channel_roles(info: mne.Info) -> Array:
    """Return "scalp", "eye", "heart", "muscle", "intracranial" or "other" for each.

    A stated type wins, unless it is EEG: many readers give that to every channel.
    """
    types = np.array(info.get_channel_types())
    roles = np.array([_ROLE_OF_TYPE.get(kind, "other") for kind in types], object)
    eeg = np.flatnonzero(types == "eeg")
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
