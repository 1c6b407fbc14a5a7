"""Choose where to measure the evoked responses, and measure them there.

The standardized measurement error (SME; Luck et al., 2021) needs a channel and a
window. They are chosen on all conditions' trials together, so that no difference
between conditions can choose them, and by a rule that treats before and after alike.
"""

from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal, stats

from ..._core.samples import Array
from ..._reports.response_data import Measurement, Waveforms
from .averages import Sums, Windows

_CHANCE = 0.01  # that noise alone passes for a response, at any channel and window
_USUAL_LATENCY = 0.3  # seconds at which the window starts if there is no response
_LOW_PASS = 30.0  # Hz, for the figures
_LEAST_RATE = 75.0  # Hz; slower data hold little to filter
_SHORTEST_FILTERED = 0.3  # seconds; shorter epochs are made for faster responses


def low_pass(windows: Windows) -> float | None:
    """Return the Hz below which the averages are drawn, if they are filtered."""
    is_long = len(windows.times) >= _SHORTEST_FILTERED * windows.sfreq
    return _LOW_PASS if is_long and windows.sfreq >= _LEAST_RATE else None


@dataclass(frozen=True)
class Averages:
    """The sums before and after, and the numbers of the conditions to use."""

    sums: tuple[Sums, Sums]
    windows: Windows
    names: list[str]  # of the channels
    measured: list[int]  # those with enough trials
    pooled: list[int]  # those among them that choose where to measure

    def measure(self, kind: str, channels: Array) -> Measurement:
        """Choose a channel among those of one type, and a window, and measure there."""
        channel, window, is_clear = self._choose(channels)
        scale = mne.defaults.DEFAULTS["scalings"].get(kind, 1.0)
        values = [
            [np.array(own.statistics([k]))[:, channel, window] for own in self.sums]
            for k in self.measured
        ]
        amplitudes, errors = scale * np.moveaxis(np.array(values), 2, 0)
        shown = dict.fromkeys([channel, self._most_changed(channels, channel)])
        return Measurement(
            kind=kind,
            unit=mne.defaults.DEFAULTS["units"].get(kind, "AU"),
            window=self.windows.limits[window],
            is_clear=is_clear,
            amplitudes=amplitudes,
            errors=errors,
            waveforms=[self._waveforms(own, scale) for own in shown],
        )

    def _choose(self, channels: Array) -> tuple[int, int, bool]:
        """Find the response that is clearest both before and after, if there is one.

        The smaller of the two means is divided by the larger of the two errors. A
        blink then scores low, as it is gone after, and was variable before.
        """
        both = np.array([own.statistics(self.pooled) for own in self.sums])
        means, errors = both[:, 0, channels], both[:, 1, channels]
        shared = np.abs(means).min(axis=0) * (np.sign(means[0]) == np.sign(means[1]))
        scores = shared / np.where(errors.all(axis=0), errors.max(axis=0), np.inf)
        count = self.sums[0].counts[self.pooled].sum()
        # Student's t has one trial less in the error than the SME has.
        best = scores.max() * np.sqrt((count - 1) / count)
        if 2 * stats.t.sf(best, count - 1) * scores.size < _CHANCE:
            row, window = np.unravel_index(scores.argmax(), scores.shape)
            return int(channels[row]), int(window), True
        # The best score would be noise's. Take a fixed window, and a typical channel.
        starts = np.array(self.windows.limits)[:, 0]
        window = np.abs(starts - _USUAL_LATENCY).argmin()
        order = np.argsort(errors[..., window].prod(axis=0), kind="stable")
        return int(channels[order[len(order) // 2]]), int(window), False

    def _most_changed(self, channels: Array, default: int) -> int:
        """Return the channel at which the averages changed most, if any did."""
        energies = np.zeros(len(channels))
        for k in self.pooled:
            old, new = (own.waveforms[k, channels] for own in self.sums)
            change = self._as_shown((old - new) / self.sums[0].counts[k])
            energies += np.sum(change**2, axis=1)
        return int(channels[energies.argmax()]) if energies.any() else default

    def _waveforms(self, channel: int, scale: float) -> Waveforms:
        counts = self.sums[0].counts[self.measured, None]
        before, after = (
            self._as_shown(scale * own.waveforms[self.measured, channel] / counts)
            for own in self.sums
        )
        return Waveforms(self.names[channel], before, after)

    def _as_shown(self, averages: Array) -> Array:
        """Subtract the baseline from (n, n_times), and low-pass without delay."""
        averages = self.windows.corrected(averages)
        if (edge := low_pass(self.windows)) is None:
            return averages
        sections = signal.butter(4, edge, fs=self.windows.sfreq, output="sos")
        return signal.sosfiltfilt(sections, averages, 1, "even", averages.shape[1] - 1)
