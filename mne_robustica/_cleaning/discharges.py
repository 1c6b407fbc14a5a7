"""Find spikes that recur with one shape, as epileptic discharges do.

One such spike can pass for an electrode's pop, or beside the eye for an eye movement.
Its recurrence tells it from both. The Wiener filter then takes all that has its
topography for the brain's.
"""

from collections.abc import Iterable

import numpy as np
from mne.utils import logger
from scipy import ndimage, signal

from .._checks.data import listed
from .._core.samples import Array
from .._sensors.groups import Sensors
from .base.components import Components
from .base.notes import Note
from .base.params import MUCH_BRAIN
from .base.recording import EVENT_RATE, Recording
from .base.signals import is_at_one_channel, locked, spread

# Seconds at half height: wider than muscle, and narrower than blinks.
_WIDTHS = 0.015, 0.065
_REACH = 0.25  # seconds on each side, which hold the slow wave too
_HEIGHT = 5.0  # times the usual change within a spike's width
_SAME = 0.93  # cosine with an artifact's topography, from which a spike is that
_OF_A_HEART = 0.6  # spikes in a second, from which they may be heartbeats
_FEWEST, _ALIKE = 5, 0.8  # spikes, and their correlation with their average


def at_electrodes(recording: Recording, sensors: Sensors) -> dict[str, Array]:
    """Return their topographies at their peaks, by the channel that shows each best."""
    data = recording.data
    common = np.zeros(data.shape[1], np.float32)
    for row in np.flatnonzero(sensors.centring.diagonal() < 1):
        common += np.float32(1 - sensors.centring[row, row]) * data[row]
    courses = (
        (sensors.names[row], data[row] - common, sensors.limits.typical[row])
        for row in np.flatnonzero(sensors.electrodes)
    )
    return _topographies(recording, courses)


def in_components(components: Components) -> dict[str, Array]:
    """Return the same by component. In MEG, a deep spike is faint at every sensor."""
    artifacts = {k for own in components.isolated.values() for k in own}
    courses = (
        (f"component {components.first + k}", course, 0.0)
        for k, course in enumerate(components.data)
        if k not in artifacts
    )
    found = _topographies(components.courses, courses)
    return {name: components.topographies @ own for name, own in found.items()}


def _topographies(
    recording: Recording, courses: Iterable[tuple[str, Array, float]]
) -> dict[str, Array]:
    """Average the spikes of some courses, each with its name and a least height."""
    data, sfreq, found = recording.data, recording.sfreq, []
    step = recording.step_to(EVENT_RATE)
    for name, course, least in courses:
        for sign in (1, -1):
            if len(spikes := _spikes(course, sign, sfreq, step, least)):
                found.append((np.abs(course[spikes]).sum(), name, spikes))

    topographies, seen = {}, np.zeros(data.shape[1], bool)
    reach = round(_REACH * sfreq)
    for _, name, spikes in sorted(found, key=lambda x: -x[0]):
        if seen[spikes].mean() < 0.5:  # or else a neighbour shows them better
            seen[spikes[:, None] + np.arange(-reach, reach)] = True
            average = locked(data, spikes, reach, reach)
            topographies[name] = average[:, reach] - np.median(average, axis=1)
    return topographies


def unlike_artifacts(
    discharges: dict[str, Array], artifacts: Array, contrast: Array
) -> tuple[Array, list[Note]]:
    """Drop those that are sharp blinks or heartbeats, by (n_channels, n_artifacts).

    They are compared after the matrix ``contrast``. Return the rest as (n_channels,
    n_discharges), with a note on those at one channel.
    """
    artifacts = (
        contrast @ artifacts / (np.linalg.norm(contrast @ artifacts, axis=0) + 1e-300)
    )
    kept = {
        name: own
        for name, own in discharges.items()
        if np.all(
            np.abs(contrast @ own @ artifacts) < _SAME * np.linalg.norm(contrast @ own)
        )
    }
    text = (
        "A spike recurs with one shape at {channels}. It is taken for the brain's, so "
        "artifacts with its topography can remain. If it is an electrode's fault, mark "
        "that channel as bad."
    )
    focal = [name for name, own in kept.items() if is_at_one_channel(own[:, None])[0]]
    if kept:
        logger.info(f"Keeping the spikes that recur at {listed(kept)}")
    notes = [Note("discharges", text, channels=focal)] if focal else []
    return np.reshape(list(kept.values()), (len(kept), len(contrast))).T, notes


def _peaks(course: Array, sfreq: float, least: float) -> Array:
    """Return the upward peaks that have a spike's height and width."""
    reach, lag = round(_REACH * sfreq), max(round(np.mean(_WIDTHS) * sfreq), 1)
    rises = course[lag:] - course[:-lag]
    height = max(_HEIGHT * spread(rises[:: len(rises) // 4096 + 1]), least)
    if np.sum(np.minimum(rises[:-lag], -rises[lag:]) > height / 2) < _FEWEST:
        return np.zeros(0, int)  # which saves most channels the search
    # Few peaks are so far above the lowest value nearby, and the search sorts them.
    lows = np.minimum.reduceat(course, np.arange(0, len(course), reach))
    floor = np.repeat(ndimage.minimum_filter1d(lows, 3), reach)[: len(course)] + height
    widths = np.multiply(_WIDTHS, sfreq)
    return signal.find_peaks(
        course, floor, distance=reach, prominence=height, width=widths, wlen=2 * reach
    )[0]


def _spikes(course: Array, sign: int, sfreq: float, step: int, least: float) -> Array:
    """Return the spikes of one sign that are alike, if enough and not a heart's.

    They are sought at every ``step``-th sample, and judged on all.
    """
    reach, lag = round(_REACH * sfreq), max(round(np.mean(_WIDTHS) * sfreq), 1)
    if len(course) <= _FEWEST * 2 * reach:
        return np.zeros(0, int)
    spikes = step * _peaks(sign * course[::step], sfreq / step, least)
    spikes = spikes[np.minimum(spikes, len(course) - spikes) >= reach + step]
    if not _FEWEST <= len(spikes) <= _OF_A_HEART * len(course) / sfreq:
        return spikes[:0]
    shifts = np.arange(1 - step, step)
    spikes += shifts[np.argmax(sign * course[spikes[:, None] + shifts], axis=1)]
    waves = sign * course[spikes[:, None] + np.arange(-reach, reach + 1)]
    median = np.median(waves, axis=0)
    alike = spikes[np.corrcoef(median, waves)[0, 1:] > _ALIKE]
    # A wave of a rhythm has the like before it, and a pop rises all at once.
    if np.diff(median).max() > np.ptp(median[: reach + 1]) * 2 / 3:
        return spikes[:0]
    is_sudden = np.ptp(median[: reach - 2 * lag]) < np.ptp(median[: reach + 1]) / 2
    return (
        alike
        if is_sudden and len(alike) >= max(_FEWEST, len(spikes) / 3)
        else spikes[:0]
    )


def loss_notes(discharges: Array, removal: Array, contrast: Array) -> list[Note]:
    """Warn if a fixed filter, which subtracts ``removal``, takes much of any."""
    before, lost = contrast @ discharges, contrast @ removal @ discharges
    share = np.max(np.sum(before * lost, axis=0) / np.sum(before**2, axis=0), initial=0)
    text = (
        "Brain signal may have been removed: a spike that recurs with one shape loses "
        "{severity:.0%} of its amplitude. The targeted mode keeps it."
    )
    return (
        [Note("discharges", text, severity=float(share))] if share > MUCH_BRAIN else []
    )
