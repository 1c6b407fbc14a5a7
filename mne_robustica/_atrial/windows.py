"""Analyse ten seconds at a time, as the beats change over a long record."""

from typing import NamedTuple

import numpy as np

from .._core.samples import Array
from .classifier import has_regular_waves, is_fixed_block_flutter
from .features import Measurements
from .filters import WORKING_RATE, frequencies, low_pass, resampled
from .flutter import fit_flutter_wave
from .p_waves import find_p_waves
from .periodicity import periodicity
from .qrs import Beats, find_beats, near_beats
from .qrst_cancellation import cancel_qrst
from .record import Record
from .rr_intervals import rr_statistics
from .source_selection import separate
from .sources import Separation, SpectralPeaks, atrial_peaks, qrs_leakage
from .t_waves import without_tall_t_waves

_LOW_PASS = 25.0, 45.0  # Hz: from full gain to none


class WindowAnalysis(NamedTuple):
    """What some seconds of a record show on their own."""

    residual: Array  # the usable leads without their beats, at the working rate
    separation: Separation
    source: Array
    peak: SpectralPeaks
    measured: Measurements
    with_p: Array  # the independent leads, without their QRS and T waves alone


def working_leads(record: Record, span: slice) -> Array:
    """Read the independent leads: low-passed, resampled, and without tall T waves."""
    n_times = round((span.stop - span.start) * WORKING_RATE / record.sfreq)
    gain = low_pass(frequencies(n_times, WORKING_RATE), *_LOW_PASS)
    leads = record.read(span.start, span.stop)[record.independent]
    # Without their first value, flat leads are exactly zero.
    leads = resampled(leads - leads[:, :1], n_times, gain)
    return without_tall_t_waves(leads, WORKING_RATE)


def analyse_window(record: Record, span: slice) -> WindowAnalysis:
    """Take all that repeats with the beats away, then give back what is atrial."""
    leads = working_leads(record, span)
    plain = measure_window(record, leads)
    measured, beats = plain.measured, plain.measured.beats
    if measured.flutter_wave and is_fixed_block_flutter(measured):
        waves = measured.flutter_wave.waves(
            beats, np.arange(leads.shape[1]) / WORKING_RATE
        )
        residual = (
            cancel_qrst(leads - waves, WORKING_RATE, beats, None).residual + waves
        )
    elif has_regular_waves(measured):
        frequency = measured.periodicity.frequency
        residual = cancel_qrst(leads, WORKING_RATE, beats, frequency).residual
    else:
        return plain
    return WindowAnalysis(*_separated(record, residual, beats), measured, plain.with_p)


def measure_window(record: Record, leads: Array) -> WindowAnalysis:
    """Take the measurements, none of which depends on the classifier's weights."""
    beats = find_beats(leads, WORKING_RATE)
    left = cancel_qrst(leads, WORKING_RATE, beats, None)
    residual, found, source, peak = _separated(record, left.residual, beats)
    measured = Measurements(
        len(leads),
        beats,
        rr_statistics(beats),
        periodicity(leads, WORKING_RATE, beats),
        fit_flutter_wave(leads, WORKING_RATE, beats),
        find_p_waves(left.with_p, WORKING_RATE, beats, left.onset),
        float(peak.frequency),
        float(peak.concentration),
        float(qrs_leakage(source, near_beats(beats.times, len(source), WORKING_RATE))),
    )
    return WindowAnalysis(residual, found, source, peak, measured, left.with_p)


def _separated(
    record: Record, residual: Array, beats: Beats
) -> tuple[Array, Separation, Array, SpectralPeaks]:
    residual = record.expand @ residual
    near = near_beats(beats.times, residual.shape[1], WORKING_RATE)
    found = separate([residual], near, record.names, record.independent)
    source = found.filters[0] @ residual
    return residual, found, source, atrial_peaks(source, WORKING_RATE)
