"""The pre-whitener and the principal components, as MNE's ICA stores them."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._core.moments import Moments
from .._core.samples import Array
from .._core.whitening import Components, principal_axes
from .mne_private import active_projector
from .rank import empty_filters, empty_once_projected

# A channel's amplitude, relative to the median of its type.
_FLAT = 1e-10
_ODD = 100.0


@dataclass(frozen=True)
class PCA:
    """A description of the channels that loses only what active projectors remove."""

    pre_whitener: Array  # MNE's form: a column of divisors, or a noise whitener
    standardiser: Array  # the same as a matrix, after the projector
    mean: Array  # of the channels
    axes: Array  # orthonormal rows; those from ``rank`` on hold no signal
    variances: Array
    rank: int
    unprojected_rank: int  # higher if projectors were applied to other channels too
    flat: Array
    excess: Array  # each channel's amplitude over its type's if odd, else 1

    def components(self, n: int) -> Components:
        """Return the first ``n`` principal components."""
        return Components(
            self.mean, self.axes[:n] @ self.standardiser, self.variances[:n]
        )


def principal_components(info: mne.Info, moments: Moments, noise_cov: Any) -> PCA:
    """Standardise the channels, and find their principal axes and their rank.

    MNE applies the active projectors again, on the fitted channels alone. That is
    what lets a fit on Epochs clean their Raw, so the fit must see the same data.
    """
    flat, typical, excess = _amplitudes(info, moments)
    scales = (typical * excess)[:, None]
    empty = scales * empty_filters(info, moments, ~flat)
    unprojected_rank = len(empty) - empty.shape[1]
    projector = active_projector(info)
    if projector is not None:
        flat &= projector.diagonal() > 1 - 1e-12
        empty = empty_once_projected(empty, projector * scales.T / scales, ~flat)
    if noise_cov is None:
        pre_whitener, standardiser = scales, np.diag(1 / scales[:, 0])
    else:
        matrix, left_out = _noise_whitener(info, noise_cov, typical)
        pre_whitener = standardiser = matrix / scales.T
        empty = _union(np.linalg.solve(matrix.T, empty), left_out)
    if projector is not None:
        standardiser = standardiser @ projector
        if noise_cov is not None:  # MNE then expects the whitener to project
            pre_whitener = standardiser

    n_empty = empty.shape[1]
    basis = np.linalg.qr(empty, mode="complete")[0] if n_empty else np.eye(len(empty))
    covariance = standardiser @ moments.covariance @ standardiser.T
    variances, axes = principal_axes(covariance, basis[:, n_empty:])
    tail = basis[:, :n_empty].T
    variances = np.append(variances, np.abs((tail @ covariance * tail).sum(axis=1)))
    axes, rank = np.vstack([axes, tail]), len(axes)
    return PCA(
        pre_whitener,
        standardiser,
        moments.mean,
        axes,
        variances,
        rank,
        unprojected_rank,
        flat,
        excess,
    )


def _amplitudes(info: mne.Info, moments: Moments) -> tuple[Array, Array, Array]:
    """Find the flat channels, each type's amplitude, and the channels far from it.

    Channels of a type share one scale, so that patterns are true scalp maps.
    """
    std, flat = moments.std, moments.constant
    types = np.array(info.get_channel_types())
    typical, excess = np.ones(len(std)), np.ones(len(std))
    for kind in set(types[~flat]):
        group = (types == kind) & ~flat
        ordered = np.sort(std[group])
        flat |= group & (std < _FLAT * ordered[len(ordered) // 2])
        ordered = np.sort(std[group & ~flat])
        ratio = std / ordered[(len(ordered) - 1) // 2]
        odd = group & ~flat & ((ratio > _ODD) | (ratio < 1 / _ODD))
        usual = np.sqrt(np.mean(std[group & ~flat & ~odd] ** 2))
        # A power of two lets a flat channel through a division and back exactly.
        typical[types == kind] = np.where(flat, 2.0 ** np.frexp(usual)[1], usual)[
            types == kind
        ]
        excess[odd] = std[odd] / usual
    return flat, typical, excess


def _noise_whitener(
    info: mne.Info, noise_cov: Any, typical: Array
) -> tuple[Array, Array]:
    """Return an invertible whitener of standardised channels, and what it leaves out.

    MNE's whitener zeroes what any projection removes, even one that is not active, and
    cleaning would lose that part. Here it passes, in directions that are not fitted.
    """
    whitener, _ = mne.cov.compute_whitener(noise_cov, info, picks=info["ch_names"])
    left, gains, right = np.linalg.svd(whitener * typical)
    zeroed = gains < 1e-9 * gains[0]
    gains[zeroed] = np.median(gains[~zeroed])
    return left * gains @ right, left[:, zeroed]


def _union(first: Array, second: Array) -> Array:
    """Return an orthonormal basis for the columns of both, which may overlap."""
    if not second.size:
        return first
    first = np.linalg.qr(first)[0] if first.size else first
    vectors, lengths, _ = np.linalg.svd(second - first @ (first.T @ second), False)
    return np.hstack([first, vectors[:, lengths > 1e-3]])
