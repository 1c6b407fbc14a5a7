"""Several runs as one source, which refers to their samples instead of joining them."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import mne
import numpy as np

from ..._core.samples import Array
from ..base.evoked import Conditions
from ..base.source import Source
from ..base.spans import Mark, Span, Spans


class Run(NamedTuple):
    """What a fit knows of one run. Samples are on the time axis of all runs."""

    name: str
    info: mne.Info  # its own
    first: int
    segments: Spans  # those that are fitted
    blocks: list[Array]  # for each segment, as (n_shared_channels, n_times)
    onsets: Array  # of the events
    conditions: list[str]  # of each event
    marks: list[Mark]  # the BAD annotations of single channels
    high_pass: float  # Hz; 0 after a baseline correction, which brings offsets back


@dataclass(frozen=True, kw_only=True)
class Runs(Source):
    """The runs follow each other in time. Only their good segments can be read.

    ``inst`` is the first run, which tells Raw from Epochs, and an epoch's times.
    """

    shared: mne.Info  # of the channels that all runs have
    runs: list[Run]

    @property
    def info(self) -> mne.Info:
        """Of the channels that all runs have."""
        return self.shared

    @cached_property
    def epoch_length(self) -> int:
        """In samples. Continuous data count as one epoch."""
        return len(self.inst.times) if self.is_epochs else self.n_samples

    @property
    def n_samples(self) -> int:
        """The length of the time axis."""
        return self._segments[-1][1]

    def only(self, run: Run) -> "Runs":
        """Take one run, with its own bad channels."""
        info = self.shared.copy()
        info["bads"] = [name for name in run.info["bads"] if name in info["ch_names"]]
        return replace(self, shared=info, runs=[run])

    def loaded(self) -> "Runs":
        """Return the same, as the segments are in memory."""
        return self

    def copy(self) -> "Runs":
        """Copy the samples."""
        runs = [
            run._replace(blocks=[x.copy() for x in run.blocks]) for run in self.runs
        ]
        return replace(self, runs=runs)

    def block_at(self, sample: int) -> Span:
        """Return the segment that has a sample."""
        return self._segments[self._number(sample)]

    def view(self, span: Span) -> Array:
        """Return all channels within one segment, without a copy."""
        number = self._number(span[0])
        first = self._segments[number][0]
        return self._blocks[number][:, span[0] - first : span[1] - first]

    def may_hold_below(self, frequency: float) -> bool:
        """Tell whether any run may hold something below a frequency in Hz."""
        return any(run.high_pass < frequency for run in self.runs)

    def good_segments(self) -> Spans:
        """List the spans that are fitted."""
        return self._segments

    def conditions(self) -> Conditions:
        """List the events of all runs. Those with one name are one condition."""
        onsets = np.concatenate([run.onsets for run in self.runs])
        names = [name for run in self.runs for name in run.conditions]
        return Conditions.of_names(onsets, names)

    def annotated_channels(self) -> list[Mark]:
        """List the BAD annotations of only a few channels, as one mark for each."""
        marks = (mark for run in self.runs for mark in run.marks)
        return [mark for mark in marks if mark.channel in self.names]

    def when(self, sample: int, decimals: int = 3) -> str:
        """Say where a sample lies, and in which run."""
        run = next(run for run in reversed(self.runs) if run.first <= sample)
        return f"{super().when(sample - run.first, decimals)} of {run.name}"

    @cached_property
    def _segments(self) -> Spans:
        return Spans(span for run in self.runs for span in run.segments)

    @cached_property
    def _blocks(self) -> list[Array]:
        return [block for run in self.runs for block in run.blocks]

    def _number(self, sample: int) -> int:
        return bisect_right(self._segments, sample, key=lambda span: span[0]) - 1
