"""QRS detection on the summed energy of all leads."""

import numpy as np
from scipy import ndimage, signal

from .samples import Array

_REFRACTORY = 0.22  # seconds


def qrs_peaks(sharp: Array, sfreq: float) -> Array:
    """Return the sample of each QRS complex, in rising order.

    ``sharp`` holds high-passed leads, (n_leads, n_times), in any unit. Each counts by
    its size, so scale them first. ``sfreq`` is in Hz.
    """
    energy = ndimage.gaussian_filter1d((sharp**2).sum(axis=0), 0.022 * sfreq)
    height = np.sqrt(np.pad(energy, 1))  # a beat at either end is a peak too
    peaks = signal.find_peaks(height, distance=_REFRACTORY * sfreq)[0]
    if not len(peaks):
        return peaks
    # Even a slow heart beats this often, so the level is not that of one artifact.
    expected = max(round(0.6 * len(height) / sfreq), 2)
    usual = np.median(np.sort(height[peaks])[-expected:])
    floor = np.percentile(height, 25)
    peaks = peaks[height[peaks] > floor + 0.3 * (usual - floor)]
    # Soon after a beat, a much lower peak is its T wave.
    t_wave = np.diff(peaks) < 0.38 * sfreq
    t_wave &= height[peaks[1:]] < 0.5 * height[peaks[:-1]]
    return np.delete(peaks, np.flatnonzero(t_wave) + 1) - 1
