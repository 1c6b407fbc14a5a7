"""Read the triggers of stim channels, a minute at a time."""

import re
from collections.abc import Callable

import mne
import numpy as np

from ..._core.samples import Array
from .spans import Span

_SECONDS = 60.0
# A channel that rises at more than this share of its samples holds a signal or a
# counter. Noise rises at half of them.
_MOST_RISES = 0.2
# Neuromag has a channel for each trigger line, and one with the code that they make.
_COMBINED, _LINE = ("STI101", "STI 014"), re.compile(r"STI ?0\d\d")


def triggers(
    info: mne.Info, n_times: int, fetch: Callable[[Span], Array]
) -> tuple[list[int], list[str]]:
    """List the samples at which a stim channel rises, and name each by its value.

    ``fetch`` returns all channels within a span.
    """
    channels, step = _channels(info), round(_SECONDS * info["sfreq"])
    onsets: list[int] = []
    names: list[str] = []
    for start in range(0, n_times, step) if channels else ():
        data = fetch((start, min(start + step + 1, n_times)))
        for channel, row in channels.items():
            rises = np.flatnonzero(data[row, 1:] > data[row, :-1]) + 1
            if len(rises) <= _MOST_RISES * data.shape[1]:
                onsets += (start + rises).tolist()
                names += [f"{channel}: {x:.10g}" for x in data[row, rises].tolist()]
    return onsets, names


def _channels(info: mne.Info) -> dict[str, int]:
    """Return the rows of the stim channels by name, without those of single lines."""
    picks = mne.pick_types(info, meg=False, stim=True)
    rows = {info["ch_names"][pick]: int(pick) for pick in picks}
    if not any(name in rows for name in _COMBINED):
        return rows
    return {x: row for x, row in rows.items() if x in _COMBINED or not _LINE.match(x)}
