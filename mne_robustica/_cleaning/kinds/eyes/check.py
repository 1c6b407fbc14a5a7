"""Find blinks and saccades anew, at the channels, to check a cleaning.

This uses neither the components nor their labels, and it asks for far less evidence
than a removal does. So it does not share the detector's misses.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...._core.samples import Array, thinned
from ...._sensors.groups import DECISIVE, Sensors
from ...._sensors.sources import SourceModels
from ...base.recording import Recording
from ...base.signals import band_pass, is_periodic, split_averages
from ..residue import Events
from .events import (
    BLINK,
    CHECKED_BAND,
    HORIZONTAL,
    REACH,
    Movement,
    exceed_background,
    find_pulses,
    waveform_score,
)

_PLAIN = 30e-6  # volts across the forehead, from which a pulse counts
_FEWEST = {BLINK: 3, HORIZONTAL: 10}  # events; the brain has steps of its own
# The least score of the average waveform, where the topography supports it, and alone.
_SCORE_SUPPORTED, _SCORE_ALONE = 0.6, 0.85


@dataclass(frozen=True)
class EyeCheck:
    """Some ``rows`` of a recording, which ``sensors`` describes, and any EOG."""

    recording: Recording
    rows: Array
    sensors: Sensors
    eog: list[Array]

    def events(self) -> list[Events]:
        """Return the blinks and the horizontal saccades. Either may be empty."""
        none = Events(np.array([], int), np.array([]), np.zeros((len(self.rows), 0)))
        blinks = self._find(BLINK, none.columns) or none
        return [blinks, self._find(HORIZONTAL, blinks.columns) or none]

    def _find(self, movement: Movement, blinks: Array) -> Events | None:
        sfreq = self.recording.sfreq
        is_calm = np.zeros(self.recording.data.shape[1], bool)
        is_calm[self.recording.columns] = True
        for trace, least, is_ocular in self._traces(movement):
            trace = band_pass(trace * is_calm, sfreq, *CHECKED_BAND)
            columns, signs = find_pulses(trace, sfreq, movement, blinks, least)
            if not movement.is_step:
                is_clear = is_ocular or exceed_background(trace, columns)
            else:  # a field has no least height, so the model can shape mere noise
                steps = movement.as_pulses(trace, sfreq)
                is_clear = bool(self.sensors.eeg.any()) or (
                    exceed_background(steps, columns)
                    and not is_periodic(columns, sfreq)
                )
            if is_clear and (events := self._confirmed(movement, columns, signs)):
                return events
        return None

    def _traces(self, movement: Movement) -> Iterator[tuple[Array, float, bool]]:
        """Yield traces, a pulse's least height, and whether they are the eyes' own."""
        data, sensors = self.recording.data, self.sensors
        if sensors.sources and sensors.shows_eyes:
            typical = sensors.sources.typical_weights(movement.source)
            weights = np.zeros(len(data), np.float32)
            weights[self.rows] = 2 * typical / np.abs(typical).sum()
            is_eeg = bool(sensors.eeg.any())
            yield weights @ data, _PLAIN * is_eeg, is_eeg
        elif not (sensors.is_blind_to_eyes or movement.is_step):
            skews = np.nan_to_num(stats.skew(thinned(data, 8192)[self.rows], axis=1))
            k = np.abs(skews * sensors.scalp).argmax()  # the most one-sided peaks
            yield data[self.rows[k]], 2 * _PLAIN if sensors.eeg[k] else 0, False
        for values in self.eog:
            yield values, 0, False

    def _confirmed(
        self, movement: Movement, columns: Array, signs: Array
    ) -> Events | None:
        """Accept pulses whose average is not plainly the cortex's."""
        if len(columns) < _FEWEST[movement]:
            return None
        sfreq, sources = self.recording.sfreq, self.sensors.sources
        reach = round(REACH * sfreq)
        halves = split_averages(self.recording.data, columns, signs, reach)
        halves = halves[:, self.rows]
        for _ in range(2):  # line noise would spoil the waveform
            halves = band_pass(halves, sfreq, 0.1, 30)
        waves = band_pass(halves.mean(axis=0), sfreq, *CHECKED_BAND)
        waves = movement.as_pulses(waves, sfreq)
        peak = waves[:, reach : reach + 1]
        ratio = sources.log_ratio(peak, movement.source)[0] if sources else 0.0
        score = waveform_score((peak - peak.mean())[:, 0] @ halves, sfreq, movement)
        is_ocular = self.sensors.resolves_eyes and ratio > DECISIVE / 2
        if sources and is_ocular and score > _SCORE_SUPPORTED:
            own = peak if movement.is_step else self._of_blinks(sources, columns)
            return Events(columns, signs, own)
        if ratio > -1 and score > _SCORE_ALONE and not is_periodic(columns, sfreq):
            return Events(columns, signs, peak[:, :0])
        return None

    def _of_blinks(self, sources: SourceModels, columns: Array) -> Array:
        """Return the blinks' topography, as (n_rows, 1).

        Discharges may be among the pulses, or fall on blinks. Their topography must not
        excuse their removal.
        """
        reach = round(REACH * self.recording.sfreq / 10)
        tops = columns[:, None] + np.arange(-reach, reach + 1)
        peaks = self.recording.data[:, tops].mean(axis=2)[self.rows]
        ratios = sources.log_ratio(peaks, BLINK.source)
        is_possible = ratios >= min(-DECISIVE / 2, ratios.max())
        return peaks[:, is_possible].mean(axis=1, keepdims=True)
