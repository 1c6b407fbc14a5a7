"""Find where a lead shows what no heart produces: noise, steps, or nothing at all.

A fault is large against the beats, and unusual for its lead. So a lead that is noisy
or flat throughout has none, and is judged as a whole in ``leads.py``.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._core.samples import Array
from .quality import Levels, UsualLevels, measure_blocks, usual_levels
from .reader import LeadReader
from .recurrence import recurring_waves

# Sizes are shares of the QRS amplitude in the median lead. Lengths are in blocks of
# a tenth of a second.
_ALIVE = 1e-3  # of the largest lead's beats: a lead with less is flat throughout
_UNUSUAL = 4.0  # times the lead's usual level
_ROUGH, _ROUGH_BLOCKS = 0.3, 3  # for longer than any QRS complex
_JAGGED = 0.2  # of the block's own amplitude: a huge ectopic beat is still smooth
_RESTLESS, _RESTLESS_BLOCKS = 0.2, 9  # for longer than an ectopic beat with its T wave
_GROSS = 6.0  # times the beats of the largest lead: ectopic ones stay below this
_STEP = 0.4  # in a third of the leads at once, or as one of a pulse's two edges
_PULSE_EDGES = np.array([1, 1, 1, 0, 0, 0, 1, 1, 1])  # blocks at which the other lies
_LONE_STEP = 3.0  # the separation copes with a lower one in a single lead
_STILL, _STILL_BLOCKS = 0.3, 4  # of the lead's quiet level, which is its noise
_NO_BEAT, _NO_BEAT_BLOCKS = 0.08, 20  # of its beats, for longer than a slow cycle
_EVEN = 5.0  # times the lowest block nearby: even tiny beats rise higher than noise
_GAP_BLOCKS = 5  # in all leads: a denoised ECG may rest for less between its beats
_ASYSTOLE_BLOCKS = 50  # in all leads: a shorter pause is part of the rhythm


class Faults(NamedTuple):
    """Flags of shape (n_leads, n_blocks), for each cause."""

    bounds: Array  # each block's start and stop, in samples
    causes: dict[str, Array]


def find_faults(read: LeadReader, spans: list[slice]) -> Faults:
    """Go through some stretches once, and check their values on the way."""
    bounds, levels = measure_blocks(read, spans)
    usual = usual_levels(levels)
    beat = float(np.median(usual.beat[usual.beat >= _ALIVE * usual.beat.max()]))
    rough = levels.roughness > np.maximum(_ROUGH * beat, _UNUSUAL * usual.roughness)
    rough &= levels.roughness > _JAGGED * levels.amplitude
    noise = _lasting(rough, _ROUGH_BLOCKS)
    large = _large_waves(levels, usual, beat) & ~noise
    sizes = np.where(large, levels.amplitude, np.float32(0)) / (beat + 1e-30)
    noise |= large & ~recurring_waves(sizes, bounds, read, spans)
    causes = {
        "noise": noise,
        "flat": _flat(levels, usual, beat),
        "step": _steps(levels, usual, beat),
    }
    return Faults(bounds, causes)


def _lasting(flags: Array, n_blocks: int) -> Array:
    """Keep the runs of at least so many blocks."""
    return np.asarray(ndimage.binary_opening(flags, np.ones((1, n_blocks))))


def _large_waves(levels: Levels, usual: UsualLevels, beat: float) -> Array:
    """Flag what may be movement, or else a run of ventricular beats."""
    # An ectopic beat of any size dwarfs the T waves around it. Noise is more even.
    nearby = ndimage.maximum_filter1d(levels.amplitude, _RESTLESS_BLOCKS).clip(beat)
    limit = np.maximum(_RESTLESS * nearby, _UNUSUAL * usual.amplitude)
    large = levels.amplitude > limit
    large |= ndimage.binary_closing(large, np.ones((1, 2)))  # noise has brief lulls
    gross = levels.amplitude > _GROSS * usual.beat.max()
    return _lasting(large, _RESTLESS_BLOCKS) | gross


def _steps(levels: Levels, usual: UsualLevels, beat: float) -> Array:
    """Flag the steps that no single ectopic beat can feign."""
    steps = levels.step * (levels.step > _UNUSUAL * usual.step)
    clear = steps > _STEP * beat
    shared = clear.sum(axis=0) >= max(len(clear) / 3, 2)
    paired = ndimage.convolve1d(clear.astype(int), _PULSE_EDGES, mode="constant") > 0
    return np.asarray(clear & (shared | paired) | (steps > _LONE_STEP * beat))


def _flat(levels: Levels, usual: UsualLevels, beat: float) -> Array:
    """Flag a lead that has lost its noise, or its beats."""
    quiet = np.minimum(usual.quiet, np.median(usual.quiet))
    still = _lasting(levels.amplitude < _STILL * quiet, _STILL_BLOCKS)
    low = levels.amplitude < _NO_BEAT * np.minimum(usual.beat, beat)
    lowest = ndimage.minimum_filter1d(levels.amplitude, _NO_BEAT_BLOCKS)
    low &= levels.amplitude < _EVEN * lowest
    pauses = still | _lasting(low | still, _NO_BEAT_BLOCKS)
    # Between two beats any lead may rest. It must not while the others show one.
    beats = np.any(levels.amplitude > np.maximum(usual.beat, beat) / 2, axis=0)
    along_time = np.array([[0, 0, 0], [1, 1, 1], [0, 0, 0]])
    missed = ndimage.binary_propagation(pauses & beats, along_time, pauses)
    all_still = _lasting(still & (still | (usual.beat == 0)).all(axis=0), _GAP_BLOCKS)
    return np.asarray(missed | all_still | _lasting(pauses, _ASYSTOLE_BLOCKS))
