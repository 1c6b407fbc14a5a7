"""Examine ten seconds at a time, as the beats change over a long record."""

from typing import NamedTuple

import numpy as np

from .._core.samples import Array
from ._bands import WORKING_RATE, frequencies, low_pass, resampled
from ._beats import find_beats, near_beats
from ._detector import Clues, flutter_confidence, may_hide_flutter
from ._flutter import periodicity
from ._record import Record
from ._separation import separate
from ._sources import Separation, atrial_peaks, leak
from ._ventricles import subtract_beats

WINDOW = 10.0  # seconds: the length of a resting ECG, on which the detector is fitted
_LOW_PASS = 25.0, 45.0  # Hz: from full gain to none


class Examination(NamedTuple):
    """What some seconds of a record show on their own."""

    rest: Array  # the usable leads without their beats, at the working rate
    separation: Separation
    clues: Clues


def working_leads(record: Record, span: slice) -> Array:
    """Read a stretch of the independent leads, low-passed and at the working rate."""
    n_times = round((span.stop - span.start) * WORKING_RATE / record.sfreq)
    gain = low_pass(frequencies(n_times, WORKING_RATE), *_LOW_PASS)
    leads = record.read(span.start, span.stop)[record.independent]
    # Without their first value, flat leads are exactly zero.
    return resampled(leads - leads[:, :1], n_times, gain)


def examine(record: Record, span: slice) -> Examination:
    """Subtract the beats, separate what is left, and measure both."""
    leads = working_leads(record, span)
    beats = find_beats(leads, WORKING_RATE)
    periodic = periodicity(leads, WORKING_RATE, beats)
    flutter = flutter_confidence(periodic, beats)
    locked = flutter >= 0.5
    if not locked:
        left = subtract_beats(leads, WORKING_RATE, beats, None)
        locked = may_hide_flutter(flutter, beats, left.p_wave)
    if locked:
        left = subtract_beats(leads, WORKING_RATE, beats, periodic.frequency)

    rest = record.expand @ left.rest
    near = near_beats(beats.times, rest.shape[1], WORKING_RATE)
    found = separate([rest], near, record.names, record.independent)
    sources = found.filters @ rest
    peak = atrial_peaks(sources[0], WORKING_RATE)
    clues = Clues(
        beats,
        periodic,
        locked,
        left.p_wave,
        float(peak.frequency),
        float(peak.concentration),
        float(leak(sources[0], near)),
        float(
            np.std(found.patterns[record.independent] @ sources) / left.qrs_amplitude
        ),
    )
    return Examination(rest, found, clues)
