"""Judge the strongest slow patterns of each frame, which no component may have.

A pattern that the eyes explain is the eyes'. Of the others, those that the cortex could
make are brain events, and are protected. Large ones that are too rough for it are
bursts: movements or pops. A label adds a rival to the brain, and never takes it out.
"""

from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..base.signals import ramp
from .covariance import FAST, CovarianceModel

# Patterns in a frame. Two movements at once have six, where the cap has room for them.
_MOST_BURSTS, MOST_EVENTS = (4, 6), 2
_FEWEST_FOR_BURSTS = 7  # dimensions; over fewer, a rough pattern is much like any other
# Over the usual frame's energy after whitening: that of a disturbed frame, of a large
# pattern, and of the faintest pattern that may be a brain event.
_DISTURBED, _LARGE, _FAINT = 2.5, 1.4, 0.01
_USUAL = 1.2  # the mean energy of a calm frame, over that of the median powers
_OCULAR = 0.55  # share of a pattern that the eyes must explain, beyond chance
_CHANCE = 1.5  # the energy that noise puts into a pattern, over the expected
_ROUGH = -0.25, 0.25  # the log of the roughness: surely cortical, and surely not
_PATTERN_ERROR = 0.02  # share of the eyes' power that their measured patterns miss
# The log-likelihood ratio of the eyes over the cortex at which nothing is removed, and
# at which all may be. It holds from this many dimensions on, and is less in proportion.
_NATS, _ENOUGH = (6.0, 12.0), 18
_OF_CORTEX = 1 / 3  # of the protected level, counts as a usual frame's


class Transients(NamedTuple):
    """Patterns are (n_frames, n_dimensions, n_patterns), and shorter where in doubt."""

    ocular: Array  # (n_frames,), from 0 to 1: how surely the sources are active
    moving: Array  # and how surely there is a burst
    bursts: Array
    events: Array
    sizes: Array  # (n_frames, n_patterns): the events' energy, over a usual frame's


