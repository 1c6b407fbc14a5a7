"""Examine ten seconds at a time, as the beats change over a long record."""

from typing import NamedTuple

import numpy as np

from .._core.samples import Array
from .classifier import has_steady_waves, keeps_step
from .features import Clues
from .filters import WORKING_RATE, frequencies, low_pass, resampled
from .flutter import locked_waves
from .p_waves import find_p_waves
from .periodicity import periodicity
from .qrs import Beats, find_beats, near_beats
from .qrst_cancellation import subtract_beats
from .record import Record
from .rr_intervals import measure_rhythm
from .source_selection import separate
from .sources import Peaks, Separation, atrial_peaks, leak

WINDOW = 10.0  # seconds: the length of a resting ECG, on which the detector is fitted
_LOW_PASS = 25.0, 45.0  # Hz: from full gain to none


class Examination(NamedTuple):
    """What some seconds of a record show on their own."""

    rest: Array  # the usable leads without their beats, at the working rate
    separation: Separation
    source: Array
    peak: Peaks
    clues: Clues


def working_leads(record: Record, span: slice) -> Array:
    """Read a stretch of the independent leads, low-passed and at the working rate."""
    n_times = round((span.stop - span.start) * WORKING_RATE / record.sfreq)
    gain = low_pass(frequencies(n_times, WORKING_RATE), *_LOW_PASS)
    leads = record.read(span.start, span.stop)[record.independent]
    # Without their first value, flat leads are exactly zero.
    return resampled(leads - leads[:, :1], n_times, gain)


def examine(record: Record, span: slice) -> Examination:
    """Take all that repeats with the beats away, then give back what is atrial."""
    leads = working_leads(record, span)
    plain = plain_examination(record, leads)
    clues, beats = plain.clues, plain.clues.beats
    if clues.locked and keeps_step(clues):
        waves = clues.locked.waves(beats, np.arange(leads.shape[1]) / WORKING_RATE)
        rest = subtract_beats(leads - waves, WORKING_RATE, beats, None).rest + waves
    elif has_steady_waves(clues):
        frequency = clues.periodicity.frequency
        rest = subtract_beats(leads, WORKING_RATE, beats, frequency).rest
    else:
        return plain
    return Examination(*_separated(record, rest, beats), clues)


def plain_examination(record: Record, leads: Array) -> Examination:
    """Gather the clues, none of which depends on the detector's weights."""
    beats = find_beats(leads, WORKING_RATE)
    left = subtract_beats(leads, WORKING_RATE, beats, None)
    rest, found, source, peak = _separated(record, left.rest, beats)
    clues = Clues(
        len(leads),
        beats,
        measure_rhythm(beats),
        periodicity(leads, WORKING_RATE, beats),
        locked_waves(leads, WORKING_RATE, beats),
        find_p_waves(left.with_p, WORKING_RATE, beats, left.onset),
        float(peak.frequency),
        float(peak.concentration),
        float(leak(source, near_beats(beats.times, len(source), WORKING_RATE))),
    )
    return Examination(rest, found, source, peak, clues)


def _separated(
    record: Record, rest: Array, beats: Beats
) -> tuple[Array, Separation, Array, Peaks]:
    rest = record.expand @ rest
    near = near_beats(beats.times, rest.shape[1], WORKING_RATE)
    found = separate([rest], near, record.names, record.independent)
    source = found.filters[0] @ rest
    return rest, found, source, atrial_peaks(source, WORKING_RATE)
