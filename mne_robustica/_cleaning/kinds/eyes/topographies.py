"""Measure the topographies of a fit's eye movements, apart from evoked responses.

Each is a vector of weights for the components, as (n_components,).
"""

from typing import NamedTuple

import numpy as np

from ...._core.samples import Array
from ...base.components import Components
from ...base.signals import band_passed_rows, locked
from ..kind import Evidence
from .detection import Average
from .events import BAND, BLINK, HORIZONTAL, PULSE
from .matching import GRADED, STRICT

_NEGLIGIBLE = 0.04  # a smaller share of an average's amplitude is left in the data
_OCULAR = 0.8  # a component's least cosine with the eyes' topographies


class Topography(NamedTuple):
    """One that is to get a component."""

    weights: Array
    evidence: Evidence
    average: Average | None = None  # that it was measured in


def slow_step(sfreq: float) -> int:
    """Return the samples from one value of an average to the next."""
    return max(int(sfreq / (4 * BAND[1])), 1)


def response_free_waves(components: Components, averages: list[Average]) -> list[Array]:
    """Average the slow part of each movement's events, as (n_components, n_times).

    The events are columns of ``components.coarse``.
    """
    coarse, patterns = components.coarse, components.contrasts
    sfreq, step = coarse.sfreq, slow_step(coarse.sfreq)
    rows = band_passed_rows(coarse.data, sfreq, *BAND)
    slow = np.array([row[::step].copy() for row in rows])
    samples, reach = coarse.courses.samples[::step], round(PULSE * sfreq / step)
    waves = []
    for average in averages:
        columns = np.round(average.columns / step).astype(int)
        near = (columns[:, None] + np.arange(-reach, reach + 1)).clip(
            0, len(slow.T) - 1
        )
        course = np.zeros(len(samples))
        course[near] = (patterns @ average.peak @ patterns @ slow)[near]
        rest = components.conditions.without_responses(
            slow, samples, step * components.step, components.sfreq, course
        )
        waves.append(locked(rest, columns, reach, reach, average.sizes))
    return waves


def measured_topographies(
    patterns: Array, averages: list[Average], waves: list[Array], adds: bool
) -> list[Topography]:
    """Take one for each movement and, if it ``adds``, a second one for blinks."""
    found: list[Topography] = []
    most, has_blinks = min(3, patterns.shape[1] // 2), averages[0].movement is BLINK
    for average, own in zip(averages, waves, strict=True):
        weights = own @ np.linalg.svd(patterns @ own, False)[2][0]
        is_served = has_blinks and average.movement not in (BLINK, HORIZONTAL)
        if is_new(patterns, weights, found) and not is_served:
            found.append(Topography(weights, average.evidence, average))
    if adds and has_blinks and len(found) < most:
        found += _change_within(patterns, averages[0], waves[0], found)
    return found[:most]


def has_second_component(
    patterns: Array, waves: list[Array], eyes: list[Topography]
) -> bool:
    """Tell whether the ICA itself has split the first movement, as it may the blinks.

    Beside the main component of each movement, another must hold a part of the blinks
    that exceeds its background, and have the eyes' topography.
    """
    axes = np.linalg.qr(patterns @ np.column_stack([x.weights for x in eyes]))[0]
    sizes = np.linalg.norm(patterns, axis=0)
    is_ocular = np.linalg.norm(axes.T @ patterns, axis=0) > _OCULAR * sizes
    parts = sizes * np.linalg.norm(waves, axis=2)  # (n_averages, n_components)
    holds = parts[0] > _NEGLIGIBLE * np.linalg.norm(patterns @ waves[0])
    holds &= np.abs(waves[0]).max(axis=1) > 1  # in its own standard deviations
    holds[parts.argmax(axis=1)] = False
    return bool(np.any(holds & is_ocular))


def is_new(patterns: Array, weights: Array, known: list[Topography]) -> bool:
    """Tell whether a topography lies at a clear angle to those that are known."""
    rest = _beyond(patterns, weights, known)
    sine = np.linalg.norm(patterns @ rest) / np.linalg.norm(patterns @ weights)
    return bool(sine > np.sin(np.radians(STRICT - GRADED)))


def _beyond(patterns: Array, values: Array, known: list[Topography]) -> Array:
    """Return what some known topographies leave of others."""
    if not known:
        return values
    others = np.column_stack([topography.weights for topography in known])
    return values - others @ np.linalg.lstsq(patterns @ others, patterns @ values)[0]


def _change_within(
    patterns: Array, blinks: Average, waves: Array, known: list[Topography]
) -> list[Topography]:
    """Return the largest topography that the known ones leave of the blinks, if any.

    The lids and the eyeballs do not move in step, so a blink's topography changes. That
    change must lie where the blink does, as a blink also evokes a visual response.
    """
    rest, near = _beyond(patterns, waves, known), np.abs(patterns @ known[0].weights)
    courses = np.linalg.svd(np.sqrt(near[:, None]) * patterns @ rest, False)[2]
    least = _NEGLIGIBLE * np.linalg.norm(patterns @ waves)
    for change in courses[:2] @ rest.T:
        powers = np.square(patterns @ change)
        is_frontal = powers @ near**2 > powers.sum() * np.mean(near**2)
        if is_frontal and np.sqrt(powers.sum()) > least:
            reason = "the change in topography during each blink"
            evidence = Evidence(blinks.evidence.strength, reason, is_pure=False)
            return [Topography(change, evidence, blinks)]
    return []
