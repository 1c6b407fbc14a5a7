"""Filters, spectra and averages that several detectors need."""

from collections.abc import Iterator
from functools import lru_cache

import mne
import numpy as np
from scipy import fft, signal

from ..._core.samples import Array, chunks

# Hz. Muscle is clearest above most beta rhythms. It needs data up to the third.
_MUSCLE, _MUSCLE_TOP, _LEAST_TOP = 22.0, 75.0, 30.0
_AT_ONE_CHANNEL = 0.85  # share of a topography's energy, beyond which it is a pop's
_FFT_ROWS = 4  # SciPy transforms as many side by side
_HIGHEST_EDGE = 6.0  # Hz; a higher high-pass leaves no rhythms to hold muscle against
_PASSED, _UNALIASED = 0.45, 0.47  # of the sampling rate: for filters, and for spectra
# A heart or a run of discharges: so many events, at most so many seconds apart, with
# this share of the intervals within that share of their median.
_FEWEST_PERIODIC, _SLOWEST, _MOSTLY, _STEADY = 6, 1.6, 0.65, 0.2


def muscle_band(info: mne.Info) -> tuple[float, float] | None:
    """Return the Hz in which muscle is measured, if data have them and the rhythms."""
    top = min(_MUSCLE_TOP, info["lowpass"], _UNALIASED * info["sfreq"])
    has_both = top >= _LEAST_TOP and info["highpass"] <= _HIGHEST_EDGE
    return (_MUSCLE, top) if has_both else None


def band_pass(
    signals: Array, sfreq: float, low: float, high: float, padding: str = "odd"
) -> Array:
    """Filter without delay. A band that the data do not hold gives zeros."""
    high = min(high, _PASSED * sfreq)
    if high <= low:
        return np.zeros(signals.shape)
    length = min(signals.shape[-1] - 1, round(sfreq))
    return signal.sosfiltfilt(_sections(sfreq, low, high), signals, -1, padding, length)


def band_passed_rows(
    data: Array, sfreq: float, low: float, high: float
) -> Iterator[Array]:
    """Yield the same for long rows with no offset, several times as fast.

    They keep their precision, and count as zero beyond their ends.
    """
    n_times, high = data.shape[1], min(high, _PASSED * sfreq)
    length = fft.next_fast_len(n_times + round(sfreq), real=True)
    freqs = fft.rfftfreq(length, 1 / sfreq)
    gains = np.zeros(len(freqs), data.dtype)
    if high > low:
        response = signal.sosfreqz(_sections(sfreq, low, high), freqs, fs=sfreq)[1]
        gains[:] = np.abs(response) ** 2
    for spectra in row_spectra(data, length):
        yield from fft.irfft(spectra * gains, length)[:, :n_times]


def row_spectra(data: Array, length: int) -> Iterator[Array]:
    """Yield the Fourier transforms of long rows, a few at a time."""
    for first in range(0, len(data), _FFT_ROWS):
        yield fft.rfft(data[first : first + _FFT_ROWS], length)


@lru_cache(32)
def _sections(sfreq: float, low: float, high: float) -> Array:
    return signal.butter(2, (low, high), "bandpass", fs=sfreq, output="sos")


def weighted_rows(weights: Array, data: Array) -> Array:
    """Compute ``weights @ data``, with zeros for the values that are not finite."""
    with np.errstate(invalid="ignore"):
        sums = weights @ data
    if np.isfinite(sums).all():
        return sums
    parts = (np.nan_to_num(part, posinf=0, neginf=0) for part in chunks(data))
    return np.hstack([weights @ part for part in parts])


def locked(
    signals: Array, events: Array, before: int, after: int, signs: Array | float = 1
) -> Array:
    """Average (n_rows, n_times) over the samples around the events that fit."""
    fits = (events >= before) & (events + after < signals.shape[1])
    total = np.zeros((len(signals), before + after + 1))
    for event, sign in zip(events[fits], (signs * fits)[fits], strict=True):
        around = signals[:, event - before : event + after + 1]
        total += around if sign == 1 else sign * around
    return total / max(fits.sum(), 1)


def split_averages(data: Array, events: Array, signs: Array, reach: int) -> Array:
    """Average the even and any odd events, as (1 or 2, n_rows, 2 × reach + 1)."""
    halves = range(min(2, len(events)))
    averages = [locked(data, events[k::2], reach, reach, signs[k::2]) for k in halves]
    return np.array(averages)


def away_from(samples: Array, events: Array, reach: float) -> Array:
    """Flag the samples that are further than ``reach`` from all the sorted events."""
    first, last = (np.searchsorted(events, samples + x) for x in (-reach, reach))
    return np.asarray(first == last)


def is_periodic(events: Array, sfreq: float) -> bool:
    """Tell whether events come at a steady rate, as fast as a heart's or faster."""
    if len(events) < _FEWEST_PERIODIC:
        return False
    intervals = np.diff(events) / sfreq
    usual = np.median(intervals)
    is_steady = np.abs(intervals / usual - 1) < _STEADY
    return bool(usual < _SLOWEST and is_steady.mean() > _MOSTLY)


def is_at_one_channel(topographies: Array, share: float = _AT_ONE_CHANNEL) -> Array:
    """Flag the columns of (..., n_channels, n) that one channel has nearly alone."""
    energies = np.square(topographies - np.median(topographies, axis=-2, keepdims=True))
    return np.asarray(energies.max(axis=-2) > share * energies.sum(axis=-2))


def ramp(ratios: Array) -> Array:
    """Rise from 0 at half of a limit to 1 at the limit, so that nothing jumps."""
    return np.clip(2 * ratios - 1, 0, 1)


def mean_square(values: Array) -> Array:
    """Average the squares over the last axis."""
    return np.einsum("...m,...m->...", values, values) / values.shape[-1]


def spread(values: Array) -> float:
    """Estimate a standard deviation that rare large values do not raise."""
    return 1.4826 * _median(np.abs(values - _median(values)))


def row_spreads(data: Array) -> Array:
    """Estimate that for each row, from some thousands of its samples."""
    return np.array([spread(row[:: len(row) // 4096 + 1]) for row in data])


def _median(values: Array) -> float:
    """Take the upper of two middle values. NumPy takes far longer to find both."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])
