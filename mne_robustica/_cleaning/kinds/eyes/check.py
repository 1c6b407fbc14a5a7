"""Find blinks and saccades anew, at the channels, to check a cleaning.

This uses neither the components nor their labels, and it asks for far less evidence
than a removal does. So it does not share the detector's misses.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ...._core.samples import Array, thinned
from ...._sensors.layout import Layout
from ...._sensors.sources import SourceModels
from ...base.recording import Recording
from ...base.signals import band_pass, is_periodic, step_size
from . import detection as eog

_PLAIN = 30e-6  # volts across the forehead, from which a pulse counts
# The least score of the average waveform, where the map supports it and where not.
_SCORE_WITH_MAP, _SCORE_ALONE = 0.6, 0.85


class EyeEvents(NamedTuple):
    """The blinks, or the horizontal saccades."""

    columns: Array
    signs: Array
    maps: Array  # (n_rows, n_maps) of their average, if the eyes explain those best


def find_eye_events(
    recording: Recording,
    rows: Array,
    layout: Layout,
    sources: SourceModels | None,
    side: list[Array],
) -> list[EyeEvents]:
    """Look in some rows, which ``layout`` describes, or else in the EOG channels."""
    is_calm = np.zeros(recording.data.shape[1], bool)
    is_calm[recording.columns] = True
    found = [EyeEvents(np.array([], int), np.array([]), np.zeros((len(rows), 0)))] * 2
    for k, movement in enumerate((eog.BLINK, eog.HORIZONTAL)):
        for trace, least, is_ocular in _traces(
            recording, rows, layout, sources, side, movement
        ):
            trace = band_pass(trace * is_calm, recording.sfreq, 0.5, 10)
            events = eog.find_pulses(
                trace, recording.sfreq, movement, found[0].columns, least
            )
            if not (is_ocular or movement.is_step or eog.stand_out(trace, events[0])):
                continue
            if own := _confirm(recording, rows, sources, movement, *events):
                found[k] = own
                break
    return found


def _traces(
    recording: Recording,
    rows: Array,
    layout: Layout,
    sources: SourceModels | None,
    side: list[Array],
    movement: eog.Movement,
) -> list[tuple[Array, float, bool]]:
    """List the traces to try, each with a pulse's least height.

    A flag says whether the trace has the eyes' map. If not, pulses must stand out.
    """
    traces, weights = [], np.zeros(len(recording.data), np.float32)
    if eog.is_blind(layout, sources):
        pass
    elif sources and eog.shows_eyes(layout, sources):
        typical = sources.typical_map(movement.source)
        weights[rows] = 2 * typical / np.abs(typical).sum()
        traces.append((weights @ recording.data, _PLAIN, True))
    elif not movement.is_step:  # the channel with the most one-sided peaks
        skews = np.nan_to_num(stats.skew(thinned(recording.data, 8192)[rows], axis=1))
        k = np.abs(skews * layout.scalp).argmax()
        traces.append((recording.data[rows[k]], 2 * _PLAIN * layout.eeg[k], False))
    return traces + [(values, 0, False) for values in side]


def _confirm(
    recording: Recording,
    rows: Array,
    sources: SourceModels | None,
    movement: eog.Movement,
    columns: Array,
    signs: Array,
) -> EyeEvents | None:
    """Accept pulses whose average is not plainly the cortex's."""
    sfreq, reach = recording.sfreq, round(eog.REACH * recording.sfreq)
    if len(columns) < (10 if movement.is_step else 3):
        return None
    halves = eog.split_averages(recording.data, columns, signs, reach)[:, rows]
    for _ in range(2):  # line noise would spoil the waveform
        halves = band_pass(halves, sfreq, 0.1, 30)
    waves = band_pass(halves.mean(axis=0), sfreq, 0.1, 10)
    waves = step_size(waves, sfreq) if movement.is_step else waves
    peak = waves[:, reach : reach + 1]
    ratio = float(sources.log_ratio(peak, movement.source)[0]) if sources else 0.0
    score = eog.waveform_score((peak - peak.mean())[:, 0] @ halves, sfreq, movement)
    is_ocular = ratio > eog.DECISIVE / 2 and eog.is_decisive(sources)
    if is_ocular and score > _SCORE_WITH_MAP:
        if sources and not movement.is_step:
            peak = _blink_maps(recording, rows, sources, columns)
        return EyeEvents(columns, signs, peak)
    is_possible = (
        ratio >= 0 and score > _SCORE_ALONE and not is_periodic(columns, sfreq)
    )
    return EyeEvents(columns, signs, peak[:, :0]) if is_possible else None


def _blink_maps(
    recording: Recording, rows: Array, sources: SourceModels, columns: Array
) -> Array:
    """Return the blinks' map, and its turn if that is plain, as (n_rows, 1 or 2).

    Discharges may be among the pulses, or fall on blinks. Their map must not excuse
    their removal.
    """
    reach = round(eog.REACH * recording.sfreq)
    top = columns[:, None] + np.arange(-(reach // 10), reach // 10 + 1)
    ratios = sources.log_ratio(recording.data[:, top].mean(axis=2)[rows], "vertical")
    columns = columns[ratios >= min(-eog.DECISIVE / 2, ratios.max())]
    halves = eog.split_averages(recording.data, columns, np.ones(len(columns)), reach)
    halves = band_pass(halves[:, rows], recording.sfreq, 0.1, 10)
    maps = np.linalg.svd(halves.mean(axis=0), full_matrices=False)[0][:, :2]
    is_frontal = np.prod(maps**2, axis=1).sum() > 0.5 / len(maps)
    even, odd = (maps[:, -1] @ halves[k] for k in (0, -1))
    repeats = even @ odd > 0.5 * np.linalg.norm(even) * np.linalg.norm(odd)
    return np.asarray(maps[:, : 1 + (is_frontal and repeats)])
