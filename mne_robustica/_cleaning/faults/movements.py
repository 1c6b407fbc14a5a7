"""Find the seconds that would spoil a decomposition of all the others.

Blinks, seizures and other large brain events must not be among them. So a large swing
counts only if the cortex does not explain its maps, or if no cortex swings so far.
"""

from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..._core.whitening import whitener
from ..._sensors.layout import Layout
from ..._sensors.sources import SourceModels
from ..base.recording import Inst, Recording, Spans, n_samples, view

WINDOW = 0.25  # seconds: too short for a drift to matter
# Gross: this many times the swing that nine windows in ten stay below.
_GROSS_AT_MOST_CHANNELS, GROSS_AT_ONE_CHANNEL = 6.0, 20.0
STILL_LARGE = 3.0  # the same multiple, from which such a segment is not repaired
# Volts peak to peak that nothing natural exceeds: any map, a cortical one, and within
# the skull.
_ON_SCALP, _CORTICAL, _IN_SKULL = 1e-3, 3e-3, 1e-2

_SLOW_RATE = 32.0  # Hz: movements and pops are slow, and muscle should be fitted
_MOVEMENT = 8.0  # times the usual energy, outside a second's strongest pattern
_POP = 60.0  # times the usual energy of what the other channels cannot predict
_MOST_LEFT_OUT = 0.3  # of the time; beyond that, it is the recording's usual state


class Swings(NamedTuple):
    """Peak-to-peak amplitudes in the data as given, as a filter would smear them."""

    windows: Array  # (n_windows, 2): the first sample, and the one after the last
    sizes: Array  # (n_windows, n_channels)


def measure_swings(inst: Inst, picks: Array, stretches: Spans) -> Swings:
    """Cut stretches into windows. The last of each takes what is left over."""
    length = max(round(WINDOW * inst.info["sfreq"]), 2)
    windows, sizes = [np.zeros((0, 2), int)], [np.zeros((0, len(picks)))]
    for start, stop in stretches:
        data = view(inst, (start, stop))
        firsts = np.arange(0, max(stop - start - length + 1, 1), length)
        nexts = data[:, np.r_[firsts[1:], -1]]  # so that no jump falls between two
        high, low = (
            f(f.reduceat(data, firsts, axis=1), nexts)[picks]
            for f in (np.maximum, np.minimum)
        )
        windows.append(start + np.c_[firsts, np.r_[firsts[1:], stop - start]])
        sizes.append(np.nan_to_num(high - low).T)
    return Swings(np.vstack(windows), np.vstack(sizes))


def natural_swing(layout: Layout) -> Array:
    """Return each channel's limit in volts, or zero where none is known."""
    return np.asarray(
        _ON_SCALP * layout.eeg + _IN_SKULL * (layout.roles == "intracranial")
    )


def gross_segments(
    inst: Inst,
    picks: Array,
    swings: Swings,
    usual: Array,
    layout: Layout,
    sources: SourceModels | None,
) -> Array:
    """Flag the samples of huge swings, with a window's margin."""
    (windows, sizes), live = swings, usual > 0
    ratios = (sizes * (sizes >= natural_swing(layout)))[:, live] / usual[live]
    is_gross = ratios.max(axis=1, initial=0) > GROSS_AT_ONE_CHANNEL
    if live.any():
        is_gross |= np.median(ratios, axis=1) > _GROSS_AT_MOST_CHANNELS
    gross = np.zeros(n_samples(inst), bool)
    for k in np.flatnonzero(is_gross):
        is_natural = sizes[k].max() < _CORTICAL and layout.eeg[sizes[k].argmax()]
        if not (is_natural and _is_cortical(view(inst, windows[k])[picks], sources)):
            near = windows[max(k - 1, 0) : k + 2]
            epochs = near[:, 0] // len(inst.times)
            for window in near[epochs == windows[k, 0] // len(inst.times)]:
                gross[slice(*window)] = True
    return gross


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
