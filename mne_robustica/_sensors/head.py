"""The maps that cortical sources can have, and those of EEG from a sphere."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._core.samples import Array
from .layout import Layout
from .shells import lead_field

# The skull's conductivity in S/m: MNE's default, and three times that, as in a child.
ADULT, CHILD = 0.004, 0.012
SENSOR_NOISE = 0.01  # each electrode's own power, as a share of the cortex's
FREE = 1e4  # the power of a common signal that may be anything
_DEPTHS = 0.4, 0.55, 0.65, 0.73, 0.8  # distances from the middle, in radii
_N_DIPOLES = 300
POSITIONED = 0.5  # share of the channels that must have a position
_BASE = -0.3  # of the brain, in radii


@dataclass(frozen=True)
class Head:
    """What one group's channels see of dipoles all over the cortex."""

    maps: Array  # (n_channels, n_sources) in ``units``, each dipole of the same power
    is_upper: Array  # flags for the sources above the middle of the head
    positioned: Array  # flags for the channels; the maps are zero at the others
    referential: Array  # flags too: a bipolar channel does not see the reference
    units: Array  # (n_channels,): the cortex's size at each type, against the largest
    external: Array  # (n_channels, n), orthonormal: fields from outside, or projected

    @cached_property
    def covariance(self) -> Array:
        """Of independent dipoles at a mean power of 1, and of any reference."""
        covariance = self.maps @ self.maps.T
        covariance /= covariance.diagonal()[self.positioned].mean()
        covariance += np.diag(~self.positioned)
        return covariance + np.outer(self.referential, self.referential)

    @property
    def prior(self) -> Array:
        """The same with sensor noise and any external fields, to predict a channel."""
        prior = self.covariance + SENSOR_NOISE * np.eye(len(self.maps))
        return prior + FREE * self.external @ self.external.T

    @property
    def common(self) -> Array:
        """The columns that say nothing of a source: reference, and external fields."""
        return np.column_stack([self.referential, self.external])

    @cached_property
    def centring(self) -> Array:
        """The projection that drops those, and channels with no position."""
        shared = (self.positioned & self.referential).astype(float)
        mean = np.outer(shared, shared) / max(shared.sum(), 1)
        return np.diag(self.positioned) - mean - self.external @ self.external.T

    @property
    def topographies(self) -> Array:
        """The maps in the channels' own units."""
        return self.units[:, None] * self.maps


def model_head(layout: Layout, skull: float) -> Head | None:
    """Model the EEG channels, if at least half have positions."""
    positioned = layout.eeg & layout.positioned
    if positioned.sum() < max(POSITIONED * layout.eeg.sum(), 2):
        return None
    derivation = layout.derivation[positioned]
    used = derivation.any(axis=0)
    # Two electrodes may share a position, which then counts once.
    sites, copies = np.unique(layout.sites[used].round(4), axis=0, return_inverse=True)
    if len(sites) < 2:
        return None
    gains = _lead_field(tuple(sites.ravel()), skull)[copies.ravel()]
    gains -= gains.mean(axis=0)
    gains /= np.maximum(gains.std(axis=0), 1e-3 * gains.std())
    maps = np.zeros((len(positioned), gains.shape[1]))
    maps[positioned] = derivation[:, used] @ gains
    eeg = layout.eeg
    return Head(
        maps=maps[eeg],
        is_upper=np.repeat(_dipoles()[:, 2] >= 0, 3),
        positioned=positioned[eeg],
        referential=layout.referential[eeg],
        units=np.ones(eeg.sum()),
        external=np.zeros((eeg.sum(), 0)),
    )


@lru_cache(4)
def _lead_field(sites: tuple[float, ...], skull: float) -> Array:
    return lead_field(np.reshape(sites, (-1, 3)), _dipoles(), skull)


def _dipoles() -> Array:
    return spiral(_N_DIPOLES, _BASE, is_layered=True)


def spiral(count: int, base: float, is_layered: bool = False) -> Array:
    """Spread points evenly above a height: on a unit sphere, or through the cortex."""
    heights = np.linspace(base, 1, count, endpoint=False)
    turns = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    across = np.sqrt(1 - heights**2)
    points = np.column_stack([across * np.cos(turns), across * np.sin(turns), heights])
    return points * np.resize(_DEPTHS, count)[:, None] if is_layered else points
