"""Where the sensors lie, from their positions or else from their names."""

import functools

import mne
import numpy as np

from .._core.samples import Array
from .names import named_sites

# The sphere through the 10-05 positions, in the head frame and in metres.
CENTRE, RADIUS = np.array([0.0, 0.015, 0.045]), 0.096
# Degrees between position and name: of the median electrode, and of any one.
_MISPLACED_CAP, _MISPLACED = 28.0, 50.0


def ten_five_montage() -> mne.channels.DigMontage:
    """Return the 10-05 positions, under the installed MNE's name for them."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if renamed else "standard_1005"
    )


def head_positions(info: mne.Info) -> Array:
    """Return a position for each channel, with NaN where nothing tells it."""
    positions = stated_positions(info)
    for k, sites in enumerate(electrode_names(info)):
        if sites and np.isnan(positions[k]).any():
            positions[k] = standard_positions()[sites[0]]
    return positions


def stated_positions(info: mne.Info) -> Array:
    """Return the positions that the info holds, in the head frame."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    positions[~positions.any(axis=1) | ~np.isfinite(positions).all(axis=1)] = np.nan
    meg = np.isin(info.get_channel_types(), ("mag", "grad"))
    if meg.any() and info["dev_head_t"] is not None:
        positions[meg] = mne.transforms.apply_trans(info["dev_head_t"], positions[meg])
    return positions


def misplaced(info: mne.Info) -> Array:
    """Flag the electrodes whose stated positions are far from where their names say.

    If most are, as when axes are mixed up, then every stated position is in doubt.
    """
    stated, named = stated_positions(info), np.full((info["nchan"], 3), np.nan)
    stated[np.array(info.get_channel_types()) != "eeg"] = np.nan
    for k, sites in enumerate(electrode_names(info)):
        if len(sites) == 1:
            named[k] = standard_positions()[sites[0]] - CENTRE
    cosines = np.sum(directions(stated) * named, axis=1) / np.linalg.norm(named, axis=1)
    angles = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
    known = angles[np.isfinite(angles)]
    if len(known) >= 2 and np.median(known) > _MISPLACED_CAP:
        return np.asarray(np.isfinite(stated[:, 0]))
    return np.asarray(angles > _MISPLACED)


def electrode_names(info: mne.Info) -> list[list[str]]:
    """Return the 10-05 sites in each EEG channel's name: none, one, or a pair."""
    sites = [
        named_sites(name, standard_positions()) if kind in ("eeg", "csd") else []
        for name, kind in zip(info["ch_names"], info.get_channel_types(), strict=True)
    ]
    # Caps numbered A1 to F32 have a few names that look like 10-05 sites by chance.
    # So do the contacts of a depth electrode, but their numbers leave no gaps.
    names = {name.lower().removeprefix("eeg").strip(" .") for name in info["ch_names"]}
    is_numbered = any({f"{row}3", f"{row}4"} <= names for row in "abde")
    has_forehead = any(site.startswith("fp") for pair in sites for site in pair)
    return [[] for _ in sites] if is_numbered and not has_forehead else sites


def directions(positions: Array) -> Array:
    """Return unit vectors from the middle of a head, whatever its size or unit."""
    known = positions[np.isfinite(positions).all(axis=1)]
    if (centre := fit_sphere(known)) is None:
        is_in_metres = not len(known) or np.linalg.norm(known, axis=1).max() < 0.3
        centre = CENTRE if is_in_metres else np.zeros(3)
    offsets = positions - centre
    return offsets / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-30)


def fit_sphere(points: Array) -> Array | None:
    """Return the middle of a sphere through points, unless they cover too little."""
    if len(points) >= 8:
        spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        if spread[2] > 0.25 * spread[0]:
            design = np.column_stack([2 * points, np.ones(len(points))])
            return np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3]
    return None


@functools.cache
def standard_positions() -> dict[str, Array]:
    """Return the 10-05 sites, in lower case, with their positions in the head frame."""
    montage = ten_five_montage()
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    return {
        name.lower(): mne.transforms.apply_trans(to_head, position)
        for name, position in montage.get_positions()["ch_pos"].items()
    }
