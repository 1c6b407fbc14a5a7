"""Find blinks and saccades, as events whose average map the eyes explain best.

Components and EOG channels only propose events and time them. The average of each
proposal is then judged twice: its map, by the eyes' model against the cortex's, and
its waveform. A blink is one pulse of a known length, and so is a saccade's velocity.
The less a montage shows of the map, the more is asked of the waveform.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from mne.utils import logger
from scipy import ndimage, signal, stats

from ...._checks.data import listed
from ...._core.samples import Array
from ...._ica.maps import channel_filters
from ...._sensors.layout import Layout
from ...._sensors.sources import SourceModels
from ...base.components import Components, Evidence
from ...base.signals import (
    away_from,
    band_pass,
    band_passed_rows,
    is_periodic,
    locked,
    spread,
    step_size,
)
from ...base.triggers import Trigger, average_waveform

REACH = 0.4  # seconds on each side of an event
_EVENT = 0.48  # seconds that hold a blink, or a saccade and the gaze beside it
_BAND = 1.0, 10.0  # Hz
# The log-likelihood ratio that settles it. On 19 channels the average blink has 15 nats
# or more, and frontal discharges have 6 or less.
DECISIVE = 10.0
_BESIDE_EYES = 43.0  # degrees: Fp1 and AF7 are nearer to an eye, and F7 and F3 are not
_EOG_LEAD = 1.5  # how much more the eyes stand out in an EOG channel than in the EEG
# In standard deviations of a trace: an event's least height, and the RMS height of
# blinks that are no mere peaks of the background.
_STANDS_OUT, _BLINK_HEIGHT = 3.0, 4.0
_LENIENT = 0.7  # the waveform's score that is enough beside a decisive map
_NEGATIVE = 1.3  # times that, for the sign of a slow wave; some files are inverted
# An average's signal-to-noise ratio, in power, that halves its evidence.
_NOISY_MAP = 25.0
_BEYOND_CHANCE = 4.0  # the same ratio, for the turn of a blink's map
# Shares of an average's power: the brain's activity that is left in it, and the eyes'
# own detail at the nearest electrodes, which two dipoles lack.
_BACKGROUND, _DETAIL = 0.008, 0.1
_SAME_MAP = 0.975  # the cosine between two maps that differ by 13 degrees
_NEGLIGIBLE = 0.04  # of the largest map's amplitude, for a further dimension


@dataclass(frozen=True)
class Movement:
    """One kind of eye movement."""

    name: str
    source: str  # its model
    is_step: bool  # then the limits are of its velocity, which has either sign
    widths: tuple[float, float]  # seconds at half the pulse's height
    rebound: float  # the most outside the pulse, as a share of its height


BLINK = Movement("blink", "vertical", False, (0.07, 0.33), 0.7)
HORIZONTAL = Movement("horizontal saccade", "horizontal", True, (0.01, 0.06), 0.6)
_VERTICAL = Movement("vertical saccade", "vertical", True, (0.01, 0.06), 0.6)
_SHARP = 0.14  # of a blink's height, that may lie above 15 Hz; a spike has more


@dataclass(frozen=True)
class Eyes:
    """Up to three maps, as the components see them, and what speaks for each."""

    maps: list[Array] = field(default_factory=list)
    evidence: list[Evidence] = field(default_factory=list)
    triggers: list[Trigger] = field(default_factory=list)  # if maps will not do
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Average:
    """Some events that passed."""

    movement: Movement
    events: Array
    waves: Array  # (n_components, n_times); for saccades, the velocity
    evidence: Evidence
    trigger: Trigger


def is_decisive(sources: SourceModels | None) -> bool:
    """Tell whether a montage parts the eyes from the cortex by their maps alone."""
    return sources is not None and sources.best_log_ratio("vertical") > 1.5 * DECISIVE


def shows_eyes(layout: Layout, sources: SourceModels | None) -> bool:
    """Tell whether it does that, or has four electrodes with some beside the eyes."""
    near = layout.touching(layout.from_eyes < _BESIDE_EYES) & layout.eeg
    has_forehead = sources is not None and near.any() and layout.eeg.sum() >= 4
    return has_forehead or is_decisive(sources)


def is_blind(layout: Layout, sources: SourceModels | None) -> bool:
    """Tell whether EEG alone has too few channels, or none that show the eyes."""
    lacks = not shows_eyes(layout, sources) if sources else len(layout.names) < 4
    return bool(layout.eeg.all() and lacks)


def find_eyes(components: Components, min_evidence: float, is_targeted: bool) -> Eyes:
    """Find the maps of blinks and of horizontal and vertical saccades.

    A component that goes whole needs its map as measured. A Wiener estimate does better
    with a map that is free of the brain's background.
    """
    layout, sources, eog = components.layout, components.sources, components.side["eye"]
    if not layout.scalp.any():
        logger.info("Not looking for eye artifacts: no sensor is on the scalp")
        return Eyes()
    if is_blind(layout, sources) and not eog:
        return Eyes(
            notes=[
                "Blinks remain, if there are any, and so do saccades: this montage "
                "cannot tell the eyes from the frontal cortex, so both stayed in. "
                "That needs an EOG channel, or four electrodes or more with some "
                "beside the eyes, such as Fp1 and Fp2. Otherwise annotate the spans "
                "with blinks as BAD."
            ]
        )
    near = np.array(layout.names)[layout.touching(layout.from_eyes < _BESIDE_EYES)]
    used = listed([*eog, *near.tolist()])
    logger.info(f"Looking for eye artifacts at {used or 'the large slow components'}")
    found, blinks = [], np.array([], int)
    for movement in (BLINK, HORIZONTAL, _VERTICAL):
        judged = (
            _judge(components, movement, *proposal, blinks)
            for proposal in _proposals(components, movement)
        )
        passed = [x for x in judged if x and x.evidence.strength >= min_evidence]
        if passed:
            best = max(passed, key=lambda x: _weight(components, x))
            found.append(_completed(components, best, blinks))
            blinks = blinks if movement.is_step else found[-1].events
    is_rich = is_decisive(sources) if sources else len(components.data) >= 8
    eyes = Eyes(triggers=[] if is_rich else [average.trigger for average in found])
    _add_dimensions(components, found, eyes, is_targeted)
    if is_blind(layout, sources) and not found:
        eyes.notes.append(
            "This montage cannot tell the eyes from the frontal cortex, and no blinks "
            f"stand out in {listed(eog)}, so nothing goes as eyes. If there are "
            "blinks, annotate them as BAD."
        )
    return eyes


def _proposals(
    components: Components, movement: Movement
) -> Iterator[tuple[str, Array]]:
    """Yield the traces to try: an EOG channel's name, or weights for the components.

    No filter is shaped to the eyes' model, as its peaks in mere noise have that map.
    """
    each = np.eye(len(components.data))
    for name in components.side["eye"]:
        yield name, np.zeros(len(each))
    if is_blind(components.layout, components.sources):
        return
    if components.sources and shows_eyes(components.layout, components.sources):
        sizes = components.sources.typical_map(movement.source) @ components.maps
        yield "", sizes / np.linalg.norm(sizes)
    elif movement.is_step:
        return
    else:
        sizes = np.linalg.norm(components.patterns, axis=0) * components.on_scalp
        sizes *= (components.ica.kurtosis_ > 0.5) & (components.share(0, 8) > 0.5)
    for k in np.argsort(-np.abs(sizes))[:5]:
        if sizes[k]:
            yield "", each[k]


def _judge(
    components: Components, movement: Movement, eog: str, weights: Array, blinks: Array
) -> _Average | None:
    """Average the pulses of one trace, and weigh the evidence that they are ocular."""
    sfreq, reach = components.sfreq, round(REACH * components.sfreq)
    trace = components.side["eye"].get(eog)
    if trace is None:
        trace = weights.astype(np.float32) @ components.data
    trace = components.band_pass(trace, *_BAND)
    events, signs = find_pulses(trace, sfreq, movement, blinks)
    if not len(events):
        return None
    halves = split_averages(components.data, events, signs, reach)
    waves = halves.mean(axis=0)
    waves = step_size(waves, sfreq) if movement.is_step else waves
    peak = _at_peak(waves, sfreq)
    pattern = components.patterns @ peak
    eeg = components.layout.eeg & (components.layout.eeg.sum() >= 8)
    contrast = pattern * components.layout.scalp - eeg * pattern[eeg].sum() / max(
        eeg.sum(), 1
    )
    course = contrast @ components.patterns
    score = waveform_score(course @ halves, sfreq, movement)
    is_typical = score >= 1 and len(events) >= 3 and not is_periodic(events, sfreq)
    # The eyes come back from where they looked, so saccades have both signs.
    if movement.is_step and not (is_typical and abs(signs.mean()) < 0.7):
        return None
    # Both have one waveform, unlike the rise and the fall of a spike and its wave.
    for sign in (1, -1) if movement.is_step else ():
        own = locked(components.data, events[signs == sign], reach, reach, sign)
        if waveform_score(course @ own[None], sfreq, movement) < _LENIENT:
            return None
    if score < _LENIENT or not (movement.is_step or stand_out(trace, events)):
        return None
    strongest = components.patterns[np.abs(contrast).argmax()]
    strongest = strongest - eeg @ components.patterns / max(eeg.sum(), 1)
    strongest = components.band_pass(
        strongest.astype(np.float32) @ components.data, *_BAND
    )
    at_scalp = _height(strongest, sfreq, movement, events, signs)
    strength, why = _by_map(components, movement, peak, is_typical)
    if eog and is_typical:
        # An EOG electrode picks up frontal slow waves too, but no better than the
        # scalp.
        lead = _height(trace, sfreq, movement, events, signs) / at_scalp
        lead /= _EOG_LEAD if components.layout.eeg.any() else 1 / _EOG_LEAD
        if lead > strength and not shows_eyes(components.layout, components.sources):
            strength, why = lead, f"which stand out more in {eog} than at the scalp"
    # The map of a few small events is mostly the background's.
    strength /= 1 + _NOISY_MAP / (len(events) * at_scalp**2)
    count = f"{len(events)} {movement.name}{'s' * (len(events) > 1)}"
    trigger = Trigger(
        "saccade" if movement.is_step else "blink",
        eog,
        weights @ channel_filters(components.ica),
        np.array(_BAND),
        average_waveform(trace, events, reach / 2, signs),
    )
    return _Average(
        movement, events, waves, Evidence(strength, f"{count}, {why}", True), trigger
    )


def find_pulses(
    trace: Array, sfreq: float, movement: Movement, blinks: Array, least: float = 0
) -> tuple[Array, Array]:
    """Return the samples and signs of a trace's outstanding peaks, or of its steps."""
    if movement.is_step:
        trace = step_size(trace, sfreq)
    size = np.abs(trace) if movement.is_step else trace * np.sign(stats.skew(trace))
    free = away_from(np.arange(len(trace)), blinks, REACH * sfreq)
    top = np.percentile(size * free, 99.5)
    height = max(_STANDS_OUT * spread(trace), top / 4, least)
    peaks = signal.find_peaks(size, height, distance=max(0.3 * sfreq, 1))[0]
    peaks = peaks[
        free[peaks] & (np.minimum(peaks, len(trace) - 1 - peaks) > REACH * sfreq)
    ]
    return peaks, np.sign(trace[peaks]) if movement.is_step else np.ones(len(peaks))


