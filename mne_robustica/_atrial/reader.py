"""Read the leads of an ECG a piece at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import mne
import numpy as np

from .._core.samples import Array

_PIECE = 60.0  # seconds that are read at a time


@dataclass(frozen=True)
class LeadReader:
    """Reads some leads a piece at a time, so that no copy of the whole is made."""

    raw: mne.io.BaseRaw
    names: list[str]
    bridges: Array  # the good samples on both sides of each brief BAD span, in rows
    dropouts: Mapping[str, list[slice]] = field(default_factory=dict)  # for each lead

    def __call__(self, start: int, stop: int) -> Array:
        """Return these samples, with a line over each brief BAD span."""
        low = np.searchsorted(self.bridges[:, 1], start, side="right")
        bridges = self.bridges[low : np.searchsorted(self.bridges[:, 0], stop - 1)]
        first, last = bridges.min(initial=start), bridges.max(initial=stop - 1)
        picks = [self.raw.ch_names.index(name) for name in self.names]
        # In MNE 1.9, each get_data takes time in proportion to the whole recording.
        data = np.array(self.raw[picks, int(first) : int(last) + 1][0])
        for a, b in bridges - first:
            line = np.linspace(data[:, a], data[:, b], b - a + 1, axis=1)
            data[:, a + 1 : b] = line[:, 1:-1]
        data[self.dropped_out(start, stop)] = 0
        return data[:, start - first : stop - first]

    def dropped_out(self, start: int, stop: int) -> Array:
        """Flag the leads that drop out within some samples, and are read as zero."""
        flags = np.zeros(len(self.names), bool)
        for row, name in enumerate(self.names):
            spans = self.dropouts.get(name, [])
            flags[row] = any(span.start < stop and start < span.stop for span in spans)
        return flags

    def pieces(self, span: slice) -> list[slice]:
        """Cut a stretch into the pieces in which it is read."""
        return split_span(span, _PIECE * self.raw.info["sfreq"])

    def in_pieces(self, spans: list[slice]) -> Iterator[tuple[slice, Array]]:
        """Yield each piece of some stretches, and its samples."""
        for span in spans:
            for piece in self.pieces(span):
                yield piece, self(piece.start, piece.stop)


def split_span(span: slice, length: float) -> list[slice]:
    """Cut a stretch into equal pieces of about so many samples."""
    count = max(round((span.stop - span.start) / length), 1)
    edges = np.linspace(span.start, span.stop, count + 1).astype(int).tolist()
    return list(map(slice, edges[:-1], edges[1:]))


def widen(span: slice, margin: int, limits: slice) -> slice:
    """Add so many samples on both sides of a stretch, as far as the limits allow."""
    return slice(
        max(span.start - margin, limits.start), min(span.stop + margin, limits.stop)
    )
