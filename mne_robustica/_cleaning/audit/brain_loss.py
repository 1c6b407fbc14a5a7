"""What a cleaning cost the brain's signal. Neither metric knows the labels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import expit

from ..._core.samples import Array
from ..._sensors.groups import SensorGroup, Sensors
from ..._sensors.head import Head
from ..._sensors.sources import SourceModels
from ..base.recording import Recording
from ..base.signals import away_from
from ..kinds.residue import Events

_SPAN = 10.0  # seconds over which the loss is taken
_FRAME = 2.0  # seconds in which the topographies of what was removed are judged
_LOWEST, _TOPS = 0.5, (7.0, 14.0)  # Hz: two bands, so that alpha hides no slow waves
# Nats by which an artifact must explain a topography better than the cortex does, to
# excuse its removal. Less is asked of the topographies of this recording's own eyes.
_FOR_MODEL, _FOR_NOISE, _FOR_OWN_EYES = 5.0, 2.0, -3.0
_AT_ONE_CHANNEL = 0.85  # share of a time course's energy, from which it is like a pop
_NEGLIGIBLE = 2e-3  # share of a frame's energy, below which a loss is not judged
_DENSE = 8  # channels; with fewer, a loss at one alone counts if it goes on and on
_FRAMES_AT_A_TIME = 24
_COURSES = 8  # that are judged in each frame
# Hz, with weights: slow activity, alpha and the faster rhythms count alike.
_RHYTHMS = {3.0: 2, 10.0: 2, 20.0: 1, 35.0: 1}
_NEAR_EYES = 0.6  # frames from its middle, within which an eye event excuses a frame


class BrainLoss(NamedTuple):
    """For each span of ten seconds: its columns, and the share that was lost."""

    starts: Array
    stops: Array
    shares: Array


def brain_removed(
    before: Recording,
    after: Recording,
    rows: Array,
    sensors: Sensors,
    group: SensorGroup,
    eyes: list[Events],
) -> BrainLoss:
    """Measure the share of a group's amplitude that was removed, and is the cortex's.

    The strongest time courses of what was removed are taken from each frame, and judged
    by the topography that the input has along them. ``sensors`` describes the ``rows``.
    Where the montage cannot resolve the eyes, their events excuse whole frames instead.
    """
    length = before.frame_length(_FRAME)
    starts = before.frame_starts(length, overlap=True)
    freqs, basis = _cosines(length, before.sfreq)
    sources, excuses = _rivals(sensors, group, eyes)

    def coefficients(recording: Recording, starts: Array) -> Array:
        frames = (recording.data[rows[group.rows], k : k + length] for k in starts)
        values = np.array([frame @ basis for frame in frames], float)
        if sensors.has_neutral_average:  # the reference does not count
            values -= values.mean(axis=1, keepdims=True)
        return values

    lost, total, at_one = np.zeros((3, len(_TOPS), len(starts)))
    for first in range(0, len(starts), _FRAMES_AT_A_TIME):
        part = slice(first, first + _FRAMES_AT_A_TIME)
        old, new = coefficients(before, starts[part]), coefficients(after, starts[part])
        for k, top in enumerate(_TOPS):
            given, removed = old[:, :, freqs < top], (old - new)[:, :, freqs < top]
            if given.size:
                total[k, part] = np.sum(given**2, axis=(1, 2))
                sums = _cortical(given, removed, sources, excuses)
                lost[k, part], at_one[k, part] = sums
    if len(group.rows) < _DENSE:  # one channel may be all that sees a source
        lost += np.minimum(at_one, 2 * np.median(at_one, axis=1, keepdims=True))
    if not sensors.resolves_eyes:
        columns = np.sort(np.concatenate([events.columns for events in eyes]))
        lost *= away_from(starts + length / 2, columns, _NEAR_EYES * length)

    count = min(max(round(2 * _SPAN * before.sfreq / length) - 1, 1), len(starts))
    lost, total = sliding_window_view([lost, total], count, axis=2).sum(axis=3)
    shares = np.max(lost / np.maximum(total, 1e-300), axis=0).clip(0, 1)
    return BrainLoss(starts[: len(shares)], starts[count - 1 :] + length, shares)


def _cosines(length: int, sfreq: float) -> tuple[Array, Array]:
    """Return the bands' frequencies, and their tapered cosines as (length, n_freqs)."""
    freqs = np.arange(length) * sfreq / (2 * length)
    bins = np.flatnonzero((freqs >= _LOWEST) & (freqs < max(_TOPS)))
    cosines = fft.idct(1.0 * (bins[:, None] == np.arange(length)), norm="ortho")
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    return freqs[bins], (cosines * taper).T.astype(np.float32)


def _rivals(
    sensors: Sensors, group: SensorGroup, eyes: list[Events]
) -> tuple[SourceModels | None, dict[str, float]]:
    """Return the models on the group's rows, and the nats that each artifact needs."""
    if (sources := group.sources) is None:
        return None, {}
    excuses = {"heart": _FOR_MODEL, "noise": _FOR_NOISE}
    if sensors.resolves_eyes:
        excuses |= {"vertical": _FOR_MODEL, "horizontal": _FOR_MODEL}
        if (measured := np.hstack([events.topographies for events in eyes])).size:
            sources = sources.including("eyes", measured)
            excuses["eyes"] = _FOR_OWN_EYES
    return replace(sources, basis=sources.basis[:, group.rows]), excuses


def _cortical(
    given: Array,
    removed: Array,
    sources: SourceModels | None,
    excuses: dict[str, float],
) -> tuple[Array, Array]:
    """Sum the product of input and loss, over the courses with cortical topographies.

    Both are (n_frames, n_channels, n_coefficients). With no model, any may be cortical.
    The second sum is of the courses that lie at one channel, as a pop does.
    """
    courses = np.linalg.eigh(removed.swapaxes(1, 2) @ removed)[1][:, :, -_COURSES:]
    topographies, parts = given @ courses, removed @ courses
    energy = np.square(parts - np.median(parts, axis=1, keepdims=True))
    is_spread = energy.max(axis=1) < _AT_ONE_CHANNEL * energy.sum(axis=1)
    products = np.sum(topographies * parts, axis=1)
    lost = products * is_spread
    matters = lost > _NEGLIGIBLE * np.sum(given**2, axis=(1, 2))[:, None]
    if sources and matters.any():
        ratios = sources.log_ratios(topographies.swapaxes(1, 2)[matters].T, [*excuses])
        lost[matters] *= expit(-np.max(ratios.T - [*excuses.values()], axis=1))
    return np.sum(lost * matters, axis=1), np.sum(products * ~is_spread, axis=1)


def brain_error(head: Head, operators: dict[float, Array]) -> float:
    """Compute the relative RMS error in the topographies of model sources.

    ``operators`` has what the cleaning does to the head's channels on average, from
    each frequency on. The reference does not count.
    """
    topographies = head.upper_maps
    sizes = np.square(head.centring @ topographies).sum(axis=0)
    is_seen = sizes > 1e-3 * sizes.mean()
    errors = []
    for frequency in _RHYTHMS:
        operator = operators[max(low for low in operators if low <= frequency)]
        change = head.centring @ (operator @ topographies - topographies)
        errors.append(np.mean(np.square(change).sum(axis=0)[is_seen] / sizes[is_seen]))
    return float(np.sqrt(np.average(errors, weights=list(_RHYTHMS.values()))))
