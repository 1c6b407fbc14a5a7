"""Find a fit's blinks and saccades.

Components and EOG channels only propose events and time them. The typical events of
each proposal are averaged, and that average is judged once. Its topography, with the
eyes' model against the cortex's, and its waveform add up to the evidence.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._core.samples import Array
from ...._sensors.groups import DECISIVE, FEWEST_FOR_MEAN
from ...base.components import SLOW, Components
from ...base.signals import band_pass, is_periodic, locked, split_averages, spread
from ...base.triggers import Trigger
from ..kind import Evidence
from .events import (
    BAND,
    BLINK,
    HORIZONTAL,
    PULSE,
    REACH,
    VERTICAL,
    Movement,
    at_peak,
    exceed_background,
    find_pulses,
    waveform_score,
)
from .matching import GRADED, LIKE, STRICT, event_topographies, in_rhythm

_MOST_PROPOSALS = 5  # components, for each movement
# The waveform's score: the least that is considered, and that of plain eye movements.
_LOWEST_SCORE, _PLAIN_SCORE = 0.7, 1.4
_ALONE = 0.9  # the score that is enough where the topography cannot decide
_FOR_WAVEFORM = 7.0  # nats that a plain waveform adds to the topography's
_ONE_WAY = 0.7  # the mean sign of saccades is below this, as the eyes come back
_EOG_LEAD = 1.5  # how much clearer the eyes are in an EOG channel than in the EEG
_BEHIND = 75.0  # degrees from the eyes, beyond which no blink peaks
# An average's signal-to-noise ratio, in power, that halves its evidence. Less is asked
# of saccades, which are small. A few faint blinks are a sleeper's lids at most.
_NOISY_SACCADES, _NOISY_BLINKS = 15.0, 75.0
_STEADY = 0.83, 0.92  # one topography's share of an average discharge, and of a blink
_OUTLYING = 2.0  # times the usual power off the typical topography, in an event
_SHARED = 0.4  # with no model: a blink's second channel has this share of the first


class Average(NamedTuple):
    """Some events that were judged."""

    movement: Movement
    columns: Array
    pulses: Array  # those columns, and the ones that were not typical
    sizes: Array  # of each event, with its sign
    peak: Array  # (n_components,)
    evidence: Evidence
    eog: str  # the channel that timed them, or else ""
    weights: Array  # (n_components,): what made their trace, if no channel did


def find_averages(components: Components, min_evidence: float) -> list[Average]:
    """Return the best proposal for each movement that has a good one."""

    def weight(average: Average) -> float:  # the most events, and the clearest
        return len(average.columns) * average.evidence.strength**2

    found, blinks = [], np.array([], int)
    for movement in (BLINK, HORIZONTAL, VERTICAL):
        judged = [
            _judge(components, movement, eog, weights, blinks)
            for eog, weights in _proposals(components, movement)
        ]
        if components.sensors.separates_artifacts:
            judged.append(_by_beamformer(components, movement, blinks))
        if passed := [x for x in judged if x and x.evidence.strength >= min_evidence]:
            found.append(max(passed, key=weight))
            if movement is BLINK:
                blinks = found[-1].pulses
    return found


def _proposals(
    components: Components, movement: Movement
) -> Iterator[tuple[str, Array]]:
    """Yield the traces to try: an EOG channel's name, or weights for the components.

    None is shaped to the eyes' model, as its peaks in mere noise would fit it.
    """
    sensors, each = components.sensors, np.eye(len(components.data))
    for name in components.side["eye"]:
        yield name, np.zeros(len(each))
    if sensors.sources and sensors.shows_eyes:
        typical = sensors.sources.typical_weights(movement.source)
        sizes = typical @ components.topographies
        yield "", sizes / np.linalg.norm(sizes)
    elif sensors.is_blind_to_eyes or movement.is_step:
        return
    else:  # the components with the largest slow peaks
        sizes = np.linalg.norm(components.patterns, axis=0) * components.on_scalp
        sizes *= (components.ica.kurtosis_ > 0.5) & (components.share(*SLOW) > 0.5)
    for k in np.argsort(-np.abs(sizes))[:_MOST_PROPOSALS]:
        if sizes[k]:
            yield "", each[k]


def _by_beamformer(
    components: Components, movement: Movement, blinks: Array
) -> Average | None:
    """Judge the trace at the eyes' model, which shows saccades that no component has.

    The peaks of mere noise in it would have that model's topography. So these pulses
    must also exceed the background.
    """
    sources = components.sensors.sources
    assert sources
    pattern = components.filters @ sources.typical_map(movement.source)
    weights = np.linalg.solve(np.eye(len(pattern)) + components.cortex, pattern)
    weights /= np.linalg.norm(weights)
    if (average := _judge(components, movement, "", weights, blinks)) is None:
        return None
    trace = band_pass(weights.astype("f4") @ components.data, components.sfreq, *BAND)
    trace = movement.as_pulses(trace, components.sfreq)
    return average if exceed_background(trace, average.columns) else None


def _judge(
    components: Components, movement: Movement, eog: str, weights: Array, blinks: Array
) -> Average | None:
    """Average the pulses of one trace, and weigh the evidence that they are ocular."""
    sensors, data, patterns = components.sensors, components.data, components.contrasts
    sfreq, reach = components.sfreq, round(REACH * components.sfreq)
    trace = band_pass(_trace(components, eog, weights), sfreq, *BAND)
    pulses, signs = find_pulses(trace, sfreq, movement, blinks)
    sizes = signs * np.abs(movement.as_pulses(trace, sfreq)[pulses])
    is_kept = _typical_events(components, trace, pulses, sizes)
    columns, signs, sizes = pulses[is_kept], signs[is_kept], sizes[is_kept]
    if not len(columns):
        return None
    # Each event counts by its size, but none may dominate.
    sizes = signs * np.minimum(np.abs(sizes) / np.quantile(np.abs(sizes), 0.9), 1)
    sizes /= np.abs(sizes).mean()
    halves = split_averages(data, columns, sizes, reach)
    peak = at_peak(movement.as_pulses(halves.mean(axis=0), sfreq), sfreq)

    # 1. The waveform, along the average's topography.
    contrast = patterns @ peak * sensors.scalp
    # A small saccade may be clearer among the components, whose background is white.
    courses = [contrast @ patterns, peak] if movement.is_step else [contrast @ patterns]
    score = max(waveform_score(x @ halves, sfreq, movement) for x in courses)
    if movement.is_step:
        is_possible = abs(signs.mean()) < _ONE_WAY
    else:
        is_possible = exceed_background(trace, columns)
    if score < _LOWEST_SCORE or not is_possible:
        return None
    if is_periodic(columns, sfreq):
        score = _LOWEST_SCORE

    # 2. The topography, or else an EOG channel that shows the events more clearly. It
    # picks up frontal slow waves too, but no better than the scalp does.
    def height(values: Array) -> float:  # in standard deviations
        values = movement.as_pulses(values, sfreq)
        mean = np.mean(values[columns] * sizes)
        return abs(mean) / max(spread(values), 1e-300) + 1e-9

    strongest = patterns[np.abs(contrast).argmax()].astype(np.float32)
    at_scalp = height(band_pass(strongest @ data, sfreq, *BAND))
    strength, why = _by_topography(components, movement, peak, score)
    if eog and score >= 1 and not sensors.shows_eyes:
        needed = _EOG_LEAD if sensors.electrodes.any() else 1 / _EOG_LEAD
        if (lead := height(trace) / at_scalp / needed) > strength:
            strength, why = lead, f"which are clearer in {eog} than at the scalp"

    # 3. The topography of a few small events is mostly the background's. And a blink
    # stays in its place, where a discharge travels.
    noisy = _NOISY_SACCADES if movement.is_step else _NOISY_BLINKS
    strength /= 1 + noisy / (len(columns) * at_scalp**2)
    if movement is BLINK:
        strength *= np.interp(_steadiness(patterns @ halves, sfreq), _STEADY, (0.5, 1))
    count = f"{len(columns)} {movement.name}{'' if len(columns) == 1 else 's'}"
    evidence = Evidence(float(strength), f"{count}, {why}", is_pure=True)
    return Average(movement, columns, pulses, sizes, peak, evidence, eog, weights)


def trigger_of(components: Components, average: Average) -> Trigger:
    """Measure at the full rate the waveform of events in ``components.coarse``."""
    movement, sfreq = average.movement, components.sfreq
    band = BAND[0], BAND[1] * (2 if movement.is_step else 1)  # a step is sharper
    trace = band_pass(_trace(components, average.eog, average.weights), sfreq, *band)
    columns, half = average.columns * components.step, round(round(REACH * sfreq) / 2)
    (waveform,) = locked(trace[None], columns, half, half, average.sizes)
    return Trigger(
        event="saccade" if movement.is_step else "blink",
        channel=average.eog,
        weights=average.weights @ components.filters,
        band=np.array(band),
        waveform=waveform,
        has_either_sign=movement.is_step,
    )


def _trace(components: Components, eog: str, weights: Array) -> Array:
    if eog:
        return components.side["eye"][eog]
    return np.asarray(weights.astype(np.float32) @ components.data)


def _steadiness(halves: Array, sfreq: float) -> float:
    """Compute the share of one topography in what the averages of both halves share."""
    halves = band_pass(halves, sfreq, *BAND)
    courses = np.linalg.svd(halves.mean(axis=0), False)[0][:, 0] @ halves
    shared = np.vdot(halves[0], halves[-1])
    return float(courses[0] @ courses[-1] / shared) if shared > 0 else 0.0


def _typical_events(
    components: Components, trace: Array, columns: Array, sizes: Array
) -> Array:
    """Flag the events that are no rhythm, and share a waveform and a topography.

    Discharges among the pulses would otherwise get into the average.
    """
    sfreq, reach = components.sfreq, round(PULSE * components.sfreq)
    is_single = in_rhythm(trace[None], columns, sfreq) < 0.5
    if not is_single.any():
        return is_single
    slopes = np.diff(trace)[columns[:, None] + np.arange(-reach, reach)].T * sizes
    alike = _cosines(slopes, is_single, sizes)
    is_alike = is_single & (alike >= min(LIKE[0], np.quantile(alike[is_single], 0.25)))

    found = event_topographies(components.data, trace[None], columns, sfreq)[0]
    density = components.band_covariances[SLOW].diagonal() / (SLOW[1] - SLOW[0])
    if components.sensors.separates_artifacts:
        white = found * np.sign(trace[columns]) / np.sqrt(density)[:, None]
        return is_alike & _without_outliers(white)
    found = components.contrasts @ found * np.sign(trace[columns])
    noise = np.sum(components.contrasts**2 * density) * sfreq / 2
    energies = np.square(found).sum(axis=0)
    allowed = np.sin(np.radians(STRICT - GRADED)) ** 2 + noise / (energies + 1e-300)
    is_typical = is_alike
    for _ in range(3):  # which settles on the commonest topography
        excess = 1 - _cosines(found, is_typical, sizes).clip(0) ** 2 - allowed
        is_typical = is_alike & (excess <= max(0, np.quantile(excess[is_alike], 0.25)))
    return is_typical


def _without_outliers(topographies: Array) -> Array:
    """Flag the columns that have little but their median and a white background."""
    centre = np.median(topographies, axis=1)
    centre /= np.linalg.norm(centre) + 1e-300
    rest = np.square(topographies - np.outer(centre, centre @ topographies)).sum(axis=0)
    return np.asarray(rest <= _OUTLYING * np.median(rest))


def _cosines(vectors: Array, chosen: Array, sizes: Array) -> Array:
    """Compare each column with the median direction of the larger ``chosen`` ones."""
    chosen = chosen & (np.abs(sizes) >= np.quantile(np.abs(sizes[chosen]), 2 / 3))
    vectors = vectors / (np.linalg.norm(vectors, axis=0) + 1e-300)
    centre = np.median(vectors[:, chosen], axis=1)
    return np.asarray(centre @ vectors / (np.linalg.norm(centre) + 1e-300))


def _by_topography(
    components: Components, movement: Movement, peak: Array, score: float
) -> tuple[float, str]:
    """Add the evidence of the topography to that of the waveform's ``score``."""
    sensors, sources = components.sensors, components.sensors.sources
    if sensors.is_blind_to_eyes:
        return 0.0, ""
    if sources is None or not sensors.shows_eyes:
        is_blink = movement is BLINK and _is_frontal(components, peak)
        return score / _ALONE * is_blink, "told by their waveform"
    topography = components.topographies @ peak
    ratio = float(sources.log_ratio(topography[:, None], movement.source)[0])
    # A K-complex can have a blink's waveform, but it is negative at the forehead.
    forwards = sensors.derivation @ np.nan_to_num(np.cos(np.radians(sensors.from_eyes)))
    is_positive = (sources.basis @ forwards) @ (sources.basis @ topography) > 0
    is_positive |= not sensors.eeg.any()
    nats = ratio
    if movement.is_step or is_positive:
        nats += np.interp(score, (1, _PLAIN_SCORE), (0, _FOR_WAVEFORM))
    strength = nats / DECISIVE
    if is_positive and not (movement.is_step or sensors.resolves_eyes):
        # The waveform must decide, and the topography say half of what it can.
        needed = max(sources.best_log_ratio(movement.source) / 2, 1)
        strength = max(strength, min(score / _ALONE, ratio / needed))
    why = "whose topography is the eyes' and not the cortex's"
    return strength, f"{why} (log-likelihood ratio {ratio:.0f})"


def _is_frontal(components: Components, peak: Array) -> bool:
    """With no model, refuse a topography at the back, at one channel, or level."""
    sensors = components.sensors
    pattern = (components.patterns @ peak)[sensors.scalp]
    site = sensors.derivation[sensors.scalp][np.abs(pattern).argmax()].argmax()
    if sensors.from_eyes[site] > _BEHIND:
        return False
    second, first = np.sort(np.abs(pattern - np.median(pattern)))[-2:]
    is_shared = second > _SHARED * first
    is_uneven = first > np.abs(pattern).max() / 2
    return len(pattern) < FEWEST_FOR_MEAN or bool(is_shared and is_uneven)
