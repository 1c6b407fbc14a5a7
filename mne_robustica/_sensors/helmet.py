"""Where an MEG's sensors lie around the head, and the fields of dipoles there."""

from dataclasses import dataclass
from typing import Self

import mne
import numpy as np
from mne.io.constants import FIFF

from .._core.samples import Array
from .positions import CENTRE, fit_sphere

MEG_TYPES = "mag", "grad"
_GRADE_BITS = 16  # a coil's type holds its grade of compensation above these
_ADULT_RADIUS, _SMALLEST_RADIUS = 0.09, 0.04  # metres; the second is below a newborn's
_CLEARANCE = 0.003  # metres from the scalp to the nearest sensor, at least
_FEWEST_POINTS = 20  # digitised ones, to give the head's size
_IN_HELMET = 0.04  # metres from its middle, beyond which no head's middle can lie


@dataclass(frozen=True, eq=False)
class Helmet:
    """The coils that MNE knows, in metres from the middle of the head, along its axes.

    The rows of ``coils`` and ``locations`` are the sensors, and then their references.
    """

    names: list[str]  # of the sensors
    coils: Array  # MNE's types, without the grade of compensation
    locations: Array  # (n_coils, 12), as in MNE: a position and three axes
    compensation: Array  # (n_sensors, n_references): what each adds to each sensor
    radius: float  # of the head
    is_maxwell_filtered: bool | None  # None if there are no sensors, or no record

    @classmethod
    def of(cls, info: mne.Info) -> Self:
        """Describe the MEG channels that have a position. There may be none."""
        types = np.array(info.get_channel_types())
        locations = np.array([channel["loc"][:12] for channel in info["chs"]])
        is_placed = np.isfinite(locations).all(axis=1) & locations[:, 9:].any(axis=1)
        sensors = np.flatnonzero(np.isin(types, MEG_TYPES) & is_placed)
        references = np.flatnonzero((types == "ref_meg") & is_placed)
        weights = _compensation(info, sensors, references)
        is_used = weights.any(axis=0)
        rows = np.r_[sensors, references[is_used]]
        centre, rotation, radius = _place_head(info, locations[sensors, :3])
        vectors = locations[rows].reshape(-1, 4, 3)
        vectors[:, 0] -= centre
        coils = np.array([int(info["chs"][row]["coil_type"]) for row in rows], int)
        return cls(
            names=[info["ch_names"][row] for row in sensors],
            coils=coils % 2**_GRADE_BITS,
            locations=(vectors @ rotation.T).reshape(-1, 12),
            compensation=weights[:, is_used],
            radius=radius,
            is_maxwell_filtered=is_maxwell_filtered(info) if len(sensors) else None,
        )

    def fields(self, positions: Array, centre: Array) -> Array:
        """Compute those of current dipoles in a sphere, as (n_sensors, 3 × n_dipoles).

        MNE raises RuntimeError for a type of coil that it does not know.
        """
        info = mne.create_info(len(self.coils), 1.0, "mag")
        info["dev_head_t"] = mne.Transform("meg", "head")
        coils = zip(info["chs"], self.coils.tolist(), self.locations, strict=True)
        for channel, coil, location in coils:
            channel.update(coil_type=coil, loc=location)
        fields = sphere_fields(info, positions, centre)
        n_sensors = len(self.names)
        return fields[:n_sensors] + self.compensation @ fields[n_sensors:]


def sphere_fields(info: mne.Info, positions: Array, centre: Array) -> Array:
    """Compute the fields of dipoles along x, y and z, in a sphere of any size."""
    normals = np.tile([0.0, 0.0, 1.0], (len(positions), 1))
    with mne.use_log_level("error"):
        dipoles = mne.setup_volume_source_space(pos={"rr": positions, "nn": normals})
        sphere = mne.make_sphere_model(tuple(centre), None)
        forward = mne.make_forward_solution(info, None, dipoles, sphere, eeg=False)
    return np.asarray(forward["sol"]["data"], float)


def is_maxwell_filtered(info: mne.Info) -> bool:
    """Tell whether the recording's history has signal-space separation."""
    steps = info.get("proc_history") or ()
    return any(step.get("max_info", {}).get("sss_info") for step in steps)


def _compensation(info: mne.Info, sensors: Array, references: Array) -> Array:
    """Read the weights of the present grade, from what undoing it does to impulses."""
    if not (len(references) and info["comps"] and info.compensation_grade):
        return np.zeros((len(sensors), len(references)))
    impulses = np.eye(info["nchan"])[:, references]
    raw = mne.io.RawArray(impulses, info, verbose="error")
    undone = raw.apply_gradient_compensation(0, verbose="error").get_data()
    return np.asarray(-undone[sensors] @ np.linalg.inv(undone[references]))


def _place_head(info: mne.Info, sensors: Array) -> tuple[Array, Array, float]:
    """Return its middle and its rotation in the sensors' frame, and its radius.

    Without a measured position that lies within the sensors, it is upright in their
    middle.
    """
    if not len(sensors):
        return np.zeros(3), np.eye(3), _ADULT_RADIUS
    helmet, (centre, radius) = fit_sphere(sensors), _digitised_head(info)
    to_head = np.eye(4) if info["dev_head_t"] is None else info["dev_head_t"]["trans"]
    rotation = to_head[:3, :3]
    centre = rotation.T @ (centre - to_head[:3, 3])
    if helmet is not None:
        is_measured = not np.allclose(to_head, np.eye(4))
        if not (is_measured and np.linalg.norm(centre - helmet) < _IN_HELMET):
            centre, rotation = helmet, np.eye(3)
    room = np.linalg.norm(sensors - centre, axis=1).min() - _CLEARANCE
    return centre, rotation, max(float(min(radius, room)), _SMALLEST_RADIUS)


def _digitised_head(info: mne.Info) -> tuple[Array, float]:
    """Fit a sphere to the points on the scalp, or else return an adult's."""
    points = np.reshape(
        [
            x["r"]
            for x in info["dig"] or ()
            if x["coord_frame"] == FIFF.FIFFV_COORD_HEAD
        ],
        (-1, 3),
    ).astype(float)
    points = points[np.isfinite(points).all(axis=1) & (points[:, 2] > 0)]  # no face
    centre = fit_sphere(points) if len(points) >= _FEWEST_POINTS else None
    if centre is None:
        return CENTRE, _ADULT_RADIUS
    return centre, float(np.median(np.linalg.norm(points - centre, axis=1)))
