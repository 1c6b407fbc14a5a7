"""Judge each lead as a whole: whether it is alive, connected, and no mere copy."""

from typing import NamedTuple

import numpy as np

from .._core.samples import Array
from .._sensors.leads import LIMB_LEADS, standard_lead
from .reader import LeadReader

FEW_LEADS = 3  # the heart's field has three dimensions, so these have none to spare
_MAX_RANGE = 2.0  # of a second's slopes, over the lead's usual: beats differ by less
_MIN_KURTOSIS = 4.0  # of a lead's slopes: noise has 3, and beats give far more
# Correlation of the slopes' sizes: three times that of chance.
_MIN_SIZE_CORRELATION = 0.15
_COPY_TOLERANCE = 1e-5  # of the leads' power: copies differ by less, through rounding
_MIN_SHARED = 0.2  # of a lead's variance, with the other leads


class SlopeStatistics(NamedTuple):
    """What the leads' slopes show."""

    covariance: Array
    flat: Array
    kurtosis: Array
    # The covariance of their sizes: beats come at once in all leads.
    size_covariance: Array


def slope_statistics(
    read: LeadReader, spans: list[slice], sfreq: float
) -> SlopeStatistics:
    """Go through some stretches once."""
    width = round(sfreq / 50)  # averaging over 20 ms damps line noise and muscle
    n_leads = len(read.names)
    covariance, fourth, ranges = np.zeros((n_leads, n_leads)), np.zeros(n_leads), []
    size_covariance, n_slopes = np.zeros_like(covariance), 0
    for _, data in read.in_pieces(spans):
        count = data.shape[1] // (50 * width)
        seconds = data[:, : count * 50 * width].reshape(n_leads, count, 50, -1)
        slopes = np.diff(seconds.mean(axis=3))
        ranges.append(np.ptp(slopes, axis=2))
        slopes = (slopes * _weights(ranges[-1])[:, None]).reshape(n_leads, -1)
        covariance += slopes @ slopes.T
        fourth += np.square(slopes**2).sum(axis=1)
        sizes = np.abs(slopes) - np.abs(slopes).mean(axis=1, keepdims=True)
        size_covariance += sizes @ sizes.T
        n_slopes += slopes.shape[1]
    usual = np.median(np.hstack(ranges), axis=1)
    kurtosis = n_slopes * fourth / np.maximum(covariance.diagonal() ** 2, 1e-300)
    return SlopeStatistics(
        covariance, usual <= 1e-3 * np.median(usual), kurtosis, size_covariance
    )


def _weights(ranges: Array) -> Array:
    """Scale each second down, so that no pop outweighs the rest of its lead."""
    limits = _MAX_RANGE * np.median(ranges, axis=1, keepdims=True)
    excess = ranges / np.where(limits > 0, limits, np.inf)
    return np.asarray(1 / excess.max(axis=0, initial=1))


def disconnected_leads(statistics: SlopeStatistics) -> Array:
    """Flag leads that see no heart. True leads largely follow from each other."""
    live = statistics.covariance[~statistics.flat][:, ~statistics.flat]
    std = np.sqrt(live.diagonal())
    precision = np.linalg.inv(live / np.outer(std, std) + 1e-6 * np.eye(len(live)))
    disconnected = np.zeros(len(statistics.flat), bool)
    disconnected[~statistics.flat] = 1 - 1 / precision.diagonal() < _MIN_SHARED
    if (
        ~disconnected & ~statistics.flat
    ).sum() <= FEW_LEADS:  # they may be at right angles
        std = np.sqrt(statistics.size_covariance.diagonal()) + 1e-100
        others = statistics.size_covariance / np.outer(std, std) - np.eye(len(std))
        disconnected &= statistics.kurtosis < _MIN_KURTOSIS
        disconnected &= others.max(axis=1) < _MIN_SIZE_CORRELATION
    return disconnected


def independent_leads(names: list[str], covariance: Array) -> tuple[list[int], Array]:
    """Drop the limb leads that two others give, so 8 and 12 leads are alike."""
    limbs = [k for k, name in enumerate(names) if standard_lead(name) in LIMB_LEADS]
    pair, expand = limbs[:2], np.eye(len(names))
    for k in limbs[2:]:
        weights = np.linalg.lstsq(covariance[pair][:, pair], covariance[pair, k], None)[
            0
        ]
        if weights @ covariance[pair, k] > 0.95 * covariance[k, k]:
            expand[k, k], expand[k, pair] = 0, weights
    independent = np.flatnonzero(expand.diagonal()).tolist()
    return independent, expand[:, independent]


def are_copies(covariance: Array) -> bool:
    """Tell whether all leads hold the same signal."""
    std = np.sqrt(covariance.diagonal())
    powers = np.linalg.eigvalsh(covariance / np.outer(std, std))
    return bool(powers[-2] < _COPY_TOLERANCE * powers[-1])
