"""The sensors near the eyes, and at the back of the head."""

import mne
import numpy as np

from .._core.samples import Array
from .._sensors.places import head_positions

_EYES = np.array([[-0.032, 0.08, 0.0], [0.032, 0.08, 0.0]])  # head frame, in metres
_MARGIN = 0.04  # how much further than the nearest sensor still counts as near
_TOO_FAR = 0.13


def near_eyes(info: mne.Info) -> tuple[Array, Array]:
    """Flag the sensors nearest to the eyes, and give each sensor's left-right place."""
    positions = head_positions(info)
    distance = np.linalg.norm(positions[:, None] - _EYES, axis=2).min(axis=1)
    types = np.array(info.get_channel_types())
    near = np.zeros(len(types), bool)
    for kind in ("eeg", "mag", "grad"):
        group = (types == kind) & (distance < _TOO_FAR)
        if group.any():
            near |= group & (distance <= distance[group].min() + _MARGIN)
    return near, positions[:, 0]


def at_the_back(info: mne.Info) -> Array:
    """Flag the sensors over the occipital lobe."""
    depth = head_positions(info)[:, 1]
    return depth < min(np.nanmin(depth, initial=0) + _MARGIN, -0.03)
