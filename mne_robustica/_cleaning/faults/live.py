"""Keep dropouts and loose electrodes out of the history, as they happen.

Only what no head could have produced counts as a fault. Lesser artifacts are left to
the covariance model, in which the brain competes for them.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._core.samples import Array
from ..._ica.mne_private import active_projector
from ..base.reference import AVERAGE
from ..model import Model
from ..run.history import History, held, shift_in
from .interpolation import prediction
from .movements import GROSS_AT_ONE_CHANNEL, STILL_LARGE, WINDOW, natural_swing
from .rules import LOUD, is_alone

# A loose electrode's swing, over the natural limit. Not even a seizure reaches it, or
# the limit itself from one sample to the next, so there is no need to judge the map.
_BEYOND_CORTEX = 3.0
_DEAD = 0.12  # of the channel's usual swing, and of the others' present one
_FROZEN = 0.02  # seconds for which every channel repeats its value, in a dropout
# Seconds without a fault, before an electrode is used again. A dead one may seem alive
# for the length of a movement.
_AFTER_LOOSE, _AFTER_DEAD = 1.0, 2.5
_NOISY_WINDOWS = 6  # in a row; a pop or a discharge is over sooner
_LEVEL = 2.0  # seconds over which each channel's offset is averaged


class Checked(NamedTuple):
    """One hop of the ICA's channels."""

    data: Array  # (n_channels, n_times), with a guess for whatever is faulty
    is_faulty: Array  # flags of the same shape
    is_valid: Array  # flags for the samples: enough channels are sound


class FaultCheck:
    """Find faults in the ICA's channels, and predict those from the sound ones."""

    def __init__(self, model: Model, unused: Array, hop: int) -> None:
        sfreq, layout = model.info["sfreq"], model.fitted_layout
        self.model, self.unused, self.seconds = model, unused, hop / sfreq
        self.usual, self.scales = model.swing[model.fitted], model.scales[model.fitted]
        self.most_step, self.most_swing = (
            np.maximum(GROSS_AT_ONE_CHANNEL * self.usual, k * natural_swing(layout))
            for k in (1, _BEYOND_CORTEX)
        )
        # The reference electrode is flat until a projector has been applied.
        self.finds_dead = active_projector(model.info) is None
        self.averaged = layout.eeg & (model.reference == AVERAGE) & model.fitted.all()
        self.frozen = max(round(_FROZEN * sfreq), 3)
        length = max(round(WINDOW * sfreq), hop, self.frozen) + 1
        self.recent = np.full((len(unused), length), np.nan)
        self.waits = np.zeros(len(unused))  # seconds until each channel is used again
        self.last = np.zeros(len(unused))
        self.levels: Array | None = None  # the offsets, which no fault moves
        self.age = 0.0  # seconds that they are the mean of
        self.bad, self.matrix = unused, prediction(model, unused)
        self.was_out = np.zeros(len(unused), bool)
        self.is_noisy = _NoiseCheck(model, unused)

    def __call__(self, block: Array, history: History) -> Checked:
        """Check (n_channels, hop), where NaN is missing, and add it to the history."""
        used = ~self.unused
        is_valid = np.isnan(block[used]).mean(axis=0) <= 0.5
        if used.sum() > 2:  # fewer may all be zero by chance
            is_valid &= np.nan_to_num(block[used]).any(axis=0)
        block = np.where(is_valid, block, np.nan)
        shift_in(self.recent, block)
        shift_in(history.valid, is_valid)
        history.valid[-self.recent.shape[1] :] &= ~self._frozen()
        is_valid = history.valid[-block.shape[1] :]

        is_faulty = np.isnan(block) & is_valid
        is_out = self._loose_or_dead(block.shape[1])
        is_faulty[is_out | self.was_out & is_faulty.any(axis=1)] = True
        is_faulty[self.unused] = False
        data = held(block, self.last)
        is_over = np.mean(self.waits[used] > 0) > 0.5
        if is_over or not history.valid[-self.recent.shape[1] :].any():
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
        swings = _swings(self.recent)
        steps = np.fmax.reduce(np.abs(np.diff(self.recent[:, -hop - 1 :])), axis=1)
        is_loose = (swings > self.most_swing) | (steps > self.most_step)
        is_loose |= self.is_noisy(self.recent, hop)
        waits = np.maximum(self.waits - self.seconds, _AFTER_LOOSE * is_loose)
        is_whole = ~np.isnan(self.recent).any(axis=1) & ~self.unused
        is_low = is_whole & (swings < _DEAD * self.usual)
        if self.finds_dead and is_low.any():
            sizes = swings / self.scales
            waits[is_low & (sizes < _DEAD * np.median(sizes[is_whole]))] = _AFTER_DEAD
        self.waits = waits
        return np.asarray(waits > 0)

    def _start_afresh(self, history: History) -> None:
        """Forget all, as the offsets may be new after a long gap or a gross jump."""
        if (self.waits[~self.unused] > 0).any():
            self.recent[:, :-1] = np.nan
        history.valid[:] = self.was_out[:] = self.waits[:] = 0
        self.levels, self.age = None, 0.0

    def _predicted(
        self, data: Array, is_faulty: Array, is_valid: Array, history: History
    ) -> Array:
        """Replace the faulty values, around the offset that each channel had."""
        bad = is_faulty.any(axis=1) | self.unused
        if self.levels is None:
            first = data[:, is_valid.argmax()]
            self.levels = prediction(self.model, self.unused) @ first
        if (back := self.was_out & ~bad).any():
            # An electrode that returns has a new offset, which is no event.
            guess = self._guess(data, bad | back, self.levels)
            jumps = (data - guess)[:, is_valid].mean(axis=1) * back
            jumps *= np.abs(jumps) > self.usual
            self.levels += jumps
            history.data += jumps[:, None]
        self.was_out = bad & ~self.unused
        if bad.any():
            guess = self._guess(data, bad, self.levels)
            data = np.where(is_faulty | self.unused[:, None], guess, data)
        if self.was_out.any() and self.averaged.any():
            # An average reference has spread the fault to all the other channels.
            common = (data - self.levels[:, None])[self.averaged].mean(axis=0)
            data = data - np.outer(self.averaged, common)
        self.age = min(self.age + self.seconds, _LEVEL)
        changes = data[:, is_valid].mean(axis=1) - self.levels
        self.levels += self.seconds / self.age * changes * ~self.was_out
        return data

    def _guess(self, data: Array, bad: Array, levels: Array) -> Array:
        if (bad != self.bad).any():
            is_free = self.model.reference == AVERAGE and (bad & ~self.unused).any()
            self.bad, self.matrix = bad, prediction(self.model, bad, bool(is_free))
        return np.asarray(levels[:, None] + self.matrix @ (data - levels[:, None]))


