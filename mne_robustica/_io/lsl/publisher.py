"""Publish a cleaned stream, and one of markers beside it."""

import copy
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ..._core.samples import Array
from . import bindings
from .description import Channel, Description
from .source import BUFFERED

MARKERS = "BAD_unrepaired/start", "BAD_unrepaired/stop"


def corrected(description: Description, channels: list[Channel]) -> Element:
    """Return a description's tree, with whatever differs in these channels."""
    desc = copy.deepcopy(description.desc)
    if (parent := desc.find("channels")) is None:
        parent = SubElement(desc, "channels")
    for entry in parent.findall("channel")[len(description.entries) :]:
        parent.remove(entry)
    for _ in range(description.n_channels - len(description.entries)):
        SubElement(parent, "channel")
    entries = desc.findall("channels/channel")
    for entry, old, new in zip(entries, description.channels, channels, strict=True):
        if new.label != old.label:
            _replace(entry, "label", new.label)
        if new.type != old.type:
            _replace(entry, "type", new.type, "kind", "coil_type")  # MNE-LSL's codes
        if new.unit != old.unit:
            _replace(entry, "unit", new.unit, "units")
        if new.scaling != old.scaling:
            _replace(entry, "scaling_factor", repr(new.scaling))
    return desc


def _replace(entry: Element, tag: str, text: str, *outdated: str) -> None:
    for child in list(entry):
        if child.tag.lower() in (tag, *outdated):
            entry.remove(child)
    SubElement(entry, tag).text = text


class Publisher:
    """Outlets for samples like a source's, which the tree ``desc`` describes."""

    def __init__(
        self, name: str, source_id: str, given: Description, desc: Element
    ) -> None:
        lsl = bindings.import_lsl()
        # A float that holds each of the source's values. None holds those of int64.
        self.dtype = np.result_type(given.dtype, np.float32)
        if given.dtype == np.int64:
            self.dtype = given.dtype
        own = lsl.StreamInfo(
            name, given.stype, given.n_channels, given.sfreq, self.dtype.name, source_id
        )
        _append_children(own.desc, desc)
        markers = lsl.StreamInfo(
            f"{name}-markers", "Markers", 1, 0.0, "string", f"markers-{source_id}"
        )
        self._data, self._markers = (
            lsl.StreamOutlet(x, max_buffered=BUFFERED) for x in (own, markers)
        )
        self._is_unrepaired = False
        self._newest: float | None = None  # time stamp

    def push(self, data: Array, timestamps: Array, unrepaired: Array) -> None:
        """Publish (n_times, n_channels), and mark the ends of unrepaired spans."""
        if not len(data):
            return
        for k in np.flatnonzero(np.diff(unrepaired, prepend=self._is_unrepaired)):
            marker = MARKERS[0] if unrepaired[k] else MARKERS[1]
            self._markers.push_sample([marker], float(timestamps[k]))
        self._is_unrepaired, self._newest = bool(unrepaired[-1]), float(timestamps[-1])
        data = np.ascontiguousarray(data, self.dtype)
        if len(data) > 1:
            self._data.push_chunk(data, timestamps)
        else:
            self._data.push_sample(data[0], float(timestamps[0]))

    def mark_gap(self) -> None:
        """Start an unrepaired span at the newest sample, unless one is open."""
        if self._newest is not None and not self._is_unrepaired:
            self._markers.push_sample([MARKERS[0]], self._newest)
            self._is_unrepaired = True


def _append_children(node: Any, element: Element) -> None:
    for child in element:
        if child.text and not len(child):
            node.append_child_value(child.tag, child.text)
        else:
            _append_children(node.append_child(child.tag), child)
