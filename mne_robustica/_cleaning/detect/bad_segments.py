"""Find the seconds that would spoil a decomposition of all the others.

Blinks and large brain events must not be among them. Each has one pattern, shows at
several sensors, and stays below a millivolt. Each rule here looks for the opposite.
"""

import numpy as np
from scipy import ndimage

from ..._core.samples import Array
from ..._core.whitening import whitener
from ..._sensors.layout import Layout
from ..recording import Inst, Recording, Spans, view

_GLANCE = 0.25  # seconds: too short for a drift to matter
# Gross: this many times the swing that nine glances in ten stay below.
_GROSS_AT_MOST_CHANNELS, _GROSS_AT_ONE_CHANNEL = 6.0, 20.0
_ON_SCALP, _IN_SKULL = 1e-3, 1e-2  # volts: neither eyes nor brain swing further

_SLOW_RATE = 32.0  # Hz: movements and pops are slow, and muscle should be fitted
_MOVEMENT = 8.0  # times the usual energy, outside a second's strongest pattern
_POP = 60.0  # times the usual energy of what the other channels cannot predict
_MOST_LEFT_OUT = 0.3  # of the time; beyond that, it is the recording's usual state


def gross_samples(
    inst: Inst, picks: Array, layout: Layout, stretches: Spans
) -> tuple[Array, Array]:
    """Flag the samples of huge swings, and those at which every channel is flat.

    This looks at the data as given, as a filter would smear a swing over seconds.
    """
    length = max(round(_GLANCE * inst.info["sfreq"]), 2)
    glances = [
        (max(min(first, stop - length - 1), start), min(first + length + 1, stop))
        for start, stop in stretches
        for first in range(start, stop, length)
    ]
    swings = np.array([np.ptp(view(inst, span)[picks], axis=1) for span in glances])
    flat = swings.max(axis=1) == 0
    usual = np.quantile(swings[~flat], 0.9, axis=0)
    # Where over a tenth of the time is gross, the median is the safer level.
    usual = np.minimum(usual, 4 * np.median(swings[~flat], axis=0))
    ratios = swings[:, usual > 0] / usual[usual > 0]
    natural = _ON_SCALP * layout.eeg + _IN_SKULL * (layout.roles == "intracranial")
    ratios[(swings < natural)[:, usual > 0]] = 0
    huge: Array = np.zeros(len(swings), bool)
    if ratios.size:
        huge = np.median(ratios, axis=1) > _GROSS_AT_MOST_CHANNELS
        huge |= ratios.max(axis=1) > _GROSS_AT_ONE_CHANNEL
    flags = np.zeros((2, stretches[-1][1]), bool)
    for row, found in zip(flags, (huge, flat), strict=True):
        for k in np.flatnonzero(found):
            row[slice(*glances[k])] = True
    return ndimage.maximum_filter1d(flags[0], 2 * length + 1), flags[1]


def disturbed_columns(recording: Recording) -> Array:
    """Flag movements, which have several patterns at once, and electrode pops."""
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
        flags[start : start + length] = True
    return flags


def _excess(windows: Array, calm: Array) -> Array:
    """Give how far each window goes towards either limit, with 1 for reaching it."""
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
