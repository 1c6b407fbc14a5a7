"""Tell the waves of a rhythm from single events. Blinks are never a rhythm."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core.samples import Array

_RUN, _FASTEST = 5, 0.15  # waves of a rhythm, and the fewest seconds between two
_RATE, _REACH = 40.0, 0.25  # Hz, and seconds on each side, at which they are compared


def rhythmicity(courses: Array, peaks: Array, sfreq: float, slowest: float) -> Array:
    """Compute the least similarity within each peak's best run of evenly spaced waves.

    It is 1 if their shapes and sizes are the same. ``courses`` are slow, as (n_courses,
    n_times), and the waves are at most ``slowest`` seconds apart.
    """
    if not len(peaks):
        return np.zeros(0)
    step = max(int(sfreq / _RATE), 1)
    reach = round(_REACH * sfreq / step)
    periods = (
        np.arange(*(round(seconds * sfreq / step) for seconds in (_FASTEST, slowest)))
        + 1
    )
    furthest = (_RUN - 1) * periods[-1]
    padded = np.pad(courses[:, ::step], [(0, 0), (furthest + reach,) * 2])
    waves = sliding_window_view(padded, 2 * reach + 1, axis=1)
    energies = np.einsum("ctw,ctw->t", waves, waves) + 1e-300
    lags = furthest + np.outer(periods, np.arange(1 - _RUN, _RUN))
    alike = np.empty((len(peaks), *lags.shape))
    for k, first in enumerate((peaks // step).tolist()):
        around, own = slice(first, first + 2 * furthest + 1), first + furthest
        products = np.einsum("ctw,cw->t", waves[:, around], waves[:, own])
        alike[k] = (2 * products / (energies[around] + energies[own]))[lags]
    runs = sliding_window_view(alike, _RUN, axis=2).min(axis=3)
    return np.asarray(runs.max(axis=(1, 2)))
