"""Find the seconds that would spoil a decomposition of all the others.

Blinks, seizures and other large brain events must not be among them. So a large swing
counts only if the cortex does not explain its maps, or if no cortex swings so far.
"""

import numpy as np
from scipy import ndimage

from ..._core.samples import Array
from ..._core.whitening import whitener
from ..._sensors.layout import Layout
from ..._sensors.sources import SourceModels
from ..recording import Inst, Recording, Spans, n_samples, view

_WINDOW = 0.25  # seconds: too short for a drift to matter
# Gross: this many times the swing that nine windows in ten stay below.
_GROSS_AT_MOST_CHANNELS, _GROSS_AT_ONE_CHANNEL = 6.0, 20.0
# Volts peak to peak that nothing natural exceeds: any map, a cortical one, and within
# the skull.
_ON_SCALP, _CORTICAL, _IN_SKULL = 1e-3, 3e-3, 1e-2

_SLOW_RATE = 32.0  # Hz: movements and pops are slow, and muscle should be fitted
_MOVEMENT = 8.0  # times the usual energy, outside a second's strongest pattern
_POP = 60.0  # times the usual energy of what the other channels cannot predict
_MOST_LEFT_OUT = 0.3  # of the time; beyond that, it is the recording's usual state


def usual_swing(inst: Inst, picks: Array, stretches: Spans) -> Array:
    """Compute each channel's usual peak-to-peak amplitude in a window."""
    swings = _swings(inst, picks, stretches)[1]
    swings = swings[swings.any(axis=1)]
    # Where over a tenth of the time is gross, the median is the safer level.
    return np.minimum(np.quantile(swings, 0.9, axis=0), 4 * np.median(swings, axis=0))


def gross_and_flat(
    inst: Inst,
    picks: Array,
    stretches: Spans,
    usual: Array,
    layout: Layout,
    sources: SourceModels | None,
) -> tuple[Array, Array]:
    """Flag the samples of huge swings, and those at which every channel is flat.

    This looks at the data as given, as a filter would smear a swing over seconds.
    """
    windows, swings = _swings(inst, picks, stretches)
    is_flat, live = ~swings.any(axis=1), usual > 0
    natural = _ON_SCALP * layout.eeg + _IN_SKULL * (layout.roles == "intracranial")
    ratios = (swings * (swings >= natural))[:, live] / usual[live]
    is_gross = ratios.max(axis=1, initial=0) > _GROSS_AT_ONE_CHANNEL
    if live.any():
        is_gross |= np.median(ratios, axis=1) > _GROSS_AT_MOST_CHANNELS
    gross, flat = np.zeros((2, n_samples(inst)), bool)
    for k in np.flatnonzero(is_gross):
        is_natural = swings[k].max() < _CORTICAL and layout.eeg[swings[k].argmax()]
        if not (is_natural and _is_cortical(view(inst, windows[k])[picks], sources)):
            gross[slice(*windows[k])] = True
    for k in np.flatnonzero(is_flat):
        flat[slice(*windows[k])] = True
    margin = 2 * round(_WINDOW * inst.info["sfreq"]) + 1
    for start, stop in stretches if is_gross.any() else ():
        gross[start:stop] = ndimage.maximum_filter1d(gross[start:stop], margin)
    return gross, flat


def _swings(inst: Inst, picks: Array, stretches: Spans) -> tuple[Spans, Array]:
    length = max(round(_WINDOW * inst.info["sfreq"]), 2)
    windows = [
        (max(min(first, stop - length - 1), start), min(first + length + 1, stop))
        for start, stop in stretches
        for first in range(start, stop, length)
    ]
    return windows, np.array([np.ptp(view(inst, w)[picks], axis=1) for w in windows])


def _is_cortical(window: Array, sources: SourceModels | None) -> bool:
    """Tell whether the cortex explains the three strongest maps better than noise."""
    if sources is None:
        return False
    window = sources.basis.T @ sources.basis @ window
    maps, sizes, _ = np.linalg.svd(window - window.mean(axis=1, keepdims=True), False)
    return bool(sizes[:3] @ sources.log_ratio(maps[:, :3], "noise") < -sizes[:3].sum())


def movements_and_pops(recording: Recording, sources: SourceModels | None) -> Array:
    """Flag the columns of movements, which have several patterns at once, and pops."""
    flags = np.zeros(recording.data.shape[1], bool)
    step = max(round(recording.sfreq / _SLOW_RATE), 1)
    count = min(round(recording.sfreq), max(recording.spans)) // step
    length = count * step
    if count <= 3 or len(recording.data) < 4:
        return flags
    starts = recording.windows(length, length // 2)
    if len(starts) < 20:
        return flags
    slow = np.array(
        [
            recording.data[:, start : start + length]
            .reshape(-1, count, step)
            .mean(axis=2)
            for start in starts
        ]
    )
    slow /= np.maximum(slow.std(axis=(0, 2), keepdims=True), 1e-30)
    excess = np.zeros(len(starts))
    for _ in range(2):  # the largest hide the others, until they are out
        excess = np.maximum(excess, _excess(slow, excess <= 1))
    limit = max(1.0, np.quantile(excess, 1 - _MOST_LEFT_OUT / 2))
    for start in starts[excess > limit]:
        window = slice(start, start + length)
        flags[window] |= not _is_cortical(recording.data[:, window], sources)
    return flags


def _excess(windows: Array, calm: Array) -> Array:
    """Compute how far each window goes towards either limit, with 1 for reaching it."""
    covariance = np.zeros((windows.shape[1],) * 2)
    for k in np.flatnonzero(calm):
        covariance += windows[k] @ windows[k].T / calm.sum()
    # The floor keeps the rounding in empty directions from counting.
    sphere = whitener(covariance + 1e-4 * windows.shape[2] * np.eye(len(covariance)))
    white = sphere.astype(np.float32) @ windows
    energies = np.linalg.eigvalsh(white.transpose(0, 2, 1) @ white)
    beyond_first = energies[:, :-1].sum(axis=1)
    movement = beyond_first / max(np.median(beyond_first), 1e-30) / _MOVEMENT

    unpredicted = np.square(sphere.astype(np.float32) @ white).sum(axis=2)
    unpredicted /= np.maximum(np.median(unpredicted, axis=0), 1e-30)
    # A pop is also the largest signal of its second, and at that one channel alone.
    power = np.square(windows).sum(axis=2)
    second, first = np.sort(power, axis=1)[:, -2:].T
    is_alone = first > 4 * second
    pop = unpredicted[np.arange(len(power)), power.argmax(axis=1)] * is_alone / _POP
    return np.maximum(movement, pop)
