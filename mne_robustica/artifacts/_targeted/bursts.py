"""Find the patterns of a movement or a pop, which no component of the calm data has."""

from dataclasses import dataclass

import numpy as np

from ..._core.samples import Array
from .scene import Scene

_MOST_PATTERNS = 4
_DISTURBED = 2.0  # a frame's energy, whitened, over the usual
_LARGE = 1.0  # and that of one of its patterns alone
_EYES_EXPECTED = 100.0  # times their mean power, so that no blink counts as a burst


@dataclass(frozen=True)
class BurstFinder:
    """Takes the large patterns of a frame that are too rough to come from the cortex."""

    whitener: Array
    usual: float
    roughness: Array  # a quadratic form, above 1 where white noise is the likelier

    def __call__(self, slow: Array) -> Array:
        """Give unit patterns as (frames, dimensions, patterns), with zeros for none."""
        found = np.zeros((*slow.shape[:2], _MOST_PATTERNS), np.float32)
        white = self.whitener @ slow
        energy = np.einsum("tim,tim->t", white, white)
        for frame in np.flatnonzero(energy > _DISTURBED * self.usual):
            _, sizes, courses = np.linalg.svd(white[frame], full_matrices=False)
            large = sizes[:_MOST_PATTERNS] ** 2 > _LARGE * self.usual
            patterns = slow[frame] @ courses[: large.sum()].T
            patterns /= np.linalg.norm(patterns, axis=0)
            rough = np.log((self.roughness @ patterns * patterns).sum(axis=0))
            # The several patterns of one movement mix, so they are judged together.
            is_rough = (rough > 0) | (rough.sum() > 0)
            found[frame, :, : large.sum()] = patterns * is_rough
        return found


def burst_finder(scene: Scene) -> BurstFinder:
    """Measure the usual frame."""
    model = scene.bands[0].model
    eyes = model.patterns[:, scene.eyes][:, 1:]
    eye_powers = np.mean((scene.filters[scene.is_eye] @ scene.calm) ** 2, axis=(0, 2))
    covariance = _EYES_EXPECTED * (eyes * eye_powers) @ eyes.T.astype(float)
    for band in scene.bands[:2]:
        covariance += (band.model.steady + band.model.least / 3 * band.model.brain) / 2
    whitener = np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.float32)
    usual = np.median(np.square(whitener @ scene.calm).sum(axis=(1, 2)))
    # The likelihood of a direction under the head's covariance, against under noise.
    typical = np.exp(np.linalg.slogdet(model.brain)[1] / len(model.brain))
    return BurstFinder(whitener, float(usual), typical * np.linalg.inv(model.brain))
