"""Filters, spectra and averages that several detectors need."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from .._core.samples import Array
from .recording import Recording

_SPECTRUM_SECONDS = 2.0


def band_pass(signals: Array, sfreq: float, low: float, high: float) -> Array:
    """Filter without delay. A band that the data do not hold gives zeros."""
    high = min(high, 0.45 * sfreq)
    if high <= low:
        return np.zeros(signals.shape)
    padding = min(signals.shape[-1] - 1, round(sfreq))
    return signal.sosfiltfilt(_sections(sfreq, low, high), signals, padlen=padding)


@lru_cache(32)
def _sections(sfreq: float, low: float, high: float) -> Array:
    return signal.butter(2, (low, high), "bandpass", fs=sfreq, output="sos")


def spectra(recording: Recording) -> tuple[Array, Array]:
    """Give Welch's frequencies and densities. No window crosses a join."""
    length = min(round(_SPECTRUM_SECONDS * recording.sfreq), max(recording.spans))
    starts = recording.windows(length, max(length // 2, 1))
    taper = signal.get_window("hann", length)
    power = np.zeros((len(recording.data), length // 2 + 1))
    for start in starts:
        part = recording.data[:, start : start + length]
        power += (
            np.abs(fft.rfft((part - part.mean(axis=1, keepdims=True)) * taper)) ** 2
        )
    power *= 2 / (len(starts) * recording.sfreq * taper @ taper)
    return fft.rfftfreq(length, 1 / recording.sfreq), power


def locked(signals: Array, events: Array, before: int, after: int) -> tuple[Array, int]:
    """Average signals around events. Also count the events that fit."""
    events = events[(events >= before) & (events + after < signals.shape[1])]
    total = np.zeros((len(signals), before + after + 1))
    for event in events:
        total += signals[:, event - before : event + after + 1]
    return total / max(len(events), 1), len(events)


def spread(values: Array) -> float:
    """Estimate a standard deviation that rare large values do not raise."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))
