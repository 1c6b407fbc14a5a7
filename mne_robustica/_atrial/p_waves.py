"""Look for P waves of any shape and timing, in the leads without QRS and T waves.

An average over the beats loses P waves that differ, or that do not lead to a beat.
But all P waves are brief, with silence between them, and fibrillation never rests.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, ndimage, signal

from .._core.samples import Array
from .filters import filtered, frequencies, high_pass, low_pass
from .qrs import Beats

QRS_BLANKING = 0.07  # seconds from a beat within which its residue may lie
_SPIKE_TO_QRS = 0.065  # seconds by which a pacing spike may precede its QRS complex
# Seconds: P waves end before the beat, and last so long.
_P_END, P_DURATION = 0.09, 0.16
_MIN_SECONDS = 0.1  # of samples, for a covariance
RIDGE = 0.1  # of the mean power: no mix of leads counts as quieter than this
_N_MIXES = 2  # a P wave is the right atrium's, then the left one's
_CONTRAST_WINDOW = 2.0  # seconds that hold a P wave and a pause at any sinus rate
_SINUS_CYCLE = (0.45, 1.6)  # seconds
# The least correlation of two P waves, of which one may be on a T.
_MIN_CORRELATION = 0.65
_PP_TOLERANCE = 0.12  # the share of its cycle by which the sinus node may stray
_MIN_TRAIN, _N_TRIALS = 4, 6  # waves in a train, and tried as its template


class PWaves(NamedTuple):
    """Signs of P waves."""

    power_ratio: float  # the power before the usual beat, over that elsewhere
    contrast: float  # the power of the loud moments, over that of the quiet ones
    correlation: float  # the share of that power which every beat has in common
    # Seconds between waves of one shape, if they come steadily.
    pp_interval: float | None


def find_p_waves(leads: Array, sfreq: float, beats: Beats, onset: float) -> PWaves:
    """Measure what precedes QRS complexes that start ``onset`` from their middle."""
    freqs, times = frequencies(leads.shape[1], sfreq), np.arange(leads.shape[1]) / sfreq
    end = max(_SPIKE_TO_QRS - onset, _P_END)
    # P waves are sharper than what T waves leave behind, and blunter than muscle.
    gain = high_pass(freqs, 4.0) * low_pass(freqs, 15.0, 30.0)
    leads = filtered(leads, gain * (1 + (freqs / 6.4) ** 2) ** 0.75)
    leads /= np.sqrt(leads.std(axis=1, keepdims=True)) + 1e-30  # noisy leads count less
    following = np.searchsorted(beats.times, times)
    wait = np.append(beats.times, np.inf)[following] - times - end
    free = (beats.distance(times) > QRS_BLANKING) & (wait > 0)
    before, elsewhere = free & (wait < P_DURATION), free & (wait >= P_DURATION)
    if min(before.sum(), elsewhere.sum()) < _MIN_SECONDS * sfreq or not leads.any():
        return PWaves(1.0, 1.0, 0.0, None)

    background = np.cov(leads[:, elsewhere])
    background += RIDGE * background.diagonal().mean() * np.eye(len(leads))
    mixes = linalg.eigh(np.cov(leads[:, before]), background)[1][:, -_N_MIXES:]
    power = np.sum((mixes.T @ leads) ** 2, axis=0) + 1e-30
    counts = np.bincount(following[before])
    for_beats = np.bincount(following[before], power[before])[counts > 0]
    smooth = ndimage.uniform_filter1d(power, round(0.06 * sfreq)).clip(1e-30)
    power_ratio = np.median(for_beats / counts[counts > 0]) / np.median(
        smooth[elsewhere]
    )
    # P waves come and go within every two seconds. Noise swells for longer.
    parts = np.array_split(smooth[free], max(round(times[-1] / _CONTRAST_WINDOW), 1))
    quiet, loud = np.array([np.percentile(part, [25, 85]) for part in parts]).T
    correlation = _beat_correlation(mixes.T @ leads, (beats.times - end) * sfreq, sfreq)
    cycle = _pp_interval(leads * free, sfreq)
    return PWaves(
        float(power_ratio), float(np.median(loud / quiet)), correlation, cycle
    )


def _beat_correlation(mixes: Array, ends: Array, sfreq: float) -> float:
    """Correlate what precedes each two beats. This finds a P wave under noise too."""
    samples = np.round(ends).astype(int)[:, None] - np.arange(round(P_DURATION * sfreq))
    samples = samples[samples[:, -1] >= 0]
    if len(samples) < 2:
        return 0.0
    waves = mixes[:, samples].swapaxes(0, 1).reshape(len(samples), -1)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True) + 1e-30
    return float(np.mean((waves @ waves.T)[np.triu_indices(len(waves), 1)]))


def _pp_interval(leads: Array, sfreq: float) -> float | None:
    """Find one wave that returns at a sinus rate, whatever the beats do."""
    width = round(P_DURATION * sfreq)
    snippets = sliding_window_view(leads, width, axis=1).swapaxes(0, 1)
    snippets = snippets.reshape(len(snippets), -1)
    sizes = np.linalg.norm(snippets, axis=1) + 1e-30
    maxima = signal.find_peaks(sizes, distance=2 * width)[0]
    trials = maxima[np.argsort(-sizes[maxima])[:_N_TRIALS]]
    matches = snippets[trials] @ snippets.T / sizes[trials, None]
    best, longest = None, _MIN_TRAIN - 2
    for trial, match in zip(trials, matches, strict=True):
        alike = (match > _MIN_CORRELATION * sizes) & (match > 0.4 * sizes[trial])
        peaks = signal.find_peaks(match * alike, distance=0.1 * sfreq)[0]
        gaps = np.diff(peaks) / sfreq
        if len(gaps) <= longest:
            continue
        cycle = np.percentile(gaps, 30, method="lower")  # a QRS complex may hide one
        on_time = (
            np.abs(gaps / cycle - np.round(gaps / cycle).clip(1, 3)) < _PP_TOLERANCE
        )
        steady = on_time.mean() >= 0.75 and on_time.sum() > longest
        if steady and _SINUS_CYCLE[0] < cycle < _SINUS_CYCLE[1]:
            cycles = gaps[on_time] / np.round(gaps[on_time] / cycle)
            best, longest = float(np.median(cycles)), on_time.sum()
    return best
