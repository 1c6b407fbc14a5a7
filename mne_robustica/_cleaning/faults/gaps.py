"""Hide pulses and short dropouts from the filters, by a straight line across each."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._core.samples import Array
from ..base.recording import Inst, Span, view
from .breaks import PULSE


def bridge(inst: Inst, gaps: list[Span]) -> None:
    """Join the samples on either side of each gap, in place and at all channels."""
    for start, stop, *_ in gaps:
        data = view(inst, (start - 1, stop + 1))
        data[:, 1:-1] = np.linspace(data[:, 0], data[:, -1], data.shape[1], axis=1)[
            :, 1:-1
        ]


@contextmanager
def bridged(inst: Inst, picks: Array, gaps: list[Span]) -> Iterator[None]:
    """Bridge the gaps for a time. What goes of ``picks`` goes under a pulse too."""
    given = [view(inst, gap[:2]).copy() for gap in gaps]
    bridge(inst, gaps)
    lines = [view(inst, gap[:2])[picks] for gap in gaps]
    yield
    for gap, values, line in zip(gaps, given, lines, strict=True):
        data = view(inst, gap[:2])
        if gap[2] == PULSE:
            values[picks] += data[picks] - line
        data[:] = values
