"""Welch's spectrum as the paper takes it, and its concentration (Section V)."""

import numpy as np
from scipy import signal

from .samples import Array

_WINDOW = 4.096  # seconds: the paper's 4,096 points at 1 kHz
PEAK_BAND = (0.82, 1.17)  # relative to the peak's frequency


def welch(signals: Array, sfreq: float) -> tuple[Array, Array]:
    """Average half-overlapping Hamming windows, each padded to twice its length."""
    length = round(_WINDOW * sfreq)
    window = min(length, signals.shape[-1])
    return signal.welch(signals, sfreq, "hamming", window, nfft=2 * length)


def concentration(freqs: Array, power: Array, peak: Array) -> Array:
    """Compute each spectrum's share of power around its peak frequency."""
    low, high = (edge * np.asarray(peak)[..., None] for edge in PEAK_BAND)
    around = (power * ((freqs >= low) & (freqs <= high))).sum(axis=-1)
    return around / np.maximum(power.sum(axis=-1), 1e-300)
