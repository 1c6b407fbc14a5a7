"""Subtract the average heartbeat from each beat.

A far source has nearly the map of a deep one in the brain, so no spatial filter can
part the two. Its timing can, which costs only the brain's response to the beat.
"""

import numpy as np
from scipy import signal

from ..._core.samples import Array
from ..recording import Inst, Recording, view
from ..signals import locked

_QRS = 0.08  # seconds on each side: too early for the brain's response to a beat
_MOST_PATTERNS = 3  # the heart is a dipole that turns
_REPEATS = 0.8  # correlation between the averages of the even and the odd beats
_FEWEST_BEATS = 10
_VARIATION = np.array([0.2, 0.3])  # of a beat's size, and of its time in samples


def subtract_heartbeat(
    inst: Inst,
    picks: Array,
    recording: Recording,
    beats: Array,
    filters: Array,
    is_whole: bool,
) -> bool:
    """Subtract the QRS complex or the whole beat. Tell whether there was any.

    ``beats`` are columns of the working copy, which ``filters`` whiten.
    """
    if len(beats) < _FEWEST_BEATS:
        return False
    interval = min(float(np.median(np.diff(beats))), recording.sfreq)
    reach = (
        (0.3 * interval, 0.6 * interval) if is_whole else [_QRS * recording.sfreq] * 2
    )
    before, after = (max(round(samples), 2) for samples in reach)
    template = _template(recording, beats, before, after)
    if not template.any():
        return False
    shapes = np.array([template, np.gradient(template, axis=1)])
    # Differences whiten the background in time, and leave the fit to the QRS complex.
    sharp = np.diff(filters @ shapes)
    steps = np.diff(filters @ recording.data[:, : 10 * round(recording.sfreq)])
    prior = np.diag(2 * steps.var() / _VARIATION**2)
    for start, stop in recording.parts:
        for beat in beats[(beats >= start) & (beats < stop)].tolist():
            first, last = max(beat - before, start), min(beat + after + 1, stop)
            left, right = first - beat + before, last - beat + before
            design = sharp[:, :, left : right - 1].reshape(2, -1)
            rest = np.diff(filters @ recording.data[:, first:last]).ravel() - design[0]
            weights = np.linalg.solve(design @ design.T + prior, design @ rest)
            weights = np.clip(weights, -3 * _VARIATION, 3 * _VARIATION) + np.array(
                [1, 0]
            )
            sample = int(recording.samples[first])
            data = view(inst, (sample, sample + last - first))
            data[picks] -= np.tensordot(weights, shapes[:, :, left:right], 1)
    return True


def _template(recording: Recording, beats: Array, before: int, after: int) -> Array:
    """Keep the few patterns of the average beat that both halves of the beats have."""
    scales = np.maximum(recording.data[:, ::7].std(axis=1, keepdims=True), 1e-30)
    taper = signal.get_window(("tukey", 0.2), before + after + 1, fftbins=False)
    halves = np.array(
        [locked(recording.data, beats[k::2], before, after)[0] for k in (0, 1)]
    )
    halves *= taper / scales
    patterns = np.linalg.svd(halves.mean(axis=0), full_matrices=False)[0]
    patterns = patterns[:, :_MOST_PATTERNS]
    even, odd = patterns.T @ halves
    sizes = np.linalg.norm(even, axis=1) * np.linalg.norm(odd, axis=1)
    repeats = (even * odd).sum(axis=1) > _REPEATS * sizes
    return scales * patterns[:, repeats] @ (even + odd)[repeats] / 2
