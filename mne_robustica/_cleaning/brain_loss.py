"""What a cleaning cost the brain's signal. Neither measure knows the labels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import expit

from .._core.samples import Array
from .._sensors.head import ADULT, model_head
from .._sensors.layout import Layout
from .._sensors.sources import SourceModels
from .detect.eog import is_decisive
from .eye_check import EyeEvents
from .recording import Recording
from .remove._tune import T
from .signals import away_from

SPAN = 10.0  # seconds over which the loss is taken
_WINDOW = 2.0  # seconds in which the maps of what went are judged
_BANDS = (0.5, 7.0), (0.5, 14.0)  # Hz; alpha must not hide a loss of slow waves
# The nats by which an artifact must explain a map better than the cortex, to excuse it.
_EXCUSES = {"heart": 5.0, "noise": 0.0}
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
    the map that the input has along them. ``layout`` is of the flagged ``rows``. Where the montage cannot show the eyes'
    maps, the columns in ``eye_events`` excuse their windows instead.
    """
    length = min(round(T.win * before.sfreq), max(before.spans))
    starts = before.windows(length, max(length // 2, 1))
    freqs = np.arange(length) * before.sfreq / (2 * length)
    bands = [(freqs >= low) & (freqs < high) for low, high in _BANDS]
    basis = fft.dct(np.eye(length, dtype=np.float32), norm="ortho")[:, np.any(bands, 0)]
    basis *= np.sin(np.pi * (np.arange(length) + 0.5) / length)[:, None]
    old, new = (
        np.array(
            [x.data[rows[layout.eeg], k : k + length] @ basis for k in starts], float
        )
        for x in (before, after)
    )
    if layout.has_neutral_average:  # the reference does not count
        old, new = (x - x.mean(axis=1, keepdims=True) for x in (old, new))
    is_judged, excuses = np.ones(len(starts), bool), dict(_EXCUSES, noise=T.exn)
    measured = np.hstack([events.maps for events in eyes])
    if not is_decisive(sources):
        columns = np.sort(np.concatenate([events.columns for events in eyes]))
        is_judged = away_from(starts + length / 2, columns, 0.6 * length)
    elif sources:
        excuses |= dict.fromkeys(("vertical", "horizontal"), T.exv)
        if measured.size:
            sources, excuses["eyes"] = sources.including("eyes", measured), T.exh
    sources = sources and replace(sources, basis=sources.basis[:, layout.eeg])
    count = min(max(round(2 * SPAN * before.sfreq / length) - 1, 1), len(starts))
    shares = np.zeros(len(starts) - count + 1)
    for band in bands:
        given, gone = (x[:, :, band[np.any(bands, 0)]] for x in (old, old - new))
        if not given.size:
            continue
        courses = np.linalg.eigh(gone.swapaxes(1, 2) @ gone)[1][:, :, -T.top :]
        maps, parts = given @ courses, gone @ courses
        energy = np.square(parts - np.median(parts, axis=1, keepdims=True))
        is_spread = energy.max(axis=1) < 0.85 * energy.sum(axis=1)  # or else a pop
        lost = np.sum(maps * parts, axis=1) * is_spread
        lost *= _is_cortical(np.hstack(list(maps)), sources, excuses).reshape(
            lost.shape
        )
        lost, total = (
            np.convolve(x, np.ones(count), "valid")
            for x in (lost.sum(axis=1) * is_judged, np.sum(given**2, axis=(1, 2)))
        )
        shares = np.maximum(shares, lost / np.maximum(total, 1e-300))
    return BrainLoss(
        starts[: len(shares)], starts[count - 1 :] + length, shares.clip(0, 1)
    )


def _is_cortical(
    maps: Array, sources: SourceModels | None, excuses: dict[str, float]
) -> Array:
    """Rate maps from 0 to 1. With no model, any may be the cortex's."""
    if sources is None:
        return np.ones(maps.shape[1])
    ratios = [sources.log_ratio(maps, name) - nats for name, nats in excuses.items()]
    return np.asarray(expit(-np.max(ratios, axis=0)))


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
