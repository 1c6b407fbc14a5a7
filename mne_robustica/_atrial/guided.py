"""Atrial activity from what is left once the beats are subtracted."""

import itertools

import numpy as np

from .._core.samples import Array
from .boundaries import sharpen
from .classifier import judge
from .episodes import Episode, find_episodes
from .filters import WORKING_RATE, resampled
from .qrs import near_beats
from .reconstruction import Assembly, Extraction, good_pieces, with_progress
from .record import Record, pieces
from .source_selection import separate
from .sources import Separation
from .windows import WINDOW, examine

_MARGIN = 1.0  # seconds on both sides of a window, for the beats that reach into it
_TYPICAL = "(These figures are of one typical window.)"


def extract_guided(record: Record) -> Extraction:
    """Judge each window alone, then separate each episode alone."""
    assembly, margin = Assembly(record), round(_MARGIN * record.sfreq)
    cut = [(w, s) for s in record.spans for w in pieces(s, WINDOW * record.sfreq)]
    windows = [window for window, _ in cut]
    verdicts, peaks, found_beats = [], [], []
    for window, span in with_progress(cut, "Subtracting beats", record):
        wide = slice(
            max(window.start - margin, span.start), min(window.stop + margin, span.stop)
        )
        seen = examine(record, wide)
        rest = resampled(seen.rest, wide.stop - wide.start)
        assembly.add(wide, rest * _fade(window, wide, margin))
        verdicts.append(judge(seen.clues))
        peaks.append(float(seen.peak.frequency))
        beats = wide.start + seen.clues.beats.times * record.sfreq
        found_beats.append(beats[(beats >= window.start) & (beats < window.stop)])

    episodes, verdict = find_episodes(windows, verdicts, record.sfreq)
    beats = _without_doubles(found_beats, record.sfreq)
    episodes = sharpen(episodes, record, beats)
    if len(windows) == 1:
        assembly.replace(windows, seen.separation, bool(episodes))
    else:
        verdict = verdict._replace(reason=f"{verdict.reason} {_TYPICAL}")
        parts = _pieces(record, episodes)
        for piece, inside in with_progress(parts, "Separating waves", record):
            assembly.replace(piece, _separate(record, assembly, piece, beats), inside)
    confidences = [verdict.confidence for verdict in verdicts]
    return Extraction(assembly.finish(), verdict, episodes, windows, peaks, confidences)


def _fade(window: slice, wide: slice, margin: int) -> Array:
    """Give weights that sum to one with those of the neighbouring windows."""
    samples, weights = np.arange(wide.start, wide.stop), np.ones(wide.stop - wide.start)
    if wide.start < window.start:
        weights *= np.clip(0.5 + (samples - window.start) / margin, 0, 1)
    if wide.stop > window.stop:
        weights *= np.clip(0.5 - (samples - window.stop) / margin, 0, 1)
    return weights


def _without_doubles(beats: list[Array], sfreq: float) -> Array:
    """Join the windows' beats. Both neighbours may claim one that is on their edge."""
    joined = np.sort(np.concatenate(beats))
    return joined[np.diff(joined, prepend=-np.inf) > 0.1 * sfreq]


def _pieces(record: Record, episodes: list[Episode]) -> list[tuple[list[slice], bool]]:
    """Cut the record so that no piece holds two rhythms, and flag those in episodes."""
    ends = [0, *(end for e in episodes for end in (e.start, e.stop)), record.n_times]
    return [
        (piece, k % 2 == 1)
        for k, (start, stop) in enumerate(itertools.pairwise(ends))
        for piece in good_pieces(record, start, stop)
    ]


def _separate(
    record: Record, assembly: Assembly, piece: list[slice], beats: Array
) -> Separation:
    stretches, near = [], []
    for span in piece:
        n_times = max(round((span.stop - span.start) * WORKING_RATE / record.sfreq), 1)
        stretches.append(resampled(assembly.prepared(span), n_times))
        own = beats[slice(*np.searchsorted(beats, [span.start, span.stop]))]
        near.append(
            near_beats((own - span.start) / record.sfreq, n_times, WORKING_RATE)
        )
    return separate(stretches, np.concatenate(near), record.names, record.independent)
