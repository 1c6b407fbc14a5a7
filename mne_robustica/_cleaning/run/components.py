"""Remove whole components, which is one fixed spatial filter."""

import numpy as np

from ..._core.samples import Array, chunks
from ..._ica.estimator import RobustICA
from ..._ica.maps import channel_filters, channel_patterns
from ..._ica.mne_private import active_projector
from ..base.recording import Inst, pieces


def removal_matrix(ica: RobustICA, exclude: list[int]) -> Array:
    """Compute what some components take of the channels, as a square matrix."""
    return channel_patterns(ica)[:, exclude] @ channel_filters(ica)[exclude]


def subtract_components(
    inst: Inst, picks: Array, ica: RobustICA, exclude: list[int]
) -> None:
    """Do what ``ica.apply(inst)`` does, in place and without copies of the whole."""
    projector, removal = active_projector(ica.info), removal_matrix(ica, exclude)
    if projector is not None or exclude:
        kept = (np.eye(len(picks)) if projector is None else projector) - removal
        mean = ica.pca_mean_[:, None] * ica.pre_whitener_
        for piece in pieces(inst):
            mix(piece, picks, kept, removal @ mean)


def mix(data: Array, picks: Array, matrix: Array, shifts: Array | float = 0) -> None:
    """Multiply some rows by a matrix in place. Samples with NaN stay as they are."""
    changed = (matrix != np.eye(len(picks))).any(axis=1)
    used = matrix[changed].any(axis=0)
    shifts = np.broadcast_to(shifts, (len(picks), 1))[changed]
    for part in chunks(data):
        values, old = part[picks[used]], part[picks[changed]]
        with np.errstate(invalid="ignore"):
            new = matrix[np.ix_(changed, used)] @ values + shifts
        part[picks[changed]] = np.where(np.isfinite(values).all(axis=0), new, old)
