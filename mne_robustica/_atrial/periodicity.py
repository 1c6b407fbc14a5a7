"""Look for even waves between the beats, as in flutter with any block."""

from typing import NamedTuple

import numpy as np

from .._core.samples import Array
from .._core.whitening import whitener
from .filters import filtered, frequencies, high_pass
from .qrs import Beats

_FREQUENCIES = np.arange(3.6, 6.3, 0.05)  # Hz
_QRS_BLANKING = 0.075  # seconds
# Some mix of eight leads makes a sine of any regular rhythm, but only a tiny one.
# So waves count only above this share of the QRS amplitude.
_FLOOR = 0.03
_COHERENCE_TIME = 2.5  # seconds over which the waves must keep their phase


class Periodicity(NamedTuple):
    """The best sine between the QRS complexes."""

    frequency: float
    share: float  # of the variance of the best mix of leads
    second_share: float  # of the next best: flutter is a loop, so it has two


def periodicity(leads: Array, sfreq: float, beats: Beats) -> Periodicity:
    """Find the mix of leads that one sine explains best, outside the QRS complexes."""
    times = np.arange(leads.shape[1]) / sfreq
    between = beats.distance(times) > _QRS_BLANKING
    if not 0.4 < between.mean() < 1:
        return Periodicity(_FREQUENCIES[0], 0.0, 0.0)
    bridged = np.array(
        [np.interp(times, times[between], row[between]) for row in leads]
    )
    floor = _FLOOR**2 * np.mean((leads - bridged)[:, ~between] ** 2)
    waves = filtered(bridged, high_pass(frequencies(len(times), sfreq), 1.5))
    waves, times = waves[:, between][:, ::2], times[between][::2]
    covariance = waves @ waves.T / len(times) + (floor + 1e-60) * np.eye(len(waves))
    waves = whitener(covariance) @ waves

    explained = np.zeros((len(_FREQUENCIES), len(waves), len(waves)))
    n_parts = max(round(leads.shape[1] / sfreq / _COHERENCE_TIME), 1)
    for part in np.array_split(np.arange(len(times)), n_parts):
        phase = (2 * np.pi * np.outer(_FREQUENCIES, times[part])).astype(np.float32)
        sines = np.stack([np.cos(phase), np.sin(phase)], axis=1).astype(float)
        cross = sines @ waves[:, part].T
        gram = sines @ sines.swapaxes(1, 2)
        explained += cross.swapaxes(1, 2) @ np.linalg.solve(gram, cross)
    shares = np.linalg.eigvalsh(explained)[:, ::-1] / len(times)
    best = shares[:, 0].argmax()
    return Periodicity(float(_FREQUENCIES[best]), *shares[best, :2].tolist())
