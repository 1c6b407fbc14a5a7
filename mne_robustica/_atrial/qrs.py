"""Find the heartbeats on all leads together, and group them by shape."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.qrs import qrs_peaks
from .._core.samples import Array, distance_to_nearest
from .filters import filtered, frequencies, high_pass

_QRS_EDGE = 7.0  # Hz: above usual P and T waves, and low enough for wide beats
_MATCH_HALF_WIDTH, _MAX_SHIFT = 0.08, 0.04  # seconds
_QRS_HALF_WIDTH = 0.05  # seconds: half of a usual QRS complex
_MIN_CORRELATION = 0.88  # the least correlation within a group
_MIN_GROUP = 3
UNGROUPED = -1


@dataclass(frozen=True)
class Beats:
    """Each beat's time in seconds, and its group: 0 is the largest."""

    times: Array
    groups: Array  # UNGROUPED for a beat that too few others resemble

    def distance(self, times: Array) -> Array:
        """Return the time to the nearest beat."""
        return distance_to_nearest(self.times, times)


def beats_within(beats: Array, span: slice) -> Array:
    """Select the beats in a stretch. Both are in samples, and the beats sorted."""
    return beats[slice(*np.searchsorted(beats, [span.start, span.stop]))]


def near_beats(beats: Array, n_times: int, sfreq: float) -> Array:
    """Flag the samples within a QRS complex, for beats at these seconds."""
    return distance_to_nearest(beats, np.arange(n_times) / sfreq) <= _QRS_HALF_WIDTH


def find_beats(leads: Array, sfreq: float, edge: float = _QRS_EDGE) -> Beats:
    """Detect and align the beats in low-passed leads, by what is above ``edge`` Hz."""
    sharp = filtered(leads, high_pass(frequencies(leads.shape[1], sfreq), edge))
    # A lead counts by how far its beats stand above its own background.
    low, high = np.percentile(np.abs(sharp), [60, 98], axis=1, keepdims=True)
    sharp /= np.maximum(8 * low + high, 1e-30)
    return _cluster_beats(sharp, qrs_peaks(sharp, sfreq), sfreq)


def _cluster_beats(sharp: Array, peaks: Array, sfreq: float) -> Beats:
    """Take the most typical beat, align those like it, and repeat with the rest."""
    times, groups = peaks / sfreq, np.full(len(peaks), UNGROUPED)
    if len(peaks) < _MIN_GROUP:
        return Beats(times, groups)
    reach, shift = round(_MATCH_HALF_WIDTH * sfreq), round(_MAX_SHIFT * sfreq)
    padded = np.pad(sharp, ((0, 0), (reach + shift,) * 2))
    windows = sliding_window_view(padded, 2 * reach + 1, axis=1).swapaxes(0, 1)
    shapes = windows[peaks[:, None] + np.arange(2 * shift + 1)]
    shapes = shapes.reshape(len(peaks), 2 * shift + 1, -1)
    sizes = np.linalg.norm(shapes, axis=2, keepdims=True)
    shapes = shapes / sizes
    correlation = shapes @ shapes[:, shift].T  # beat, its shift, the other beat
    ratio = sizes[:, shift] / sizes[:, shift].T
    alike = (correlation.max(axis=1) > _MIN_CORRELATION) & (np.abs(np.log(ratio)) < 0.5)

    for group in range(len(peaks)):
        free = groups == UNGROUPED
        votes = free * (free @ (alike * correlation.max(axis=1)))
        members = np.flatnonzero(free & alike[:, votes.argmax()])
        if len(members) < _MIN_GROUP:
            break
        groups[members] = group
        offsets = _interpolate_maxima(correlation[members, :, votes.argmax()])
        times[members] += (offsets - np.median(offsets)) / sfreq
    return Beats(times, groups)


def _interpolate_maxima(curves: Array) -> Array:
    """Locate each row's maximum between the samples, by a parabola."""
    top = curves[:, 1:-1].argmax(axis=1)
    left, middle, right = (curves[np.arange(len(top)), top + k] for k in range(3))
    bend = np.maximum(2 * middle - left - right, 1e-12)
    return top + np.clip((right - left) / (2 * bend), -1, 1)
