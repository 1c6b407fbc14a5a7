"""Join the windows' classifications into episodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from .._core.samples import Array

FIBRILLATION, FLUTTER = "fibrillation", "flutter"
THRESHOLD = 0.5  # the confidence from which waves count as detected
WINDOW = 10.0  # seconds: a resting ECG's length, on which the classifier is fitted
# Evidence is in log-odds. One window must not outweigh a change of rhythm and back.
# Noise hides waves more often than it feigns them, so their absence counts for less.
_LOG_ODDS_RANGE = (-0.3, 0.4)  # the least and the most for each second
_TRANSITION_COST = 2.0  # in log-odds, for each start and end
# For each second not classified: an episode bridges a minute.
_GAP_COST = 2 * _TRANSITION_COST / 60
_MIN_EPISODE = 15.0  # seconds: more than one window, unless that is half of the record


class Classification(NamedTuple):
    """The rhythm of some seconds. A confidence of zero means none was possible."""

    confidence: float
    reason: str
    kind: str = FIBRILLATION


class Episode(NamedTuple):
    """A stretch with atrial waves, in samples."""

    start: int
    stop: int
    kind: str


def runs(flags: Array) -> Array:
    """Return the start and the stop of each run of true flags, as (n_runs, 2)."""
    return np.flatnonzero(np.diff(np.r_[0, flags, 0])).reshape(-1, 2)


def episode_edges(episodes: list[Episode], n_times: int) -> list[int]:
    """List the samples at which the rhythm changes, between 0 and ``n_times``."""
    return [0, *(edge for e in episodes for edge in (e.start, e.stop)), n_times]


def find_episodes(
    windows: Sequence[slice], classifications: Sequence[Classification], sfreq: float
) -> tuple[list[Episode], Classification]:
    """Return the episodes, and the classification of the whole record."""
    classified = [
        k
        for k, classification in enumerate(classifications)
        if classification.confidence
    ]
    if not classified:
        return [], classifications[int(np.argmax([w.stop - w.start for w in windows]))]
    windows, classifications = (
        [windows[k] for k in classified],
        [classifications[k] for k in classified],
    )
    starts, stops = np.array([(w.start, w.stop) for w in windows]).T / sfreq
    seconds = stops - starts
    confidences = np.array(
        [classification.confidence for classification in classifications]
    )
    positive = confidences >= THRESHOLD
    rates = np.clip(logit(confidences) / WINDOW, *_LOG_ODDS_RANGE)
    # Each window is followed by the gap up to the next one, which is mostly empty.
    gaps = np.append(starts[1:] - stops[:-1], 0)
    inside = _viterbi(np.c_[rates * seconds, -_GAP_COST * gaps].ravel())

    episodes, typical = [], []
    for first, last in runs(inside):
        members = np.arange((first + 1) // 2, (last + 1) // 2)
        members = members[positive[members]]
        if seconds[members].sum() < min(_MIN_EPISODE, seconds.sum() / 2):
            continue
        flutter = [classifications[k].kind == FLUTTER for k in members]
        kind = (
            FLUTTER
            if seconds[members] @ flutter > seconds[members].sum() / 2
            else FIBRILLATION
        )
        start, stop = windows[members[0]].start, windows[members[-1]].stop
        episodes.append(Episode(start, stop, kind))
        typical += [k for k in members if classifications[k].kind == kind]
    if episodes:
        return episodes, classifications[
            _median_window(np.array(typical), confidences, seconds)
        ]
    return [], _without_episodes(classifications, confidences, seconds)


def _viterbi(evidence: Array) -> Array:
    """Flag the steps within episodes, by Viterbi's algorithm for two states."""
    margins = np.empty(len(evidence))  # by which the best path inside an episode leads
    margin = 0.0
    for k, step in enumerate(evidence):
        margin = margins[k] = (
            min(max(margin, -_TRANSITION_COST), _TRANSITION_COST) + step
        )
    inside = np.empty(len(evidence), bool)
    state = margin >= 0
    for k in reversed(range(len(evidence))):
        state = inside[k] = (
            margins[k] > 0 if abs(margins[k]) > _TRANSITION_COST else state
        )
    return inside


def _median_window(chosen: Array, confidences: Array, seconds: Array) -> int:
    """Find the window of median confidence among some, by duration."""
    ranked = chosen[np.argsort(-confidences[chosen], kind="stable")]
    total = np.cumsum(seconds[ranked])
    return int(ranked[np.searchsorted(total, total[-1] / 2)])


def _without_episodes(
    classifications: Sequence[Classification], confidences: Array, seconds: Array
) -> Classification:
    positive = confidences >= THRESHOLD
    if not positive.any():
        return classifications[
            _median_window(np.arange(len(classifications)), confidences, seconds)
        ]
    remark = (
        f"Waves were seen in {seconds[positive].sum():.0f} of {seconds.sum():.0f} "
        "seconds, but too briefly for an episode."
    )
    if positive.all():  # scraps, far apart
        return Classification(0.0, remark)
    usual = classifications[
        _median_window(np.flatnonzero(~positive), confidences, seconds)
    ]
    return usual._replace(reason=f"{usual.reason} {remark}")
