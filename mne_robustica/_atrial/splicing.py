"""Classify short stretches on both sides of a gap together, as each has few beats."""

import functools

import numpy as np

from .._core.samples import Array
from .classifier import classify
from .episodes import WINDOW, Classification
from .filters import WORKING_RATE
from .qrs import find_beats
from .record import Record
from .windows import measure_window, working_leads

_SHORT = 0.75 * WINDOW  # seconds: a longer stretch has beats enough of its own
_REACH = 1.5 * WINDOW  # seconds, gaps included: no window is longer
_CUT = 0.05  # seconds before a beat's middle, where QRST cancellation hides the joint
_EDGE = 0.12  # seconds from an end of a stretch, within which a beat is not whole


def classify_across_gaps(
    record: Record, windows: list[slice], classifications: list[Classification]
) -> list[Classification]:
    """Give neighbouring short windows the one classification of their joined beats."""
    revised = list(classifications)
    for group in _short_neighbours(windows, record.sfreq):
        parts = [working_leads(record, windows[k]) for k in group]
        leads = functools.reduce(_spliced, parts)
        joint = classify(measure_window(record, leads).measured)
        if joint.confidence:
            revised[group[0] : group[-1] + 1] = [joint] * len(group)
    return revised


def _short_neighbours(windows: list[slice], sfreq: float) -> list[list[int]]:
    groups: list[list[int]] = [[]]
    for k, window in enumerate(windows):
        if window.stop - window.start >= _SHORT * sfreq:
            groups.append([])
        elif groups[-1] and window.stop - windows[groups[-1][0]].start > _REACH * sfreq:
            groups.append([k])
        else:
            groups[-1].append(k)
    return [group for group in groups if len(group) > 1]


def _spliced(first: Array, second: Array) -> Array:
    """Join two stretches at a beat, so that every RR interval is a true one."""
    stops, starts = _cuts(first), _cuts(second)
    if not len(stops) or not len(starts):
        return first if len(stops) else second
    stop, start = stops[-1], starts[0]
    offset = first[:, [stop]] - second[:, [start]]
    return np.hstack([first[:, :stop], second[:, start:] + offset])


def _cuts(leads: Array) -> Array:
    """List a sample at each whole beat of the usual shape, or else of any shape."""
    beats = find_beats(leads, WORKING_RATE)
    usual = beats.groups == 0
    times = beats.times[usual] if usual.any() else beats.times
    whole = (times > _EDGE) & (times < leads.shape[1] / WORKING_RATE - _EDGE)
    return np.asarray(np.round((times[whole] - _CUT) * WORKING_RATE), int)
