"""Matrices that replace bad channels by their best linear guess from the good ones."""

import numpy as np
from scipy import linalg

from ..._core.samples import Array
from ..._sensors.groups import Sensors
from ..._sensors.head import FREE
from ..base.reference import AVERAGE, averaging
from ..model import Model

FEWEST_GOOD = 7  # channels to interpolate from
_NOISE = 0.1  # each electrode's own, as a share of the brain's power
_RIDGE = 1e-4  # of a channel's power, for a covariance that lacks some dimensions
_RANK_TOLERANCE = 1e-6  # of a projector, whose vectors have single precision


def prediction(model: Model, bad: Array) -> Array:
    """Guess the flagged ones of the ICA's channels, artifacts and all.

    This uses the fit's own covariance. A channel that turns bad after the fit would
    otherwise spread through the filters.
    """
    if not bad.any():
        return np.eye(len(bad))
    scales = model.scales[model.fitted]
    covariance = model.covariance / np.outer(scales, scales)
    if model.reference == AVERAGE:  # which now lacks the bad ones, or holds their fault
        common = model.fitted_sensors.eeg
        covariance += FREE * np.outer(common, common)
    noise = _NOISE / 10
    if model.fitted_sensors.most_components:  # coils or a drift may have set the scales
        noise = min(
            noise, model.ica.pca_explained_variance_[model.ica.n_components_ - 1]
        )
    matrix = regression(covariance, bad, ~bad, noise)
    return scales[:, None] * matrix / scales


def restoration(model: Model, projector: Array) -> Array:
    """Guess what a projector has taken from the ICA's channels, from what it left.

    The filters were fitted with those dimensions, and rely on them.
    """
    scales, identity = model.scales[model.fitted], np.eye(len(projector))
    lost = linalg.orth((identity - projector) / scales[:, None], _RANK_TOLERANCE)
    covariance = model.covariance / np.outer(scales, scales)
    weighted = np.linalg.solve(covariance + _RIDGE * identity, lost)
    matrix = identity - lost @ np.linalg.solve(lost.T @ weighted, weighted.T)
    return scales[:, None] * matrix / scales


def interpolation(sensors: Sensors, wanted: Array, good: Array) -> tuple[Array, Array]:
    """Flag the wanted channels that can be interpolated, and compute that matrix.

    This uses the cortex's covariance. Unlike a spherical spline, it does not follow the
    neighbours' own noise.
    """
    done, matrix = np.zeros_like(wanted), np.eye(len(wanted))
    for group in sensors.groups:
        rows = group.rows
        usable = (sensors.positioned & sensors.referential)[rows]
        bad, known = wanted[rows] & usable, good[rows] & usable
        if bad.any() and known.sum() >= FEWEST_GOOD and (head := group.head):
            bad, known = bad & head.positioned, known & head.positioned
            common = FREE * head.common @ head.common.T
            own = regression(head.covariance + common, bad, known, _NOISE)
            done[rows] = bad
            matrix[np.ix_(rows, rows)] = head.units[:, None] * own / head.units
    return done, matrix


def rereferencing(model: Model) -> Array:
    """Return the projection or average that held a bad channel, to be applied again."""
    if model.projector is not None:
        return model.projector
    return averaging(model.sensors.eeg & (model.reference == AVERAGE))


def regression(covariance: Array, bad: Array, good: Array, noise: float) -> Array:
    """Compute the matrix that predicts the bad channels, and keeps all others."""
    among_good = covariance[np.ix_(good, good)] + noise * np.eye(good.sum())
    weights = np.linalg.solve(among_good, covariance[np.ix_(good, bad)])
    matrix = np.diag(~bad).astype(float)
    matrix[np.ix_(bad, good)] = weights.T
    return matrix
