"""Find, in any data, events like those that a fit saw: by their average waveform."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..._core.samples import Array
from .signals import band_pass, weighted_rows

_LIKENESS = 0.7  # an event's least correlation with the average
_SMALLEST = 0.35  # and its least size, as a share of the average's
APART = 0.3  # seconds between two events, at least


@dataclass(frozen=True)
class Trigger:
    """One trace, and the waveform that the events have in it."""

    event: str  # what messages call one, such as "blink"
    channel: str  # the EOG or ECG channel that is the trace, or else ""
    weights: Array  # (n_channels,): what makes the trace of the ICA's channels
    band: Array  # Hz
    waveform: Array  # centred on the event, in the trace's unit
    has_either_sign: bool = False

    def trace(self, data: Array, names: list[str], picks: Array) -> Array:
        """Make the trace of (n_names, n_times). The ICA has ``picks``."""
        weights = np.zeros(len(names))
        if not self.channel:
            weights[picks] = self.weights
        elif self.channel in names:
            weights[names.index(self.channel)] = 1
        return weighted_rows(weights[None], data)[0]

    def find(self, trace: Array, sfreq: float) -> Array:
        """Return the events' samples in a trace."""
        trace = band_pass(trace, sfreq, *self.band)
        match = signal.correlate(trace, self.waveform, "same")
        if self.has_either_sign:
            match = np.abs(match)
        own = self.waveform @ self.waveform
        peaks = signal.find_peaks(match, _SMALLEST * own, distance=APART * sfreq)[0]
        reach = len(self.waveform) // 2
        around = (trace[max(k - reach, 0) : k + reach + 1] for k in peaks.tolist())
        energies = np.array([values @ values for values in around])
        return peaks[match[peaks] ** 2 > _LIKENESS**2 * own * energies]

    def likeness(self, trace: Array, sfreq: float) -> Array:
        """Correlate the slopes of the waveform with those around each sample.

        Slopes tell waveforms apart, which after a band-pass are all much alike. An
        event that is far too small counts for less. The trace is mirrored at its ends.
        """
        reach = len(self.waveform) // 2
        low, high = self.band
        trace = np.pad(band_pass(trace, sfreq, low, high, "even"), reach, "symmetric")
        slopes, own = np.diff(trace), np.diff(self.waveform)
        match = signal.correlate(slopes, own, "valid")
        energy = signal.correlate(slopes**2, np.ones(len(own)), "valid")
        energy = np.maximum(energy, _SMALLEST**2 * own @ own)
        likeness = match / np.sqrt(energy * (own @ own) + 1e-300)
        return np.abs(likeness) if self.has_either_sign else likeness
