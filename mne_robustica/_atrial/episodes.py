"""Join the verdicts on the windows into episodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from .._core.samples import Array

FIBRILLATION, FLUTTER = "fibrillation", "flutter"
# Evidence is in log-odds. One window must not outweigh a change of rhythm and back.
# Noise hides waves more often than it feigns them, so their absence counts for less.
_EVIDENCE = (-0.3, 0.4)  # the least and the most for each second
_CHANGE = 2.0  # the price of each start and end
_DOUBT = 2 * _CHANGE / 60  # for each second not judged: an episode bridges a minute
_WINDOW = 10.0  # seconds of which a confidence speaks
_SHORTEST = 15.0  # seconds: more than one window, unless that is half of the record


class Verdict(NamedTuple):
    """The judgement on some seconds. A confidence of zero means none was possible."""

    confidence: float
    reason: str
    kind: str = FIBRILLATION


class Episode(NamedTuple):
    """A stretch with atrial waves, in samples."""

    start: int
    stop: int
    kind: str


def find_episodes(
    windows: Sequence[slice], verdicts: Sequence[Verdict], sfreq: float
) -> tuple[list[Episode], Verdict]:
    """Give the episodes, and the verdict on the whole record."""
    judged = [k for k, verdict in enumerate(verdicts) if verdict.confidence]
    if not judged:
        return [], verdicts[int(np.argmax([w.stop - w.start for w in windows]))]
    windows, verdicts = [windows[k] for k in judged], [verdicts[k] for k in judged]
    starts, stops = np.array([(w.start, w.stop) for w in windows]).T / sfreq
    seconds = stops - starts
    confidences = np.array([verdict.confidence for verdict in verdicts])
    positive = confidences >= 0.5
    rates = np.clip(logit(confidences) / _WINDOW, *_EVIDENCE)
    # Each window is followed by the gap up to the next one, which is mostly empty.
    gaps = np.append(starts[1:] - stops[:-1], 0)
    inside = _likeliest_course(np.c_[rates * seconds, -_DOUBT * gaps].ravel())

    episodes, typical = [], []
    for first, last in np.flatnonzero(np.diff(np.r_[0, inside, 0])).reshape(-1, 2):
        members = np.arange((first + 1) // 2, (last + 1) // 2)
        members = members[positive[members]]
        if seconds[members].sum() < min(_SHORTEST, seconds.sum() / 2):
            continue
        flutter = [verdicts[k].kind == FLUTTER for k in members]
        kind = (
            FLUTTER
            if seconds[members] @ flutter > seconds[members].sum() / 2
            else FIBRILLATION
        )
        start, stop = windows[members[0]].start, windows[members[-1]].stop
        episodes.append(Episode(start, stop, kind))
        typical += [k for k in members if verdicts[k].kind == kind]
    if episodes:
        return episodes, verdicts[_median(np.array(typical), confidences, seconds)]
    return [], _without_episodes(verdicts, confidences, seconds)


def _likeliest_course(evidence: Array) -> Array:
    """Flag the steps within episodes, by Viterbi's algorithm for two states."""
    leads = np.empty(len(evidence))  # of the best course that is inside by then
    lead = 0.0
    for k, step in enumerate(evidence):
        lead = leads[k] = min(max(lead, -_CHANGE), _CHANGE) + step
    inside = np.empty(len(evidence), bool)
    state = lead >= 0
    for k in reversed(range(len(evidence))):
        state = inside[k] = leads[k] > 0 if abs(leads[k]) > _CHANGE else state
    return inside


def _median(chosen: Array, confidences: Array, seconds: Array) -> int:
    """Find the window of median confidence among some, by duration."""
    ranked = chosen[np.argsort(-confidences[chosen], kind="stable")]
    total = np.cumsum(seconds[ranked])
    return int(ranked[np.searchsorted(total, total[-1] / 2)])


def _without_episodes(
    verdicts: Sequence[Verdict], confidences: Array, seconds: Array
) -> Verdict:
    positive = confidences >= 0.5
    if not positive.any():
        return verdicts[_median(np.arange(len(verdicts)), confidences, seconds)]
    remark = (
        f"Waves were seen in {seconds[positive].sum():.0f} of {seconds.sum():.0f} "
        "seconds, but too briefly for an episode."
    )
    if positive.all():  # scraps, far apart
        return Verdict(0.0, remark)
    usual = verdicts[_median(np.flatnonzero(~positive), confidences, seconds)]
    return usual._replace(reason=f"{usual.reason} {remark}")
