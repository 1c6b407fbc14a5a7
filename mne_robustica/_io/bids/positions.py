"""``electrodes.tsv`` and ``coordsystem.json``: positions, in MNE's head frame."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._checks.data import listed
from ..._checks.inst import warn
from ..._core.samples import Array
from ..._sensors.positions import RADIUS, ten_five_montage
from ..tables import MISSING, Row, keyword, read_json, with_points
from . import names
from .channels import by_channel, read_listing

_AXES = "x", "y", "z"
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_HEAD_RADII = 0.03, 0.2  # metres: from a preterm infant's to well beyond any adult's
# Systems whose origin is between the ears, by where their axes point.
_RIGHT_ANTERIOR = ("captrak", "elektaneuromag", "neuromagelektamegin", "chietiitab")
_ANTERIOR_LEFT = ("ctf", "4dbti", "kityokogawa", "eeglab", "eeglab_hj")
_TEMPLATES = r"mni|icbm|ixi|fsaverage|fslr|talairach|nihpd"  # all near to MNI's space
_LANDMARKS = {
    "nasion": ("nas", "nasion", "nz", "fidnz"),
    "lpa": ("lpa", "fidt9", "lhj"),
    "rpa": ("rpa", "fidt10", "rhj"),
}
_INSTEAD = "The recording's own positions are used, or else the channels' names."


def read_electrodes(file: Path) -> list[Row]:
    """Return the rows, whose coordinates are numbers or missing."""
    rows = read_listing(file, _AXES, ("impedance",))
    for row in rows:
        for axis in _AXES:
            if np.isnan(row.number(axis)):
                row[axis] = MISSING
        with_points(row, (*_AXES, "impedance"))
    return rows


def apply_positions(inst: mne.io.BaseRaw | mne.BaseEpochs, files: list[Path]) -> None:
    """Give the EEG channels the positions of a table, if its system can be told."""
    table, *systems = files
    fields = {key: value for file in systems for key, value in read_json(file).items()}
    every_row = read_electrodes(table)
    rows = [row for row in every_row if _point(row).any()]
    kinds = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    eeg = [name for name, kind in kinds.items() if kind == "eeg"]
    stated = by_channel(rows, eeg)
    if not (rows and eeg):
        return
    if not stated:
        warn(f"{table.name} names none of the recording's EEG channels. {_INSTEAD}")
        return
    if lacking := sorted(set(eeg) - by_channel(every_row, eeg).keys()):
        warn(f"{table.name} has no row for {listed(lacking)}. Check its names.")
    system, unit = (
        str(fields.get(f"EEGCoordinate{key}") or fields.get(f"MEGCoordinate{key}", ""))
        for key in ("System", "Units")
    )
    system = system or names.entities(table).get("space", "")
    points = np.array([_point(row) for row in stated.values()])
    landmarks = _landmarks(fields, system, unit, rows)
    scale = _metres(
        points if landmarks is None else points - landmarks[1:].mean(0), unit
    )
    if scale != _METRES.get(unit, scale):
        warn(f"The positions in {table.name} are no head's in {unit}, and were scaled.")
    landmarks = None if landmarks is None else scale * landmarks
    if (to_head := _to_head(keyword(system), landmarks, scale * points)) is None:
        why = f"the system {system!r}" if system else "no stated system"
        warn(
            f"The positions in {table.name} are in {why}, which cannot be converted to "
            f"the head's. {_INSTEAD} To convert them, give NAS, LPA and RPA as "
            f"AnatomicalLandmarkCoordinates in "
            f"{systems[-1].name if systems else 'a coordsystem.json'}."
        )
        return
    points = mne.transforms.apply_trans(to_head, scale * points)
    positions = dict(zip(stated, points, strict=True))
    if inst.info["dig"] and {"mag", "grad"} & set(kinds.values()):
        # A montage would undo the MEG's points.
        for name, position in positions.items():
            inst.info["chs"][inst.ch_names.index(name)]["loc"][:3] = position
        return
    marks = () if landmarks is None else mne.transforms.apply_trans(to_head, landmarks)
    montage = mne.channels.make_dig_montage(positions, *marks, coord_frame="head")
    inst.set_montage(montage, on_missing="ignore", verbose="error")


def _point(row: Row) -> Array:
    """Return a row's coordinates. Both zeros and ``n/a`` stand for none."""
    point = np.array([row.number(axis) for axis in _AXES])
    if 0 < np.isnan(point).sum() < 3:
        raise row.error(
            _AXES[np.isnan(point).argmax()], "Give all three coordinates, or none."
        )
    return np.nan_to_num(point)


def _landmarks(
    fields: dict[str, Any], system: str, unit: str, rows: list[Row]
) -> Array | None:
    """Return the nasion and both preauricular points, in the electrodes' system."""
    sources: list[tuple[Any, float]] = []
    for start in ("AnatomicalLandmark", "Fiducials"):
        own_unit = str(fields.get(f"{start}CoordinateUnits"))
        is_known = unit in _METRES and own_unit in _METRES
        if fields.get(f"{start}CoordinateSystem", system) == system:
            factor = _METRES[own_unit] / _METRES[unit] if is_known else 1.0
            sources.append((fields.get(f"{start}Coordinates"), factor))
    for given, factor in [*sources, ({row["name"]: _point(row) for row in rows}, 1.0)]:
        try:
            named = {keyword(name): point for name, point in given.items()}
            found = [named[(named.keys() & x).pop()] for x in _LANDMARKS.values()]
            points = factor * np.array(found, float).reshape(3, 3)
        except (AttributeError, KeyError, TypeError, ValueError):  # they are optional
            continue
        if np.linalg.norm(np.cross(*(points[1:] - points[0]))) > 0:
            return points
    return None


def _metres(points: Array, unit: str) -> float:
    """Return the stated unit in metres, or else one that makes the points a head."""
    radius = float(np.median(np.linalg.norm(points, axis=1)))
    factors = [_METRES.get(unit, 1.0), *_METRES.values()]
    fitting = (x for x in factors if _HEAD_RADII[0] < x * radius < _HEAD_RADII[1])
    return next(fitting, RADIUS / radius)


def _to_head(system: str, landmarks: Array | None, points: Array) -> Array | None:
    """Return the affine transform to the head frame, of points in metres."""
    if system in _RIGHT_ANTERIOR:
        return np.eye(4)
    if landmarks is not None:
        matrix = mne.transforms.get_ras_to_neuromag_trans(*landmarks)
        # In a left-handed system the head comes out upside down.
        heights = mne.transforms.apply_trans(matrix, points)[:, 2]
        return np.diag([1, 1, np.sign(heights.max() + heights.min()), 1]) @ matrix
    if system in _ANTERIOR_LEFT:
        return mne.transforms.rotation(z=np.pi / 2)
    if re.match(_TEMPLATES, system):
        return mne.channels.compute_native_head_t(ten_five_montage())["trans"]
    return None
