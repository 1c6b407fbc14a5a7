"""Find, in any stretch of data, the blinks, saccades or heartbeats that a fit saw."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..._core.samples import Array
from .signals import band_pass, locked

_LIKENESS = 0.7  # an event's correlation with the average, at least
_SMALLEST = 0.35  # and its size, as a share of the average's
_APART = 0.3  # seconds between two events, at least


@dataclass(frozen=True)
class Trigger:
    """One trace, and the waveform that the events have in it."""

    kind: str  # "blink", "saccade" or "heartbeat"; a saccade has either sign
    channel: str  # the EOG or ECG channel that is the trace, or else ""
    weights: Array  # (n_channels,): what makes the trace of the fitted channels
    band: Array  # Hz
    waveform: Array  # centred on the event, in the trace's unit

    def find(self, data: Array, picks: Array, names: list[str], sfreq: float) -> Array:
        """Return the events' samples in (n_names, n_times), fitted at ``picks``."""
        weights = np.zeros(len(names))
        if not self.channel:
            weights[picks] = self.weights
        elif self.channel in names:
            weights[names.index(self.channel)] = 1
        trace = np.zeros(data.shape[1])
        for row in np.flatnonzero(weights):
            trace += weights[row] * np.nan_to_num(data[row], posinf=0, neginf=0)
        return self.find_in(trace, sfreq)

    def find_in(self, trace: Array, sfreq: float) -> Array:
        """Return the events' samples in the trace itself, before its band-pass."""
        trace = band_pass(trace, sfreq, *self.band)
        match = signal.correlate(trace, self.waveform, "same")
        match = np.abs(match) if self.kind == "saccade" else match
        energy = signal.correlate(trace**2, np.ones(len(self.waveform)), "same")
        own = self.waveform @ self.waveform
        peaks = signal.find_peaks(match, _SMALLEST * own, distance=_APART * sfreq)[0]
        return peaks[match[peaks] ** 2 > _LIKENESS**2 * own * energy[peaks]]


def average_waveform(
    trace: Array, events: Array, reach: float, signs: Array | float = 1
) -> Array:
    """Average a band-passed trace over ``reach`` samples on each side of the events."""
    return locked(trace[None], events, round(reach), round(reach), signs)[0]
