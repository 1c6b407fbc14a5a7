"""What a cleaning cost the brain's signal. Neither measure knows the labels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import expit

from ..._core.samples import Array
from ..._sensors.head import ADULT, model_head
from ..._sensors.layout import Layout
from ..._sensors.sources import SourceModels
from ..base.recording import Recording
from ..base.signals import away_from
from ..kinds.eyes.check import EyeEvents
from ..kinds.eyes.detection import is_decisive

SPAN = 10.0  # seconds over which the loss is taken
_WINDOW = 2.0  # seconds in which the maps of what went are judged
_BANDS = (0.5, 7.0), (0.5, 14.0)  # Hz; alpha must not hide a loss of slow waves
# The nats by which an artifact must explain a map better than the cortex, to excuse it.
_EXCUSES = {"heart": 5.0, "noise": 2.0}
_OWN_EYES = -3.0  # the same, for the maps of the blinks and saccades in this recording
_DENSE = 8  # channels; with fewer, a loss at one alone counts if it goes on and on
_AT_A_TIME = 24  # windows
_COURSES = 8  # that are judged in each window
# Hz, with weights: slow activity, alpha and the faster rhythms count alike.
_RHYTHMS = {3.0: 2, 10.0: 2, 20.0: 1, 35.0: 1}


class BrainLoss(NamedTuple):
    """For each span of ten seconds: its first and last column, and the share lost."""

    starts: Array
    stops: Array
    shares: Array


def brain_removed(
    before: Recording,
    after: Recording,
    rows: Array,
    layout: Layout,
    sources: SourceModels | None,
    eyes: list[EyeEvents],
) -> BrainLoss:
    """Measure the share of the EEG's amplitude that went, and that is the cortex's.

    The strongest time courses of what went are taken from each window, and judged by
    the map that the input has along them. ``layout`` describes the ``rows``. Where the
    montage cannot show the eyes' maps, their events excuse whole windows instead.
    """
    length = min(round(_WINDOW * before.sfreq), max(before.spans))
    starts = before.windows(length, max(length // 2, 1))
    freqs = np.arange(length) * before.sfreq / (2 * length)
    bands = [(freqs >= low) & (freqs < high) for low, high in _BANDS]
    bins = np.flatnonzero(np.any(bands, 0))
    cosines = fft.idct(1.0 * (bins[:, None] == np.arange(length)), norm="ortho")
    basis = cosines.T.astype(np.float32)  # (length, n_bins)
    basis *= np.sin(np.pi * (np.arange(length) + 0.5) / length)[:, None]
    is_judged, excuses = np.ones(len(starts), bool), dict(_EXCUSES)
    measured = np.hstack([events.maps for events in eyes])
    if not is_decisive(sources):
        columns = np.sort(np.concatenate([events.columns for events in eyes]))
        is_judged = away_from(starts + length / 2, columns, 0.6 * length)
    elif sources:
        excuses |= dict.fromkeys(("vertical", "horizontal"), _EXCUSES["heart"])
        if measured.size:
            sources, excuses["eyes"] = sources.including("eyes", measured), _OWN_EYES
    sources = sources and replace(sources, basis=sources.basis[:, layout.eeg])
    count = min(max(round(2 * SPAN * before.sfreq / length) - 1, 1), len(starts))
    lost, total, at_one = np.zeros((3, len(bands), len(starts)))
    for first in range(0, len(starts), _AT_A_TIME):
        part = slice(first, first + _AT_A_TIME)
        old, new = (
            np.array(
                [
                    x.data[rows[layout.eeg], k : k + length] @ basis
                    for k in starts[part]
                ],
                float,
            )
            for x in (before, after)
        )
        if layout.has_neutral_average:  # the reference does not count
            old, new = (x - x.mean(axis=1, keepdims=True) for x in (old, new))
        for k, band in enumerate(bands):
            given, left = (x[:, :, band[bins]] for x in (old, new))
            if given.size:
                total[k, part] = np.sum(given**2, axis=(1, 2))
                lost[k, part], at_one[k, part] = _cortical_part(
                    given, given - left, sources, excuses
                )
    if layout.eeg.sum() < _DENSE:  # one channel may be all that sees a source
        lost += np.minimum(at_one, 2 * np.median(at_one, axis=1, keepdims=True))
    lost, total = (
        sliding_window_view(x, count, axis=1).sum(axis=2)
        for x in (lost * is_judged, total)
    )
    shares = np.max(lost / np.maximum(total, 1e-300), axis=0)
    return BrainLoss(
        starts[: len(shares)], starts[count - 1 :] + length, shares.clip(0, 1)
    )


def _cortical_part(
    given: Array, gone: Array, sources: SourceModels | None, excuses: dict[str, float]
) -> tuple[Array, Array]:
    """Sum the product of input and loss, over the courses whose maps are cortical.

    Both are (n_windows, n_channels, n_coefficients). With no model, any map may be.
    The second sum is of the courses that lie at one channel, as a pop does.
    """
    courses = np.linalg.eigh(gone.swapaxes(1, 2) @ gone)[1][:, :, -_COURSES:]
    maps, parts = given @ courses, gone @ courses
    energy = np.square(parts - np.median(parts, axis=1, keepdims=True))
    is_spread = energy.max(axis=1) < 0.85 * energy.sum(axis=1)
    every = np.sum(maps * parts, axis=1)
    lost = every * is_spread
    matters = lost > 2e-3 * np.sum(given**2, axis=(1, 2))[:, None]
    if sources and matters.any():
        maps = maps.swapaxes(1, 2)[matters].T
        ratios = sources.log_ratios(maps, list(excuses)) - np.c_[list(excuses.values())]
        lost[matters] *= expit(-ratios.max(axis=0))
    return np.sum(lost * matters, axis=1), np.sum(every * ~is_spread, axis=1)


def brain_error(layout: Layout, operators: dict[float, Array]) -> float:
    """Compute the RMS error in the maps of model sources, relative to those maps.

    ``operators`` has what the cleaning does to the EEG on average, from each
    frequency on. The reference does not count.
    """
    head = model_head(layout, ADULT)
    if head is None or not operators:
        return np.nan
    maps = head.upper_maps
    sizes = np.square(head.centring @ maps).sum(axis=0)
    seen = sizes > 1e-3 * sizes.mean()
    errors = []
    for frequency in _RHYTHMS:
        operator = operators[max(low for low in operators if low <= frequency)]
        change = head.centring @ (operator @ maps - maps)
        errors.append(np.mean(np.square(change).sum(axis=0)[seen] / sizes[seen]))
    return float(np.sqrt(np.average(errors, weights=list(_RHYTHMS.values()))))
