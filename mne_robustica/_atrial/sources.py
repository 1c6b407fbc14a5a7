"""Separate prepared leads in the frequency domain, and describe the sources."""

import functools
from typing import NamedTuple

import mne
import numpy as np

from .._core.periodogram import concentration, welch
from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._ica.maps import channel_filters, channel_patterns
from .filters import ATRIAL_BAND

# Of the main direction's power: a second one below this is rounding.
_RANK_TOLERANCE = 1e-6


class SpectralPeaks(NamedTuple):
    """Each signal's highest spectral peak within the atrial band."""

    frequency: Array
    concentration: Array
    dominant: Array  # whether nothing outside the band is higher


class Separation(NamedTuple):
    """The atrial sources of one segment: the main one, then those that share it."""

    ica: RobustICA | None  # None if only one lead is alive in this segment
    component: int
    filters: Array  # rows on the usable leads
    patterns: Array  # columns in them


def decompose(
    leads: Array, names: list[str], sfreq: float, sign: int
) -> tuple[RobustICA | None, Array, Array]:
    """Return the fit, its filters and its patterns. Leads may drop out for a while."""
    powers, directions = np.linalg.eigh(np.cov(leads))
    if powers[-2] <= _RANK_TOLERANCE * powers[-1]:
        size = np.sqrt(powers[-1]) or 1.0
        return None, directions[:, -1:].T / size, directions[:, -1:] * size
    ica = _fit_in_frequency(leads, names, sfreq, sign)
    return ica, channel_filters(ica), channel_patterns(ica)


def _fit_in_frequency(
    leads: Array, names: list[str], sfreq: float, sign: int
) -> RobustICA:
    """Run RobustICA. Its warnings are silenced, as the classifier gives the reason."""
    raw = mne.io.RawArray(leads, _info(tuple(names), sfreq), verbose="error")
    return RobustICA(domain="frequency", kurtosis_sign=sign).fit(raw, verbose="error")


@functools.lru_cache(8)  # a cohort shares its leads, and RawArray takes a copy
def _info(names: tuple[str, ...], sfreq: float) -> mne.Info:
    return mne.create_info(list(names), sfreq, "ecg")


def atrial_peaks(signals: Array, sfreq: float) -> SpectralPeaks:
    """Find the peaks in Welch's spectra."""
    return spectral_peaks(*welch(signals, sfreq))


def spectral_peaks(freqs: Array, power: Array) -> SpectralPeaks:
    """Find the peaks in given spectra."""
    inside = (freqs >= ATRIAL_BAND[0]) & (freqs <= ATRIAL_BAND[1])
    frequency = freqs[inside][power[..., inside].argmax(axis=-1)]
    share = concentration(freqs, power, frequency)
    return SpectralPeaks(frequency, share, inside[power.argmax(axis=-1)])


def qrs_leakage(signals: Array, near_beats: Array) -> Array:
    """Return each signal's RMS near the beats, divided by its RMS elsewhere."""
    if near_beats.all() or not near_beats.any():
        return np.ones(signals.shape[:-1])
    near, far = (
        np.mean(signals[..., m] ** 2, axis=-1) for m in (near_beats, ~near_beats)
    )
    return np.sqrt(near / np.maximum(far, 1e-300))
