"""Move the ends of episodes from the windows' edges to the beats where they belong."""

import numpy as np

from .._core.samples import Array
from .episodes import Episode, episode_edges
from .filters import WORKING_RATE, filtered, frequencies, high_pass, low_pass
from .qrs import beats_within
from .record import Record
from .windows import working_leads

_MAX_SHIFT = 10.0  # seconds that an end may move: the window on either side of it
_CONTEXT = 22.0  # seconds on either side that show what the two rhythms are like
_P_WAVE_TIMES = np.arange(-0.26, -0.07, 0.03)  # seconds: where a P wave lies
_MIN_BEATS = 4  # on either side
_MIN_RR_CHANGE = 0.02  # of an interval: smaller changes tell nothing of the rhythm


def refine_boundaries(
    episodes: list[Episode], record: Record, beats: Array
) -> list[Episode]:
    """Place each end that lies within a good stretch. Beats are in samples."""
    ends = episode_edges(episodes, record.n_times)
    for k in range(1, len(ends) - 1):
        span = next((s for s in record.spans if s.start < ends[k] < s.stop), None)
        if span is not None:
            context = round(_CONTEXT * record.sfreq)
            first = max(span.start, ends[k] - context, ends[k - 1])
            last = min(span.stop, ends[k] + context, ends[k + 1])
            ends[k] = _change_point(record, slice(first, last), beats, ends[k])
    return [
        Episode(start, stop, episode.kind)
        for start, stop, episode in zip(ends[1:-1:2], ends[2::2], episodes, strict=True)
    ]


def _change_point(record: Record, span: slice, beats: Array, guess: int) -> int:
    """Find the beat from which the intervals and the P waves are of another kind."""
    beats = beats_within(beats, span)
    splits = np.arange(_MIN_BEATS, len(beats) - 2 - _MIN_BEATS + 1)
    splits = splits[np.abs(beats[splits + 1] - guess) <= _MAX_SHIFT * record.sfreq]
    if not len(splits):
        return guess
    features = _beat_features(
        working_leads(record, span), (beats - span.start) / record.sfreq
    )
    floor = 0.05 * features.var(axis=0) + 1e-12
    costs = [
        sum(
            len(x) * np.log(x.var(axis=0) + floor).sum()
            for x in np.split(features, [k])
        )
        for k in splits
    ]
    k = splits[np.argmin(costs)] + 1  # the last beat of the first rhythm
    return int(beats[k] + (beats[k + 1] - beats[k]) / 3)


def _beat_features(leads: Array, times: Array) -> Array:
    """Describe each beat from the third on: its timing, and what precedes it."""
    freqs = frequencies(leads.shape[1], WORKING_RATE)
    leads = filtered(leads, high_pass(freqs, 1.0) * low_pass(freqs, 10.0, 25.0))
    at = (times[2:, None] + _P_WAVE_TIMES) * WORKING_RATE
    samples = np.arange(leads.shape[1])
    slopes = np.hstack([np.diff(np.interp(at, samples, lead)) for lead in leads])
    shapes = slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-30)
    main = np.linalg.svd(shapes - shapes.mean(axis=0), full_matrices=False)[0][:, :3]
    intervals = np.log(np.diff(times))
    changes = np.log(np.abs(np.diff(intervals)) + _MIN_RR_CHANGE)
    return np.column_stack([main, intervals[1:], changes])
