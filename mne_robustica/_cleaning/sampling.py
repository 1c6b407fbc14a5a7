"""Read as much of a long recording, or of several runs, as a fit needs."""

from collections.abc import Sequence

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
    (spans,) = spans_to_fit([source])
    length = min(round(SEGMENT_SECONDS * source.sfreq), fit_length(source.info))
    return source.excerpt(spans or [(0, length)])  # the fit refuses that BAD span


def spans_to_fit(runs: Sequence[Source]) -> list[Spans]:
    """Share a fit's time among some runs, by their good time. Each gets a segment."""
    first, good = runs[0], [run.good_segments() for run in runs]
    wanted = fit_length(first.info)
    length = min(round(SEGMENT_SECONDS * first.sfreq), wanted // len(runs))
    length = first.epoch_length if first.is_epochs else length
    count, total = round(wanted / length), sum(own.n_samples for own in good)
    if total <= count * length:
        return good
    chosen = []
    for own in good:
        share = max(round(count * own.n_samples / total), 1)
        if own.n_samples <= share * length:
            chosen.append(own)
        elif first.is_epochs:
            chosen.append(Spans(own[k] for k in _evenly(len(own) - 1, share)))
        else:
            chosen.append(_segments(own, length, share))
    return chosen


def _segments(good: Spans, length: int, count: int) -> Spans:
    """Spread segments over good spans. One that meets a BAD span goes on after it."""
    joined, spans = np.array(good.end_to_end()), []
    shifts = np.array(good)[:, :1] - joined[:, :1]
    for first in _evenly(good.n_samples - length, count):
        pieces = joined.clip(first, first + length) + shifts
        spans += [(start, stop) for start, stop in pieces.tolist() if start < stop]
    return Spans(spans)


def _evenly(last: int, count: int) -> list[int]:
    """Spread numbers from 0 to ``last``. A single one is in the middle."""
    return (
        np.linspace(0, last, count).astype(int).tolist() if count > 1 else [last // 2]
    )
