"""Turn the averages of eye movements into up to three topographies.

Each is a vector of weights for the components, as (n_components,).
"""

import numpy as np

from ...._core.samples import Array
from ...._sensors.sources import SourceModels
from ...base.components import SLOW, Components
from ...base.signals import band_pass, band_passed_rows
from ..kind import Evidence
from .detection import Average
from .events import BAND, BLINK, HORIZONTAL, VERTICAL, WAVEFORM_BAND, Movement

_EVENT = 0.48  # seconds that hold a blink, or a saccade and the gaze beside it
_BEYOND_CHANCE = 4.0  # signal-to-noise ratio, in power, of a third topography
_NEGLIGIBLE = 0.04  # and its least amplitude, as a share of the first's
# Shares of an average's power: the brain's activity that is left in it, and the eyes'
# own detail at the nearest electrodes, which two dipoles lack.
_BACKGROUND, _DETAIL = 0.008, 0.1
_SAME = 0.975  # the cosine between two topographies that differ by 13 degrees


def eye_topographies(
    components: Components, averages: list[Average], purifies: bool, adds: bool
) -> tuple[list[Array], list[Evidence]]:
    """Take one for blinks, one for horizontal saccades and, if it ``adds``, a third.

    A component that is removed whole needs its topography as measured. A Wiener
    estimate does better with one that it ``purifies`` of the brain's background.
    """
    most, sensors = min(3, len(components.data) // 2), components.sensors
    chosen = averages[: min(2, most)]
    if len(chosen) == 2:
        first, second = chosen
        are_vertical = first.movement is BLINK and second.movement is VERTICAL
        if are_vertical or abs(_cosine(components, first.peak, second.peak)) > _SAME:
            chosen.pop()  # one topography serves both
    found, evidence = [x.peak for x in chosen], [x.evidence for x in chosen]
    if found and sensors.sources and sensors.resolves_eyes:
        found = _refitted(components, sensors.sources, np.column_stack(found), averages)
        for k, average in enumerate(chosen):
            if purifies and average.movement is HORIZONTAL:
                purifier = _purifier(components, HORIZONTAL, found[k], found[:k])
                found[k] = purifier @ found[k]
    vertical = next((x for x in averages if x.movement is not HORIZONTAL), None)
    if vertical and adds and len(found) < most:
        change = _change_within(components, vertical, found, purifies)
        if change is not None:
            reason = f"the change in topography during each {vertical.movement.name}"
            found.append(change)
            evidence.append(Evidence(vertical.evidence.strength, reason, is_pure=False))
    return found, evidence


def _change_within(
    components: Components, average: Average, known: list[Array], purifies: bool
) -> Array | None:
    """Return the largest topography that the known ones leave of an average, if real.

    The lids and the eyeballs do not move in step, so a blink's topography changes. That
    change must lie where the blink does, as a blink also evokes a visual response.
    """
    patterns, waves = components.patterns, average.waves
    rest, others = waves, np.column_stack(known)
    if purifies:
        rest = _purifier(components, BLINK, average.peak, known) @ waves
    rest = rest - others @ np.linalg.lstsq(patterns @ others, patterns @ rest)[0]
    rest = band_pass(rest, components.sfreq, *WAVEFORM_BAND)
    near = np.abs(patterns @ average.peak)
    change = rest @ np.linalg.svd(np.sqrt(near[:, None]) * patterns @ rest, False)[2][0]
    powers = np.square(patterns @ change)
    is_frontal = powers @ near**2 > powers.sum() * np.mean(near**2)
    # By chance, n events leave 1/n of each component's unit variance in their average.
    is_real = change @ change * len(average.columns) > _BEYOND_CHANCE * waves.shape[1]
    matters = np.sqrt(powers.sum()) > _NEGLIGIBLE * np.linalg.norm(patterns @ waves)
    return change if is_frontal and is_real and matters else None


def _purifier(
    components: Components, movement: Movement, peak: Array, known: list[Array]
) -> Array:
    """Return the matrix that takes the brain's background out of an average.

    That is the Wiener estimate under the eyes' model. Else the response to a blink
    would count as eyes. ``peak`` is the average's, and ``known`` ones stay whole.
    """
    patterns, sources = components.patterns, components.sensors.sources_of_all
    if sources is None or not components.band_covariances[SLOW].any():  # brief epochs
        return np.eye(len(peak))
    near = np.square(patterns @ peak - np.median(patterns @ peak))
    eyes = sources.basis.T @ sources.covariances[movement.source] @ sources.basis
    eyes = eyes / eyes.trace() + _DETAIL * np.diag(near / near.sum())
    eyes += np.diag(~sources.basis.any(axis=0))  # the model says nothing of the face
    background = components.band_covariances[SLOW] @ patterns.T
    background *= _BACKGROUND / np.trace(patterns @ background)
    # The reference electrode may lie anywhere, so a common signal is free too.
    free = np.column_stack([*(patterns @ x for x in known), np.ones(len(near))])
    free /= np.linalg.norm(free, axis=0)
    total = eyes + patterns @ background + 10 * free @ free.T
    return np.eye(len(peak)) - background @ np.linalg.solve(total, patterns)


def _refitted(
    components: Components, sources: SourceModels, peaks: Array, averages: list[Average]
) -> list[Array]:
    """Fit (n_components, n) to the single events, by regression on their courses.

    An average counts a doubtful event like a plain one, and cancels what differs among
    them. Here each sample counts by its size. Brain events can pull such a fit their
    way, so a topography moves far only if the eyes then explain it better.
    """
    patterns, reach = components.patterns, round(_EVENT * components.sfreq / 2)
    events = np.concatenate([average.columns for average in averages])
    columns = np.unique(events[:, None] + np.arange(-reach, reach))
    rows = band_passed_rows(components.data, components.sfreq, *BAND)
    data = np.array([row[columns] for row in rows], float)
    courses = np.linalg.pinv(patterns @ peaks) @ patterns @ data
    chosen = []
    for k, old in enumerate(peaks.T):
        sizes = np.minimum(np.abs(courses[k]), np.quantile(np.abs(courses[k]), 0.95))
        new = data @ (sizes * np.linalg.pinv(courses * sizes)[:, k])
        both = np.column_stack([old, new])
        source = averages[k].movement.source
        was, now = sources.log_ratio(components.topographies @ both, source)
        chosen.append(
            new if _cosine(components, old, new) > _SAME or now > was else old
        )
    return chosen


def _cosine(components: Components, first: Array, second: Array) -> float:
    first, second = components.patterns @ first, components.patterns @ second
    return float(first @ second / np.linalg.norm(first) / np.linalg.norm(second))