class _NoiseCheck:
    """Find the electrodes that have turned noisy, by the rule for a recording."""

    def __init__(self, model: Model, unused: Array) -> None:
        self.layout, self.sfreq = model.fitted_layout, model.info["sfreq"]
        self.quiet, self.unused = model.quiet_swing[model.fitted], unused
        self.is_judged = self.layout.eeg & ~unused & (self.quiet > 0)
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
        window = np.where(self.unused[:, None], 0, recent)
        self.windows.append(window)
        sizes = np.nan_to_num(_swings(window)) / np.where(self.quiet, self.quiet, 1)
        is_loud = sizes > LOUD * max(np.median(sizes[self.is_judged]), 1)
        self.n_loud = np.minimum(self.n_loud + 1, _NOISY_WINDOWS) * is_loud
        # A movement of all the others does not mend it.
        self.is_noisy &= sizes > LOUD
        suspects = (self.n_loud == _NOISY_WINDOWS) & self.is_judged & ~self.is_noisy
        if suspects.any():  # one at a time, which bounds a call's work
            k = int(np.argmax(sizes * suspects))
            self.is_noisy[k] = is_alone(self.windows, self.sfreq, k, self.layout)
            self.n_loud[k] = _NOISY_WINDOWS // 2  # so that the others have their turn
        return self.is_noisy


class GrossCheck:
    """Tell whether the cleaned samples still swing further than a head's do."""

    def __init__(self, model: Model, is_good: Array, hop: int) -> None:
        self.rows = np.flatnonzero(is_good & (model.swing > 0))
        self.usual = model.swing[self.rows]
        self.natural = natural_swing(model.layout)[self.rows]
        length = max(round(WINDOW * model.info["sfreq"]), hop) + 1
        self.recent = np.full((len(self.rows), length), np.nan)

    def __call__(self, cleaned: Array, is_lost: Array) -> bool:
        """Take (n_channels, hop), with flags for the samples that are no data."""
        shift_in(self.recent, np.where(is_lost, np.nan, cleaned[self.rows]))
        swings = _swings(self.recent)
        ratios = np.where(swings >= self.natural, swings / self.usual, 0)
        is_wide = np.sum(ratios > STILL_LARGE) > len(ratios) / 2
        return bool(is_wide or np.any(ratios > GROSS_AT_ONE_CHANNEL))


def _swings(values: Array) -> Array:
    """Compute each row's peak-to-peak amplitude, passing over NaN."""
    return np.asarray(np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1))
