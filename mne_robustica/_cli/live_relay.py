"""Pass a source's samples through a cleaner, and on to the published stream."""

import warnings
from collections.abc import Callable, Iterator

import mne
import numpy as np

from .._checks.data import listed
from .._cleaning.stream import CleanerStream
from .._core.samples import Array
from .._io.lsl.publisher import Publisher
from .._io.lsl.source import Source
from .live_messages import Status
from .printing import say

_MOST_TOLD = 20  # gaps that get a line each; the status counts them all


def chunks(source: Source, status: Status) -> Iterator[tuple[Array, Array] | None]:
    """Yield data and time stamps for ever, and None whenever the source goes away."""
    is_away = False
    while True:
        data, timestamps = source.pull()
        if len(data):
            if is_away:
                say(f"{source.name} is back.")
            is_away = False
            yield data, timestamps
        elif source.is_away:
            if not is_away:
                say(f"{source.name} has gone away.")
                yield None
            is_away = True
            status(f"Waiting for {source.name}")
            try:
                source.connect()
            except ValueError as error:
                warnings.warn(str(error), RuntimeWarning, stacklevel=1)


class Relay:
    """Publish each of the source's samples once, under its own time stamp."""

    def __init__(
        self,
        new_stream: Callable[[], CleanerStream],
        info: mne.Info,
        publisher: Publisher,
    ) -> None:
        self.new_stream, self.info, self.publisher = new_stream, info, publisher
        self.n_published = self.n_unrepaired = self.n_gaps = 0
        self.newest: float | None = None  # of the source's time stamps
        self._start()

    def run(self, source: Source, status: Status) -> None:
        """Go on until Ctrl-C."""
        sfreq = self.info["sfreq"]
        for chunk in chunks(source, status):
            if chunk is None:
                self._finish()
                continue
            self._pass(*chunk)
            status(
                f"{self.n_published / sfreq:.0f} s cleaned, "
                f"{self.n_unrepaired / sfreq:.1f} s unrepaired, gaps: {self.n_gaps}, "
                f"interpolating {listed(self.stream.interpolated, 4) or 'nothing'}"
            )

    def _start(self) -> None:
        self.stream, self.is_new = self.new_stream(), True
        self.n_empty = self.stream.delay_samples  # at its start, which hold no data

    def _pass(self, data: Array, timestamps: Array) -> None:
        if self.is_new and self.newest is not None:  # the source is back
            self._tell_gap(self.newest, timestamps[0])
        self.is_new, self.newest = False, timestamps[-1]
        data = data.astype(self.publisher.dtype)
        data, timestamps = self.stream.callback(data, timestamps, self.info)
        unrepaired = self.stream.unrepaired
        for before, after in self.stream.gaps:
            self._tell_gap(before, after)
            if self.stream.delay_samples:
                continue
            # With no delay, the stream cannot flag the sample before a gap.
            unrepaired |= timestamps == before
            if before not in timestamps:
                self.publisher.mark_gap()
        self._publish(data, timestamps, unrepaired)

    def _finish(self) -> None:
        """Bring out the samples that are still within the delay, and start afresh."""
        nothing = np.full((self.stream.delay_samples, self.info["nchan"]), np.nan)
        data, timestamps = self.stream.callback(nothing, nothing[:, 0], self.info)
        self._publish(data, timestamps, self.stream.unrepaired)
        self.publisher.mark_gap()
        self._start()

    def _tell_gap(self, before: float, after: float) -> None:
        self.n_gaps += 1
        if self.n_gaps <= _MOST_TOLD:
            say(f"Gap of {after - before:.3g} s at {before:.3f} s.")

    def _publish(self, data: Array, timestamps: Array, unrepaired: Array) -> None:
        real = slice(self.n_empty, None)
        self.n_empty = max(self.n_empty - len(data), 0)
        self.publisher.push(data[real], timestamps[real], unrepaired[real])
        self.n_published += len(data[real])
        self.n_unrepaired += int(unrepaired[real].sum())
