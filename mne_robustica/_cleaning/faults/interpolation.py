"""Keep bad channels out of a cleaning, and interpolate them after it."""

import numpy as np

from ..._core.samples import Array
from ..._ica.mne_private import active_projector
from ..._sensors.head import CHILD, model_head
from ..._sensors.layout import Layout
from ..base.reference import AVERAGE
from ..model import Model

FEWEST_GOOD = 7  # channels to interpolate from
_NOISE = 0.1  # each electrode's own, as a share of the brain's power


def prediction(model: Model, bad: Array, any_reference: bool = False) -> Array:
    """Compute the matrix that puts their best linear guess into the ICA's bad channels.

    A channel that turns bad after the fit would otherwise spread through the filters.
    """
    scales = model.scales[model.fitted]
    covariance = model.covariance / np.outer(scales, scales)
    common = model.fitted_layout.eeg & any_reference
    covariance += 1e4 * np.outer(common, common)
    matrix = _regression(covariance, bad, ~bad, _NOISE / 10)
    return scales[:, None] * matrix / scales


def interpolation(layout: Layout, wanted: Array, good: Array) -> tuple[Array, Array]:
    """Flag the wanted channels that can be interpolated, and compute that matrix.

    It is the best linear guess under the cortex's covariance. Unlike a spherical
    spline, that does not follow the neighbours' own noise.
    """
    usable = layout.eeg & layout.positioned & layout.referential
    done = wanted & usable & (np.sum(usable & good) >= FEWEST_GOOD)
    head = model_head(layout, CHILD) if done.any() else None
    if head is None:
        return done & False, np.eye(len(done))
    covariance = np.zeros((len(done), len(done)))
    covariance[np.ix_(layout.eeg, layout.eeg)] = head.covariance + 1e4  # any reference
    return done, _regression(covariance, done, usable & good, _NOISE)


def _regression(covariance: Array, bad: Array, good: Array, noise: float) -> Array:
    among_good = covariance[np.ix_(good, good)] + noise * np.eye(good.sum())
    matrix = np.diag(~bad).astype(float)
    matrix[np.ix_(bad, good)] = np.linalg.solve(
        among_good, covariance[np.ix_(good, bad)]
    ).T
    return matrix


def rereferencing(model: Model) -> Array:
    """Return the projection or average that held a bad channel, to be applied again."""
    projector, eeg = active_projector(model.info), model.layout.eeg
    if projector is not None:
        return projector
    average = np.outer(eeg, eeg) / max(eeg.sum(), 1)
    return np.asarray(np.eye(len(eeg)) - average * (model.reference == AVERAGE))
