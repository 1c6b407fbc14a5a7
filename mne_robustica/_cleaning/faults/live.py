"""Apply the rules for faults to a stream, from its past alone.

Dropouts and loose electrodes are kept out of the history as they happen.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._core.samples import Array
from ..base.amplitudes import WINDOW
from ..base.history import History, held, shift_in
from ..base.reference import AVERAGE
from ..model import Model
from . import rules
from .interpolation import prediction

_FROZEN = 0.02  # seconds for which every channel repeats its value, in a dropout
# Seconds without a fault, before an electrode is used again. A dead one may seem alive
# for the length of a movement.
_AFTER_LOOSE, _AFTER_DEAD = 1.0, 2.5
_NOISY_WINDOWS = 6  # in a row; a pop or a discharge is over sooner
_OFFSET_SECONDS = 2.0  # over which each channel's offset is averaged


class Checked(NamedTuple):
    """One hop of the ICA's channels."""

    data: Array  # (n_channels, n_times), with a guess for whatever is faulty
    is_faulty: Array  # flags of the same shape
    is_valid: Array  # flags for the samples: enough channels are sound


class FaultCheck:
    """Find faults in the ICA's channels, and predict those from the sound ones."""

    def __init__(self, model: Model, unused: Array, hop: int) -> None:
        sfreq, sensors = model.info["sfreq"], model.fitted_sensors
        self.model, self.unused, self.seconds = model, unused, hop / sfreq
        self.usual = model.fitted_levels.usual
        # A stream has no time to judge a topography, so it allows what the cortex can.
        self.natural = sensors.limits.natural
        self.cortical = np.maximum(self.natural, sensors.limits.cortical)
        self.averaged = sensors.eeg & (model.reference == AVERAGE) & model.fitted.all()
        self.frozen = max(round(_FROZEN * sfreq), 3)
        length = max(round(WINDOW * sfreq), hop, self.frozen) + 1
        self.recent = np.full((len(unused), length), np.nan)
        self.waits = np.zeros(len(unused))  # seconds until each channel is used again
        self.last = np.zeros(len(unused))
        self.offsets: Array | None = None  # which no fault moves
        self.age = 0.0  # seconds that they are the mean of
        self.bad, self.matrix = unused, prediction(model, unused)
        self.was_out = np.zeros(len(unused), bool)
        self.is_noisy = _NoiseCheck(model, unused)

    def __call__(self, block: Array, history: History) -> Checked:
        """Check (n_channels, hop), where NaN is missing, and add it to the history."""
        used, hop, window = ~self.unused, block.shape[1], self.recent.shape[1]
        is_valid = np.isnan(block[used]).mean(axis=0) <= 0.5
        if used.sum() > 2:  # fewer may all be zero by chance
            is_valid &= np.nan_to_num(block[used]).any(axis=0)
        block = np.where(is_valid, block, np.nan)
        shift_in(self.recent, block)
        shift_in(history.valid, is_valid)
        history.valid[-window:] &= ~self._frozen()
        is_valid = history.valid[-hop:]

        is_faulty = np.isnan(block) & is_valid
        is_out = self._loose_or_dead(hop)
        is_faulty[is_out | self.was_out & is_faulty.any(axis=1)] = True
        is_faulty[self.unused] = False
        data = held(block, self.last)
        if is_out[used].mean() > 0.5 or not history.valid[-window:].any():
            self._start_afresh(history)
        elif is_valid.any():
            data = self._predicted(data, is_faulty, is_valid, history)
            if not is_valid.all():
                data = held(np.where(is_valid, data, np.nan), self.last)
        self.last = data[:, -1]
        shift_in(history.data, data)
        return Checked(data, is_faulty, is_valid.copy())

    def _frozen(self) -> Array:
        """Flag the recent samples at which all channels have stood still for long."""
        changes = np.abs(np.diff(self.recent[~self.unused], prepend=np.nan))
        still = np.fmax.reduce(changes) == 0
        if still.sum() < self.frozen:
            return np.zeros_like(still)
        return np.asarray(ndimage.binary_opening(still, np.ones(self.frozen)))

    def _loose_or_dead(self, hop: int) -> Array:
        """Flag the channels that are so now, or were a moment ago."""
        sizes = _amplitudes(self.recent)
        steps = np.fmax.reduce(np.abs(np.diff(self.recent[:, -hop - 1 :])), axis=1)
        is_loose = rules.is_huge(sizes, self.usual, self.cortical)
        is_loose |= rules.is_huge(steps, self.usual, self.natural)
        is_loose |= self.is_noisy(self.recent, hop)
        self.waits = np.maximum(self.waits - self.seconds, _AFTER_LOOSE * is_loose)
        is_whole = ~np.isnan(self.recent).any(axis=1) & ~self.unused
        # The reference electrode is flat until a projector has been applied.
        if self.model.projector is None:
            sensors, is_judged = self.model.fitted_sensors, is_whole & (self.usual > 0)
            is_dead = rules.is_dead(sizes, self.usual, is_judged, sensors.types)
            self.waits[is_dead & (sizes < sensors.limits.alive)] = _AFTER_DEAD
        return self.waits > 0

    def _start_afresh(self, history: History) -> None:
        """Forget all, as the offsets may be new after a long gap or a gross jump."""
        if (self.waits[~self.unused] > 0).any():
            self.recent[:, :-1] = np.nan
        history.valid[:] = self.was_out[:] = self.waits[:] = 0
        self.offsets, self.age = None, 0.0

    def _predicted(
        self, data: Array, is_faulty: Array, is_valid: Array, history: History
    ) -> Array:
        """Replace the faulty values, around the offset that each channel had."""
        bad = is_faulty.any(axis=1) | self.unused
        if self.offsets is None:
            first = data[:, is_valid.argmax()]
            self.offsets = prediction(self.model, self.unused) @ first
        if (back := self.was_out & ~bad).any():
            # An electrode that returns has a new offset, which is no event.
            guess = self._guess(data, bad | back, self.offsets)
            jumps = (data - guess)[:, is_valid].mean(axis=1)
            jumps[~back | (np.abs(jumps) <= self.usual)] = 0
            self.offsets += jumps
            history.data += jumps[:, None]
        self.was_out = bad & ~self.unused
        if bad.any():
            guess = self._guess(data, bad, self.offsets)
            data = np.where(is_faulty | self.unused[:, None], guess, data)
        if self.was_out.any() and self.averaged.any():
            # An average reference has spread the fault to all the other channels.
            common = (data - self.offsets[:, None])[self.averaged].mean(axis=0)
            data = data - np.outer(self.averaged, common)
        self.age = min(self.age + self.seconds, _OFFSET_SECONDS)
        changes = data[:, is_valid].mean(axis=1) - self.offsets
        self.offsets += self.seconds / self.age * changes * ~self.was_out
        return data

    def _guess(self, data: Array, bad: Array, offsets: Array) -> Array:
        if (bad != self.bad).any():
            self.bad, self.matrix = bad, prediction(self.model, bad)
        return offsets[:, None] + self.matrix @ (data - offsets[:, None])


