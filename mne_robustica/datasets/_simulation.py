"""What the simulators share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import mne
import numpy as np

from .._checks.options import check_choice
from .._core.samples import Array

ARTIFACTS = ("eog", "ecg", "muscle", "line")


class Simulation(NamedTuple):
    """A recording, and the true sources that were mixed into it."""

    raw: mne.io.BaseRaw
    sources: mne.io.BaseRaw


def checked_artifacts(artifacts: Sequence[str]) -> list[str]:
    """Accept one kind of artifact, or several."""
    artifacts = [artifacts] if isinstance(artifacts, str) else list(artifacts)
    for kind in artifacts:
        check_choice("artifacts", kind, ARTIFACTS)
    return artifacts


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


def coloured(
    times: Array, gain: Callable[[Array], Array], rng: np.random.Generator
) -> Array:
    """Draw Gaussian noise of unit variance. ``gain`` maps frequency to amplitude."""
    freqs = np.fft.rfftfreq(len(times), times[1])
    signal = np.fft.irfft(
        np.fft.rfft(rng.standard_normal(len(times))) * gain(freqs), len(times)
    )
    return signal / signal.std()


def envelope(times: Array, depth: float, rng: np.random.Generator) -> Array:
    """Draw a slow, positive gain with a mean square of 1."""
    gain = np.exp(depth * coloured(times, lambda f: np.exp(-(f**2)), rng))
    return gain / np.sqrt(np.mean(gain**2))


def as_raw(
    signals: dict[str, Array], sfreq: float, types: str | list[str]
) -> mne.io.BaseRaw:
    """Wrap named signals."""
    info = mne.create_info(list(signals), sfreq, types)
    return mne.io.RawArray(np.array(list(signals.values())), info, verbose="error")
