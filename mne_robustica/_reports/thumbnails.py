"""Small topographies of many components at once. MNE's take 30 ms each to draw."""

from typing import NamedTuple

import mne
import numpy as np
from scipy.interpolate import RBFInterpolator

from .._core.samples import Array
from .._ica.plots import mapped_channels, positioned, with_named_positions

PIXELS = 46  # across a map
_SMOOTHING = 1e-4  # of the head's radius, so that channels may share a position
_AROUND_THE_HEAD = "eeg", "csd", "mag", "grad"


class Thumbnail(NamedTuple):
    """A pattern at the type of channel where it is strongest, scaled to a peak of 1."""

    largest: str  # the name of a channel
    values: Array  # (n_channels,)
    image: Array | None  # from above with the nose up, if there are positions


def thumbnails(patterns: Array, info: mne.Info) -> list[Thumbnail]:
    """Make one for each column of (n_channels, n_components)."""
    if not positioned(info).all():
        info = with_named_positions(info)
    types, largest = np.array(info.get_channel_types()), np.abs(patterns).argmax(axis=0)
    patterns = patterns / np.abs(patterns).max(axis=0).clip(1e-300)
    images: dict[int, Array] = {}
    for kind in np.intersect1d(types[largest], _AROUND_THE_HEAD):
        columns = np.flatnonzero(types[largest] == kind)
        if len(picks := mapped_channels(info, kind)):
            positions = np.array([info["chs"][k]["loc"][:3] for k in picks])
            values = patterns[np.ix_(picks, columns)]
            if kind == "grad":
                values = _site_amplitudes(values, positions)
            images |= dict(zip(columns, _maps(values, positions), strict=True))
    return [
        Thumbnail(
            info["ch_names"][row], patterns[types == types[row], k], images.get(k)
        )
        for k, row in enumerate(largest)
    ]


def _site_amplitudes(values: Array, positions: Array) -> Array:
    """Give the planar gradiometers of a site their joint amplitude, as MNE does."""
    is_same = np.isclose(positions[:, None], positions, atol=1e-4).all(axis=2)
    return np.sqrt(is_same @ values**2)


def _maps(values: Array, positions: Array) -> Array:
    """Interpolate columns over a disc, as (n_columns, n_pixels, n_pixels)."""
    x, y, z = positions.T
    radii, azimuths = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    radii /= max(np.pi / 2, radii.max())  # the rim is at the ears, or the lowest sensor
    places = np.c_[radii * np.cos(azimuths), radii * np.sin(azimuths)]
    steps = np.linspace(-1, 1, PIXELS)
    grid = np.stack(np.meshgrid(steps, -steps), axis=-1).reshape(-1, 2)
    spline = RBFInterpolator(places, values, kernel="linear", smoothing=_SMOOTHING)
    maps = spline(grid)
    maps[np.linalg.norm(grid, axis=1) > 1] = np.nan
    maps /= np.nanmax(np.abs(maps), axis=0).clip(1e-300)
    return maps.T.reshape(-1, PIXELS, PIXELS)
