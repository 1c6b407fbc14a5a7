"""The likelihood of Gaussian sources that differ in their spectra.

Successive samples of EEG are far from independent. So the densities alone hardly
determine the sources that are nearly Gaussian: they fit chance, which another run does
not repeat. But independent sources are also uncorrelated within every band, and a small
share of that criterion determines them. It needs only each band's covariance.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft

from .descent import Objective
from .samples import Array, block_length, chunks

_BANDS = 8
_FRAME = 256  # samples in one cosine transform
_SPECTRUM_FRAMES = 16  # enough for the mean spectrum of all channels
_MOST_SAMPLES = 2**16  # more would cost time, and the covariances are good by then
_FLOOR = 0.01  # of a source's variance, so that a band in which it is empty cannot rule


@dataclass(frozen=True)
class Bands:
    """Covariances of white data, of shape (n_bands, n, n), each of mean variance 1."""

    covariances: Array

    def loss(self, unmixing: Array) -> float:
        """Compute the negative log-likelihood per sample, or 0 without two bands."""
        return self.loss_and_gradient(unmixing)[0] if len(self.covariances) > 1 else 0.0

    def loss_and_gradient(self, unmixing: Array) -> tuple[float, Array]:
        """Compute the negative log-likelihood per sample, and its relative gradient."""
        cross, variances = self._outputs(unmixing)
        gradient = np.einsum("kij,ki->ij", cross, 1 / variances) @ unmixing.T
        gradient /= len(cross)
        gradient.flat[:: len(unmixing) + 1] -= 1
        loss = np.log(variances).mean(axis=0).sum() / 2
        return loss - np.linalg.slogdet(unmixing)[1], gradient

    def blend(
        self, share: float, objective: Objective, slope: Array, unmixing: Array
    ) -> tuple[Objective, Array]:
        """Return a loss of which this one is a share, and its slope for ``descend``."""
        if len(self.covariances) < 2:
            return objective, slope

        def blended(trial: Array) -> tuple[float, Array]:
            loss, gradient = objective(trial)
            own_loss, own_gradient = self.loss_and_gradient(trial)
            return (
                (1 - share) * loss + share * own_loss,
                (1 - share) * gradient + share * own_gradient,
            )

        variances = self._outputs(unmixing)[1]
        own_slope = (1 / variances).T @ variances / len(variances)
        return blended, (1 - share) * slope[:, None] + share * own_slope

    def _outputs(self, unmixing: Array) -> tuple[Array, Array]:
        """Compute in each band E{yxᵀ}, and the variance of each output."""
        cross = unmixing.astype(self.covariances.dtype) @ self.covariances
        return cross, np.einsum("kij,ij->ki", cross, unmixing)


NO_BANDS = Bands(np.empty((0, 0, 0)))


def split_bands(data: Array) -> Bands:
    """Split white data into bands of about equal power, whatever the sampling rate."""
    n, n_times = data.shape
    frame = min(_FRAME, n_times)
    frames = data[:, : n_times - n_times % frame].reshape(n, -1, frame)
    frames = frames[:, :: -(-n_times // _MOST_SAMPLES)]
    edges = _edges(frames[:, :: -(-frames.shape[1] // _SPECTRUM_FRAMES)])
    covariances = np.zeros((len(edges) - 1, n, n), data.dtype)
    for part in chunks(frames, max(block_length(n, n_times) // frame, 1)):
        spectra = fft.dct(part, norm="ortho")
        for covariance, (low, high) in zip(covariances, pairwise(edges), strict=True):
            band = spectra[:, :, low:high].reshape(n, -1)
            covariance += band @ band.T
    power = np.einsum("kii->k", covariances) / n
    covariances = covariances[power > 0] / power[power > 0, None, None]
    return Bands(covariances + _FLOOR * np.eye(n, dtype=data.dtype))


def _edges(frames: Array) -> Array:
    """Return the bins between which the frames have about equal power."""
    power = sum(np.square(fft.dct(row, norm="ortho")).sum(axis=0) for row in frames)
    below = np.cumsum(power)
    inner = np.searchsorted(below, below[-1] * np.arange(1, _BANDS) / _BANDS) + 1
    return np.unique([0, *inner, frames.shape[2]])