def split_averages(data: Array, events: Array, signs: Array, reach: int) -> Array:
    """Average the even and any odd events, as (1 or 2, n_rows, n_times)."""
    parts = range(min(2, len(events)))
    return np.array(
        [locked(data, events[k::2], reach, reach, signs[k::2]) for k in parts]
    )


def stand_out(trace: Array, peaks: Array) -> bool:
    """Tell whether pulses are more than the highest peaks of a trace's background."""
    return bool(
        np.sum(trace[peaks] ** 2) > len(peaks) * (_BLINK_HEIGHT * spread(trace)) ** 2
    )


def waveform_score(courses: Array, sfreq: float, movement: Movement) -> float:
    """Score the averages of the even and the odd events: 1 or more is typical."""
    courses = step_size(courses, sfreq, 0.02) if movement.is_step else courses
    smooth = ndimage.gaussian_filter1d(courses.mean(axis=0), 0.008 * sfreq)
    middle = len(smooth) // 2
    slack = round(0.02 * sfreq)
    middle += smooth[middle - slack : middle + slack + 1].argmax() - slack
    height = smooth[middle]
    low = np.flatnonzero(smooth < height / 2) - middle
    if height <= 0 or not ((low < 0).any() and (low > 0).any()):
        return 0.0
    first, last = middle + low[low < 0].max(), middle + low[low > 0].min()
    overshoots = [
        (height / 2 - smooth[k]) / (smooth[k + inwards] - smooth[k])
        for k, inwards in ((first, 1), (last, -1))
    ]
    width = (last - first - sum(overshoots)) / sfreq
    rebound = np.abs(np.r_[smooth[: first + 1], smooth[last:]]).max() / height
    scores = [width / movement.widths[0], movement.widths[1] / width]
    if not movement.is_step:
        fast = band_pass(courses, sfreq, 15, 35)
        sharp = np.sqrt(max((fast[0] * fast[-1]).max(), 0))  # muscle does not repeat
        scores.append(_SHARP * height / max(sharp, 1e-30))
    return float(min(*scores, movement.rebound / rebound))


