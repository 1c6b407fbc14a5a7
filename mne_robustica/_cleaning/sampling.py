"""Read as much of a long recording as a fit needs."""

import mne
import numpy as np

from .base.source import Source
from .base.spans import Spans

FIT_SECONDS = 720.0  # as much is fitted, and so a recording up to this is loaded whole
SEGMENT_SECONDS = 20.0  # of each piece of that: many times the high-pass's length


def fit_length(info: mne.Info) -> int:
    """Return the samples to fit. A very dense cap needs more than the usual time."""
    return max(round(FIT_SECONDS * info["sfreq"]), 2 * int(info["nchan"]) ** 2)


def read_for_fit(source: Source) -> Source:
    """Read segments that are spread evenly over the time outside BAD spans."""
    wanted = fit_length(source.info)
    length = min(round(SEGMENT_SECONDS * source.sfreq), wanted)
    good = source.good_segments() or Spans([(0, length)])  # the fit will refuse that
    count = round(wanted / length)
    if good.n_samples <= count * length:
        return source.excerpt(good)
    joined, spans = np.array(good.end_to_end()), []
    shifts = np.array(good)[:, :1] - joined[:, :1]
    for first in np.linspace(0, good.n_samples - length, count).astype(int):
        pieces = joined.clip(first, first + length) + shifts
        spans += [(start, stop) for start, stop in pieces.tolist() if start < stop]
    return source.excerpt(spans)
