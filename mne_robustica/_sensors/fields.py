"""The topographies that the cortex, the eyes and the heart have in an MEG.

The cortex and the eyes are current dipoles in the head's sphere, and the heart is one
in a sphere of its own. Fields from outside the room are to MEG what the reference is to
EEG: they are no evidence for any source. Their removal by Maxwell filtering, by
projectors or by compensation therefore changes little in what is judged.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._core.samples import Array
from .head import POSITIONED, SENSOR_NOISE, Head, spiral
from .helmet import Helmet
from .layout import EYES, Layout
from .sources import JITTER, MOMENTS, SHIFTS, UNEQUAL

_N_DIPOLES = 600  # sensors on the scalp resolve more than electrodes do
_BASE = -0.55  # of the brain in head radii: the temporal poles and the cerebellum
_ORBIT = 0.35  # head radii around an eye, within which there is no cortex
# In head radii: the chest's middle when sitting and when lying, and the heart in it.
_CHESTS = np.array([[0.0, 0.0, -3.8], [0.0, 0.6, -3.4]])
_HEART, _HEART_JITTER = np.array([-0.3, 0.4, 0.0]), 0.5
# Metres. Sources so far away make fields that are uniform, or change evenly.
_ROOM, _GROUND = 40.0, np.array([0.0, 0.0, -200.0])
_WEAKEST_EXTERNAL = 1e-4  # of the strongest field; a bend in a gradient is weaker
_MOST_EXTERNAL, _SENSORS_EACH = 8, 5  # three uniform fields and five gradients
_FEWEST = 8  # sensors, for a model


class Fields(NamedTuple):
    """A head, and by source the topographies of the artifacts, in that head's units."""

    head: Head
    artifacts: dict[str, Array]

    def leak(self) -> float:
        """Compute the share of a cortical source that a filter for the eyes takes.

        This is of the amplitude, for the source that loses most.
        """
        head, blinks = self.head, self.artifacts["vertical"]
        pattern = np.linalg.svd(blinks, full_matrices=False)[0][:, 0]
        brain = head.covariance + SENSOR_NOISE * np.eye(len(pattern))
        weights = np.linalg.solve(brain, pattern)
        taken = weights @ head.maps / (weights @ pattern)
        sizes = np.linalg.norm(head.maps, axis=0)
        is_seen = sizes > sizes.mean() / 10
        lost = taken * (pattern @ head.maps)
        return float(np.max(lost[is_seen] / sizes[is_seen] ** 2))


def model_fields(
    layout: Layout, rows: Array, helmet: Helmet, projections: Array
) -> Fields | None:
    """Model some MEG channels, if most have a position and MNE knows their coils.

    ``projections`` are what active projectors take from them, as (n_rows, n_vectors).
    """
    places = {name: k for k, name in enumerate(helmet.names)}
    names, types = [layout.names[row] for row in rows], layout.types[rows]
    positioned = np.isin(names, helmet.names)
    if positioned.sum() < max(POSITIONED * len(rows), _FEWEST):
        return None
    if (every := _lead_fields(helmet)) is None:
        return None
    chosen = [places.get(name, 0) for name in names]
    fields = {name: own[chosen] * positioned[:, None] for name, own in every.items()}

    units = np.ones(len(rows))
    for kind in set(types[positioned]):
        own = fields["cortex"][positioned & (types == kind)]
        units[types == kind] = np.sqrt(np.mean(own**2))
    removed = linalg.orth(projections) if projections.any() else projections[:, :0]
    external = _strongest(fields.pop("external") / units[:, None], positioned.sum())
    external = linalg.orth(np.hstack([external, _unit(removed / units[:, None])]), 0.01)
    maps = {
        name: (own - removed @ (removed.T @ own)) / units[:, None]
        for name, own in fields.items()
    }
    cortex = _equalised(maps.pop("cortex"), 3)
    head = Head(
        maps=cortex / np.sqrt(np.mean(cortex[positioned] ** 2)),
        is_upper=np.repeat(_cortex()[:, 2] >= 0, 3),
        positioned=positioned,
        referential=np.zeros(len(rows), bool),
        units=units / units.max(),
        external=external,
    )
    return Fields(head, maps)


@lru_cache(2)
def _lead_fields(helmet: Helmet) -> dict[str, Array] | None:
    """Compute each source's, in the sensors' own units."""
    shifts = JITTER * SHIFTS[:, None] * [[-0.5, 1, 1], [0.5, 1, 1]]
    eyes = (EYES + shifts).reshape(-1, 3)
    eyes /= np.maximum(np.linalg.norm(eyes, axis=1, keepdims=True), 1)  # in the head
    cortex = _cortex()
    try:
        in_head = helmet.fields(helmet.radius * np.vstack([cortex, eyes]), np.zeros(3))
    except RuntimeError:
        return None
    fields = {"cortex": in_head[:, : cortex.size]}
    each_eye = in_head[:, cortex.size :].reshape(len(in_head), len(SHIFTS), 2, 3)
    for name, moments in MOMENTS.items():
        left, right = np.moveaxis(each_eye * moments, 2, 0)
        both = np.dstack([left + right, UNEQUAL * (left - right)])
        fields[name] = _equalised(both.reshape(len(in_head), -1), 6)

    hearts = helmet.radius * (_HEART + _HEART_JITTER * SHIFTS)
    chests = helmet.radius * _CHESTS
    fields["heart"] = np.hstack([_unit(helmet.fields(x + hearts, x)) for x in chests])
    around = spiral(12, -0.9) * [1, 1, 0.5] - [0, 0, 1]
    fields["external"] = helmet.fields(_ROOM * around, _GROUND)
    return fields


def _cortex() -> Array:
    """Return its dipoles in head radii, as (n_dipoles, 3)."""
    dipoles = spiral(_N_DIPOLES, _BASE / 0.8, is_layered=True)
    from_eyes = np.linalg.norm(dipoles[:, None] - EYES, axis=2).min(axis=1)
    return dipoles[from_eyes > _ORBIT]


def _strongest(fields: Array, n_sensors: int) -> Array:
    """Return an orthonormal basis of the external fields that the sensors can spare."""
    axes = linalg.orth(fields, _WEAKEST_EXTERNAL)
    return axes[:, : min(_MOST_EXTERNAL, n_sensors // _SENSORS_EACH)]


def _equalised(maps: Array, count: int) -> Array:
    """Give every ``count`` columns, which are those of one place, the same power."""
    places = maps.reshape(len(maps), -1, count)
    sizes = np.linalg.norm(places, axis=(0, 2), keepdims=True)
    return (places / np.maximum(sizes, 1e-3 * sizes.max())).reshape(maps.shape)


def _unit(maps: Array) -> Array:
    return maps / np.maximum(np.linalg.norm(maps, axis=0), 1e-300)