def _by_map(
    components: Components, movement: Movement, peak: Array, is_typical: bool
) -> tuple[float, str]:
    """Weigh the map. Where it cannot be decisive, the waveform must be typical."""
    layout, sources = components.layout, components.sources
    if is_blind(layout, sources):
        return 0.0, ""
    if sources is None or not shows_eyes(layout, sources):
        is_ocular = not movement.is_step and _could_be_ocular(components, peak)
        return 1.5 * (is_typical and is_ocular), "told by their waveform"
    ratio = float(
        sources.log_ratio(components.maps @ peak[:, None], movement.source)[0]
    )
    needed = DECISIVE
    # A K-complex can have a blink's waveform, but it is negative at the forehead.
    polarity = np.nan_to_num(np.cos(np.radians(layout.from_eyes)))
    slope = sources.basis @ layout.derivation @ polarity
    is_positive = slope @ sources.basis @ components.maps @ peak > 0
    if movement.is_step:
        needed /= 2  # its waveform is always typical
    elif not is_positive:
        needed *= _NEGATIVE
    elif is_typical:
        needed *= _LENIENT
        needed = min(needed, max(sources.best_log_ratio(movement.source) / 2, 1))
    why = "whose map is the eyes' and not the cortex's"
    return ratio / needed, f"{why} (log-likelihood ratio {ratio:.0f})"


