"""One segment of a recording, as a plan cleans it: whole, with its future in view."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._core.samples import Array, as_slice
from ..base.params import BURST
from ..base.sinusoids import SHORTEST, SinusoidFit
from ..base.source import Source
from ..base.spans import Mark, Span, Spans
from ..base.triggers import Trigger
from ..faults.rules import UNREPAIRED
from ..kinds import Muscle
from ..plan import Plan
from ..wiener.drift import drift
from ..wiener.estimate import Estimate, Estimator, EyeEvents
from ..wiener.stft import STFT, mirrored

_VALUES = 2**18  # in the largest array of a block of frames
_FEWEST_FRAMES = 4, 16  # of a block: in a short recording, and in a long one
_LEAST_BLOCKS = 64  # in a long recording, which keeps a block's memory small
_SHORTEST = 0.1  # seconds; a shorter segment holds no evidence


class Tally:
    """What the Wiener filters removed from all segments, and when."""

    def __init__(self, plan: Plan, progress: Callable[[int], None]) -> None:
        self.plan, self.progress = plan, progress
        self.marks: list[Mark] = []
        self.n_frames: dict[Estimator, int] = defaultdict(int)
        self.operators: dict[tuple[Estimator, float], Any] = defaultdict(int)

    def add(self, estimator: Estimator, estimate: Estimate, spans: Array) -> None:
        """Take in some frames, which lie at (n_frames, 2) on the source's time axis."""

        def mark(flags: Array, kind: str, channels: tuple[str, ...] = ()) -> None:
            if flags.any():
                merged = Spans(spans[flags]).merged()
                self.marks += [
                    Mark(start, stop, kind, channels) for start, stop in merged
                ]

        model, labels = estimator.model, np.array(self.plan.part.labels)
        sources = labels[model.is_source].tolist()
        for label, flags in zip(sources, estimate.sources.T, strict=True):
            mark(flags, label)
        mark(estimate.muscle, Muscle.name)
        mark(estimate.movement, BURST)
        mark(estimate.unrepaired & estimator.wanted.bursts, UNREPAIRED)
        electrodes = model.group.rows[model.channels]
        for row, flags in zip(electrodes, estimate.popped.T, strict=True):
            mark(flags, BURST, (model.group.sensors.names[row],))
        self.n_frames[estimator] += len(spans)
        for low, total in estimate.operators.items():
            self.operators[estimator, low] += total
        self.progress(spans[-1, 1])

    def removals(self) -> dict[float, Array]:
        """Compute the mean matrix on the ICA's channels, from each Hz on."""
        shape, estimators = (len(self.plan.is_hidden),) * 2, self.plan.estimators
        lows = [band.low for band in estimators[0].model.bands] if estimators else [0.0]
        removals = {low: np.zeros(shape) for low in lows}
        for (estimator, low), total in self.operators.items():
            rows, mean = estimator.model.group.rows, total / self.n_frames[estimator]
            matrix = estimator.to_channels @ mean @ estimator.to_basis
            removals[low][np.ix_(rows, rows)] = matrix
        return removals


class WholeSegment:
    """A ``Segment`` that is a span of a source, whose picks are the ICA's channels."""

    def __init__(self, source: Source, span: Span, drifts: bool, tally: Tally) -> None:
        self.source, self.span, self.drifts, self.tally = source, span, drifts, tally
        self.data, self.rows = source.view(span), source.picks
        self.surroundings, self.n_earlier = self.data, 0
        self.eye_events: EyeEvents | None = None
        self.set_aside: list[Callable[[], None]] = []

    def clean(self) -> None:
        """Have the plan clean it, unless it is too short."""
        if self.data.shape[1] >= _SHORTEST * self.source.sfreq:
            kinds = self.tally.plan.clean(self)
            self.tally.marks += [Mark(*self.span, kind) for kind in kinds]

    def trace(self, trigger: Trigger) -> Array:
        names = self.source.info["ch_names"]
        return trigger.trace(self.data, names, self.rows)

    def watch_eyes(self, judge: Callable[[], EyeEvents]) -> None:
        self.eye_events = judge()

    def fit_sinusoids(self, peaks: Array) -> SinusoidFit | None:
        if self.data.shape[1] < SHORTEST * self.source.sfreq:
            return None
        return SinusoidFit(self.data, self.rows, self.source.sfreq, peaks)

    def remove_transients(self, estimator: Estimator) -> None:
        """Subtract each block once no block that is still to be read overlaps it."""
        rows, waiting = self.rows[estimator.model.group.rows], []
        for block in self._artifacts(estimator, rows):
            waiting.append(block)
            if len(waiting) > 2:
                self._subtract(rows, *waiting.pop(0))
        for block in waiting:
            self._subtract(rows, *block)

    def _artifacts(
        self, estimator: Estimator, rows: Array
    ) -> Iterator[tuple[int, Array]]:
        """Yield each block of frames' first sample, and its estimate."""
        stft, n_times = STFT(self.source.sfreq), self.data.shape[1]
        hop, n_frames = stft.hop, stft.count(n_times)
        ocular = np.zeros(n_frames)
        if events := self.eye_events:  # each lies in two frames
            earlier, offsets = np.divmod(events.samples, hop)
            weights = stft.taper[np.array([offsets + hop, offsets])] ** 2
            ocular = events.ocular(np.array([earlier, earlier + 1]), weights, n_frames)
        slow = drift(self.data, rows, stft.sfreq) if self.drifts else None
        # At a high rate so few frames would fit that the calls cost more than the work.
        least = np.clip(self.source.n_samples // (hop * _LEAST_BLOCKS), *_FEWEST_FRAMES)
        step = max(_VALUES // (len(rows) * 2 * hop), int(least))
        for first in range(0, n_frames, step):
            frames = np.arange(first, min(first + step, n_frames))
            samples = np.arange((first - 1) * hop, (frames[-1] + 1) * hop)
            samples = mirrored(samples, n_times)
            if np.all(np.diff(samples) == 1):  # a slice is much faster to copy
                values = self.data[as_slice(rows), samples[0] : samples[-1] + 1]
            else:
                values = self.data[np.ix_(rows, samples)]
            if slow:
                values = values - slow(samples)
            spectra = stft.spectra((estimator.to_basis @ values).astype(np.float32))
            estimate = estimator(spectra, ocular[frames], self.drifts)
            spans = self.span[0] + hop * (frames[:, None] + [-1, 1])
            self.tally.add(estimator, estimate, spans.clip(*self.span))
            artifacts = estimator.to_channels @ stft.signal(estimate.spectra)
            yield (first - 1) * hop, artifacts

    def _subtract(self, rows: Array, first: int, artifacts: Array) -> None:
        start, stop = max(first, 0), min(first + artifacts.shape[1], self.data.shape[1])
        own = artifacts[:, start - first : stop - first]
        self.data[as_slice(rows), start:stop] -= own
