"""Say when MEG needs a filter against fields from outside, as the cleaner is none."""

import mne
import numpy as np

from .._sensors.groups import Sensors
from .base.notes import Note
from .base.recording import Recording

# The amplitude of the external fields, over that of all else at the same sensors. The
# brain and the heart alone give under 1, and an unfiltered shielded room 2 to 4.
_SWAMPING = 8.0
_MOST_SAMPLES = 10**4


def interference_notes(
    recording: Recording, sensors: Sensors, info: mne.Info
) -> list[Note]:
    """Warn if uniform fields and their gradients swamp a type of sensor."""
    ratios = [0.0]
    for group in sensors.groups:
        if group.external.size and (head := group.head):
            some = recording.strided(len(recording.columns) // _MOST_SAMPLES)
            data = some.data[group.rows][:, some.columns] / head.units[:, None]
            external = head.external @ (head.external.T @ data)
            types, rest = sensors.types[group.rows], data - external
            for kind in set(types):
                sizes = [
                    np.median(x[types == kind].std(axis=1)) for x in (external, rest)
                ]
                ratios.append(sizes[0] / max(sizes[1], 1e-300))
    text = (
        "Fields from outside the head are {ratio:.0f} times as large as all else in "
        "the MEG. They are left in, and can hide artifacts and bad sensors. First "
        "remove them by {remedy}, and then clean again."
    )
    values = {"ratio": max(ratios), "remedy": _remedy(info)}
    return [Note("external", text, values)] if max(ratios) > _SWAMPING else []


def _remedy(info: mne.Info) -> str:
    if info["comps"] and not info.compensation_grade:
        return "the reference channels (apply_gradient_compensation)"
    if "grad" in info:
        return "Maxwell filtering (mne.preprocessing.maxwell_filter)"
    return (
        "homogeneous field correction for OPMs (mne.preprocessing.compute_proj_hfc, "
        "then add_proj and apply_proj), or by Maxwell filtering"
    )
