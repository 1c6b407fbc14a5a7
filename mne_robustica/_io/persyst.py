"""The pauses in a Persyst recording, which MNE does not read."""

import re
from itertools import pairwise
from pathlib import Path

_SECTION = re.compile(rb"\[SampleTimes\]([^\[]*)", re.IGNORECASE)
_ENTRY = re.compile(rb"(\d+)\s*=\s*(\d+\.?\d*)")
_DAY_SECONDS = 86400
_SHORTEST_PAUSE = 1.0  # seconds: less may be the drift of the clock, or its rounding


def read_pauses(layout: Path, sfreq: float) -> dict[float, float]:
    """Return the length of each pause, by its time among the stored samples.

    The layout file gives the time of day, in seconds, for some of the samples.
    """
    section = _SECTION.search(layout.read_bytes())
    entries = _ENTRY.findall(section[1]) if section else []
    times = sorted((int(sample) / sfreq, float(seconds)) for sample, seconds in entries)
    pauses = {}
    for (stored, clock), (next_stored, next_clock) in pairwise(times):
        gap = (next_clock - clock) - (next_stored - stored)
        if gap < -_DAY_SECONDS / 2:  # the clock has passed midnight
            gap += _DAY_SECONDS
        if gap > _SHORTEST_PAUSE:
            pauses[next_stored] = gap
    return pauses
