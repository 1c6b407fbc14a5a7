"""Read a Lab Streaming Layer stream that may come and go, and publish one like it."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks.data import listed
from .._core.samples import Array
from .._extras import import_extra

UNITS = {"V": FIFF.FIFF_UNITM_NONE, "mV": FIFF.FIFF_UNITM_M, "uV": FIFF.FIFF_UNITM_MU}
MARKERS = "BAD_unrepaired/start", "BAD_unrepaired/stop"
# Seconds to wait: for a sample, for the streams to answer, and for a connection.
_PULL, _RESOLVE, _OPEN = 0.1, 1.0, 5.0
_SILENCE = 2.0  # seconds without a sample, after which a source counts as away
_BUFFERED = 30  # seconds that wait for a slow reader, before the oldest are dropped


def import_lsl() -> ModuleType:
    """Import MNE-LSL's bindings. That opens no socket."""
    return import_extra("mne_lsl", "live", "The live command").lsl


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
    """The stream of some name. ``unit`` overrules the one that it states for volts."""

    def __init__(self, name: str, source_id: str | None, unit: str | None) -> None:
        self.name, self.source_id, self.unit = name, source_id, unit
        self.seen: list[str] = []  # the names of all streams at the last search
        self.description: Any = None  # LSL's own, of the first connection
        self.info: mne.Info = None
        self._lsl = import_lsl()
        self._inlet: Any = None
        self._uid, self._heard = "", 0.0

    @property
    def is_away(self) -> bool:
        """Whether the connection is lost, or has fallen silent."""
        return self._inlet is None or time.monotonic() - self._heard > _SILENCE

    def connect(self) -> bool:
        """Search for a second, and tell whether there is a new connection."""
        streams = self._lsl.resolve_streams(_RESOLVE)
        self.seen = sorted({stream.name for stream in streams})
        found = [stream for stream in streams if self._is_meant(stream)]
        if len(found) > 1:
            raise ValueError(
                f"{len(found)} streams are named {self.name!r}. Choose one with "
                f"--source-id: {listed(repr(stream.source_id) for stream in found)}."
            )
        if not found or (self._inlet is not None and found[0].uid == self._uid):
            return False
        if found[0].sfreq == 0 or found[0].dtype == "string":
            raise ValueError(
                f"The stream {self.name!r} holds markers, or has no regular sampling "
                "rate. Name a stream of EEG or MEG."
            )
        # What is published bears this machine's clock, so the time stamps must too.
        inlet = self._lsl.StreamInlet(
            found[0], 0, _BUFFERED, recover=False, processing_flags=["clocksync"]
        )
        try:
            inlet.open_stream(_OPEN)
            description = inlet.get_sinfo(_OPEN)
        except (RuntimeError, TimeoutError):  # it has gone again
            return False
        self._accept(description)
        self._inlet, self._uid, self._heard = inlet, found[0].uid, time.monotonic()
        return True

    @_ctrl_c_held()
    def pull(self) -> tuple[Array, Array]:
        """Wait briefly. Return (n_times, n_channels) and time stamps, maybe empty."""
        try:
            first, stamp = self._inlet.pull_sample(_PULL) if self._inlet else ([], None)
            if stamp is not None:
                first = np.array(first, float)
                rest, stamps = self._inlet.pull_chunk(0.0)
                self._heard = time.monotonic()
                return np.vstack([first, rest]), np.r_[stamp, stamps]
        except (RuntimeError, TimeoutError):
            self._inlet = None
        return np.zeros((0, self.info["nchan"])), np.zeros(0)

    def skip(self) -> None:
        """Drop the samples that have piled up during other work."""
        if self._inlet is not None:
            self._inlet.flush()
            self._heard = time.monotonic()

    def _is_meant(self, stream: Any) -> bool:
        """Refuse another machine's amplifier that only has the same name."""
        first = self.description
        if stream.name != self.name or self.source_id not in (None, stream.source_id):
            return False
        if first is None or stream.hostname == first.hostname:
            return True
        return bool(first.source_id and stream.source_id == first.source_id)

    def _accept(self, description: Any) -> None:
        """Describe the channels, which must stay as they were at first."""
        info = description.get_channel_info()
        for channel in info["chs"]:
            if self.unit and channel["unit"] == FIFF.FIFF_UNIT_V:
                channel["unit_mul"] = UNITS[self.unit]
        if self.description is None:
            self.description, self.info = description, info
        old, new = (
            (x["sfreq"], [(ch["ch_name"], ch["unit_mul"]) for ch in x["chs"]])
            for x in (self.info, info)
        )
        if old != new:
            raise ValueError(
                f"The stream {self.name!r} is back with other channels, units or "
                "another sampling rate. Restore them, or start this command again."
            )


class Publisher:
    """A stream with a source's description, and one of markers beside it."""

    def __init__(self, source: Source, name: str) -> None:
        lsl, given = import_lsl(), source.description
        self.dtype = np.result_type(given.dtype, np.float32)
        # With a source ID that stays the same, readers find a restarted command again.
        source_id = f"{name}@{given.source_id or given.hostname}"
        own = lsl.StreamInfo(
            name, given.stype, given.n_channels, given.sfreq, self.dtype.name, source_id
        )
        node = given.desc.first_child()
        while not node.empty():
            own.desc.append_copy(node)
            node = node.next_sibling()
        markers = lsl.StreamInfo(
            f"{name}-markers", "Markers", 1, 0.0, "string", f"markers-{source_id}"
        )
        self._data, self._markers = (
            lsl.StreamOutlet(x, max_buffered=_BUFFERED) for x in (own, markers)
        )
        self._is_unrepaired = False

    def push(self, data: Array, timestamps: Array, unrepaired: Array) -> None:
        """Publish (n_times, n_channels), and mark the ends of unrepaired spans."""
        if not len(data):
            return
        for k in np.flatnonzero(np.diff(unrepaired, prepend=self._is_unrepaired)):
            marker = MARKERS[0] if unrepaired[k] else MARKERS[1]
            self._markers.push_sample([marker], float(timestamps[k]))
        self._is_unrepaired = bool(unrepaired[-1])
        data = np.ascontiguousarray(data, self.dtype)
        if len(data) > 1:
            self._data.push_chunk(data, timestamps)
        else:
            self._data.push_sample(data[0], float(timestamps[0]))
