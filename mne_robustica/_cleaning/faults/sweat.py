"""Find large slow waves at some electrodes, as from sweat, and hide them from filters.

A filter for the eyes reads the frontal channels, and would spread their sweat over the
whole head. Whatever the eyes or the brain do slowly, they also do a little faster, with
the same topography. So sweat is what has far more power below 1 Hz than above it.

The filters then see the wet electrodes' slow waves as the dry ones predict them. The
rest is put back after the cleaning, so a brain wave that passes for sweat is kept.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from mne.utils import logger
from scipy import fft, interpolate, linalg, ndimage

from ..._checks.data import listed
from ..._core.samples import Array
from ..._sensors.groups import Sensors
from ..base.signals import ramp
from ..base.source import Source
from ..base.spans import Span, Spans

_FEWEST = 4  # electrodes
_BLOCK = 2**13  # samples at a time
_KNOT = 0.1  # seconds that are averaged: whole periods of the mains
# Hz, where a gain rises from 0 to 1 and falls again: of sweat, and of the faster waves.
_SLOW, _FASTER = (0.03, 0.08, 0.7, 1.0), (0.9, 1.2, 4.0, 5.0)
_NOISE = 0.003  # of the faster power, so that directions without any do not count
_AVERAGED = 0.01  # of the median channel's power: the mean's, in an average reference
_LASTING = 20.0  # seconds over which the size of sweat is judged
_EVERY = 4  # knots, of which one is enough for the size of a slow wave
_SHORTEST = 1.0  # seconds of a segment
_RATIO = 3.5  # times the usual ratio of slow to faster amplitude, for a source of sweat
# An electrode is wet from so many volts RMS, and so many times the median electrode's
# slow amplitude. Once one is, others count from this share of that.
_LARGE, _OVER_DRY, _DAMP = 40e-6, 2.0, 0.7
_FRONTAL = 70.0  # degrees from the eyes, within which their filters rely on electrodes
# As shares of being wet: at two of those, or at any one. Less than that spreads little.
_BROW, _SOAKED = 0.85, 3.5
_SPREAD = 10e-6  # volts RMS that a fixed filter may bring to a quarter of the channels


class Sweat(NamedTuple):
    """The slow waves of the wet electrodes, beyond what the dry ones predict."""

    is_wet: Array  # flags for the picked channels
    topographies: Array  # (n_picks, n_wet)
    courses: dict[Span, interpolate.CubicSpline]  # of samples, as (n_wet, n_times)
    covariance: Array  # (n_wet, n_wet)

    def add_to(self, source: Source, sign: int) -> None:
        """Add it to the data in place, or subtract it."""
        changed = self.topographies.any(axis=1)
        rows, weights = source.picks[changed], sign * self.topographies[changed]
        for (start, stop), course in self.courses.items():
            for first in range(start, stop, _BLOCK):
                span = first, min(first + _BLOCK, stop)
                source.view(span)[rows] += weights @ course(np.arange(*span))

    def spreads_through(self, removal: Array) -> bool:
        """Tell whether subtracting a fixed matrix brings much of it to dry channels."""
        weights = removal[~self.is_wet] @ self.topographies
        powers = np.sum(weights @ self.covariance * weights, axis=1)
        return bool(np.quantile(powers, 0.75) > _SPREAD**2)


@contextmanager
def set_aside(source: Source, sweat: Sweat | None) -> Iterator[None]:
    """Subtract any sweat for a time."""
    if sweat:
        names = listed(np.array(source.names)[sweat.is_wet])
        logger.info(f"Keeping the slow waves at {names} out of the filters, as sweat")
        sweat.add_to(source, -1)
    yield
    if sweat:
        sweat.add_to(source, 1)


def find_sweat(source: Source, segments: Spans, sensors: Sensors) -> Sweat | None:
    """Search the picked EEG channels of a Raw, in segments that have no other fault."""
    rows, step = source.picks[sensors.eeg], max(round(_KNOT * source.sfreq), 1)
    spans = Spans(x for x in segments if x[1] - x[0] >= _SHORTEST * source.sfreq)
    is_long = spans.n_samples >= _LASTING * source.sfreq and not source.is_epochs
    if len(rows) < _FEWEST or not is_long:
        return None
    knots = [_means(source.view(span), rows, step) for span in spans]
    rate = source.sfreq / step
    slow, faster = (
        np.hstack([_band(own, rate, edges) for own in knots])
        for edges in (_SLOW, _FASTER)
    )

    # 1. Rate each electrode over time, from 1 on as wet. The median one is the
    # reference, so that the recording's own does not matter.
    apart, apart_faster = (x - np.median(x, axis=0) for x in (slow, faster))
    width = round(_LASTING * rate)
    limits = _OVER_DRY * np.median(_running_size(apart, width), axis=0)
    sizes = _running_size(_only_slow(apart, _background(apart_faster)), width)
    wetness = sizes / limits.clip(_LARGE)
    frontal = sensors.touching(~(sensors.from_eyes > _FRONTAL))[sensors.eeg]
    if not _matters(wetness, frontal, rate):
        return None
    wet = wetness.max(axis=1) >= max(_DAMP, np.median(wetness.max(axis=1)))
    # Blinks hide the sweat of an electrode beside the eyes, but not that of the brow.
    forehead = sensors.beside_eyes[sensors.eeg]
    wet |= forehead & (wet & forehead).any()
    if wet.all():
        return None

    # 2. Take what the dry electrodes do not predict, for as long as it lasts.
    # An average reference has brought the sweat to all channels, and must be kept.
    mixing = np.eye(len(rows))
    if np.var(faster.mean(axis=0)) < _AVERAGED * np.median(np.var(faster, axis=1)):
        slow, faster, mixing = apart, apart_faster, mixing - 1 / len(rows)
    among_dry, with_wet = (_background(faster)[np.ix_(~wet, x)] for x in (~wet, wet))
    courses = slow[wet] - np.linalg.solve(among_dry, with_wet).T @ slow[~wet]
    gate = ndimage.maximum_filter1d(ramp(wetness.max(axis=0) / _DAMP), width // 2)
    courses *= ndimage.uniform_filter1d(gate, width // 4)

    splines, cuts = {}, np.cumsum([own.shape[1] for own in knots])[:-1]
    for span, own in zip(spans, np.split(courses, cuts, axis=1), strict=True):
        middles = span[0] + step * np.arange(own.shape[1]) + (step - 1) / 2
        splines[span] = interpolate.CubicSpline(middles, own, axis=1)
    is_wet = np.isin(source.picks, rows[wet])
    topographies = np.zeros((len(is_wet), wet.sum()))
    topographies[sensors.eeg] = mixing[:, wet]
    return Sweat(is_wet, topographies, splines, courses @ courses.T / len(gate))


def _matters(wetness: Array, frontal: Array, rate: float) -> bool:
    """Tell whether the brow sweats for a minute, or else any electrode is soaked."""
    if frontal.sum() >= 2 and wetness[frontal].max() >= 1:
        second = np.sort(wetness[frontal], axis=0)[-2]
        if ndimage.uniform_filter1d(second, round(60 * rate)).max() > _BROW:
            return True
    return bool(wetness.max() > _SOAKED)


def _background(faster: Array) -> Array:
    covariance = faster @ faster.T
    noise = _NOISE * (np.median(covariance.diagonal()) or 1)
    return np.asarray(covariance + noise * np.eye(len(faster)))


def _only_slow(slow: Array, background: Array) -> Array:
    """Keep the sources that are far larger than the faster waves' covariance allows."""
    ratios, filters = linalg.eigh(slow @ slow.T, background)
    usual = np.median(np.sum(slow**2, axis=1) / background.diagonal())
    chosen = filters[:, ratios > _RATIO**2 * usual]
    return np.asarray(background @ chosen @ (chosen.T @ slow))


def _means(data: Array, rows: Array, step: int) -> Array:
    count = data.shape[1] // step
    return np.array([data[k, : count * step].reshape(-1, step).mean(1) for k in rows])


def _band(knots: Array, rate: float, edges: tuple[float, ...]) -> Array:
    """Filter by the cosine transform, which mirrors the ends."""
    freqs = np.arange(knots.shape[1]) * rate / (2 * knots.shape[1])
    return fft.idct(fft.dct(knots) * np.interp(freqs, edges, (0, 1, 1, 0)))


def _running_size(values: Array, width: int) -> Array:
    """Estimate each row's RMS by a running median, which brief events do not raise."""
    some = np.abs(values[:, ::_EVERY])
    sizes = [ndimage.median_filter(row, width // _EVERY) for row in some]
    return 1.4826 * np.repeat(sizes, _EVERY, axis=1)[:, : values.shape[1]]
