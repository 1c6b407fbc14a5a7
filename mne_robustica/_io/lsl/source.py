"""Read a stream that may come and go."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._core.samples import Array
from . import bindings
from .description import Description
from .identity import Chooser, Identity

# Seconds to wait: for a sample, for the streams to answer, and for a connection.
_PULL, _RESOLVE, _OPEN = 0.1, 1.0, 5.0
_SILENCE = 2.0  # seconds without a sample, after which a source counts as away
BUFFERED = 30  # seconds that wait for a slow reader, before the oldest are dropped


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Act on Ctrl-C only at the end: NumPy swallows it while it reads a C type."""
    caught = []
    before = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if caught:
            signal.raise_signal(signal.SIGINT)


class Source:
    """The stream that a user has chosen."""

    description: Description  # of the first connection

    def __init__(self, wanted: Identity) -> None:
        self.name, self.chooser = wanted.name, Chooser(wanted)
        self.seen: list[Identity] = []  # all streams at the last search
        self._lsl = bindings.import_lsl()
        self._inlet: Any = None
        self._waited = 0.0  # seconds for a sample, without this program's own pauses
        self._alive = 0.0  # when the source last sent one, on LSL's clock

    @property
    def is_away(self) -> bool:
        """Whether the connection is lost, or has fallen silent."""
        return self._inlet is None or self._waited > _SILENCE

    def connect(self) -> bool:
        """Search for a second, and tell whether there is a new connection."""
        streams = {Identity.of(x): x for x in bindings.resolve_all(_RESOLVE)}
        self.seen, before = sorted(streams), self.chooser.chosen
        found = self.chooser.choose(streams)
        if found is None or (found == before and self._inlet is not None):
            return False
        stream = streams[found]
        if stream.sfreq == 0 or stream.dtype == "string":
            raise ValueError(
                f"The stream {self.name!r} holds markers, or has no regular sampling "
                "rate. Name a stream of EEG or MEG."
            )
        # What is published bears this machine's clock, so the time stamps must too.
        inlet = self._lsl.StreamInlet(
            stream, 0, BUFFERED, recover=False, processing_flags=["clocksync"]
        )
        try:
            started = stream.created_at + inlet.time_correction(_OPEN)
            if before not in (None, found) and started < self._alive:
                self.chooser.others.add(found)  # it ran beside the user's amplifier
                return False
            inlet.open_stream(_OPEN)
            description = Description.of(inlet.get_sinfo(_OPEN))
        except (RuntimeError, TimeoutError):  # it has gone again
            return False
        if before is None:
            self.description = description
        elif not description.has_samples_like(self.description):
            raise ValueError(
                f"The stream {self.name!r} is back with other channels, units or "
                "another sampling rate. Restore them, or start this command again."
            )
        self._inlet, self.chooser.chosen = inlet, found
        self._hear()
        return True

    @_ctrl_c_held()
    def pull(self) -> tuple[Array, Array]:
        """Wait briefly. Return (n_times, n_channels) and time stamps, maybe empty."""
        try:
            first, stamp = self._inlet.pull_sample(_PULL) if self._inlet else ([], None)
            if stamp is not None:
                rest, stamps = self._inlet.pull_chunk(0.0)
                self._hear()
                return np.vstack([first, rest]), np.r_[stamp, stamps]
        except (RuntimeError, TimeoutError):
            self._inlet = None
        self._waited += _PULL
        description = self.description
        return np.zeros((0, description.n_channels), description.dtype), np.zeros(0)

    def skip(self) -> None:
        """Drop the samples that have piled up during other work."""
        if self._inlet is not None:
            n_dropped = self._inlet.flush()
            self._alive += n_dropped / self.description.sfreq  # it lasted so long

    def _hear(self) -> None:
        self._waited, self._alive = 0.0, self._lsl.local_clock()
