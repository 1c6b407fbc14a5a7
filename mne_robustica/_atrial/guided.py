"""Atrial activity from what is left after QRST cancellation."""

import itertools

import numpy as np

from .._core.samples import Array
from .av_block import BlockSearch
from .boundaries import refine_boundaries
from .classifier import classify
from .episodes import WINDOW, Episode, episode_edges, find_episodes
from .filters import WORKING_RATE, resampled
from .qrs import beats_within, near_beats
from .reader import split_span, widen
from .reconstruction import Extraction, Reconstruction, good_segments, with_progress
from .record import Record
from .rr_patterns import discount_patterns, irregular_intervals
from .source_selection import separate
from .sources import Separation
from .splicing import classify_across_gaps
from .windows import analyse_window

_MARGIN = 1.0  # seconds on both sides of a window, for the beats that reach into it
_TYPICAL = "(These figures are of one typical window.)"


def extract_guided(record: Record) -> Extraction:
    """Classify each window alone, then separate each episode alone."""
    reconstruction, margin = Reconstruction(record), round(_MARGIN * record.sfreq)
    cut = [(w, s) for s in record.spans for w in split_span(s, WINDOW * record.sfreq)]
    windows = [window for window, _ in cut]
    search, peaks, found_beats, intervals = BlockSearch(record.sfreq), [], [], []
    for window, span in with_progress(cut, "Subtracting beats", record):
        wide = widen(window, margin, span)
        analysis = analyse_window(record, wide)
        residual = resampled(analysis.residual, wide.stop - wide.start)
        residual[record.unknown_rows(wide)] = 0
        reconstruction.add(wide, residual * _crossfade(window, wide, margin))
        search.add(window, wide, analysis, classify(analysis.measured))
        peaks.append(float(analysis.peak.frequency))
        beats = wide.start + analysis.measured.beats.times * record.sfreq
        found_beats.append(beats[(beats >= window.start) & (beats < window.stop)])
        own = (np.array([window.start, window.stop]) - wide.start) / record.sfreq
        intervals.append(irregular_intervals(analysis.measured, *own))

    classifications = classify_across_gaps(record, windows, search.classifications())
    classifications = discount_patterns(classifications, intervals)
    episodes, classification = find_episodes(windows, classifications, record.sfreq)
    beats = _merge_beats(found_beats, record.sfreq)
    episodes = refine_boundaries(episodes, record, beats)
    if len(windows) == 1:
        reconstruction.replace(windows, analysis.separation, bool(episodes))
    else:
        classification = classification._replace(
            reason=f"{classification.reason} {_TYPICAL}"
        )
        parts = _segments(record, episodes)
        for segment, inside in with_progress(parts, "Separating waves", record):
            reconstruction.replace(
                segment, _separate(record, reconstruction, segment, beats), inside
            )
    confidences = [classification.confidence for classification in classifications]
    return Extraction(
        reconstruction.finish(), classification, episodes, windows, peaks, confidences
    )


def _crossfade(window: slice, wide: slice, margin: int) -> Array:
    """Return weights that sum to one with those of the neighbouring windows."""
    samples, weights = np.arange(wide.start, wide.stop), np.ones(wide.stop - wide.start)
    if wide.start < window.start:
        weights *= np.clip(0.5 + (samples - window.start) / margin, 0, 1)
    if wide.stop > window.stop:
        weights *= np.clip(0.5 - (samples - window.stop) / margin, 0, 1)
    return weights


def _merge_beats(beats: list[Array], sfreq: float) -> Array:
    """Join the windows' beats. Both neighbours may claim one that is on their edge."""
    joined = np.sort(np.concatenate(beats))
    return joined[np.diff(joined, prepend=-np.inf) > 0.1 * sfreq]


def _segments(
    record: Record, episodes: list[Episode]
) -> list[tuple[list[slice], bool]]:
    """Cut the record into segments of one rhythm each, and flag those in episodes."""
    ends = episode_edges(episodes, record.n_times)
    return [
        (segment, k % 2 == 1)
        for k, (start, stop) in enumerate(itertools.pairwise(ends))
        for segment in good_segments(record, start, stop)
    ]


def _separate(
    record: Record, reconstruction: Reconstruction, segment: list[slice], beats: Array
) -> Separation:
    stretches, near = [], []
    for span in segment:
        n_times = max(round((span.stop - span.start) * WORKING_RATE / record.sfreq), 1)
        stretches.append(resampled(reconstruction.prepared(span), n_times))
        own = beats_within(beats, span)
        near.append(
            near_beats((own - span.start) / record.sfreq, n_times, WORKING_RATE)
        )
    return separate(stretches, np.concatenate(near), record.names, record.independent)
