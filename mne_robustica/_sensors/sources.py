"""How likely a map is to come from the cortex, the eyes, the heart or noise.

Each source is a covariance of maps. Only a map's direction counts, so its density is
the angular Gaussian's. Any source may come with one loose electrode. A faulty channel
therefore hides no blink, and a peak at one electrode is evidence for nothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from .._core.samples import Array
from .head import ADULT, Head, model_head
from .layout import EYES, Layout

# As many as the 10-20 system has. Finer detail is mostly the electrodes' own noise,
# and without it a log-likelihood ratio means the same on any denser cap.
_MOST_DIMENSIONS = 18
# A sphere is no model of the face and the neck. So electrodes below this height, in
# head radii, do not count where so many others remain.
_LOWEST, _ENOUGH = -0.3, 64
JITTER = 0.13  # head radii by which an orbit may lie elsewhere
SHIFTS = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])  # none, and along each axis
_TILTS = 0, 0, 12, 24  # degrees; a cap that sits forward makes the eyes' maps broad
# Amplitudes of an eye dipole's moments (right, front, up), and of unequal eyes.
MOMENTS = {"vertical": (0.2, 1, 1), "horizontal": (1, 0.2, 0.2)}
UNEQUAL = 0.1
_HEART_SLOPES = 1, 1, 0.3  # a far source's potential is a slope, and nearly level
# Shares of a map's power: the brain's activity in an artifact, and each electrode's.
_BACKGROUND, _NOISE = 0.03, 0.015
_LOOSE = 0.1  # the prior probability of a loose electrode


@dataclass(frozen=True)
class SourceModels:
    """The sources as one montage sees them, whatever its reference."""

    basis: Array  # (n_dimensions, n_channels), zero at channels that are not modelled
    covariances: dict[str, Array]  # in that basis, at a mean power of 1
    units: Array  # (n_channels, 1): those of the basis, in the channels' own

    def log_ratio(self, maps: Array, source: str) -> Array:
        """Compute the log-likelihood ratio of a source over the cortex, in nats.

        ``maps`` is (n_channels, n_maps), in the channels' own units.
        """
        return np.asarray(self.log_ratios(maps, [source])[0])

    def log_ratios(self, maps: Array, sources: list[str]) -> Array:
        """Compute the same for several sources, as (n_sources, n_maps)."""
        own = np.array([self._log_likelihood(maps, name) for name in sources])
        return np.asarray(own - self._log_likelihood(maps, "cortex"))

    def typical_map(self, source: str) -> Array:
        """Return a source's strongest map, as (n_channels,)."""
        return self.strongest_maps(source, 1)[:, 0]

    def typical_weights(self, source: str) -> Array:
        """Return the weights for the channels that give their part along that map."""
        return self.typical_map(source) / self.units[:, 0] ** 2

    def strongest_maps(self, source: str, count: int) -> Array:
        """Return a source's strongest principal maps, as (n_channels, count)."""
        axes = np.linalg.eigh(self.covariances[source])[1][:, -count:]
        return self.units * (self.basis.T @ axes)

    def best_log_ratio(self, source: str) -> float:
        """Compute how clearly this montage can tell a source from the cortex."""
        return float(self.log_ratio(self.typical_map(source)[:, None], source)[0])

    @cached_property
    def _inverses(self) -> dict[str, tuple[Array, Array, Array, float]]:
        """Each source's precision, what it makes of the electrodes, and its spread."""
        electrodes, inverses = self.basis[:, self.basis.any(axis=0)], {}
        for name, covariance in self.covariances.items():
            precision = np.linalg.inv(covariance)
            weighted = electrodes.T @ precision
            gains = np.sum(weighted * electrodes.T, axis=1, keepdims=True)
            spread = np.linalg.slogdet(covariance)[1] / 2
            inverses[name] = precision, weighted, gains, spread
        return inverses

    def _log_likelihood(self, maps: Array, source: str) -> Array:
        (precision, weighted, gains, spread), n = (
            self._inverses[source],
            len(self.basis),
        )
        maps = self.basis @ (maps / self.units)
        distances = np.sum(maps * (precision @ maps), axis=0) + 1e-300
        # A loose electrode adds a term of rank one, as large as the source or larger.
        terms = [np.log(1 - _LOOSE) - n / 2 * np.log(distances)[None]]
        along = (weighted @ maps) ** 2
        for variance in (n, 100 * n):
            terms.append(
                np.log(_LOOSE / (2 * len(gains)))
                - np.log1p(variance * gains) / 2
                - n / 2 * np.log(distances - along / (1 / variance + gains))
            )
        logs = np.vstack(terms)
        top = logs.max(axis=0)  # SciPy's logsumexp takes ten times as long
        return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)) - spread)


def scalp_sources(layout: Layout) -> SourceModels | None:
    """Model the EEG channels, if they have positions."""
    head = model_head(layout, ADULT)
    if head is None:
        return None
    on_scalp = (
        head.positioned & ~layout.touching(layout.sites[:, 2] < _LOWEST)[layout.eeg]
    )
    if on_scalp.sum() >= _ENOUGH:
        head = replace(head, positioned=on_scalp)
    derivation, sites = layout.derivation[layout.eeg], np.nan_to_num(layout.sites)
    worn = [
        Rotation.from_euler("x", -tilt, degrees=True).apply(sites) for tilt in _TILTS
    ]
    maps = {
        name: np.hstack([_eye_maps(own, moments) for own in worn])
        for name, moments in MOMENTS.items()
    }
    maps["heart"] = sites * _HEART_SLOPES
    maps = {name: derivation @ own for name, own in maps.items()}
    return model_sources(head, maps, layout.eeg, _MOST_DIMENSIONS)


def model_sources(
    head: Head, artifacts: dict[str, Array], is_modelled: Array, most: int
) -> SourceModels | None:
    """Set the artifacts' maps against a head's. Both are of the flagged channels.

    They are told apart in the ``most`` strongest dimensions.
    """
    maps = {name: head.centring @ own for name, own in artifacts.items()}
    cortex = head.centring @ head.maps
    every = _covariance(cortex) + sum(map(_covariance, maps.values())) / 3
    variances, axes = np.linalg.eigh(every)
    axes = axes[:, variances > 1e-8][:, -most:].T
    if not len(axes):
        return None
    brain, noise = _covariance(axes @ cortex), np.eye(len(axes))
    covariances = {"cortex": brain + _NOISE * noise, "noise": noise}
    for name, own in maps.items():
        covariances[name] = _covariance(axes @ own) + _BACKGROUND * brain
        covariances[name] += _NOISE * noise
    basis, units = np.zeros((len(axes), len(is_modelled))), np.ones(len(is_modelled))
    basis[:, is_modelled], units[is_modelled] = axes * head.positioned, head.units
    return SourceModels(basis, covariances, units[:, None])


def _eye_maps(sites: Array, moments: tuple[float, ...]) -> Array:
    """Compute the potentials of two dipoles that move together, in a uniform medium."""
    maps = []
    for shift in JITTER * SHIFTS:
        offsets = sites - (EYES + shift * [[-0.5, 1, 1], [0.5, 1, 1]])[:, None]
        distances = np.linalg.norm(offsets, axis=2, keepdims=True)
        # An electrode on the face is still a lid and some skin away from the eye.
        left, right = moments * offsets / np.maximum(distances, 0.25) ** 3
        both = np.hstack([left + right, UNEQUAL * (left - right)])
        maps.append(both / np.linalg.norm(both))
    return np.hstack(maps)


def _covariance(maps: Array) -> Array:
    return maps @ maps.T * len(maps) / max(np.sum(maps**2), 1e-30)
