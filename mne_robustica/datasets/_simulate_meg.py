"""MEG from patches of cortex on real helmets, with the usual artifacts.

This head is not the cleaner's model of one. It sits off the helmet's middle and is
turned, its sources are extended, its eyes have lids, and its heart has several parts
that move with each breath.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.spatial.transform import Rotation

from .._checks.options import check_choice
from .._core.samples import Array
from .._sensors.helmet import sphere_fields
from .._sensors.positions import CENTRE, standard_positions
from ._simulation import (
    ARTIFACTS,
    Simulation,
    as_raw,
    bumps,
    checked_artifacts,
    coloured,
    envelope,
    sample_times,
)

# In metres, in the head's frame.
MIDDLE = np.array([0.003, 0.009, 0.051])  # of its conductor
_EYES = np.array([[-0.031, 0.081, -0.008], [0.033, 0.080, -0.009]])
_FACE = np.array([0.0, 0.02, 0.035])  # the middle of the conductor that the eyes lie in
_CHEST, _HEART = np.array([0.01, 0.04, -0.25]), np.array([-0.025, 0.085, -0.23])
_PATCH = 0.006  # the standard deviation of a patch's dipoles about its middle
_N_BRAIN, _N_IN_PATCH = 80, 6
# By system: MNE's name for it, and each sensor's noise in T/√Hz, or for a planar
# gradiometer in T/cm/√Hz.
_SYSTEMS = {
    "neuromag": ("neuromag", 3e-15),
    "ctf": ("ctf275", 6e-15),
    "opm": ("", 15e-15),
}
_OPM_ROWS = "fp af f fc ft c t cp tp p po o".split()  # noqa: SIM905
# Old names of other sites, and sites too close for a sensor's housing.
_OPM_LEFT_OUT = {"t3", "t4", "t5", "t6", "af1", "af2", "af5", "af6", "po1", "po2"}


class Part(NamedTuple):
    """One source."""

    course: Array  # (n_times,)
    field: Array  # (n_sensors,)


def simulate_meg(
    system: Literal["neuromag", "ctf", "opm"] = "neuromag",
    *,
    duration: float = 60.0,
    sfreq: float = 250.0,
    artifacts: Sequence[str] = ARTIFACTS,
    rng: Any = 0,
) -> Simulation:
    """Simulate MEG on a real helmet, with an EOG and an ECG channel.

    Parameters
    ----------
    system : "neuromag" | "ctf" | "opm"
        Neuromag's 102 magnetometers and 204 planar gradiometers, CTF's 274 axial
        gradiometers, or optically pumped magnetometers with two axes at each of 63
        sites of the 10-10 system. The first two need MNE 1.12.
    duration : float
        In seconds.
    sfreq : float
        The sampling rate in Hz.
    artifacts : sequence of str
        Which of ``"eog"``, ``"ecg"``, ``"muscle"`` and ``"line"`` (50 Hz) reach the
        MEG. The rest of the recording does not depend on this.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    raw : mne.io.Raw
        The recording, with the head's position, high-passed at 1 Hz.
    sources : mne.io.Raw
        The true sources, filtered alike: ``brain-0`` to ``brain-79``, and those of
        ``blink``, ``lid``, ``gaze``, ``heartbeat``, ``heartbeat-1`` to ``heartbeat-4``,
        ``muscle`` and ``line`` that were asked for.
    """
    check_choice("system", system, tuple(_SYSTEMS))
    artifacts, times = checked_artifacts(artifacts), sample_times(duration, sfreq)
    rng, (name, noise) = np.random.default_rng(rng), _SYSTEMS[system]
    info = _on_helmet(name, sfreq, rng) if name else _on_scalp(sfreq, rng)
    per_metre = np.where(np.array(info.get_channel_types("meg")) == "grad", 100.0, 1.0)
    meg = mne.pick_info(info, np.arange(len(per_metre)))

    parts = _brain(meg, times, rng)
    extra = {
        "eog": _eyes(meg, times, rng),
        "ecg": _heart(meg, times, rng),
        "muscle": _muscle(meg, times, rng),
        "line": _line_noise(meg, times),
    }
    for kind in ARTIFACTS:
        parts |= extra[kind] if kind in artifacts else {}
    courses = np.array([part.course for part in parts.values()])
    data = rng.standard_normal((info["nchan"], len(times)))
    data[:-2] *= (noise * np.sqrt(sfreq / 2) * per_metre)[:, None]
    data[:-2] *= rng.uniform(0.8, 1.3, (len(per_metre), 1))
    data[:-2] += np.column_stack([part.field for part in parts.values()]) @ courses
    eyes, heart = extra["eog"], extra["ecg"]
    data[-2] = 5e-6 * data[-2] + 250e-6 * eyes["blink"].course
    data[-2] += 20e-6 * eyes["gaze"].course
    data[-1] = 10e-6 * data[-1] + 1e-3 * heart["heartbeat"].course

    raw = mne.io.RawArray(data, info, verbose="error")
    sources = as_raw(dict(zip(parts, courses, strict=True)), sfreq, "misc")
    for inst in (raw, sources):
        inst.filter(1.0, None, picks="all", verbose="error")
    return Simulation(raw, sources)


def patch_fields(info: mne.Info, middles: Array, rng: np.random.Generator) -> Array:
    """Compute the fields of folded patches of 1 Am, as (n_sensors, n_patches)."""
    shape = len(middles), _N_IN_PATCH, 3
    positions = middles[:, None] + _PATCH * rng.standard_normal(shape).clip(-1.5, 1.5)
    along = np.cross(middles - MIDDLE, rng.standard_normal(middles.shape))
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    moments = (along[:, None] + 0.4 * rng.standard_normal(shape)) / _N_IN_PATCH
    fields = sphere_fields(info, positions.reshape(-1, 3), MIDDLE)
    return np.einsum("cpdk,pdk->cp", fields.reshape(-1, *shape), moments)


def _cortical_places(count: int, rng: np.random.Generator) -> Array:
    """Draw places in the cortex, 4 to 7 cm from the middle of the head."""
    heights, turns = rng.uniform(-0.35, 1, count), rng.uniform(0, 2 * np.pi, count)
    across = np.sqrt(1 - heights**2)
    points = np.column_stack([across * np.cos(turns), across * np.sin(turns), heights])
    return MIDDLE + points * rng.uniform(0.04, 0.068, (count, 1))


def _on_helmet(name: str, sfreq: float, rng: np.random.Generator) -> mne.Info:
    """Put a head into one of MNE's helmets, a little off its middle and turned."""
    if not hasattr(mne.channels, "read_meg_canonical_info"):
        raise ValueError(
            f"MNE {mne.__version__} does not have this helmet. Upgrade to MNE 1.12 or "
            "later, or pass system='opm'."
        )
    helmet = mne.channels.read_meg_canonical_info(name, verbose="error")
    info = _described(helmet["ch_names"], helmet.get_channel_types(), sfreq)
    for channel, known in zip(info["chs"], helmet["chs"], strict=False):
        channel.update(coil_type=known["coil_type"], loc=known["loc"])
    positions = np.array([channel["loc"][:3] for channel in helmet["chs"]])
    low, high = positions.min(axis=0), positions.max(axis=0)
    middle = np.r_[(low + high)[:2] / 2, high[2] - 0.122]
    middle += rng.uniform(-0.005, 0.005, 3)
    to_head = np.eye(4)
    angles = rng.uniform([-12, -4, -5], [2, 4, 5])
    to_head[:3, :3] = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
    to_head[:3, 3] = MIDDLE - to_head[:3, :3] @ middle
    info["dev_head_t"] = mne.Transform("meg", "head", to_head)
    return info


