"""Read the samples of Raw and Epochs in blocks, from memory or from disk."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from .._core.samples import Array, as_slice, block_length
from .mne_private import annotated_spans, loaded_data, passes_thresholds


@dataclass(frozen=True)
class RawSamples:
    """Some channels of a Raw, at the sample numbers in ``ranges``."""

    inst: mne.io.BaseRaw
    picks: Array
    ranges: list[range]

    @property
    def spans(self) -> list[int]:
        return [len(span) for span in self.ranges]

    def blocks(self) -> Iterator[Array]:
        length = block_length(len(self.picks), self.inst.n_times)
        for span in self.ranges:
            step = max(length // span.step, 1)
            for start in range(0, len(span), step):
                yield self._read(span[start : start + step])

    def _read(self, part: range) -> Array:
        start, stop = part.start, part[-1] + 1
        if self.inst.preload:
            block = loaded_data(self.inst)[as_slice(self.picks), start:stop]
        else:
            block = self.inst.get_data(self.picks, start, stop, verbose="error")
        return block[:, :: part.step]

    def select(self, signal: Array) -> Array:
        """Take the same samples from a signal that has one value for each time."""
        return np.concatenate([signal[r.start : r.stop : r.step] for r in self.ranges])

    def when(self, index: int) -> str:
        """Say where in the recording a sample lies."""
        ends = np.cumsum(self.spans)
        k = int(np.searchsorted(ends, index, side="right"))
        return f"{self.ranges[k][index - ends[k]] / self.inst.info['sfreq']:.3f} s"

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of one whole channel."""
        return (int(self.inst.n_times),)

    @property
    def sfreq(self) -> float:
        """Sampling rate after decimation."""
        return self.inst.info["sfreq"] / self.ranges[0].step


@dataclass(frozen=True)
class EpochsSamples:
    """Some channels of Epochs, one epoch after another."""

    inst: mne.BaseEpochs
    picks: Array
    decim: int

    @property
    def spans(self) -> list[int]:
        return [len(self.inst.times[:: self.decim])] * len(self.inst)

    def blocks(self) -> Iterator[Array]:
        n_epochs, n_times = self.shape
        length = block_length(len(self.picks), n_epochs * n_times)
        step = max(length // n_times, 1)
        for start in range(0, n_epochs, step):
            part = slice(start, start + step)
            if self.inst.preload:
                epochs = loaded_data(self.inst)[part, as_slice(self.picks)]
            else:
                epochs = self.inst.get_data(self.picks, item=part, verbose="error")
            epochs = epochs[:, :, :: self.decim]
            for first in range(0, epochs.shape[2], length):  # one epoch may be long
                yield np.concatenate(epochs[:, :, first : first + length], axis=1)

    def select(self, signal: Array) -> Array:
        """Take the same samples from a signal that has one value for each time."""
        return signal[:, :: self.decim].ravel()

    def when(self, index: int) -> str:
        """Say where in the recording a sample lies."""
        epoch, sample = divmod(index, self.spans[0])
        return f"{self.inst.times[sample * self.decim]:.3f} s of epoch {epoch}"

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of one whole channel."""
        return len(self.inst), len(self.inst.times)

    @property
    def sfreq(self) -> float:
        """Sampling rate after decimation."""
        return self.inst.info["sfreq"] / self.decim


InstSamples = RawSamples | EpochsSamples


def raw_samples(
    raw: mne.io.BaseRaw, picks: Array, start: Any, stop: Any, decim: int, skip_bad: bool
) -> RawSamples:
    """Choose the samples that ICA.fit would, before any peak-to-peak rejection."""
    first, last = _sample(raw, start, 0), _sample(raw, stop, raw.n_times)
    if first >= last:
        raise ValueError(
            f"start={start} and stop={stop} leave no data. Integers count samples and "
            f"floats count seconds; the recording has {raw.n_times} samples."
        )
    bad = annotated_spans(raw, ["BAD"]) if skip_bad else []
    ranges, count = [], 0
    for begin, end in good_spans(bad, first, last):
        # Decimation counts on across the gaps, as if the good spans were joined.
        ranges.append(range(begin + -count % decim, end, decim))
        count += end - begin
    if not count:
        raise ValueError(
            "BAD annotations leave no data to fit. Remove some of them, or pass "
            "reject_by_annotation=False."
        )
    if count < last - first:
        logger.info(f"Omitting {last - first - count} samples annotated as BAD")
    return RawSamples(raw, picks, [span for span in ranges if span])


def good_spans(
    bad: list[tuple[int, int]], first: int, last: int
) -> list[tuple[int, int]]:
    """List what sorted spans leave of an interval. An empty span still splits it."""
    good = []
    for begin, end in [*bad, (last, last)]:
        if first < min(begin, last):
            good.append((first, min(begin, last)))
        first = max(first, end)
    return good


def reject_windows(
    samples: RawSamples, info: mne.Info, reject: Any, flat: Any, tstep: float
) -> tuple[RawSamples, list[tuple[int, int]]]:
    """Drop the windows that fail the thresholds, and the unfinished last one."""
    width = math.ceil(math.ceil(tstep * info["sfreq"]) / samples.ranges[0].step)
    by_type = mne.channel_indices_by_type(info)
    dropped, end = [], 0
    for window in _windows(samples, width):
        if not passes_thresholds(window, info, by_type, reject, flat):
            logger.info(f"Artifact detected in [{end}, {end + width}]")
            dropped.append((end, end + width))
        end += width
    ranges, offset = [], 0
    for span in samples.ranges:
        kept = good_spans(dropped, offset, min(offset + len(span), end))
        ranges += [span[begin - offset : stop - offset] for begin, stop in kept]
        offset += len(span)
    if not ranges:
        raise ValueError(
            f"reject={reject} and flat={flat} leave no data: no whole window of "
            f"tstep={tstep} s passed. Loosen the thresholds, which are in SI units."
        )
    return replace(samples, ranges=ranges), dropped


def epochs_samples(epochs: mne.BaseEpochs, picks: Array, decim: int) -> EpochsSamples:
    """Choose the samples that ICA.fit would."""
    if not epochs.preload:
        epochs.drop_bad()  # until then, the number of epochs is not known
    if not len(epochs):
        raise ValueError(
            "All epochs were dropped, which leaves no data to fit. See epochs.drop_log "
            "for why, and loosen reject or flat."
        )
    return EpochsSamples(epochs, picks, decim)


def good_samples(inst: Any, picks: Array) -> InstSamples:
    """Choose the samples that ICA.fit would by default."""
    if isinstance(inst, mne.BaseEpochs):
        return epochs_samples(inst, picks, 1)
    return raw_samples(inst, picks, None, None, 1, True)


def _sample(raw: mne.io.BaseRaw, time: Any, default: int) -> int:
    if time is None:
        return int(default)
    index = time if isinstance(time, Integral) else raw.time_as_index(time)[0]
    return min(max(int(index), 0), int(raw.n_times))


def _windows(samples: RawSamples, width: int) -> Iterator[Array]:
    waiting = np.empty((len(samples.picks), 0))
    for block in samples.blocks():
        waiting = np.hstack([waiting, block])
        while waiting.shape[1] >= width:
            yield waiting[:, :width]
            waiting = waiting[:, width:]
