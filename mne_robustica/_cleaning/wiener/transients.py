"""Judge the strongest slow patterns of each frame, which no component may have.

A pattern that the eyes explain is the eyes'. Of the others, those that the cortex could
make are brain events, and are protected. Large ones that are too rough for it are
movements or pops. A label adds a rival to the brain, and never takes the brain out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..base.signals import ramp
from .covariance import FAST, CovarianceModel

# Patterns in a frame. Two movements at once have six, where the cap has room for them.
_MOST_BURSTS, MOST_EVENTS = (4, 6), 2
# Over the usual frame's energy after whitening: that of a disturbed frame, of a large
# pattern, and of the faintest pattern that may be a brain event.
_DISTURBED, _LARGE, _FAINT = 2.5, 1.4, 0.01
_USUAL = 1.2  # the mean energy of a calm frame, over that of the median powers
_OCULAR = 0.55  # share of a pattern that the eyes must explain, beyond chance
_CHANCE = 1.5  # the energy that noise puts into a pattern, over the expected
_ROUGH = -0.25, 0.25  # the log of the roughness: surely cortical, and surely not
_MAP_ERROR = 0.02  # share of the eyes' power that their measured maps miss
# The log-likelihood ratio of the eyes over the cortex at which nothing goes, and at
# which all may. It holds from this many dimensions on, and is less in proportion below.
_NATS, _ENOUGH = (6.0, 12.0), 18


class Transients(NamedTuple):
    """Patterns are (n_frames, n_dimensions, n_patterns), and shorter where in doubt."""

    ocular: Array  # for each frame, from 0 to 1: how surely the sources are active
    bursts: Array
    events: Array
    sizes: Array  # (n_frames, n_patterns): the events' energy, over a usual frame's


@dataclass(frozen=True)
class TransientFinder:
    """What a frame's patterns are held against."""

    whitener: Array  # of the usual brain activity
    usual: float  # a frame's energy after that
    roughness: Array  # a quadratic form, above 1 where white noise is the likelier
    sources: Array  # an orthonormal basis for their maps, after whitening
    n_coefficients: int
    completion: Array  # takes the part of a pattern that the sources explain best
    # Eigenvalues and axes of the whitened eyes and cortex, if the montage parts them.
    rivals: list[tuple[Array, Array]]

    def __call__(self, slow: Array) -> Transients:
        """Judge Fourier coefficients, as (n_frames, n_dimensions, n_coefficients)."""
        white, ocular = self.whitener @ slow, np.zeros(len(slow), np.float32)
        along, rest = self.sources.T @ white, slow
        if self.sources.size:
            # The maps that go with the strongest courses along the sources' maps.
            courses = np.linalg.svd(along, full_matrices=False)[2].swapaxes(1, 2)
            shares = self._explained(white @ courses)
            ocular = shares[:, 0]
            # Without those courses, the brain's patterns hold nothing of the eyes.
            rest = slow - (slow @ courses * shares[:, None]) @ courses.swapaxes(1, 2)
        white -= self.sources @ along
        energies, courses = np.linalg.eigh(white.swapaxes(1, 2) @ white)
        disturbed = ramp(energies.sum(axis=1, keepdims=True) / self.usual / _DISTURBED)
        top = slice(None, -np.clip(len(self.whitener) // 4, *_MOST_BURSTS) - 1, -1)
        sizes = energies[:, top] / self.usual
        patterns, events = (_unit(x @ courses[:, :, top]) for x in (slow, rest))
        rough = np.log((self.roughness @ events * events).sum(axis=1) + 1e-30)
        large = disturbed * ramp(sizes / _LARGE)
        # The several patterns of one movement mix, so they are also judged together.
        together = (rough * large).sum(axis=1, keepdims=True) / (
            large.sum(axis=1, keepdims=True) + 0.1
        )
        is_rough = np.interp(np.maximum(rough, together), _ROUGH, (0, 1))
        # While the eyes move, an event keeps only what the cortex needs of their maps.
        events = _unit(
            events
            - self.completion
            @ events
            * (ocular[:, None] * ramp(sizes / _FAINT))[:, None]
        )
        events = (events * (1 - is_rough)[:, None])[:, :, :MOST_EVENTS]
        bursts = patterns * (large * is_rough)[:, None]
        bursts, events = bursts.astype(np.float32), events.astype(np.float32)
        return Transients(ocular, bursts, events, sizes[:, :MOST_EVENTS])

    def _explained(self, maps: Array) -> Array:
        """Rate whitened maps from 0 to 1, by how much of them the sources explain."""
        inside = np.square(self.sources.T @ maps).sum(axis=1)
        chance = _CHANCE * self.usual / self.n_coefficients
        outside = np.maximum(np.square(maps).sum(axis=1) - inside - chance, 0)
        share = ramp(inside / (outside + chance / 2 + 1e-30) * (1 - _OCULAR) / _OCULAR)
        if not self.rivals:
            return share
        # Three maps explain much of a frontal discharge, but the cortex does as well.
        eyes, cortex = (_log_likelihood(maps, chance, *x) for x in self.rivals)
        ratios = (eyes - cortex) * max(_ENOUGH / len(self.whitener), 1)
        return np.asarray(share * np.interp(ratios, _NATS, (0, 1)), np.float32)


def _log_likelihood(maps: Array, chance: float, variances: Array, axes: Array) -> Array:
    """Rate (n_frames, n_dimensions, n_maps) as noise plus a source of the best size."""
    energies = np.square(axes.T @ maps)
    sizes = np.multiply.outer([0.25, 1, 4], energies.sum(axis=1, keepdims=True))
    expected = (chance + 1e-30) / len(axes) + sizes * variances[:, None]
    return np.asarray(
        -np.sum(energies / expected + np.log(expected), axis=2).min(0) / 2
    )


def transient_finder(model: CovarianceModel) -> TransientFinder:
    """Model the usual frame below ``FAST``."""
    bands = [band for band in model.bands if band.low < FAST]
    first = bands[0].gaussian
    brain, n = first.brain.astype(float), len(first.brain)
    counts = [2 * (band.bins.stop - band.bins.start) for band in bands]
    steady = sum(
        m * band.gaussian.steady for m, band in zip(counts, bands, strict=True)
    )
    least = sum(m * band.gaussian.least for m, band in zip(counts, bands, strict=True))
    covariance = (steady + least / 3 * brain) / sum(counts)
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    sources = np.linalg.qr(whitener @ first.patterns[:, model.sources])[0]
    maps = first.patterns[:, model.sources].astype(float)
    weighted = np.linalg.solve(brain, maps)
    completion = maps @ np.linalg.solve(weighted.T @ maps, weighted.T)
    # The likelihood of a direction under the head's covariance, against under noise.
    typical = np.exp(np.linalg.slogdet(brain)[1] / n)
    eyes = (maps * np.sqrt(model.source_powers)) @ maps.T
    eyes += _MAP_ERROR * eyes.trace() / n * (brain + np.eye(n) / 2)
    rivals = [whitener @ x @ whitener.T for x in (eyes, brain)]
    rivals *= model.shows_eyes and bool(eyes.any())
    return TransientFinder(
        whitener.astype(np.float32),
        float(_USUAL * np.sum(whitener @ steady * whitener)),
        typical * np.linalg.inv(brain),
        sources.astype(np.float32),
        sum(counts),
        completion.astype(np.float32),
        [np.linalg.eigh(x / x.trace()) for x in rivals],
    )


def _unit(patterns: Array) -> Array:
    return patterns / np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 1e-30)