class _NoiseCheck:
    """Find the electrodes that have been loud for a while, and alone in that."""

    def __init__(self, model: Model, unused: Array) -> None:
        self.sensors, self.sfreq = model.fitted_sensors, model.info["sfreq"]
        self.quiet, self.unused = model.fitted_levels.quiet, unused
        self.is_judged = self.sensors.with_neighbours & ~unused & (self.quiet > 0)
        self.windows: deque[Array] = deque(maxlen=_NOISY_WINDOWS)
        self.n_loud = np.zeros(len(unused), int)  # windows in a row
        self.is_noisy = np.zeros(len(unused), bool)
        self.n_new = 0  # samples since the last window

    def __call__(self, recent: Array, hop: int) -> Array:
        """Flag them. ``recent`` is a window that has moved on by ``hop`` samples."""
        self.n_new += hop
        if self.n_new < recent.shape[1] - 1 or not self.is_judged.any():
            return self.is_noisy
        self.n_new = 0
        self.windows.append(np.where(self.unused[:, None], 0, recent))
        sizes = np.nan_to_num(_amplitudes(self.windows[-1]))
        is_loud = rules.is_loud(sizes, self.quiet, self.is_judged)
        self.n_loud = np.where(is_loud, np.minimum(self.n_loud + 1, _NOISY_WINDOWS), 0)
        # A movement of all the others does not mend it.
        ratios = rules.relative(sizes, self.quiet)
        self.is_noisy &= ratios > rules.LOUD
        suspects = (self.n_loud == _NOISY_WINDOWS) & self.is_judged & ~self.is_noisy
        if suspects.any():  # one at a time, which bounds a call's work
            k = int(np.argmax(ratios * suspects))
            self.is_noisy[k] = rules.is_alone(self.windows, self.sfreq, k, self.sensors)
            self.n_loud[k] = _NOISY_WINDOWS // 2  # so that the others have their turn
        return self.is_noisy


class GrossCheck:
    """Tell whether the cleaned samples are still larger than a head makes them."""

    def __init__(self, model: Model, is_good: Array, hop: int) -> None:
        self.usual = np.where(is_good, model.levels.usual, 0)
        self.natural = model.sensors.limits.natural
        length = max(round(WINDOW * model.info["sfreq"]), hop) + 1
        self.recent = np.full((len(is_good), length), np.nan)

    def __call__(self, cleaned: Array, is_lost: Array) -> bool:
        """Take (n_channels, hop), with flags for the samples that are no data."""
        shift_in(self.recent, np.where(is_lost, np.nan, cleaned))
        sizes = _amplitudes(self.recent)
        unnatural = np.where(sizes > self.natural, sizes, 0)
        return rules.is_still_gross(unnatural, self.usual)


def _amplitudes(values: Array) -> Array:
    """Compute each row's peak-to-peak amplitude, passing over NaN."""
    return np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
