"""Tell a channel that has died from one that has become the reference.

Both are at zero. But the other channels predict a dead one's former signal, and at a
new reference they predict next to nothing.
"""

import numpy as np

from ..._core.samples import Array, thinned
from ..._sensors.groups import Sensors
from ..._sensors.head import FREE
from ..base.recording import Recording
from .interpolation import regression

_MOST_SAMPLES = 20_000  # that a covariance is measured on
_USUAL = 0.99  # the share of those that it takes; the largest may be gross artifacts
_NOISE = 0.01  # each channel's own, as a share of the median channel's power


def usual_covariance(good: Recording, is_good: Array) -> Array:
    """Measure that of the good channels, and give it zeros at the others."""
    data = thinned(good.data, _MOST_SAMPLES).astype(float)
    data -= np.median(data, axis=1, keepdims=True)
    sizes = np.median(np.abs(data), axis=1)
    loudness = np.linalg.norm(data[sizes > 0] / sizes[sizes > 0, None], axis=0)
    data = data[:, loudness <= np.quantile(loudness, _USUAL)]
    covariance = np.zeros((len(is_good),) * 2)
    covariance[np.ix_(is_good, is_good)] = data @ data.T / data.shape[1]
    return covariance


def predicting(row: int, is_known: Array, covariance: Array, sensors: Sensors) -> Array:
    """Weigh the known channels of one's type to predict it, in any reference."""
    is_used = is_known & (sensors.types == sensors.types[row])
    is_used = is_used if is_used.any() else is_known
    power = np.median(covariance.diagonal()[is_used]) or 1.0
    common = sensors.eeg & sensors.referential
    covariance = covariance / power + FREE * np.outer(common, common)
    is_wanted = np.arange(len(is_known)) == row
    return regression(covariance, is_wanted, is_used, _NOISE)[row]


def dead_channels(
    now: Array, before: Array, sensors: Sensors, is_good: Array
) -> list[str]:
    """Compare two covariances, of which ``before`` has the good channels alive."""
    is_flat = is_good & (now.diagonal() == 0)
    shared = sensors.eeg & sensors.referential
    dead, others = [], is_good & ~is_flat
    for row in np.flatnonzero(is_flat & (before.diagonal() > 0)).tolist():
        if not (shared[row] and (others & shared).sum() > 1):
            dead.append(sensors.names[row])  # which cannot be the reference
            continue
        weights = predicting(row, others, before, sensors)
        error = weights - (np.arange(len(weights)) == row)
        # The channels' differences have the same power in any reference.
        apart = np.eye(len(weights))[others & shared] - weights
        gain = np.trace(apart @ now @ apart.T) / np.trace(apart @ before @ apart.T)
        if_dead, if_reference = (gain * x @ before @ x for x in (weights, error))
        # The power that they predict is nearer to the first, as a ratio.
        if weights @ now @ weights > np.sqrt(if_dead * if_reference):
            dead.append(sensors.names[row])
    return dead
