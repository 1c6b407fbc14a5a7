"""Judge each event by its match to one person's own eye movements.

An event is a peak of the activity along the eyes' topographies. It counts as ocular if

1. its topography lies at a small angle to theirs, as do those of the large events
   around it. Frontal discharges are broader, although one wave may match by chance;
2. it has the waveform of their blinks or saccades, which allows a wider angle. Slow,
   rolling movements have no waveform, and must match by their topography alone;
3. it is not one wave of a rhythm.

Data are mirrored at their ends, so the first half of a pulse is enough for a stream.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from ...._core.samples import Array
from ...base.rhythms import rhythmicity
from ...base.signals import band_pass, weighted_rows
from ...wiener.estimate import EyeEvents
from ...wiener.stft import mirrored
from .events import BAND, PULSE

# Degrees at which the match falls to zero: by topography alone, and with the waveform.
# Nine blinks in ten lie within 14 of a person's average, and few discharges within 20.
STRICT, _LENIENT = 20.0, 27.0
GRADED = 6.0  # degrees over which it falls
LIKE = 0.75, 0.95  # correlation with the waveform: it adds nothing, and it adds all
# Multiples of the background's power: what is excused in each direction, and what
# always counts against an event, so that a faint one cannot match by chance.
_CHANCE, _UNEXCUSED = 4.0, 0.15
# Seconds over which the neighbours count, and their weight against the event's own.
_NEARBY, _OF_NEIGHBOURS = 1.5, 0.6
# A rhythm: the most seconds between its waves, and the similarities that grade it.
_SLOWEST_RHYTHM, _RHYTHMIC = 1.0, (0.5, 0.7)


@dataclass(frozen=True)
class Matcher:
    """One person's eyes. Channels count in units of their type, with no reference."""

    metric: Array  # (n_channels, n_channels): from their own units to those
    topographies: Array  # (n_channels, n_topographies), in their own units
    background: Array  # (n_channels, n_components): its amplitude along a slow course
    sfreq: float
    needs_waveform: bool  # on a montage whose topographies cannot tell the eyes

    @cached_property
    def axes(self) -> Array:
        """An orthonormal basis of the eyes' topographies."""
        return np.linalg.qr(self.metric @ self.topographies)[0]

    @cached_property
    def noise(self) -> tuple[Array, Array]:
        """The background outside those axes: its variances, and their filters."""
        outside = self.metric - self.axes @ self.axes.T @ self.metric
        background = outside @ self.background
        variances, directions = np.linalg.eigh(background @ background.T)
        return variances.clip(0)[:, None], directions.T @ outside

    @cached_property
    def filters(self) -> Array:
        """What gives the courses along the axes with the least background."""
        background = self.metric @ self.background
        covariance = background @ background.T
        covariance += np.eye(len(covariance)) * (covariance.diagonal().mean() + 1e-30)
        weighted = np.linalg.solve(covariance, self.axes)
        return np.linalg.solve(self.axes.T @ weighted, weighted.T @ self.metric)

    def __call__(self, data: Array, rows: Array, likeness: list[Array]) -> EyeEvents:
        """Judge some rows. ``likeness`` is that of each sample to each waveform."""
        weights = np.zeros((len(self.filters), len(data)))
        weights[:, rows] = self.filters
        courses = band_pass(
            weighted_rows(weights, data), self.sfreq, *BAND, padding="even"
        )
        energy, apart = (
            np.square(courses).sum(axis=0),
            max(round(PULSE * self.sfreq), 1),
        )
        peaks = signal.find_peaks(np.pad(energy, 1), distance=apart)[0] - 1

        own = self._angles(
            event_topographies(data, courses, peaks, self.sfreq)[:, rows]
        )
        # By the cube of their size, so that the background's many peaks do not count.
        nearby = _mean_nearby(own, peaks / self.sfreq, np.sqrt(energy[peaks]) ** 3)
        angles = own ** (1 - _OF_NEIGHBOURS) * nearby**_OF_NEIGHBOURS

        best = np.max([np.zeros(len(energy)), *likeness], axis=0)
        best = ndimage.maximum_filter1d(best, apart)[peaks]
        limits = np.interp(best, LIKE, (0 if self.needs_waveform else STRICT, _LENIENT))
        matches = np.clip((limits - angles) / GRADED, 0, 1)
        some = matches > 0
        matches[some] *= 1 - in_rhythm(courses, peaks[some], self.sfreq)
        return EyeEvents(peaks, energy[peaks], matches)

    def _angles(self, found: Array) -> Array:
        """Compute how far events lie from the axes, in degrees, beyond the noise.

        A discharge travels, so its topography also changes along its slope.
        """
        variances, filters = self.noise
        inside = np.square(self.axes.T @ self.metric @ found[0]).sum(axis=0)
        excess = np.maximum(np.square(filters @ found) - _CHANCE * variances, 0)
        own, along_slope = excess.sum(axis=1)
        outside = own + along_slope / 2 + _UNEXCUSED * variances.sum()
        return np.degrees(np.arctan2(np.sqrt(outside), np.sqrt(inside)))


def in_rhythm(courses: Array, peaks: Array, sfreq: float) -> Array:
    """Rate from 0 to 1 whether events are waves of a rhythm."""
    similarity = rhythmicity(courses, peaks, sfreq, _SLOWEST_RHYTHM)
    return np.interp(similarity, _RHYTHMIC, (0, 1))


def event_topographies(
    data: Array, courses: Array, peaks: Array, sfreq: float
) -> Array:
    """Regress data on each event's course and on its slope, as (2, n_rows, n_events).

    ``courses`` are band-passed, as (n_courses, n_times). The data need not be.
    """
    reach = round(PULSE * sfreq)
    taper = signal.get_window("hann", 2 * reach + 3, False)[1:-1]
    windows = mirrored(peaks[:, None] + np.arange(-reach, reach + 1), data.shape[1])
    own = np.einsum("ce,cew->ew", courses[:, peaks], courses[:, windows])
    both = np.stack([own, np.gradient(own, axis=1)], axis=2)
    both = taper[:, None] * (both - (taper @ both)[:, None] / taper.sum())  # no offset
    both /= np.linalg.norm(both, axis=1, keepdims=True) + 1e-300
    found = np.zeros((len(peaks), len(data), 2))
    with np.errstate(invalid="ignore"):  # rows that are not used may hold anything
        for k, window in enumerate(windows):
            is_inside = window[-1] - window[0] == 2 * reach  # then it needs no copy
            own = data[:, window[0] : window[-1] + 1] if is_inside else data[:, window]
            found[k] = own @ both[k]
    return found.T


def _mean_nearby(values: Array, seconds: Array, weights: Array) -> Array:
    """Average the values of the events around each, itself among them."""
    bins = np.round(seconds / PULSE).astype(int)
    sums, totals = (
        ndimage.gaussian_filter1d(
            np.bincount(bins, x, 1), _NEARBY / PULSE, mode="constant"
        )
        for x in (weights * values, weights)
    )
    return np.asarray(sums[bins] / (totals[bins] + 1e-300))
