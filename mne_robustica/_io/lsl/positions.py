"""Bring a description's electrode locations into MNE's head frame.

XDF asks for millimetres from the middle of the head, with X to the right, Y to the
front and Z up. Connectors also send metres, a unit sphere, and EEGLAB's axes.
"""

import mne
import numpy as np

from ..._core.samples import Array
from ..._sensors.positions import CENTRE, RADIUS, misplaced

# Metres in each unit: metres, a sphere of radius 1, centimetres and millimetres.
_UNITS = np.array([1.0, RADIUS, 1e-2, 1e-3])
_FROM_EEGLAB = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])  # X to the nose, Y left
_SMALLEST_CAP = 0.01  # metres across; locations closer together are placeholders


def set_locations(info: mne.Info, locations: dict[str, tuple[float, ...]]) -> None:
    """Give some EEG channels their positions."""
    if not locations:
        return
    points = np.array(list(locations.values()))
    radius = np.median(np.linalg.norm(points, axis=1))
    points = points * _UNITS[np.abs(np.log(radius * _UNITS / RADIUS)).argmin()]
    if np.ptp(points, axis=0).max() < _SMALLEST_CAP:
        return
    # The electrodes' names tell the axes. XDF's stand, unless the others do better.
    candidates = [_centred(points), _centred(points @ _FROM_EEGLAB)]
    n_misplaced = [
        misplaced(_placed(info.copy(), list(locations), own)).sum()
        for own in candidates
    ]
    _placed(info, list(locations), candidates[np.argmin(n_misplaced)])


def _centred(points: Array) -> Array:
    """Move points around the origin to the head's middle, unless they are there."""
    around_origin, around_middle = (
        np.linalg.norm(points - centre, axis=1).std() for centre in (0, CENTRE)
    )
    return points + CENTRE if around_origin <= around_middle else points


def _placed(info: mne.Info, names: list[str], points: Array) -> mne.Info:
    positions = dict(zip(names, points, strict=True))
    montage = mne.channels.make_dig_montage(positions, coord_frame="head")
    return info.set_montage(montage, on_missing="ignore", verbose="error")
