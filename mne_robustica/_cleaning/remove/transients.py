"""Judge the strongest slow patterns of each frame, which no component may have.

Those that the cortex could make are brain events, and are protected. Large ones that
are too rough for it are movements or pops.
"""

from dataclasses import dataclass

import numpy as np

from ..._core.samples import Array
from .covariance import Scene

MOST_BURSTS, _MOST_EVENTS = 4, 2  # patterns in a frame
_DISTURBED = 2.0  # a frame's energy, whitened, over the usual
_LARGE = 1.0  # and that of one of its patterns alone
_EYES_EXPECTED = 100.0  # times their mean power, so that no blink counts as a burst
_OCULAR = 0.7  # share of a pattern that the eyes must explain to keep it unprotected
_BLUR = 0.05  # of the brain's power: the noise in the pattern of a single frame


@dataclass(frozen=True)
class TransientFinder:
    """What a frame's patterns are held against."""

    whitener: Array
    usual: float
    roughness: Array  # a quadratic form, above 1 where white noise is the likelier
    sharpener: Array  # brings out the detail in which eyes and frontal cortex differ
    eyes: Array  # an orthonormal basis, after that

    def __call__(self, slow: Array) -> tuple[Array, Array]:
        """Give the unit patterns of bursts and of events, with zeros for none.

        They are arranged like ``slow``, as (frames, dimensions, patterns).
        """
        white = self.whitener @ slow
        energies, courses = np.linalg.eigh(white.swapaxes(1, 2) @ white)
        is_disturbed = energies.sum(axis=1, keepdims=True) > _DISTURBED * self.usual
        top = slice(None, -MOST_BURSTS - 1, -1)
        patterns = slow @ courses[:, :, top]
        patterns /= np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 1e-30)
        rough = np.log((self.roughness @ patterns * patterns).sum(axis=1) + 1e-30)
        is_large = is_disturbed & (energies[:, top] > _LARGE * self.usual)
        # The several patterns of one movement mix, so they are also judged together.
        is_rough = (rough > 0) | ((rough * is_large).sum(axis=1, keepdims=True) > 0)

        sharp = self.sharpener @ patterns
        ocular = np.square(self.eyes.T @ sharp).sum(axis=1)
        is_event = ~is_rough & (ocular < _OCULAR * np.square(sharp).sum(axis=1))
        events = patterns * is_event[:, None]
        return patterns * (is_large & is_rough)[:, None], events[:, :, :_MOST_EVENTS]


def transient_finder(scene: Scene) -> TransientFinder:
    """Measure the usual frame."""
    brain = scene.bands[0].model.brain.astype(float)
    eyes = scene.bands[0].model.patterns[:, scene.eyes][:, 1:].astype(float)
    eye_powers = np.mean((scene.filters[scene.is_eye] @ scene.calm) ** 2, axis=(0, 2))
    covariance = _EYES_EXPECTED * (eyes * eye_powers) @ eyes.T
    for band in scene.bands[:2]:
        covariance += (band.model.steady + band.model.least / 3 * brain) / 2
    whitener = _inverse_root(covariance)
    usual = np.median(np.square(whitener @ scene.calm).sum(axis=(1, 2)))
    # The likelihood of a direction under the head's covariance, against under noise.
    typical = np.exp(np.linalg.slogdet(brain)[1] / len(brain))
    sharpener = _inverse_root(brain + _BLUR * np.eye(len(brain)))
    basis = np.linalg.qr(sharpener @ eyes)[0]
    return TransientFinder(
        whitener, float(usual), typical * np.linalg.inv(brain), sharpener, basis
    )


def _inverse_root(covariance: Array) -> Array:
    return np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.float32)
