"""What the simulators share."""

from typing import NamedTuple

import mne
import numpy as np

from .._core.samples import Array


class Simulation(NamedTuple):
    """A recording, and the true sources that were mixed into it."""

    raw: mne.io.BaseRaw
    sources: mne.io.BaseRaw


def sample_times(duration: float, sfreq: float) -> Array:
    """Return the time of each sample."""
    if not (duration >= 4 and sfreq >= 125):
        raise ValueError(
            "A simulation needs a duration of at least 4 s and an sfreq of at least "
            f"125 Hz, got {duration} s and {sfreq} Hz."
        )
    return np.arange(round(duration * sfreq)) / sfreq


def bumps(
    times: Array, centres: Array, width: float, heights: Array | float = 1.0
) -> Array:
    """Add up Gaussian bumps whose standard deviation is ``width``."""
    signal = np.zeros_like(times)
    for centre, height in np.broadcast(centres, heights):
        near = slice(*np.searchsorted(times, [centre - 5 * width, centre + 5 * width]))
        signal[near] += height * np.exp(-0.5 * ((times[near] - centre) / width) ** 2)
    return signal


def as_raw(
    signals: dict[str, Array], sfreq: float, types: str | list[str]
) -> mne.io.BaseRaw:
    """Wrap named signals."""
    info = mne.create_info(list(signals), sfreq, types)
    return mne.io.RawArray(np.array(list(signals.values())), info, verbose="error")
