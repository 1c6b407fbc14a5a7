"""A stand-in for LSL that opens no socket, on a clock that only the samples advance."""

import sys
from dataclasses import dataclass, field
from types import SimpleNamespace
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from mne_robustica._io.lsl import bindings

from .helpers import run

SFREQ, PACKET = 160.0, 40


class Node:
    """The calls of MNE-LSL's ``XMLElement``, on an element or on its text."""

    def __init__(self, item=None, later=()):
        self.item, self.later = item, later

    def empty(self):
        return self.item is None

    def is_text(self):
        return not isinstance(self.item, Element)

    def name(self):
        return self.item.tag

    def value(self):
        return self.item.decode() if isinstance(self.item, bytes) else self.item

    def first_child(self):
        return Node(
            later=[self.item.text] if self.item.text else [*self.item]
        ).next_sibling()

    def next_sibling(self):
        return Node(self.later[0], self.later[1:]) if self.later else Node()

    def append_child(self, name):
        return Node(SubElement(self.item, name))

    def append_child_value(self, name, value):
        SubElement(self.item, name).text = value


def described(n_channels, **fields):
    """Make a tree. Each field is one value for all channels, or a list of them."""
    desc = Element("desc")
    channels = SubElement(desc, "channels")
    for k in range(n_channels):
        channel = SubElement(channels, "channel")
        for tag, values in fields.items():
            value = values[k] if isinstance(values, list) else values
            child = SubElement(channel, tag)
            if tag == "location":
                for axis, number in zip("XYZ", value, strict=True):
                    SubElement(child, axis).text = str(number)
            else:
                child.text = value
    return desc


@dataclass
class Amplifier:
    """A stream that is in reach from ``created_at`` until its last time stamp."""

    data: np.ndarray
    tree: Element
    stype: str = "EEG"
    name: str = "amp"
    source_id: str = "gui"
    hostname: str = "desk"
    uid: str = "first"
    created_at: float = 0.0
    sfreq: float = SFREQ
    times: np.ndarray = field(default=None)

    def __post_init__(self):
        self.desc, self.dtype = Node(self.tree), self.data.dtype.type
        self.n_channels = self.data.shape[1]
        if self.times is None:
            self.times = self.created_at + np.arange(1, len(self.data) + 1) / self.sfreq


class Network:
    """Has the names of ``mne_lsl.lsl``. Presses Ctrl-C when all streams have ended."""

    def __init__(self, amplifiers):
        self.amplifiers, self.now = amplifiers, 0.0
        self.info, self.pushed, self.markers, self.opened = None, [], [], []

    def local_clock(self):
        return self.now

    def resolve_all(self, seconds):
        found = [x for x in self.amplifiers if x.created_at <= self.now < x.times[-1]]
        if all(x.times[-1] <= self.now for x in self.amplifiers):
            raise KeyboardInterrupt
        self.now += seconds
        return found

    def StreamInlet(self, amplifier, *_, **__):
        return Inlet(self, amplifier)

    def StreamInfo(self, name, stype, n_channels, sfreq, dtype, source_id):
        desc = Node(Element("desc"))
        return SimpleNamespace(dtype=dtype, source_id=source_id, desc=desc)

    def StreamOutlet(self, info, max_buffered):
        if info.dtype == "string":
            return SimpleNamespace(
                push_sample=lambda x, t: self.markers.append((*x, t))
            )
        self.info = info
        return SimpleNamespace(
            push_chunk=lambda x, t: self.pushed.append((x, t)),
            push_sample=lambda x, t: self.pushed.append(([x], [t])),
        )

    def published(self):
        """Return all samples and their time stamps."""
        return tuple(np.concatenate(x) for x in zip(*self.pushed, strict=True))

    def stated(self, tag):
        """Return one field of each published channel."""
        return [x.findtext(tag) for x in self.info.desc.item.iter("channel")]


class Inlet:
    def __init__(self, network, amplifier):
        self.network, self.amplifier = network, amplifier
        self.position = np.searchsorted(amplifier.times, network.now)

    def time_correction(self, timeout):
        return 0.0

    def open_stream(self, timeout):
        self.network.opened.append(self.amplifier.uid)

    def get_sinfo(self, timeout):
        return self.amplifier

    def flush(self):
        return 0

    def pull_sample(self, timeout):
        if self.position >= len(self.amplifier.data):
            raise RuntimeError("The stream connection has been lost.")
        data, times = self._take(1)
        return data[0], times[0]

    def pull_chunk(self, timeout):
        return self._take(PACKET - 1)

    def _take(self, n_times):
        part = slice(self.position, self.position + n_times)
        self.position += n_times
        times = self.amplifier.times[part]
        self.network.now = times.max(initial=self.network.now)
        return self.amplifier.data[part], times


def live(monkeypatch, capsys, amplifiers, *words):
    """Run the command. Return the network, with its ``status`` and what it ``said``."""
    network = Network(amplifiers)
    monkeypatch.setattr(bindings, "import_lsl", lambda: network)
    monkeypatch.setattr(bindings, "resolve_all", network.resolve_all)
    monkeypatch.setattr(sys, "stderr", sys.stdout)  # in their order, as on a terminal
    network.status = run("live", "amp", *words)
    network.said = "".join(capsys.readouterr())
    return network