def _could_be_ocular(components: Components, peak: Array) -> bool:
    """Without a model, refuse a map at one channel, at all alike, or at the back."""
    layout = components.layout
    pattern = (components.patterns @ peak)[layout.scalp]
    if (
        layout.from_eyes[
            layout.derivation[layout.scalp][np.abs(pattern).argmax()].argmax()
        ]
        > 75
    ):
        return False
    second, first = np.sort(np.abs(pattern - np.median(pattern)))[-2:]
    return len(pattern) < 8 or bool(second > 0.4 * first > 0.2 * np.abs(pattern).max())


def _height(
    trace: Array, sfreq: float, movement: Movement, events: Array, signs: Array
) -> float:
    """Compute the events' mean height, in standard deviations of a trace."""
    trace = step_size(trace, sfreq) if movement.is_step else trace
    return float(
        abs(np.mean(trace[events] * signs)) / max(spread(trace), 1e-300) + 1e-9
    )


def _at_peak(waves: Array, sfreq: float) -> Array:
    middle, reach = waves.shape[1] // 2, round(0.02 * sfreq)
    return waves[:, middle - reach : middle + reach + 1].mean(axis=1)


def _completed(components: Components, average: _Average, blinks: Array) -> _Average:
    """Find the events again by their own map, as one component may hold only some."""
    evidence = average.evidence
    for _ in range(0 if average.trigger.channel else 3):
        weights = _at_peak(average.waves, components.sfreq)
        weights /= np.linalg.norm(weights)
        again = _judge(components, average.movement, "", weights, blinks)
        if again is None or again.evidence.strength < min(evidence.strength, 1) / 2:
            break
        average, is_settled = again, np.array_equal(again.events, average.events)
        if is_settled:
            break
    # A map that was searched for is no evidence, so that stays the proposal's.
    return replace(average, evidence=evidence)


def _weight(components: Components, average: _Average) -> float:
    """Prefer the proposal with the most events, the largest, and the clearest."""
    pattern = components.patterns @ _at_peak(average.waves, components.sfreq)
    return float(len(average.events) * pattern @ pattern * average.evidence.strength)


