"""The share of the brain's signal that a cleaning removed, from the data alone.

What was removed cannot speak for itself: whatever a blink's component takes has a
blink's topography. So the input is judged, in two steps.

1. In each frame, the time courses along which the input is plainly an artifact are set
   aside. A lasting rhythm is never the eyes'.
2. Over ten seconds, the rest of the removal counts as a loss where it keeps time with
   what remains, as then one source was cut in two. It also counts where a source with
   the cortex's topography was removed whole.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from scipy.special import expit

from ..._core.samples import Array, as_slice
from ..._sensors.groups import FEWEST_FOR_MEAN, SensorGroup, Sensors
from ..base.params import MUCH_BRAIN
from ..base.recording import EVENT_RATE, Recording
from ..base.rhythms import rhythmicity
from ..base.signals import away_from, band_pass, is_at_one_channel
from ..kinds.eyes.events import BAND, PULSE
from ..kinds.eyes.matching import GRADED, STRICT
from ..kinds.residue import Events

# Seconds of a frame; the overlapping frames of a span, and from one span to the next.
_FRAME, _FRAMES, _STEP = 2.0, 9, 3
_LOWEST, _TOPS = 0.5, (7.0, 14.0)  # Hz: two bands, so that alpha hides no slow waves
_SPANS_AT_ONCE = 4  # for the memory; at a higher rate, more are as small a share of it
_COURSES = 6  # the strongest, which are judged in a frame or a span
_NEARLY_ALL = 0.6  # of a span, which no ordinary cleaning takes; all is then lost
_SLIGHT = 0.03  # a smaller share of a frame or a span is not looked into
# Nats by which an artifact's model must beat the cortex's: to set a frame's course
# aside, and for a source that was removed whole not to count as cortical.
_FOR_ARTIFACT, _NOT_CORTICAL = 4.0, -3.0
# A rhythm: the most seconds between its waves, as lids flutter slowly; their likeness.
_SLOWEST, _ALIKE = 0.55, 0.4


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
    """Measure the share of a group's amplitude. ``sensors`` describes the ``rows``."""
    length = before.frame_length(_FRAME)
    starts = before.frame_starts(length, overlap=True)
    count = min(_FRAMES, len(starts))
    firsts = np.unique(np.arange(0, len(starts), _STEP).clip(max=len(starts) - count))
    judge = _Judge(before, after, rows[group.rows], sensors, group, eyes)
    shares = []
    at_once = _SPANS_AT_ONCE * before.step_to(EVENT_RATE)
    for block in np.array_split(firsts, len(firsts) // at_once + 1):
        own = starts[block[0] : block[-1] + count]
        shares.append(
            judge.shares(own, [slice(k, k + count) for k in block - block[0]])
        )
    stops = starts[firsts + count - 1] + length
    return BrainLoss(starts[firsts], stops, np.concatenate(shares).clip(0, 1))


class _Judge:
    """What tells artifacts from the cortex at one group's channels.

    Data are cosine coefficients, as (n_frames, n_channels, n_coefficients).
    """

    def __init__(
        self,
        before: Recording,
        after: Recording,
        rows: Array,
        sensors: Sensors,
        group: SensorGroup,
        eyes: list[Events],
    ) -> None:
        self.before, self.after, self.rows = before, after, rows
        self.worst = 0.0  # of the spans so far
        self.frames: dict[int, tuple[Array, Array]] = {}  # the last, by their starts
        self.length = before.frame_length(_FRAME)
        self.freqs, self.cosines = _cosines(self.length, before.sfreq)
        self.eye_events = np.sort(np.concatenate([events.columns for events in eyes]))
        self.sources, n = group.sources, len(group.rows)
        if self.sources:  # they are handed centred data, which are in their own units
            basis = self.sources.basis[:, group.rows]
            self.sources = replace(self.sources, basis=basis, units=np.ones((n, 1)))
        self.resolves_eyes = sensors.resolves_eyes
        self.centring = np.eye(n) - sensors.has_neutral_average / n
        if not group.has_electrodes and (head := group.head):
            self.centring = (np.eye(n) - head.external @ head.external.T) / head.units
        own = np.hstack([events.topographies for events in eyes])[group.rows]
        self.own_eyes = np.linalg.qr(self.centring @ own)[0]

    def shares(self, starts: Array, spans: list[slice]) -> Array:
        """Measure some spans of the frames that have these first columns."""
        before, rows, length = self.before, self.rows, self.length
        self.frames = {k: self.frames.get(k) or self._frame(k) for k in starts.tolist()}
        given, removed = (
            self.centring @ x for x in zip(*self.frames.values(), strict=True)
        )
        if not self.resolves_eyes:  # then their events excuse whole frames
            reach = length / 2 + PULSE * before.sfreq
            removed[~away_from(starts + length / 2, self.eye_events, reach)] = 0
        rhythms = _lasting_rhythms(before, rows, starts, length, given, removed)
        shares = np.zeros(len(spans))
        for top in _TOPS:
            if n := np.searchsorted(self.freqs, top):
                rest, taken = self._without_artifacts(
                    given[..., :n], removed[..., :n], rhythms
                )
                own = [self._lost(rest[k], taken[k], rhythms[k].mean()) for k in spans]
                shares = np.maximum(shares, own)
        return shares

    def _frame(self, start: int) -> tuple[Array, Array]:
        """Transform one frame, as given and as removed."""
        given, left = (
            x.data[as_slice(self.rows), start : start + self.length] @ self.cosines
            for x in (self.before, self.after)
        )
        return given, given - left

    def _without_artifacts(
        self, given: Array, removed: Array, rhythms: Array
    ) -> tuple[Array, Array]:
        """Project out the removed courses along which the input is an artifact."""
        courses = _strongest_courses(removed)
        topographies, parts = given @ courses, removed @ courses
        least = _SLIGHT**2 * np.sum(given**2, axis=(1, 2))
        matters = np.sum(topographies * parts, axis=1) > least[:, None]
        ocular, other = np.zeros((2, *matters.shape))
        judged = topographies.swapaxes(1, 2)[matters].T
        ocular[matters], other[matters] = self._as_artifacts(judged, _FOR_ARTIFACT)
        is_pop = is_at_one_channel(parts) & matters
        if (
            len(self.centring) < FEWEST_FOR_MEAN
        ):  # one channel may be all that sees a source
            is_pop &= is_pop[:, -1].mean() < 0.9  # and pops do not go on and on
        excused = np.max([ocular * (1 - rhythms[:, None]), other, is_pop], axis=0)
        excused = excused > 0.5
        projections = courses * excused[:, None] @ courses.swapaxes(1, 2)
        return given - given @ projections, removed - removed @ projections

    def _lost(self, given: Array, removed: Array, rhythm: float) -> float:
        """Measure one span. No frame may count for more than the usual one."""
        sizes = np.linalg.norm(given, axis=(1, 2), keepdims=True) + 1e-300
        weights = np.minimum(np.median(sizes) / sizes, 1)
        given, removed = (np.hstack(list(weights * x)) for x in (given, removed))
        total = np.vdot(given, given) + 1e-300
        share = float(np.vdot(given, removed) / total)
        if share <= min(max(_SLIGHT, self.worst), MUCH_BRAIN):
            return share  # an upper bound, which changes no metric and no warning
        remaining = _strongest_courses(given - removed)
        kept, cut = given @ remaining, removed @ remaining
        of_split = np.vdot(kept, cut) / (np.vdot(kept, kept) + 1e-300)

        courses = _strongest_courses(removed)
        topographies = given @ courses
        sizes = np.sum(topographies * (removed @ courses), axis=0).clip(1e-300)
        ocular, other = self._as_artifacts(topographies, _NOT_CORTICAL)
        ocular *= len(self.eye_events) > 0  # a mere likeness is no excuse
        is_cortical = 1 - np.maximum(ocular * (1 - rhythm), other)
        of_whole = sizes @ is_cortical / total
        if share < _NEARLY_ALL:
            share = float(min(max(of_split, of_whole), share))
        self.worst = max(self.worst, share)
        return share

    def _as_artifacts(self, topographies: Array, nats: float) -> tuple[Array, Array]:
        """Rate columns from 0 to 1: as the eyes', and as the heart's or as noise.

        Half is reached where the artifact's model beats the cortex's by ``nats``.
        """
        ocular, other = np.zeros((2, topographies.shape[1]))
        if self.sources is None:
            return ocular, other
        names = ["vertical", "horizontal", "heart", "noise"]
        *eyes, heart, noise = self.sources.log_ratios(topographies + 1e-30, names)
        if not self.resolves_eyes:  # so few channels prove nothing by a weak likeness
            nats = _FOR_ARTIFACT
        else:
            inside = np.linalg.norm(self.own_eyes.T @ topographies, axis=0)
            cosines = inside / (np.linalg.norm(topographies, axis=0) + 1e-300)
            margins = STRICT - GRADED / 2 - np.degrees(np.arccos(cosines.clip(0, 1)))
            ocular = np.maximum(
                expit(np.max(eyes, axis=0) - nats), np.clip(margins / GRADED, 0, 1)
            )
        return ocular, expit(np.maximum(heart - nats, noise - min(nats, 0)))


def _strongest_courses(values: Array) -> Array:
    """Return the principal ones, largest last, as (..., n_coefficients, n_courses)."""
    if values.ndim == 2 and len(values) < values.shape[1]:  # the smaller product
        axes = np.linalg.eigh(values @ values.T)[1][:, -_COURSES:]
        courses = values.T @ axes
        return courses / (np.linalg.norm(courses, axis=0) + 1e-300)
    return np.linalg.eigh(values.swapaxes(-1, -2) @ values)[1][..., -_COURSES:]


def _lasting_rhythms(
    before: Recording,
    rows: Array,
    starts: Array,
    length: int,
    given: Array,
    removed: Array,
) -> Array:
    """Flag the frames whose removal is of a rhythm that goes on.

    The input is seen along the topography that was removed most, which may change.
    """
    sizes = np.sum(given * removed, axis=(1, 2)) / (
        np.sum(given**2, axis=(1, 2)) + 1e-30
    )
    rhythms = np.zeros(len(starts))
    for first in range(0, len(starts), _FRAMES):
        part = first + np.flatnonzero(sizes[first : first + _FRAMES] > _SLIGHT)
        if len(part):
            own = np.hstack(list(removed[part]))
            axis = own @ _strongest_courses(own)[:, -1]
            start, stop = (
                max(starts[part[0]] - 2 * length, 0),
                starts[part[-1]] + 3 * length,
            )
            seen = axis.astype(np.float32) @ before.data[as_slice(rows), start:stop]
            trace = band_pass(seen, before.sfreq, *BAND)
            windows = starts[part, None] - start + np.arange(length)
            peaks = windows[:, 0] + np.abs(trace[windows]).argmax(axis=1)
            rhythms[part] = rhythmicity(trace[None], peaks, before.sfreq, _SLOWEST)
    return 1.0 * (ndimage.median_filter(rhythms, _FRAMES) > _ALIKE)


def _cosines(length: int, sfreq: float) -> tuple[Array, Array]:
    """Return the bands' frequencies, and their tapered cosines as (length, n_freqs)."""
    freqs = np.arange(length) * sfreq / (2 * length)
    bins = np.flatnonzero((freqs >= _LOWEST) & (freqs < max(_TOPS)))
    cosines = fft.idct(1.0 * (bins[:, None] == np.arange(length)), norm="ortho")
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    return freqs[bins], (cosines * taper).T.astype(np.float32, order="C")
