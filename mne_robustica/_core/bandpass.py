"""The band-pass filter that the paper applies to an ECG (Section V-B)."""

import numpy as np
from scipy import signal

from .samples import Array

_ORDER, _STOP_BAND = 6, 20  # the paper gives neither; two passes make it 40 dB


def chebyshev_band(leads: Array, sfreq: float) -> Array:
    """Apply zero-phase Chebyshev type II filters at 0.5 and 30 Hz."""
    sos = np.vstack(
        [
            signal.cheby2(_ORDER, _STOP_BAND, edge, kind, fs=sfreq, output="sos")
            for edge, kind in ((0.5, "highpass"), (30, "lowpass"))
        ]
    )
    padding = min(leads.shape[-1] - 1, round(2 * sfreq))
    return signal.sosfiltfilt(sos, leads, padtype="even", padlen=padding)
