"""A stream's description, as XDF's conventions for meta-data lay it out."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self
from xml.etree.ElementTree import Element, SubElement

import mne
import numpy as np


class Channel(NamedTuple):
    """What a stream states of one channel. What it leaves out is empty, 1 or None."""

    label: str = ""
    type: str = ""
    unit: str = ""
    scaling: float = 1.0  # from a sample to the unit
    location: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Description:
    """A stream's header, and the free-form tree ``desc``."""

    name: str
    stype: str
    n_channels: int
    sfreq: float
    dtype: np.dtype[Any]
    desc: Element
    # What MNE-LSL's own outlets send besides: coils, digitisation and filters.
    measurement: mne.Info | None = None

    @classmethod
    def of(cls, stream: Any) -> Self:
        """Copy an inlet's ``StreamInfo``."""
        desc, measurement = _tree(stream.desc), None
        if len(desc.findall("channels/channel/kind")) == stream.n_channels:
            with warnings.catch_warnings(), mne.utils.use_log_level("error"):
                warnings.simplefilter("ignore")  # of labels, which are read again
                measurement = stream.get_channel_info()
        return cls(
            stream.name,
            decoded(lambda: stream.stype),
            stream.n_channels,
            stream.sfreq,
            np.dtype(stream.dtype),
            desc,
            measurement,
        )

    @property
    def entries(self) -> list[Element]:
        """The first channels' elements. Of too many, none can be assigned."""
        entries = self.desc.findall("channels/channel")
        return entries if len(entries) <= self.n_channels else []

    @cached_property
    def channels(self) -> list[Channel]:
        """One for each channel, described or not."""
        described = [_channel(entry) for entry in self.entries]
        return described + [Channel()] * (self.n_channels - len(described))

    def has_samples_like(self, other: Self) -> bool:
        """Tell whether two streams' samples mean the same."""
        own, others = ((x.sfreq, x.dtype, x.channels) for x in (self, other))
        return own == others


def decoded(read: Callable[[], str]) -> str:
    """Read a text. Windows programs send theirs in its code page, as the µ of µV."""
    try:
        return read()
    except UnicodeDecodeError as error:
        return error.object.decode("cp1252", "replace")


def _tree(node: Any, parent: Element | None = None) -> Element:
    tag = decoded(node.name)
    element = Element(tag) if parent is None else SubElement(parent, tag)
    child = node.first_child()
    while not child.empty():
        if child.is_text():
            element.text = decoded(child.value)
        else:
            _tree(child, element)
        child = child.next_sibling()
    return element


def _channel(entry: Element) -> Channel:
    fields = _fields(entry)
    scaling = _number(fields.get("scaling_factor", ""))
    place = next((x for x in entry if x.tag.lower() == "location"), Element("location"))
    location = tuple(_number(_fields(place).get(axis, "")) for axis in "xyz")
    return Channel(
        label=fields.get("label") or fields.get("name", ""),
        type=fields.get("type", ""),
        unit=fields.get("unit") or fields.get("units", ""),
        scaling=scaling if math.isfinite(scaling) and scaling else 1.0,
        location=location if np.isfinite(location).all() and any(location) else None,
    )


def _fields(element: Element) -> dict[str, str]:
    return {child.tag.lower(): (child.text or "").strip() for child in element}


def _number(text: str) -> float:
    """Read a number, with the decimal comma of some locales too, or else give NaN."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
