"""Principal components, from the covariance."""

from dataclasses import dataclass

import numpy as np

from .samples import Array


@dataclass(frozen=True)
class Components:
    """Uncorrelated signals ``projection @ (x - mean)``, strongest first."""

    mean: Array
    projection: Array
    variances: Array

    def scales(self, whiten: bool) -> Array:
        """Return the divisors that whiten them, or else only remove the data's unit."""
        if whiten:
            return np.sqrt(self.variances)
        return np.full(len(self.variances), np.sqrt(self.variances.mean()))


def principal_axes(covariance: Array, basis: Array) -> tuple[Array, Array]:
    """Find variances and axes (rows) within the span of orthonormal columns."""
    variances, vectors = np.linalg.eigh(basis.conj().T @ covariance @ basis)
    axes = (basis @ vectors[:, ::-1]).conj().T
    if axes.size:
        axes /= peak_phases(axes.T)[:, None]
    return np.maximum(variances[::-1], 0), axes


def peak_phases(columns: Array) -> Array:
    """Compute the sign, or the phase, of each column's largest entry."""
    peaks = columns[np.abs(columns).argmax(axis=0), np.arange(columns.shape[1])]
    return peaks / np.abs(peaks)


def whitener(covariance: Array) -> Array:
    """Compute the inverse square root of a covariance."""
    variances, vectors = np.linalg.eigh(covariance)
    variances = np.maximum(variances, 1e-14 * variances[-1])
    return vectors / np.sqrt(variances) @ vectors.conj().T


def unit_rows(rows: Array) -> Array:
    """Scale filters to unit length."""
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def orthonormal_rows(rows: Array) -> Array:
    """Return the orthonormal filters that lie nearest to some real ones."""
    return whitener(rows @ rows.T) @ rows


def least_squares_patterns(unmixing: Array, covariance: Array) -> Array:
    """Regress the channels on all the sources together."""
    cross = unmixing @ covariance
    return np.linalg.solve(cross @ unmixing.conj().T, cross).conj().T