class TransientFinder:
    """The usual frame below FAST, which a frame's patterns are held against."""

    def __init__(self, model: CovarianceModel) -> None:
        bands = [band for band in model.bands if band.low < FAST]
        brain, n = bands[0].gaussian.brain, len(bands[0].gaussian.brain)
        self.n_bins = bands[-1].bins.stop
        self.finds_bursts = model.group.head is not None and n >= _FEWEST_FOR_BURSTS
        steady, least = np.zeros((n, n)), 0.0
        for band in bands:
            count = 2 * (band.bins.stop - band.bins.start)
            steady += count * band.gaussian.steady
            least += count * band.gaussian.least
        covariance = (steady + _OF_CORTEX * least * brain) / (2 * self.n_bins)
        whitener = np.linalg.inv(np.linalg.cholesky(covariance))
        self.whitener = whitener.astype(np.float32)
        self.usual = float(_USUAL * np.sum(whitener @ steady * whitener))  # energy
        # A quadratic form, above 1 where white noise is likelier than the cortex.
        self.roughness = np.exp(np.linalg.slogdet(brain)[1] / n) * np.linalg.inv(brain)

        # The sources: a basis after whitening, and their part of any pattern.
        patterns = bands[0].gaussian.patterns[:, model.sources]
        self.sources = np.linalg.qr(whitener @ patterns)[0].astype(np.float32)
        weighted = np.linalg.solve(brain, patterns)
        completion = patterns @ np.linalg.solve(weighted.T @ patterns, weighted.T)
        self.completion = completion.astype(np.float32)
        # The whitened eyes and cortex, as eigenvalues and axes, if the two differ.
        eyes = (patterns * np.sqrt(model.source_powers)) @ patterns.T
        eyes += _PATTERN_ERROR * eyes.trace() / n * (brain + np.eye(n) / 2)
        self.rivals = []
        if model.group.sources and model.group.sensors.resolves_eyes and eyes.any():
            whitened = (whitener @ rival @ whitener.T for rival in (eyes, brain))
            self.rivals = [np.linalg.eigh(rival / rival.trace()) for rival in whitened]

    def __call__(self, slow: Array) -> Transients:
        """Judge Fourier coefficients, as (n_frames, n_dimensions, n_coefficients)."""
        white, ocular = self.whitener @ slow, np.zeros(len(slow), np.float32)
        along, rest = self.sources.T @ white, slow
        if self.sources.size:
            # The patterns that go with the strongest courses along the sources.
            courses = np.linalg.svd(along, full_matrices=False)[2].swapaxes(1, 2)
            shares = self._explained_by_eyes(white @ courses)
            ocular = shares[:, 0]
            # Without those courses, the brain's patterns hold nothing of the eyes.
            rest = slow - (slow @ courses * shares[:, None]) @ courses.swapaxes(1, 2)

        white -= self.sources @ along
        energies, courses = np.linalg.eigh(white.swapaxes(1, 2) @ white)
        disturbed = ramp(energies.sum(axis=1, keepdims=True) / self.usual / _DISTURBED)
        most = np.clip(len(self.whitener) // 4, *_MOST_BURSTS)
        top = slice(None, -most - 1, -1)  # the strongest first
        sizes, courses = energies[:, top] / self.usual, courses[:, :, top]
        patterns, events = _unit(slow @ courses), _unit(rest @ courses)
        roughness = np.log((self.roughness @ events * events).sum(axis=1) + 1e-30)
        large = disturbed * ramp(sizes / _LARGE)
        # The several patterns of one movement mix, so they are also judged together.
        together = (roughness * large).sum(axis=1) / (large.sum(axis=1) + 0.1)
        is_rough = np.interp(np.maximum(roughness, together[:, None]), _ROUGH, (0, 1))

        # While the eyes move, an event keeps only what the cortex needs of their part.
        of_eyes = ocular[:, None] * ramp(sizes / _FAINT)
        events = _unit(events - self.completion @ events * of_eyes[:, None])
        events = (events * (1 - is_rough)[:, None])[:, :, :MOST_EVENTS].astype("f4")
        bursts = (patterns * (large * is_rough * self.finds_bursts)[:, None]).astype(
            "f4"
        )
        # Most frames have none, and each pattern makes the matrices to invert larger.
        count = np.flatnonzero(bursts.any(axis=(0, 1))).max(initial=0) + 1
        moving = np.linalg.norm(bursts, axis=1).max(axis=1)
        bursts, sizes = bursts[:, :, :count], sizes[:, :MOST_EVENTS]
        return Transients(ocular, moving, bursts, events, sizes)

    def _explained_by_eyes(self, patterns: Array) -> Array:
        """Rate whitened patterns from 0 to 1, by how well the sources explain them."""
        inside = np.square(self.sources.T @ patterns).sum(axis=1)
        chance = _CHANCE * self.usual / (2 * self.n_bins)
        outside = np.maximum(np.square(patterns).sum(axis=1) - inside - chance, 0)
        share = ramp(inside / (outside + chance / 2 + 1e-30) * (1 - _OCULAR) / _OCULAR)
        if not self.rivals:
            return share
        # Three patterns explain much of a frontal discharge, but so does the cortex.
        eyes, cortex = (_log_likelihood(patterns, chance, *x) for x in self.rivals)
        ratios = (eyes - cortex) * max(_ENOUGH / len(self.whitener), 1)
        return np.asarray(share * np.interp(ratios, _NATS, (0, 1)), np.float32)


def _log_likelihood(
    patterns: Array, chance: float, variances: Array, axes: Array
) -> Array:
    """Rate (n_frames, n_dimensions, n) as noise plus a source of the best size."""
    energies = np.square(axes.T @ patterns)
    sizes = np.multiply.outer([0.25, 1, 4], energies.sum(axis=1, keepdims=True))
    expected = (chance + 1e-30) / len(axes) + sizes * variances[:, None]
    return -np.sum(energies / expected + np.log(expected), axis=2).min(axis=0) / 2


def _unit(patterns: Array) -> Array:
    return patterns / np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 1e-30)
