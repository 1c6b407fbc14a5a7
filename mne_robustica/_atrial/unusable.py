"""Decide what to leave out for the faults that were found, and say so."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._checks.data import listed
from .._checks.inst import warn
from .._core.samples import Array
from .episodes import WINDOW, runs
from .faults import Faults

MIN_SECONDS = 3.0  # of ECG in all
MIN_SPAN = 2.0  # seconds; a shorter stretch between unusable spans is left out
_MARGIN = 2  # blocks on both sides of a fault, over which it fades
_MAX_FAULTY = 1 / 3  # of the time: a lead that would cost more is left out, if spare
_MIN_KEPT = 3  # leads: with fewer, none is spare
_MAX_LISTED = 5  # spans in a message
_CAUSES = {
    "noise": "noise",
    "flat": "a flat or saturated signal",
    "step": "a step or pulse",
}


class Unusable(NamedTuple):
    """A span in samples, what is wrong with it, and in which leads."""

    span: slice
    cause: str
    leads: list[str]  # empty for all of them, as in MNE's annotations


class Exclusions(NamedTuple):
    """What is left out of the analysis."""

    skipped: list[Unusable]  # in all leads
    dropouts: list[Unusable]  # in one lead each, while the others go on
    lost: list[Unusable]  # the spans for which a lead is left out altogether


def choose_exclusions(faults: Faults, names: list[str], sfreq: float) -> Exclusions:
    """Skip brief faults in all leads. For long ones, give up the lead instead."""
    seconds = np.diff(faults.bounds)[:, 0] / sfreq
    faulty = np.any(list(faults.causes.values()), axis=0)
    faulty = ndimage.binary_dilation(faulty, np.ones((1, 2 * _MARGIN + 1)))
    for row in faulty:
        _fill_short_gaps(row, seconds)

    def described(rows: Array | list[int], start: int, stop: int) -> Unusable:
        counts = {
            cause: x[rows, start:stop].sum() for cause, x in faults.causes.items()
        }
        span = slice(int(faults.bounds[start, 0]), int(faults.bounds[stop - 1, 1]))
        leads = [names[row] for row in rows] if len(rows) < len(names) else []
        return Unusable(span, max(counts, key=counts.__getitem__), leads)

    exclusions, lost = Exclusions([], [], []), _lost_leads(faulty, seconds)
    for row in np.flatnonzero(lost).tolist():
        exclusions.lost.extend(described([row], *run) for run in runs(faulty[row]))
    faulty[lost] = False
    in_most_leads = faulty.sum(axis=0) > (~lost).sum() / 2
    for row in range(len(names)):
        for start, stop in runs(faulty[row] & ~in_most_leads):
            if seconds[start:stop].sum() >= WINDOW:
                exclusions.dropouts.append(described([row], start, stop))
                faulty[row, start:stop] = False
    for start, stop in runs(faulty.any(axis=0)):
        rows = np.flatnonzero(faulty[:, start:stop].any(axis=1))
        exclusions.skipped.append(described(rows, start, stop))
    return exclusions


def _fill_short_gaps(faulty: Array, seconds: Array) -> None:
    """Join a lead's faults, where too little lies between them to analyse."""
    faults = runs(faulty)
    for start, stop in zip(faults[:-1, 1], faults[1:, 0], strict=True):
        if seconds[start:stop].sum() < MIN_SPAN:
            faulty[start:stop] = True


def _lost_leads(faulty: Array, seconds: Array) -> Array:
    """Flag the leads that are not worth the time that they would cost."""
    good = ~faulty.all(axis=0)
    lost = faulty[:, good] @ seconds[good] > _MAX_FAULTY * seconds[good].sum()
    if (~lost).sum() >= max(_MIN_KEPT, len(lost) / 2):
        return lost
    hopeless = ~faulty @ seconds < MIN_SECONDS
    return hopeless & ~hopeless.all()


def in_words(unusable: list[Unusable], sfreq: float) -> str:
    """Return "0.0–1.2 s (noise in all leads), 7.1–7.6 s (a step or pulse in V1)"."""
    words = []
    for span, cause, leads in unusable:
        times = f"{span.start / sfreq:.1f}–{span.stop / sfreq:.1f} s"
        words.append(f"{times} ({_CAUSES[cause]} in {listed(leads) or 'all leads'})")
    return listed(words, _MAX_LISTED)


def warn_of_exclusions(
    exclusions: Exclusions, spans: list[slice], sfreq: float
) -> None:
    """Say what is left out, which leaves these stretches, and what the user can do."""
    if exclusions.skipped:
        seconds = sum(span.stop - span.start for span in spans) / sfreq
        warn(
            f"Skipping unusable spans: {in_words(exclusions.skipped, sfreq)}. The "
            f"result rests on the other {seconds:.1f} s. Cover the spans with BAD "
            "annotations to confirm this, or mark a faulty lead as bad to keep them."
        )
    if exclusions.dropouts:
        warn(
            "Leaving out leads while they are unusable: "
            f"{in_words(exclusions.dropouts, sfreq)}. The other leads decide there, "
            "less reliably. To skip the spans instead, cover them with BAD annotations."
        )
    if exclusions.lost:
        warn(
            "Leaving out leads that are unusable for too long: "
            f"{in_words(exclusions.lost, sfreq)}. To keep such a lead, cover its spans "
            "with BAD annotations."
        )
