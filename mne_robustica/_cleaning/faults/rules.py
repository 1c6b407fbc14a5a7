"""What counts as a fault of the equipment, for recordings and streams alike.

Only what no head could have produced is a fault. Lesser artifacts are left to the
Wiener filter, in which the brain competes for them. The rules take peak-to-peak
amplitudes in windows, as (..., n_channels).
"""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from ..._core.samples import Array
from ..._sensors.groups import Sensors

# The kinds of mark: at one channel, at all channels, and left in the data.
STUCK, NOISY, POP, CHANGED = "stuck", "noisy", "pop", "noisy, dead or of a new gain"
JUMP = "jump"
FLAT, STEP, PULSE = "BAD_flat", "BAD_step", "BAD_pulse"
BAD_CHANNEL, BAD_GROSS, UNREPAIRED = "BAD_channel", "BAD_gross", "BAD_unrepaired"

FEWEST_CHANNELS = 5  # for their median to say what is usual at the time
# The share of an amplitude below which a channel is dead. That lies between the noise
# of an amplifier and the quietest windows of a channel that works.
_DEAD = 0.12
LOUD = 2.5  # times its quiet amplitude, from which a channel may be noisy
# Multiples of the usual amplitude. The largest seizures and blinks stay below them.
GROSS_AT_ONE = 20.0
_GROSS_AT_MOST = 6.0  # at over half of the channels
_STILL_GROSS = 3.0  # after a cleaning, as the RMS over the channels
BELOW_MUSCLE = 20.0  # Hz: above it, muscle would condemn the temples
_OVER_OTHERS = 3.0  # times the median channel's amplitude, for a signal to be large
# Another channel shares a signal if it has this much of it, with this correlation.
_SHARE, _CORRELATION = 0.15, 0.3


def relative(sizes: Array, levels: Array) -> Array:
    """Divide amplitudes by each channel's level. A channel with none gets zero."""
    return sizes / np.where(levels > 0, levels, np.inf)


def is_dead(sizes: Array, usual: Array, is_judged: Array, types: Array) -> Array:
    """Flag the channels that have fallen far below their usual amplitude, and alone.

    All fall in a suppression, or between discharges. A dead channel must also be far
    below the others of its type, unlike a temple whose muscle has relaxed.
    """
    ratios = relative(sizes, usual)
    flags = is_judged & (ratios < _DEAD)
    for kind in set(types) if flags.any() else ():
        if (alike := is_judged & (types == kind)).any():
            flags[..., alike] &= ratios[..., alike] < _DEAD * _typical(ratios, alike)
            flags[..., alike] &= sizes[..., alike] < _DEAD * _typical(sizes, alike)
    return flags


def is_loud(sizes: Array, quiet: Array, is_judged: Array) -> Array:
    """Flag the channels far above their quiet level, unless all have risen."""
    ratios = relative(sizes, quiet)
    return ratios > LOUD * np.maximum(_typical(ratios, is_judged), 1)


def _typical(values: Array, is_judged: Array) -> Array:
    return np.median(values[..., is_judged], axis=-1, keepdims=True)


def is_huge(sizes: Array, usual: Array, natural: Array) -> Array:
    """Flag the channels beyond both their own range and a ``natural`` limit.

    That is a pop or a loose electrode if the others are calm, and else it is gross.
    """
    return (relative(sizes, usual) > GROSS_AT_ONE) & (sizes > natural)


def is_gross(sizes: Array, usual: Array, natural: Array) -> Array:
    """Flag the windows that are huge at one channel, or large at most."""
    is_large = (relative(sizes, usual) > _GROSS_AT_MOST) & (sizes > natural)
    at_most = is_large.sum(axis=-1) > np.count_nonzero(usual) / 2
    return at_most | is_huge(sizes, usual, natural).any(axis=-1)


def is_still_gross(sizes: Array, usual: Array) -> bool:
    """Tell whether the cleaning of a gross artifact has failed, from (n_channels,)."""
    ratios = relative(sizes, usual)
    is_wide = np.sum(ratios**2) > _STILL_GROSS**2 * np.count_nonzero(usual)
    return bool(is_wide or np.any(ratios > GROSS_AT_ONE))


def is_cortical(window: Array, sensors: Sensors) -> bool:
    """Tell whether the cortex explains (n_channels, n_times) better than noise does.

    Its three strongest topographies count by their sizes, and need one nat on average.
    """
    if (sources := sensors.sources) is None:
        return False
    window = sources.units * (
        sources.basis.T @ sources.basis @ (window / sources.units)
    )
    centred = window - window.mean(axis=1, keepdims=True)
    topographies, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    for_noise = sources.log_ratio(topographies[:, :3], "noise")
    return bool(sizes[:3] @ for_noise < -sizes[:3].sum())


def is_alone(
    windows: Iterable[Array], sfreq: float, row: int, sensors: Sensors
) -> bool:
    """Tell whether a channel's slow signal is large, and no other channel shares it.

    A source in the head reaches the neighbours too, however focal it is. Each window
    holds samples, as (n_channels, n_times).
    """
    alike = np.flatnonzero(sensors.scalp & (sensors.types == sensors.types[row]))
    if len(alike) < FEWEST_CHANNELS:
        return False
    is_other, parts = alike != row, []
    for values in windows:
        top = round(2 * BELOW_MUSCLE * values.shape[1] / sfreq)
        part = fft.dct(np.nan_to_num(values[alike]), norm="ortho")[:, 1 : top + 1]
        parts.append(part - np.median(part[is_other], axis=0))
    # A blink must not count for more than any other moment, or it would be shared.
    peaks = np.array([np.linalg.norm(part[is_other], axis=1).max() for part in parts])
    weights = 1 / np.maximum(peaks / (np.median(peaks) + 1e-300), 1)
    slow = np.hstack([weight * x for weight, x in zip(weights, parts, strict=True)])
    sizes = np.linalg.norm(slow, axis=1) + 1e-300
    (own,), (own_size,) = slow[~is_other], sizes[~is_other]
    shared = np.abs(slow[is_other] @ own) / own_size
    shares = (shared > _SHARE * own_size) & (shared > _CORRELATION * sizes[is_other])
    return bool(own_size > _OVER_OTHERS * np.median(sizes) and not shares.any())