def _on_scalp(sfreq: float, rng: np.random.Generator) -> mne.Info:
    """Place sensors 7 mm above an adult's scalp, with a radial and a level axis."""
    sites = {
        row + column: standard_positions()[row + column]
        for row in _OPM_ROWS
        for column in "z12345678"
        if row + column in standard_positions() and row + column not in _OPM_LEFT_OUT
    }
    names = [f"{site.upper()} {axis}" for site in sites for axis in "RT"]
    info, locations = _described(names, "mag", sfreq), []
    for position in sites.values():
        radial = (position - CENTRE) / np.linalg.norm(position - CENTRE)
        level = np.cross(radial, [0.01, 0.0, 1.0])
        level /= np.linalg.norm(level)
        third = np.cross(radial, level)
        position = position + 0.007 * radial + rng.normal(0, 0.001, 3)
        locations.append(np.r_[position, level, third, radial])
        locations.append(np.r_[position, third, radial, level])
    for channel, location in zip(info["chs"], locations, strict=False):
        channel.update(coil_type=FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2, loc=location)
    info["dev_head_t"] = mne.Transform("meg", "head")
    return info


def _described(names: list[str], types: str | list[str], sfreq: float) -> mne.Info:
    types = [types] * len(names) if isinstance(types, str) else types
    return mne.create_info([*names, "EOG", "ECG"], sfreq, [*types, "eog", "ecg"])


def _field(info: mne.Info, positions: Array, moments: Any, middle: Array) -> Array:
    """Add up the fields of some dipoles, whose moments are in nAm."""
    positions = np.atleast_2d(positions)
    moments = np.broadcast_to(moments, positions.shape).ravel()
    return sphere_fields(info, positions, middle) @ moments * 1e-9


