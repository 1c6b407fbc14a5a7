"""Sum the trials of each condition in one pass, which holds a minute at a time.

Where a response lies is known only afterwards. So each trial's mean amplitude is taken
at every channel and in every window that may be chosen.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..base.source import Source

_WIDTH, _STEP = 100, 50  # ms: of the windows, and between them
_EARLIEST = 50  # ms after an event; a stimulator's artifact comes before
_REACH = 1000  # ms within which the windows lie
_BASELINE = 0.2  # seconds before an event
_SECONDS = 60.0  # that are read at a time
_HOP = 0.1  # seconds between the smoothed values of a trial, which keep a blink's size
# A trial is much changed if at some channel so many times the usual amplitude of the
# cleaned trials was removed, from peak to peak. Blinks are above that.
_MUCH = 2.0


@dataclass(frozen=True)
class Windows:
    """The baseline, and the windows in which a mean amplitude may be measured."""

    times: Array  # of a trial's samples, in seconds
    sfreq: float
    is_corrected: bool  # then the trials have a baseline already

    @cached_property
    def baseline(self) -> Array:
        """The flags of its samples: those up to the event, or else all."""
        if self.is_corrected:
            return np.zeros(len(self.times), bool)
        flags = (self.times <= 0) & (self.times > -_BASELINE - 1 / self.sfreq)
        return flags if flags.sum() > 1 else np.ones(len(self.times), bool)

    @cached_property
    def limits(self) -> list[tuple[float, float]]:
        """In seconds. A trial that is too short for any has one, after its event."""
        first, last = float(self.times[0]), float(self.times[-1])
        origin = _STEP * int(np.ceil(max(1000 * first, _EARLIEST) / _STEP))
        starts = range(origin, origin + _REACH - _WIDTH, _STEP)
        limits = [(start / 1000, (start + _WIDTH) / 1000) for start in starts]
        limits = [(start, stop) for start, stop in limits if stop <= last]
        return limits or [(0.0 if first < 0 < last else first, last)]

    @cached_property
    def weights(self) -> Array:
        """The matrix that takes a trial to its amplitudes, as (n_times, n_windows)."""
        weights = np.zeros((len(self.times), len(self.limits)))
        for column, limits in zip(weights.T, self.limits, strict=True):
            # These are the samples that Epochs.get_data(tmin, tmax) returns.
            start, stop = (int((x - self.times[0]) * self.sfreq) for x in limits)
            stop = max(stop, start + 1)
            column[start:stop] = 1 / (stop - start)
        return weights - self._baseline_weights[:, None]

    def corrected(self, waveforms: Array) -> Array:
        """Subtract the baseline's mean from (..., n_times)."""
        return waveforms - (waveforms @ self._baseline_weights)[..., None]

    @property
    def _baseline_weights(self) -> Array:
        return self.baseline / max(self.baseline.sum(), 1)


class Sums:
    """Sums over each condition's trials."""

    def __init__(self, n_conditions: int, n_channels: int, windows: Windows) -> None:
        self.windows, shape = windows, (n_conditions, n_channels)
        self.counts = np.zeros(n_conditions, int)
        self.waveforms = np.zeros((*shape, len(windows.times)))  # with their baselines
        self.amplitudes = np.zeros((*shape, len(windows.limits)))
        self.squares = np.zeros_like(self.amplitudes)

    def add(self, condition: int, trial: Array) -> None:
        """Take in (n_channels, n_times)."""
        amplitudes = trial @ self.windows.weights
        self.counts[condition] += 1
        self.waveforms[condition] += trial
        self.amplitudes[condition] += amplitudes
        self.squares[condition] += amplitudes**2

    def statistics(self, conditions: Array | list[int]) -> tuple[Array, Array]:
        """Pool some conditions, for the mean amplitudes and their standard errors.

        The latter is the analytic SME, by the formula of MNE's ``compute_sme``. Both
        are (n_channels, n_windows).
        """
        count = self.counts[conditions].sum()
        means = self.amplitudes[conditions].sum(axis=0) / count
        variances = self.squares[conditions].sum(axis=0) / count - means**2
        return means, np.sqrt(np.maximum(variances, 0) / count)


class Summed(NamedTuple):
    """What one pass over the trials found."""

    before: Sums
    after: Sums
    is_much_changed: list[Array]  # flags for each condition's trials


def sum_trials(
    before: Source, after: Source, starts: list[Array], windows: Windows
) -> Summed:
    """Sum the picked channels of trials. Each condition lists their first samples."""
    counts, firsts = [len(own) for own in starts], np.concatenate(starts)
    conditions, order = np.repeat(range(len(starts)), counts), np.argsort(firsts)
    old, new = (Sums(len(starts), len(before.picks), windows) for _ in range(2))
    types = channel_types(before).values()
    changes, levels = np.zeros((2, len(firsts), len(types)))
    length = len(windows.times)
    each = (_read_trials(source, firsts[order], length) for source in (before, after))
    for k, given, cleaned in zip(order, *each, strict=True):
        old.add(conditions[k], given)
        new.add(conditions[k], cleaned)
        slow = _smoothed(cleaned, windows.sfreq)
        removed = np.ptp(_smoothed(given, windows.sfreq) - slow, axis=1)
        left = np.ptp(slow, axis=1)
        changes[k] = [removed[rows].max() for rows in types]
        levels[k] = [np.sort(left[rows])[len(rows) // 2] for rows in types]
    # One limit serves all conditions, or a larger response would hide its repairs.
    limits = _MUCH * np.median(levels, axis=0) if len(firsts) else np.inf
    is_much = (changes > limits).any(axis=1)
    return Summed(old, new, np.split(is_much, np.cumsum(counts)[:-1]))


def channel_types(source: Source) -> dict[str, Array]:
    """Return the rows of each type among the picked channels, with the EEG first."""
    types = np.array(source.info.get_channel_types())[source.picks]
    kinds = sorted(dict.fromkeys(types.tolist()), key=lambda kind: kind != "eeg")
    return {kind: np.flatnonzero(types == kind) for kind in kinds}


def _read_trials(source: Source, firsts: Array, length: int) -> Iterator[Array]:
    """Yield the picked channels of the trials that begin at some sorted samples."""
    step = length if source.is_epochs else round(_SECONDS * source.sfreq)
    for _, group in groupby(firsts.tolist(), lambda first: first // step):
        own = list(group)
        data = source.fetch((own[0], own[-1] + length))
        for first in own:
            yield data[source.picks, first - own[0] : first - own[0] + length]


def _smoothed(trial: Array, sfreq: float) -> Array:
    """Average under Hann windows that overlap by half, which leaves no line noise."""
    n_times = trial.shape[1]
    hop = max(min(round(_HOP * sfreq), n_times // 4), 1)
    hops = trial[:, : n_times // hop * hop].reshape(len(trial), -1, hop)
    rise = np.sin(np.pi / 2 * (np.arange(hop) + 0.5) / hop) ** 2 / hop
    return np.asarray(hops[:, :-1] @ rise + hops[:, 1:] @ rise[::-1])
