"""Judge the strongest slow patterns of each frame, which no component may have.

The eyes' own are left aside. Of the others, those that the cortex could
make are brain events, and are protected. Large ones that are too rough for it are
bursts: movements or pops. A label adds a rival to the brain, and never takes it out.
"""

from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..._sensors.groups import FEWEST_FOR_MEAN
from ..base.signals import is_at_one_channel, ramp
from .covariance import FAST, CovarianceModel
from .gaussian import is_broadband

_MOST_BURSTS, MOST_EVENTS = 6, 2  # patterns in a frame; two movements at once have six
# Over the usual frame's energy after whitening: a disturbed frame's, a large pattern's.
_DISTURBED, _LARGE = 3.0, 1.7
_ALONE, _POP = 0.95, 6.0  # a pop's share of energy at its electrode, and its size
_ROUGH = -0.25, 0.25  # the log of the roughness: surely cortical, and surely not
# The energy that a course has off the sources' patterns, over that along them: surely
# an artifact, and surely a brain event. That of so many usual courses is chance.
_OFF, _BY_CHANCE = (0.1, 0.3), 2.0
_OF_CORTEX = 1 / 3  # of the protected level, counts as a usual frame's


class Transients(NamedTuple):
    """Patterns are (n_frames, n_dimensions, n_patterns), and shorter where in doubt."""

    moving: Array  # (n_frames,), from 0 to 1: how surely there is a burst
    bursts: Array
    events: Array
    sizes: Array  # (n_frames, n_patterns): the events' energy, over a usual frame's


class TransientFinder:
    """The usual frame below FAST, which a frame's patterns are held against."""

    def __init__(self, model: CovarianceModel) -> None:
        bands = [band for band in model.bands if band.low < FAST]
        brain, n = bands[0].gaussian.brain, len(bands[0].gaussian.brain)
        self.basis = model.basis.astype(np.float32)
        self.can_pop = model.group.has_electrodes
        self.judges_sources = model.group.separates_artifacts
        self.n_bins = bands[-1].bins.stop
        # Over few channels, a rough pattern is much like any other.
        has_model = self.can_pop and model.group.head is not None
        self.finds_bursts = has_model and n + 1 >= FEWEST_FOR_MEAN
        steady, least = np.zeros((n, n)), 0.0
        for band in bands:
            count = 2 * (band.bins.stop - band.bins.start)
            steady += count * band.gaussian.steady
            least += count * band.gaussian.least
        covariance = (steady + _OF_CORTEX * least * brain) / (2 * self.n_bins)
        whitener = np.linalg.inv(np.linalg.cholesky(covariance))
        self.whitener = whitener.astype(np.float32)
        self.usual = float(np.sum(whitener @ steady * whitener))  # energy
        # A quadratic form, above 1 where white noise is likelier than the cortex.
        self.roughness = np.exp(np.linalg.slogdet(brain)[1] / n) * np.linalg.inv(brain)

        # The sources: a basis after whitening, and their part of any pattern.
        patterns = bands[0].gaussian.patterns[:, model.sources]
        self.sources = np.linalg.qr(whitener @ patterns)[0].astype(np.float32)
        weighted = np.linalg.solve(brain, patterns)
        completion = patterns @ np.linalg.solve(weighted.T @ patterns, weighted.T)
        self.completion = completion.astype(np.float32)

    def __call__(self, slow: Array, ocular: Array) -> Transients:
        """Judge Fourier coefficients, as (n_frames, n_dimensions, n_coefficients)."""
        white, ocular = self.whitener @ slow, ocular.astype(np.float32)
        along, rest = self.sources.T @ white, slow
        white -= self.sources @ along
        energies, courses = np.linalg.eigh(white.swapaxes(1, 2) @ white)
        if self.sources.size:
            _, lengths, own = np.linalg.svd(along, full_matrices=False)
            shares = ocular[:, None]
            if self.judges_sources:
                outside = np.square(white @ own.swapaxes(1, 2)).sum(axis=1)
                outside -= _BY_CHANCE * self.usual / slow.shape[2]
                off = outside / (lengths**2 + 1e-30)
                shares = np.interp(off, _OFF, (1, 0)).astype("f4")
                ocular = np.zeros_like(ocular)
            # Without their courses, the brain's patterns hold nothing of the eyes.
            rest = slow - slow @ own.swapaxes(1, 2) * shares[:, None] @ own

        disturbed = ramp(energies.sum(axis=1, keepdims=True) / self.usual / _DISTURBED)
        top = slice(None, -_MOST_BURSTS - 1, -1)  # the strongest first
        sizes, courses = energies[:, top] / self.usual, courses[:, :, top]
        patterns, events = _unit(slow @ courses), _unit(rest @ courses)
        roughness = np.log((self.roughness @ events * events).sum(axis=1) + 1e-30)
        large = disturbed * ramp(sizes / _LARGE)
        # The several patterns of one movement mix, so they are also judged together.
        together = (roughness * large).sum(axis=1) / (large.sum(axis=1) + 0.1)
        is_rough = np.interp(np.maximum(roughness, together[:, None]), _ROUGH, (0, 1))
        is_rough = np.maximum(is_rough, self._is_pop(events, courses, sizes))

        # While the eyes move, an event keeps only what the cortex needs of their part.
        events = _unit(events - self.completion @ events * ocular[:, None, None])
        events = (events * (1 - is_rough)[:, None])[:, :, :MOST_EVENTS].astype("f4")
        bursts = (patterns * (large * is_rough * self.finds_bursts)[:, None]).astype(
            "f4"
        )
        # Most frames have none, and each pattern makes the matrices to invert larger.
        count = np.flatnonzero(bursts.any(axis=(0, 1))).max(initial=0) + 1
        moving = np.linalg.norm(bursts, axis=1).max(axis=1)
        bursts, sizes = bursts[:, :, :count], sizes[:, :MOST_EVENTS]
        return Transients(moving, bursts, events, sizes)

    def _is_pop(self, patterns: Array, courses: Array, sizes: Array) -> Array:
        """Rate from 0 to 1 whether patterns are large jumps of one electrode.

        Far from the others, such a pattern is not rough. But a rhythm has no jump.
        """
        is_alone = is_at_one_channel(self.basis @ patterns, _ALONE)
        # A jump is mostly slow, and yet its slope has all frequencies.
        courses = courses.swapaxes(1, 2)
        cycles = np.repeat(np.arange(self.n_bins), 2)[-courses.shape[2] :]
        is_slow = np.square(courses[:, :, cycles < 3]).sum(axis=2) > 0.5
        is_jump = is_slow * is_broadband(courses * cycles)
        return np.asarray(is_alone * self.can_pop * ramp(sizes / _POP) * is_jump)


def _unit(patterns: Array) -> Array:
    return patterns / np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 1e-30)