def _brain(info: mne.Info, times: Array, rng: np.random.Generator) -> dict[str, Part]:
    """Make rhythms that wax and wane on a 1/f floor. The first two are alpha."""
    places = _cortical_places(_N_BRAIN, rng)
    places[:2] = MIDDLE + np.array([[-0.02, -0.055, 0.01], [0.02, -0.055, 0.012]])
    parts = {}
    for k, field in enumerate(patch_fields(info, places, rng).T):
        peak = 10.0 + k / 2 if k < 2 else rng.uniform(5, 22)
        height, moment = (2.0, 20e-9) if k < 2 else (0.3, rng.uniform(4e-9, 10e-9))

        def gain(f: Array, peak: float = peak, height: float = height) -> Array:
            return 1 / (1 + f / 3) + height * np.exp(-((f - peak) ** 2))

        course = coloured(times, gain, rng) * envelope(times, 0.4, rng)
        parts[f"brain-{k}"] = Part(course, moment * field)
    return parts


def _eyes(info: mne.Info, times: Array, rng: np.random.Generator) -> dict[str, Part]:
    """Make blinks, whose lids lag the eyeballs, and glances to either side."""
    n = int(times[-1]) + 1
    onsets, sizes = 1 + np.cumsum(rng.uniform(1, 6, n)), rng.uniform(0.6, 1.3, n)
    blink = bumps(times, onsets, 0.05, sizes) + bumps(
        times, onsets + 0.08, 0.08, sizes / 4
    )
    lid = bumps(times, onsets + 0.04, 0.07, sizes)
    glances, gaze = np.cumsum(rng.uniform(0.8, 4, 2 * n)), rng.uniform(-1, 1, 2 * n)
    velocity = bumps(times, glances, 0.011, np.diff(gaze, prepend=0))
    gaze = np.cumsum(velocity) * times[1] / (0.011 * np.sqrt(2 * np.pi))
    lids = _EYES + np.array([0.0, 0.01, 0.006])
    return {
        "blink": Part(blink, _field(info, _EYES, [[6, 55, 160], [0, 50, 140]], _FACE)),
        "lid": Part(lid, _field(info, lids, [[10, 0, 20], [-10, 0, 20]], _FACE)),
        "gaze": Part(gaze, _field(info, _EYES, [65, 6, 0], _FACE)),
    }


def _heart(info: mne.Info, times: Array, rng: np.random.Generator) -> dict[str, Part]:
    """Make the waves of a beat at their own places. Breathing turns the heart."""
    count = 2 * int(times[-1]) + 2
    intervals = (
        0.85 + 0.04 * np.sin(1.3 * np.arange(count)) + rng.normal(0, 0.015, count)
    )
    beats = np.cumsum(intervals) - 0.4
    breath = np.sin(1.3 * np.arange(count) + 1)
    sizes = 1 + 0.08 * breath + rng.normal(0, 0.03, count)
    main = bumps(times, beats, 0.011, sizes) + bumps(
        times, beats + 0.26, 0.045, sizes / 5
    )
    # Each has a course, a place within the heart, and a moment.
    waves = [
        (main, [0, 0, 0], [-5, -1, -4]),
        (bumps(times, beats + 0.03, 0.011, sizes), [0.02, -0.02, 0.02], [1.5, -1, 2]),
        (bumps(times, beats + 0.28, 0.05, sizes), [-0.02, 0.01, 0], [-0.2, 0.4, -0.4]),
        (bumps(times, beats - 0.16, 0.025), [0.03, -0.02, 0.03], [-0.3, 0, -0.4]),
        (bumps(times, beats, 0.011, breath), [0, 0, 0.01], [0.4, 0.3, -0.4]),
    ]
    return {
        f"heartbeat-{k}" if k else "heartbeat": Part(
            course, _field(info, _HEART + place, 1.5e3 * np.array(moment), _CHEST)
        )
        for k, (course, place, moment) in enumerate(waves)
    }


def _muscle(info: mne.Info, times: Array, rng: np.random.Generator) -> dict[str, Part]:
    course = coloured(times, lambda f: f**2 / (f**2 + 30**2), rng)
    temple = _field(info, np.array([-0.068, 0.04, 0.02]), [0, 3, 8], MIDDLE)
    return {"muscle": Part(course * envelope(times, 0.9, rng), temple)}


def _line_noise(info: mne.Info, times: Array) -> dict[str, Part]:
    """Make the field of a cable a metre and a half away."""
    cable, below = np.array([0.9, -0.8, -0.9]), np.array([0.9, -0.8, -2.0])
    field = _field(info, cable, [6e3, 9e3, 0], below)
    return {"line": Part(np.sin(2 * np.pi * 50 * times), field)}
