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
    """Place each end that has beats on both sides. Beats are in samples."""
    ends = episode_edges(episodes, record.n_times)
    context = round(_CONTEXT * record.sfreq)
    for k in range(1, len(ends) - 1):
        first = max(ends[k] - context, ends[k - 1])
        last = min(ends[k] + context, ends[k + 1])
        near = (s for s in record.spans if s.start < last and first < s.stop)
        spans = [slice(max(s.start, first), min(s.stop, last)) for s in near]
        spans = [span for span in spans if len(beats_within(beats, span)) > 2]
        if spans and spans[0].start < ends[k] < spans[-1].stop:
            ends[k] = _change_point(record, spans, beats, ends[k])
    return [
        Episode(start, stop, episode.kind)
        for start, stop, episode in zip(ends[1:-1:2], ends[2::2], episodes, strict=True)
    ]


def _change_point(record: Record, spans: list[slice], beats: Array, guess: int) -> int:
    """Find the beat from which the intervals and the P waves are of another kind."""
    own = [beats_within(beats, span) for span in spans]
    described = np.concatenate([part[2:] for part in own])
    splits = np.arange(_MIN_BEATS, len(described) - _MIN_BEATS + 1)
    splits = splits[np.abs(described[splits - 1] - guess) <= _MAX_SHIFT * record.sfreq]
    if not len(splits):
        return guess
    parts = [
        _beat_features(working_leads(record, span), (part - span.start) / record.sfreq)
        for span, part in zip(spans, own, strict=True)
    ]
    shapes, timing = map(np.vstack, zip(*parts, strict=True))
    main = np.linalg.svd(shapes - shapes.mean(axis=0), full_matrices=False)[0][:, :3]
    features = np.hstack([main, timing])
    floor = 0.05 * features.var(axis=0) + 1e-12
    costs = [
        sum(
            len(x) * np.log(x.var(axis=0) + floor).sum()
            for x in np.split(features, [k])
        )
        for k in splits
    ]
    k = splits[np.argmin(costs)] - 1  # the last beat of the first rhythm
    return int(described[k] + (described[k + 1] - described[k]) / 3)


def _beat_features(leads: Array, times: Array) -> tuple[Array, Array]:
    """Describe each beat from the third on: what precedes it, and its timing."""
    freqs = frequencies(leads.shape[1], WORKING_RATE)
    leads = filtered(leads, high_pass(freqs, 1.0) * low_pass(freqs, 10.0, 25.0))
    at = (times[2:, None] + _P_WAVE_TIMES) * WORKING_RATE
    samples = np.arange(leads.shape[1])
    slopes = np.hstack([np.diff(np.interp(at, samples, lead)) for lead in leads])
    shapes = slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-30)
    intervals = np.log(np.diff(times))
    changes = np.log(np.abs(np.diff(intervals)) + _MIN_RR_CHANGE)
    return shapes, np.column_stack([intervals[1:], changes])
