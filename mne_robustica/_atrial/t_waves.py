"""Subtract T waves that rival the QRS complexes, before anything is measured.

Such a wave passes for a beat, and its changes from beat to beat exceed the atrial
waves. But it is blunter than its QRS complex, and follows it. So it is modelled as
one waveform along one direction, with a delay, a height and a width for each beat.
The fit is to the slopes, which have no baseline, outside the QRS complexes.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline

from .._core.samples import Array
from .qrs import Beats, find_beats

_SHARP = 18.0  # Hz: above this even a peaked T wave has next to no power
_QRS_BLANKING = 0.06  # seconds on both sides of a beat
_SEARCH = np.arange(0.06, 0.61, 0.02)  # seconds after a beat: the first fit's knots
_MIN_BEATS = 3  # for an average
_TALL = 0.8  # of the QRS amplitude: QRST cancellation copes with lower T waves
# Of the power between the beats. More is left if it was one of several flutter waves.
_MAX_LEFT = 0.25
_REACH = 3.3  # half-widths at half height, beyond which a bell is below 0.1 %
_N_KNOTS = 21  # over that reach: enough for a pointed apex
# How far one beat's T wave usually differs: by seconds, and in height and log width.
_SPREADS = np.array([0.02, 0.2, 0.1])
_CORRELATED = 10  # samples over which the residual's slopes are alike
_ROUNDS = 6  # enough for a wave that is 50 ms early or late
_SMOOTHING = 1e-3  # of the knots' mean weight: it bridges what QRS complexes hide
_RIDGE = 0.01  # of the mean power: no mix of leads counts as quieter than this


class _TWave(NamedTuple):
    """The T wave that the beats have in common."""

    pattern: Array  # in the leads, of unit length
    waveform: CubicSpline  # in volts, and zero at its first and last knots


def without_tall_t_waves(leads: Array, sfreq: float) -> Array:
    """Take low-passed leads, (n_leads, n_times). Low T waves are left in them."""
    beats = find_beats(leads, sfreq, _SHARP)
    if len(beats.times) < _MIN_BEATS:
        return leads
    times = np.arange(leads.shape[1]) / sfreq
    free = beats.distance(times) > _QRS_BLANKING
    slopes = _slopes(leads, free)
    delays = times - beats.times[:, None]
    average = _fit_t_wave(slopes, free, delays, np.ones(len(delays)), _SEARCH)
    if np.ptp(average.waveform(_SEARCH)) <= _TALL * _qrs_amplitude(leads, sfreq, beats):
        return leads
    apex, knots = _apex_and_knots(average.waveform)
    rest = leads - _fit_each_beat(slopes, free, delays - apex, knots)
    left = np.sum(_slopes(rest, free) ** 2) / np.sum(slopes**2)
    return rest if left < _MAX_LEFT else leads


def _slopes(signals: Array, free: Array) -> Array:
    return np.asarray(np.gradient(signals, axis=1))[:, free]


def _qrs_amplitude(leads: Array, sfreq: float, beats: Beats) -> float:
    """Return the usual beat's peak-to-peak amplitude, as a norm over the leads."""
    offsets = np.arange(-_QRS_BLANKING, _QRS_BLANKING, 1 / sfreq)
    samples = np.round((beats.times[:, None] + offsets) * sfreq).astype(int)
    amplitudes = np.ptp(leads.take(samples, axis=1, mode="clip"), axis=2)
    return float(np.median(np.linalg.norm(amplitudes, axis=0)))


def _apex_and_knots(waveform: CubicSpline) -> tuple[float, Array]:
    """Span the wave alone, from its apex, so that P and flutter waves are spared."""
    delays = np.linspace(_SEARCH[0], _SEARCH[-1], 500)
    size = np.abs(waveform(delays))
    top = size.argmax()
    halves = np.ravel(signal.peak_widths(size, [top])[2:])
    first, last = _REACH * (halves - top) * (delays[1] - delays[0])
    return float(delays[top]), np.linspace(first, last, _N_KNOTS)


def _fit_t_wave(
    slopes: Array, free: Array, delays: Array, heights: Array, knots: Array
) -> _TWave:
    """Fit all beats at once, as they overlap. ``delays`` is (n_beats, n_times)."""
    inner = np.eye(len(knots))[:, 1:-1]
    splines = CubicSpline(knots, inner, bc_type="clamped")
    design = np.zeros((len(free), inner.shape[1]))
    for own, height in zip(delays, heights, strict=True):
        inside = (own > knots[0]) & (own < knots[-1])
        design[inside] += height * splines(own[inside])
    design = _slopes(design.T, free).T
    gram, bends = design.T @ design, np.diff(inner, 2, axis=0)
    gram += (_SMOOTHING * gram.diagonal().mean() + 1e-12) * bends.T @ bends
    values = np.linalg.solve(gram, design.T @ slopes.T)
    pattern = np.linalg.svd(values, full_matrices=False)[2][0]
    waveform = CubicSpline(knots, inner @ values @ pattern, bc_type="clamped")
    return _TWave(pattern, waveform)


def _fit_each_beat(slopes: Array, free: Array, delays: Array, knots: Array) -> Array:
    """Alternate between the common wave, and a Gauss-Newton step for each beat."""
    changes = np.zeros((len(delays), len(_SPREADS)))
    prior = _CORRELATED / np.tile(_SPREADS, len(delays)) ** 2
    for _ in range(_ROUNDS):
        shifts, gains, log_widths = changes.T[..., None]
        warped = ((delays - shifts) / np.exp(log_widths)).clip(knots[0], knots[-1])
        pattern, waveform = _fit_t_wave(slopes, free, warped, 1 + gains, knots)
        each = waveform(warped)
        waves = np.outer(pattern, np.sum((1 + gains) * each, axis=0))

        # The mix of leads that shows the T waves with the least of anything else.
        residual = slopes - _slopes(waves, free)
        covariance = residual @ residual.T / residual.shape[1]
        covariance += _RIDGE * covariance.diagonal().mean() * np.eye(len(pattern))
        mix = np.linalg.solve(covariance, pattern)

        later = -(1 + gains) * waveform(warped, 1)
        modes = np.stack([later, each, later * warped], axis=1).reshape(len(prior), -1)
        modes = _slopes(modes, free)
        gram = (mix @ pattern) * modes @ modes.T + np.diag(prior)
        pull = modes @ (mix @ residual) - prior * changes.ravel()
        changes += np.linalg.solve(gram, pull).reshape(changes.shape)
    return waves
