"""Subtract the average heartbeat from each beat.

A far source has nearly the map of a deep one in the brain, so no spatial filter can
part the two. Its timing can, which costs only the brain's response to the beat.
"""

import numpy as np

from ...._core.samples import Array

_VARIATION = np.array([0.2, 0.3])  # of a beat's size, and of its time in samples


def subtract_beats(
    data: Array, rows: Array, beats: Array, template: Array, filters: Array, maps: Array
) -> None:
    """Fit the template's size and time to each beat, and subtract it in place.

    ``template`` is (n_components, n_times) and centred. ``filters`` make components of
    the rows, and ``maps`` turn them back.
    """
    shapes = np.array([template, np.gradient(template, axis=1)])
    # Differences whiten the background in time, and leave the fit to the QRS complex.
    sharp, reach = np.diff(shapes), template.shape[1] // 2
    for beat in beats.tolist():
        first, last = max(beat - reach, 0), min(beat + reach + 1, data.shape[1])
        left, right = first - beat + reach, last - beat + reach
        design = sharp[:, :, left : right - 1].reshape(2, -1)
        rest = np.diff(filters @ data[rows, first:last]).ravel() - design[0]
        prior = np.diag(2 * rest.var() / _VARIATION**2)
        changes = np.linalg.solve(design @ design.T + prior, design @ rest)
        size, shift = np.clip(changes, -3 * _VARIATION, 3 * _VARIATION)
        fitted = (1 + size) * shapes[0] + shift * shapes[1]
        data[rows, first:last] -= maps @ fitted[:, left:right]
