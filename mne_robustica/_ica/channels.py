"""Which channels a fit uses."""

from typing import Any

import mne
import numpy as np

from .._checks.inst import check_types
from .._core.samples import Array
from .mne_private import DATA_TYPES, pick_indices, without_compensation


def fitted_channels(
    info: mne.Info, picks: Any, allow_ref_meg: bool = False
) -> tuple[Array, mne.Info]:
    """Return the channels' indices in file order, and their info."""
    types = set(info.get_channel_types())
    if picks is None and "ecg" in types and types.isdisjoint(DATA_TYPES):
        picks = "ecg"
    indices = np.unique(pick_indices(info, picks, allow_ref_meg))
    every = len(indices) == info["nchan"]
    info = without_compensation(info.copy() if every else mne.pick_info(info, indices))
    extra = ("ref_meg",) if allow_ref_meg else ()
    check_types(info, (*DATA_TYPES, "eog", "ecg", *extra))
    return indices, info
