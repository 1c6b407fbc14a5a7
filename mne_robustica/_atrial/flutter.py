"""Tell flutter with a fixed block from the beats that it is locked to.

The average cycle is a wave that repeats two to six times, plus the ventricles' waves.
At any moment those point in few directions, and for part of the cycle they rest. So
the repeating wave is fitted with most weight where, and along the directions in
which, little else goes on. Flutter leaves a quieter cycle when it is taken away.
P and T waves at even distances do not, as they differ in shape and direction.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._core.samples import Array
from .qrs import Beats

_FLUTTER_BAND = (3.4, 6.4)  # Hz: flutter, from slowed by drugs to the fastest
_CONDUCTION_RATIOS = range(2, 7)  # waves for each beat
_RR_TOLERANCE = 0.08  # the most that an interval may differ from the median, as a share
_MIN_CYCLES, _MIN_SHARE = 3, 0.6  # so many intervals must be that alike, for an average
_STEP = 0.01  # seconds between the points of the average cycle: enough for 45 Hz
_ORDERS = np.arange(1, 5)  # the harmonics that a sawtooth shows below 25 Hz
_COVARIANCE_WIDTH = 0.01  # seconds, as a Gaussian's deviation: the QRS turns fast
_FLOOR = 0.003  # of the QRS complex's slope: anything smaller counts as rest
_ISOTROPIC_SHARE = 0.03  # the share of a wave's power that may point in any direction
_QRS_BLANKING = 0.06  # seconds from a beat within which no wave can be made out
_P_DURATION = 0.12  # seconds: a stretch of the cycle that is as long as a P wave
_FREE_ROUNDS, _LOOP_ROUNDS = 8, 4
_LOOP_WEIGHT = 3.0  # points of the cycle that the belief in one loop is worth


class FlutterWave(NamedTuple):
    """The wave that repeats a whole number of times between two beats."""

    conduction_ratio: int  # that number
    frequency: float
    variance_drop: float  # the fall in the cycle's log-variance, over all directions
    min_variance_drop: float  # the same in its worst stretch: flutter never pauses
    size: float  # the RMS of its slope, over the beats' height: so many per second
    harmonics: Array  # complex, for each lead

    def waves(self, beats: Beats, times: Array) -> Array:
        """Compute the wave in each lead, stretched to fit between the beats."""
        beyond = len(times) / self.frequency  # whole waves, to past either end
        knots = np.r_[beats.times[0] - beyond, beats.times, beats.times[-1] + beyond]
        counts = np.round(np.diff(knots) * self.frequency)
        phase = np.interp(times, knots, np.r_[0, np.cumsum(counts)])
        return (self.harmonics @ np.exp(2j * np.pi * np.outer(_ORDERS, phase))).real


def fit_flutter_wave(leads: Array, sfreq: float, beats: Beats) -> FlutterWave | None:
    """Fit each block that gives a rate of flutter. Irregular beats have none."""
    intervals = np.diff(beats.times)
    if len(intervals) < _MIN_CYCLES:
        return None
    interval = float(np.median(intervals))
    alike = np.abs(intervals / interval - 1) < _RR_TOLERANCE
    ratios = [
        k
        for k in _CONDUCTION_RATIOS
        if _FLUTTER_BAND[0] < k / interval < _FLUTTER_BAND[1]
    ]
    if not ratios or alike.sum() < max(_MIN_CYCLES, _MIN_SHARE * len(alike)):
        return None
    # Slopes have no baseline, and stress sharp waves over T waves.
    slopes = np.gradient(leads, axis=1) * sfreq
    points = np.linspace(0, 1, round(interval / _STEP), endpoint=False)
    at = (beats.times[:-1, None] + intervals[:, None] * points)[alike] * sfreq
    samples = np.arange(leads.shape[1])
    cycle = np.median([np.interp(at, samples, row) for row in slopes], axis=1)
    if not cycle.any():
        return None
    return max(
        (_fit(cycle, k, interval) for k in ratios), key=lambda x: x.variance_drop
    )


def _fit(cycle: Array, conduction_ratio: int, interval: float) -> FlutterWave:
    """Alternate between the wave, and the covariance of what it leaves."""
    peak = np.sqrt(np.mean(cycle**2, axis=0).max())
    cycle = cycle / peak
    phase = np.linspace(0, conduction_ratio, cycle.shape[1], endpoint=False)
    turns = np.exp(2j * np.pi * np.outer(_ORDERS, phase))
    basis = np.vstack([turns.real, -turns.imag])
    before = left = _local_covariance(cycle)
    for _ in range(_FREE_ROUNDS):
        weights = _weighted_fit(cycle, basis, left, 0.0)
        left = _local_covariance(cycle - weights @ basis)
    variance_drop = float(np.mean(_log_determinant(before) - _log_determinant(left)))
    # At 2:1 the T wave still lends to the fundamental, but not in the loop's plane.
    for _ in range(_LOOP_ROUNDS):
        weights = _weighted_fit(cycle, basis, left, _loop_prior(weights))
        left = _local_covariance(cycle - weights @ basis)
    frequency = conduction_ratio / interval
    real, imaginary = np.hsplit(weights, 2)
    harmonics = peak * (real + 1j * imaginary) / (2j * np.pi * frequency * _ORDERS)
    skip = round(_QRS_BLANKING / _STEP)
    course = (_log_determinant(before) - _log_determinant(left))[skip + 1 : -skip]
    least = float(ndimage.uniform_filter1d(course, round(_P_DURATION / _STEP)).min())
    height = np.ptp(np.cumsum(cycle, axis=1) * _STEP, axis=1)
    size = float(np.std(weights @ basis) / np.sqrt(np.mean(height**2)))
    return FlutterWave(
        conduction_ratio, frequency, variance_drop, least, size, harmonics
    )


def _weighted_fit(
    cycle: Array, basis: Array, covariance: Array, prior: Array | float
) -> Array:
    """Return each lead's weights, by least squares with a covariance for each point."""
    n_leads, n_points = cycle.shape
    precision = np.linalg.inv(covariance)
    products = (basis[:, None] * basis).reshape(-1, n_points)
    gram = products @ precision.reshape(n_points, -1)
    gram = gram.reshape(len(basis), len(basis), n_leads, n_leads).swapaxes(1, 2)
    pull = (basis @ np.einsum("tij,jt->ti", precision, cycle)).ravel()
    weights = np.linalg.solve(gram.reshape(len(pull), -1) + prior, pull)
    return weights.reshape(-1, n_leads).T


def _loop_prior(weights: Array) -> Array:
    """Compute a precision that holds each harmonic to the directions of them all."""
    scatter = weights @ weights.T / weights.shape[1]
    scatter += (1e-3 * scatter.diagonal().mean() + 1e-12) * np.eye(len(scatter))
    return _LOOP_WEIGHT * np.kron(np.eye(weights.shape[1]), np.linalg.inv(scatter))


def _local_covariance(cycle: Array) -> Array:
    outer = np.einsum("it,jt->tij", cycle, cycle)
    width = _COVARIANCE_WIDTH / _STEP
    local = ndimage.gaussian_filter1d(outer, width, axis=0, mode="wrap")
    power = np.einsum("tii->t", local) / len(cycle)
    return local + (_FLOOR**2 + _ISOTROPIC_SHARE * power)[:, None, None] * np.eye(
        len(cycle)
    )


def _log_determinant(covariances: Array) -> Array:
    return np.linalg.slogdet(covariances)[1]
