"""Spans of time, in samples. As in a slice, ``stop`` is the sample after the last."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.samples import Array

Span = tuple[int, int]  # start and stop


class Mark(NamedTuple):
    """A span in which something was found or done, at some channels or else at all."""

    start: int
    stop: int
    kind: str
    channels: tuple[str, ...] = ()

    @property
    def span(self) -> Span:
        """Its start and stop."""
        return self.start, self.stop

    @property
    def channel(self) -> str:
        """Its only channel."""
        (name,) = self.channels
        return name

    @property
    def is_bad(self) -> bool:
        """Whether MNE rejects the span, once it is an annotation."""
        return self.kind.startswith("BAD")


class Spans(tuple[Span, ...]):
    """Sorted spans, with the set operations ``-`` and ``&``.

    Two spans that touch stay apart until they are ``merged``, as the data may jump
    between them.
    """

    def __new__(cls, spans: Iterable[Span | Mark] = ()) -> "Spans":
        if isinstance(spans, Spans):
            return spans
        pairs = ((int(start), int(stop)) for start, stop, *_ in spans)
        return super().__new__(cls, sorted(pairs))

    @classmethod
    def where(cls, flags: Array) -> "Spans":
        """List the runs of flags that are set."""
        edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
        return cls(zip(edges[::2], edges[1::2], strict=True))

    @property
    def lengths(self) -> list[int]:
        """The number of samples in each."""
        return [stop - start for start, stop in self]

    @property
    def n_samples(self) -> int:
        """The number of samples in all."""
        return sum(self.lengths)

    @cached_property
    def edges(self) -> Array:
        """The samples at which the time that they cover begins and ends, in turn."""
        return np.ravel(self.merged())

    def samples(self) -> Array:
        """List every sample."""
        return np.concatenate([np.arange(start, stop) for start, stop in self])

    def end_to_end(self) -> "Spans":
        """List where the spans lie once the gaps between them are closed."""
        return Spans(pairwise(np.cumsum([0, *self.lengths])))

    def merged(self, gap: float = 0) -> "Spans":
        """Join the spans that overlap or are at most ``gap`` apart. Drop empty ones."""
        merged: list[Span] = []
        for start, stop in self:
            if merged and start - merged[-1][1] <= gap:
                first, last = merged.pop()
                merged.append((first, max(last, stop)))
            elif stop > start:
                merged.append((start, stop))
        return Spans(merged)

    def contain(self, samples: Array | list[int]) -> Array:
        """Flag the samples that lie in any span."""
        return np.searchsorted(self.edges, samples, "right") % 2 == 1

    def split(self, others: Iterable[Span | Mark]) -> "Spans":
        """Cut the spans wherever the time that others cover begins or ends."""
        edges = Spans(others).edges
        pieces: list[Span] = []
        for start, stop in self:
            cuts = edges[slice(*np.searchsorted(edges, [start + 1, stop]))]
            pieces += pairwise([start, *cuts, stop])
        return Spans(pieces)

    def __sub__(self, others: Iterable[Span | Mark]) -> "Spans":
        covered = Spans(others)
        pieces = self.split(covered)
        is_covered = covered.contain([start for start, _ in pieces])
        return Spans(pieces[k] for k in np.flatnonzero(~is_covered))

    def __and__(self, others: Iterable[Span | Mark]) -> "Spans":
        return self - (self - others)


def merged_marks(marks: Iterable[Mark]) -> list[Mark]:
    """Join the marks that touch, and that have the same kind and channels."""
    groups = defaultdict(list)
    for mark in marks:
        groups[mark.kind, mark.channels].append(mark)
    return [
        Mark(start, stop, kind, channels)
        for (kind, channels), group in groups.items()
        for start, stop in Spans(group).merged()
    ]
