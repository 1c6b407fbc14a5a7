"""Find a fit's blinks and saccades.

Components and EOG channels only propose events and time them. The average of each
proposal is then judged twice: by its waveform, and by its topography, with the eyes'
model against the cortex's. The less a montage shows of the topography, the more is
asked of the waveform.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._core.samples import Array
from ...._sensors.groups import DECISIVE
from ...base.components import Components
from ...base.signals import band_pass, is_periodic, locked, split_averages, spread
from ...base.triggers import Trigger
from ..kind import Evidence
from .events import (
    BAND,
    BLINK,
    HORIZONTAL,
    REACH,
    VERTICAL,
    Movement,
    at_peak,
    exceed_background,
    find_pulses,
    waveform_score,
)

_MOST_PROPOSALS = 5  # components, for each movement
_LENIENT = 0.7  # the waveform's score that is enough beside a decisive topography
_NEGATIVE = 1.3  # times the nats, for the sign of a slow wave; some files are inverted
_ONE_WAY = 0.7  # the mean sign of saccades is below this, as the eyes come back
_EOG_LEAD = 1.5  # how much clearer the eyes are in an EOG channel than in the EEG
_BY_WAVEFORM = 1.5  # the evidence of a typical waveform, where there is no model
_BEHIND = 75.0  # degrees from the eyes, beyond which no blink peaks
_NOISY = 25.0  # an average's signal-to-noise ratio, in power, that halves its evidence
_FEWEST_FOR_MEAN = 8  # channels, for their mean or median to be free of the eyes
_FEWEST_TYPICAL = 3  # events; fewer can have a blink's waveform by chance
# With no model, blinks are sought in components with this kurtosis, and half of their
# power below this many Hz. Their second channel has this share of the first's size.
_PEAKED, _SLOW, _SHARED = 0.5, 8.0, 0.4


class Average(NamedTuple):
    """Some events that were judged."""

    movement: Movement
    columns: Array
    waves: Array  # (n_components, n_times); for saccades, as pulses
    peak: Array  # (n_components,)
    evidence: Evidence
    trigger: Trigger


def find_averages(components: Components, min_evidence: float) -> list[Average]:
    """Return the best proposal for each movement that has a good one."""

    def weight(average: Average) -> float:  # the most events, the largest and clearest
        pattern = components.patterns @ average.peak
        return len(average.columns) * pattern @ pattern * average.evidence.strength

    found, blinks = [], np.array([], int)
    for movement in (BLINK, HORIZONTAL, VERTICAL):
        judged = [
            _judge(components, movement, eog, weights, blinks)
            for eog, weights in _proposals(components, movement)
        ]
        if passed := [x for x in judged if x and x.evidence.strength >= min_evidence]:
            found.append(_completed(components, max(passed, key=weight), blinks))
            if movement is BLINK:
                blinks = found[-1].columns
    return found


def _proposals(
    components: Components, movement: Movement
) -> Iterator[tuple[str, Array]]:
    """Yield the traces to try: an EOG channel's name, or weights for the components.

    No filter is shaped to the eyes' model, as its peaks in mere noise would fit it.
    """
    sensors, each = components.sensors, np.eye(len(components.data))
    for name in components.side["eye"]:
        yield name, np.zeros(len(each))
    if sensors.sources and sensors.shows_eyes:
        sizes = sensors.sources.typical_map(movement.source) @ components.topographies
        yield "", sizes / np.linalg.norm(sizes)
    elif sensors.is_blind_to_eyes or movement.is_step:
        return
    else:  # the large components that are slow and have peaks
        sizes = np.linalg.norm(components.patterns, axis=0) * components.on_scalp
        sizes *= (components.ica.kurtosis_ > _PEAKED) & (
            components.share(0, _SLOW) > 0.5
        )
    for k in np.argsort(-np.abs(sizes))[:_MOST_PROPOSALS]:
        if sizes[k]:
            yield "", each[k]


def _judge(
    components: Components, movement: Movement, eog: str, weights: Array, blinks: Array
) -> Average | None:
    """Average the pulses of one trace, and weigh the evidence that they are ocular."""
    sensors, data, patterns = components.sensors, components.data, components.patterns
    sfreq, reach = components.sfreq, round(REACH * components.sfreq)
    trace = components.side["eye"][eog] if eog else weights.astype(np.float32) @ data
    trace = band_pass(trace, sfreq, *BAND)
    columns, signs = find_pulses(trace, sfreq, movement, blinks)
    if not len(columns):
        return None
    halves = split_averages(data, columns, signs, reach)
    waves = movement.as_pulses(halves.mean(axis=0), sfreq)
    peak = at_peak(waves, sfreq)

    # 1. The waveform, along the average's topography without the reference.
    averaged = sensors.eeg & (sensors.eeg.sum() >= _FEWEST_FOR_MEAN)
    common = averaged @ patterns / max(averaged.sum(), 1)
    contrast = patterns @ peak * sensors.scalp - averaged * (common @ peak)
    course = contrast @ patterns
    score = waveform_score(course @ halves, sfreq, movement)
    is_repeated = len(columns) >= _FEWEST_TYPICAL
    is_typical = score >= 1 and is_repeated and not is_periodic(columns, sfreq)
    if movement.is_step:
        if not is_typical or abs(signs.mean()) >= _ONE_WAY:
            return None
        # Both signs have one waveform, unlike the rise and fall of a spike and wave.
        for sign in (1, -1):
            own = locked(data, columns[signs == sign], reach, reach, sign)
            if waveform_score(course @ own[None], sfreq, movement) < _LENIENT:
                return None
    elif score < _LENIENT or not exceed_background(trace, columns):
        return None

    # 2. The topography, or else an EOG channel that shows the events more clearly. It
    # picks up frontal slow waves too, but no better than the scalp does.
    def height(values: Array) -> float:  # in standard deviations
        values = movement.as_pulses(values, sfreq)
        mean = np.mean(values[columns] * signs)
        return abs(mean) / max(spread(values), 1e-300) + 1e-9

    strongest = patterns[np.abs(contrast).argmax()] - common
    at_scalp = height(band_pass(strongest.astype(np.float32) @ data, sfreq, *BAND))
    strength, why = _by_topography(components, movement, peak, is_typical)
    if eog and is_typical and not sensors.shows_eyes:
        needed = _EOG_LEAD if sensors.electrodes.any() else 1 / _EOG_LEAD
        if (lead := height(trace) / at_scalp / needed) > strength:
            strength, why = lead, f"which are clearer in {eog} than at the scalp"

    # 3. The topography of a few small events is mostly the background's.
    strength /= 1 + _NOISY / (len(columns) * at_scalp**2)
    count = f"{len(columns)} {movement.name}{'' if len(columns) == 1 else 's'}"
    evidence = Evidence(float(strength), f"{count}, {why}", is_pure=True)
    half = round(reach / 2)
    (waveform,) = locked(trace[None], columns, half, half, signs)
    event, weights = (
        "saccade" if movement.is_step else "blink",
        weights @ components.filters,
    )
    trigger = Trigger(event, eog, weights, np.array(BAND), waveform, movement.is_step)
    return Average(movement, columns, waves, peak, evidence, trigger)


def _by_topography(
    components: Components, movement: Movement, peak: Array, is_typical: bool
) -> tuple[float, str]:
    """Weigh the topography. Where it cannot decide, the waveform must be typical."""
    sensors, sources = components.sensors, components.sensors.sources
    if sensors.is_blind_to_eyes:
        return 0.0, ""
    if sources is None or not sensors.shows_eyes:
        is_blink = is_typical and movement is BLINK and _is_frontal(components, peak)
        return _BY_WAVEFORM if is_blink else 0.0, "told by their waveform"
    topography = components.topographies @ peak
    ratio = float(sources.log_ratio(topography[:, None], movement.source)[0])
    # A K-complex can have a blink's waveform, but it is negative at the forehead.
    forwards = sensors.derivation @ np.nan_to_num(np.cos(np.radians(sensors.from_eyes)))
    is_positive = (sources.basis @ forwards) @ (sources.basis @ topography) > 0
    if movement.is_step:
        needed = DECISIVE / 2  # its waveform is always typical
    elif not is_positive:
        needed = DECISIVE * _NEGATIVE
    elif is_typical:
        possible = sources.best_log_ratio(movement.source)
        needed = min(DECISIVE * _LENIENT, max(possible / 2, 1))
    else:
        needed = DECISIVE
    why = "whose topography is the eyes' and not the cortex's"
    return ratio / needed, f"{why} (log-likelihood ratio {ratio:.0f})"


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
    return len(pattern) < _FEWEST_FOR_MEAN or bool(is_shared and is_uneven)


def _completed(components: Components, average: Average, blinks: Array) -> Average:
    """Find the events again by their own topography, as a component may miss some."""
    evidence = average.evidence
    for _ in range(0 if average.trigger.channel else 3):
        weights = average.peak / np.linalg.norm(average.peak)
        again = _judge(components, average.movement, "", weights, blinks)
        if again is None or again.evidence.strength < min(evidence.strength, 1) / 2:
            break
        average, is_settled = again, np.array_equal(again.columns, average.columns)
        if is_settled:
            break
    # A topography that was searched for is no evidence, so that stays the proposal's.
    return average._replace(evidence=evidence)
