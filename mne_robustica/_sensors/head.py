"""The maps that cortical sources can have on the scalp, from MNE's spherical head."""

from dataclasses import dataclass
from functools import cache, cached_property

import mne
import numpy as np

from .._core.samples import Array
from .layout import Layout

_RADIUS = 0.09  # metres; the maps do not depend on it
# The skull's conductivity in S/m: MNE's default, and three times that, as in a child.
ADULT, CHILD = 0.004, 0.012
_DEPTHS = 0.4, 0.55, 0.65, 0.73, 0.8  # distances from the middle, in radii
_PLACES = 300
_PLACED = 0.8  # share of the channels that must have a place
_BASE = -0.3  # of the brain, in radii


@dataclass(frozen=True)
class Head:
    """What the EEG channels see of dipoles all over the cortex."""

    maps: Array  # as columns, each of the same power in the average reference
    placed: Array  # flags for the channels; the maps are zero at the others
    referential: Array  # flags too: a bipolar channel does not see the reference

    @cached_property
    def covariance(self) -> Array:
        """Of independent dipoles at a mean power of 1, and of any reference."""
        covariance = self.maps @ self.maps.T
        covariance /= covariance.diagonal()[self.placed].mean()
        return covariance + np.diag(~self.placed) + np.outer(*[self.referential] * 2)

    def picked(self, flags: Array) -> "Head":
        """Keep some of the channels."""
        return Head(self.maps[flags], self.placed[flags], self.referential[flags])


def model_head(layout: Layout, skull: float, lowest: float = _BASE) -> Head | None:
    """Model the EEG channels, if nearly all have places, and sources above a height."""
    placed = layout.eeg & layout.placed
    if placed.sum() < max(_PLACED * layout.eeg.sum(), 2):
        return None
    derivation = layout.derivation[placed]
    used = derivation.any(axis=0)
    # Two electrodes may share a place, which MNE would refuse.
    sites, copies = np.unique(layout.sites[used].round(4), axis=0, return_inverse=True)
    if len(sites) < 2:
        return None
    sources = mne.setup_volume_source_space(
        pos={"rr": _RADIUS * _places(lowest), "nn": _places(lowest)}, verbose="error"
    )
    forward = mne.make_forward_solution(
        _info(sites), None, sources, _sphere(skull), meg=False, verbose="error"
    )
    gains = forward["sol"]["data"][copies.ravel()].astype(float)
    gains -= gains.mean(axis=0)
    gains /= np.maximum(gains.std(axis=0), 1e-3 * gains.std())
    maps = np.zeros((len(placed), gains.shape[1]))
    maps[placed] = derivation[:, used] @ gains
    return Head(maps, placed, layout.referential).picked(layout.eeg)


def interpolation(places: Array, bad: Array) -> Array:
    """Give the weights with which MNE rebuilds the flagged channels from the others."""
    evoked = mne.EvokedArray(np.eye(len(bad)), _info(places), verbose="error")
    evoked.info["bads"] = np.array(evoked.ch_names)[bad].tolist()
    evoked.interpolate_bads(origin=(0.0, 0.0, 0.0), verbose="error")
    return evoked.data[np.ix_(bad, ~bad)]


def _info(places: Array) -> mne.Info:
    info = mne.create_info(len(places), 1.0, "eeg")
    positions = dict(zip(info["ch_names"], _RADIUS * places, strict=True))
    montage = mne.channels.make_dig_montage(positions, coord_frame="head")
    return info.set_montage(montage, verbose="error")


@cache
def _sphere(skull: float) -> mne.bem.ConductorModel:
    return mne.make_sphere_model(
        (0.0, 0.0, 0.0), _RADIUS, sigmas=(0.33, 1.0, skull, 0.33), verbose="error"
    )


def _places(lowest: float) -> Array:
    """Spread points evenly along a spiral, taking the depths in turn."""
    heights = np.linspace(lowest, 1, _PLACES, endpoint=False)
    turns = np.pi * (3 - np.sqrt(5)) * np.arange(_PLACES)
    across = np.sqrt(1 - heights**2)
    points = np.column_stack([across * np.cos(turns), across * np.sin(turns), heights])
    return points * np.resize(_DEPTHS, _PLACES)[:, None]