def _add_dimensions(
    components: Components, found: list[_Average], eyes: Eyes, purifies: bool
) -> None:
    """Take a map for blinks, one for horizontal saccades, and the largest one left.

    The lids and the eyeballs do not move in step, so the map turns within a blink.
    That turn, or else the vertical saccades, may need the third dimension. It must lie
    where the eyes' maps do, as a blink also evokes a visual response.
    """
    patterns, sfreq = components.patterns, components.sfreq
    most = min(3, patterns.shape[1] // 2)
    for average in found[: min(2, most)]:
        if (
            average.movement is not _VERTICAL
            or not eyes.maps
            or found[0].movement.is_step
        ):
            eyes.maps.append(_at_peak(average.waves, sfreq))
            eyes.evidence.append(average.evidence)
    if eyes.maps and (sources := components.sources) and is_decisive(sources):
        eyes.maps[:] = _refitted(
            components, sources, np.column_stack(eyes.maps), found
        ).T
        for k, (own, average) in enumerate(zip(eyes.maps, found, strict=False)):
            if purifies and average.movement is HORIZONTAL:
                eyes.maps[k] = _ocular(components, HORIZONTAL, own, eyes.maps[:k]) @ own
    vertical = [x for x in found if x.movement is not HORIZONTAL]
    if not vertical or eyes.triggers or len(eyes.maps) == most:
        return
    known, waves = np.column_stack(eyes.maps), vertical[0].waves
    rest = waves
    if purifies:
        rest = _ocular(components, BLINK, _at_peak(waves, sfreq), eyes.maps) @ waves
    rest = rest - known @ np.linalg.lstsq(patterns @ known, patterns @ rest)[0]
    rest = band_pass(rest, sfreq, 0.1, _BAND[1])
    near = np.abs(patterns @ _at_peak(waves, sfreq))
    turn = rest @ np.linalg.svd(np.sqrt(near[:, None]) * patterns @ rest, False)[2][0]
    powers = np.square(patterns @ turn)
    is_frontal = powers @ near**2 > powers.sum() * np.mean(near**2)
    # By chance, n events leave 1/n of each component's unit variance in their average.
    is_real = turn @ turn * len(vertical[0].events) > _BEYOND_CHANCE * waves.shape[1]
    matters = np.sqrt(powers.sum()) > _NEGLIGIBLE * np.linalg.norm(patterns @ waves)
    if is_frontal and is_real and matters:
        eyes.maps.append(turn)
        reason = f"the turn of the map within each {vertical[0].movement.name}"
        eyes.evidence.append(Evidence(vertical[0].evidence.strength, reason, False))


def _ocular(
    components: Components, movement: Movement, peak: Array, known: list[Array]
) -> Array:
    """Return the matrix that takes the brain's background out of an average.

    That is the Wiener estimate under the eyes' model. Else the response to a blink
    would count as eyes. ``peak`` is the average's map, and ``known`` maps stay whole.
    """
    patterns, sources = components.patterns, components.sources
    if sources is None or not components.layout.eeg.all():
        return np.eye(len(peak))
    near = np.square(patterns @ peak - np.median(patterns @ peak))
    eyes = sources.basis.T @ sources.covariances[movement.source] @ sources.basis
    eyes = eyes / eyes.trace() + _DETAIL * np.diag(near / near.sum())
    eyes += np.diag(~sources.basis.any(axis=0))  # the model says nothing of the face
    background = components.band_covariances[0] @ patterns.T
    background *= _BACKGROUND / np.trace(patterns @ background)
    # The reference electrode may lie anywhere.
    free = np.column_stack([*(patterns @ x for x in known), np.ones(len(near))])
    free /= np.linalg.norm(free, axis=0)
    total = eyes + patterns @ background + 10 * free @ free.T
    return np.eye(len(peak)) - background @ np.linalg.solve(total, patterns)


def _refitted(
    components: Components, sources: SourceModels, maps: Array, found: list[_Average]
) -> Array:
    """Fit maps to the single events, by regression on their courses at the channels.

    An average counts a doubtful event like a plain one, and cancels what differs among
    them. Here each sample counts by its size. Brain events can pull such a fit their
    way, so a map moves far only if the eyes then explain it better.
    """
    reach = round(_EVENT * components.sfreq / 2)
    events = np.concatenate([average.events for average in found])
    columns = np.unique(events[:, None] + np.arange(-reach, reach))
    rows = band_passed_rows(components.data, components.sfreq, *_BAND)
    data = np.array([row[columns] for row in rows], float)
    courses = np.linalg.pinv(components.patterns @ maps) @ components.patterns @ data
    sizes = np.minimum(np.abs(courses).T, np.quantile(np.abs(courses), 0.95, axis=1)).T
    fits = (data @ (x[:, None] * np.linalg.pinv(courses * x)) for x in sizes)
    fitted = np.column_stack([fit[:, k] for k, fit in enumerate(fits)])
    old, new = components.patterns @ maps, components.patterns @ fitted
    lengths = np.linalg.norm(old, axis=0) * np.linalg.norm(new, axis=0)
    gains = [
        np.diff(sources.log_ratio(components.maps @ both, average.movement.source))[0]
        for both, average in zip(np.stack([maps.T, fitted.T], -1), found, strict=False)
    ]
    is_near = np.sum(old * new, axis=0) > _SAME_MAP * lengths
    return np.where(is_near | (np.array(gains) > 0), fitted, maps)
