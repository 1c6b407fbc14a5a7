"""Find what is large and keeps time as no brain does: stimulators, steps, machines.

A brain rhythm drifts in frequency, even in a seizure. So its spectral peak is broad,
and raises its own floor. What keeps time gives lines far above the bins beside them:
one line within a few seconds if it oscillates (a *tone*), and harmonics within half a
minute if it is a *train* of jolts. Discharges are regular too, and must not be named,
so more is asked of whatever has their rate, size and topography.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from ..._core.samples import Array
from .peaks import MAINS, near
from .recording import Recording
from .spans import Span, Spans

SWAMPING = 500e-6  # volts from peak to peak, from which a tone hides all else
_ALL = slice(None)
_FLOOR = 16  # bins, whose median is the floor
_SAME_RATE = 0.04  # the share by which two rates may differ, and be the same

# Seconds of a frame, and the Hz between which it is used. The lower is for slow tACS.
_TONE_SCALES = (4.0, 2.0, np.inf), (12.0, 0.45, 2.0)
# A tone's power over its floor, in so many frames. Alpha rhythms reach 200, and steady
# seizures 500 or, for a frame, more.
_TONE, _TONE_FRAMES = 1200.0, 3
_SAME_TONE = 0.05  # bins, by which those frames' frequencies may differ
# Up to so many Hz, seizures are steadiest, and a tone needs so many volts.
_SEIZURES, _BEYOND_SEIZURES = 4.5, 700e-6

_TRAIN_SECONDS = 15.0, 30.0  # of a frame: the least, and enough
_RATES = 0.6, 6.0  # Hz, from slow walking to a tremor
_SAME_TRAIN = 0.08  # Hz by which its rate may differ between frames
_HARMONICS, _DIVISORS = np.arange(1, 7), np.arange(2, 9)
_FAINT, _CLEAR = 3.0, 8.0  # a harmonic's power over its floor: it counts, and is sure
# A score is the sum of those powers' logarithms. Chance gives 4 to 6 at the best of all
# rates, and 3 at any one. These are the scores for a train, and for one to go on.
_TRAIN, _GOES_ON = 6.8, 4.5
_CLOCK = 22.0  # the score that no discharges and no heart reach
_DISCHARGES = 1.2  # Hz, below which a train is more often discharges or the heart
_FAINT_TRAIN, _LARGE_TRAIN = 60e-6, 150e-6  # volts, over which the need rises to it
_LASTING = 60.0  # seconds for which a train with less must keep its rate


class Periodic(NamedTuple):
    """Something that repeats."""

    spans: Spans  # of columns
    rate: float  # Hz
    sizes: Array  # (n_rows,), peak to peak


class _Frame(NamedTuple):
    """Some seconds of all rows, and the span that they stand for."""

    span: Span
    data: Array
    taper: Array  # scaled so that a transform gives amplitudes

    def exceeds(self, least: float) -> bool:
        """Tell whether any row has a size, from peak to peak."""
        return bool(np.ptp(self.data, axis=1).max() > least)

    def largest_tones(self) -> Array:
        """Compute the size of the sinusoid that would have all of each row's power."""
        return np.sqrt(4 * (np.square(self.data) @ self.taper))

    def spectra(self, rows: Array | slice = _ALL) -> Array:
        """Compute the complex amplitudes of some rows."""
        return fft.rfft(self.data[rows] * self.taper)


def find_tones(
    recording: Recording, segments: Spans, filters: Array, least: float, known: Array
) -> list[Periodic]:
    """Find sinusoids of a ``least`` size, but for the mains and other ``known`` Hz.

    They are judged in the sources that (n_sources, n_rows) ``filters`` give.
    """
    nyquist = recording.sfreq / 2
    known = np.concatenate([known, *(np.arange(x, nyquist + 1, x) for x in MAINS)])
    tones: list[Periodic] = []
    for seconds, lowest, highest in _TONE_SCALES:
        length = min(round(seconds * recording.sfreq), max(segments.lengths))
        freqs = fft.rfftfreq(max(length, 2), 1 / recording.sfreq)
        is_sought = (freqs >= max(lowest, 3 * freqs[1])) & (freqs < highest)
        is_sought &= ~near(freqs, known)
        limits = np.where(freqs > _SEIZURES, least, _BEYOND_SEIZURES)
        limits[~is_sought] = np.inf
        if length >= 4 * _FLOOR and is_sought.any():
            frames = _frames(recording.data, segments, length)
            rates = [tone.rate for tone in tones]
            for tone in _tones(frames, filters, freqs, limits):
                if not np.isclose(rates, tone.rate, rtol=_SAME_RATE).any():
                    tones.append(tone)
    return tones


def _tones(
    frames: list[_Frame], filters: Array, freqs: Array, limits: Array
) -> Iterator[Periodic]:
    """Judge each frame's largest wave alone, and so no harmonic of a spike-and-wave."""
    found, is_read = [], np.any(filters, axis=0)
    for frame in frames:
        # Only a row with enough power can hold a sinusoid of the least size.
        is_strong = is_read & (frame.largest_tones() >= limits.min())
        if not is_strong.any():
            continue
        if not np.any(2 * np.abs(frame.spectra(is_strong)) >= limits):
            continue
        spectra = frame.spectra()
        sizes = 2 * np.abs(spectra) * is_read[:, None]
        largest = sizes.max(axis=0)
        peak = int(np.argmax(largest * np.isfinite(limits)))
        is_top = largest[peak] >= largest[peak - 1 : peak + 2].max()
        if largest[peak] < limits[peak] or not is_top:
            continue
        is_harmonic = largest[[round(peak / 2), round(peak / 3)]] > largest[peak] / 2
        if is_harmonic.any() and largest[peak] < _BEYOND_SEIZURES:
            continue
        first = max(peak - 2 * _FLOOR, 0)
        around = filters @ spectra[:, first : peak + 2 * _FLOOR]
        if _over_floor(around)[:, peak - first].max() > _TONE:
            lobe = slice(peak - 1, peak + 2)
            rate = np.average(freqs[lobe], weights=sizes[:, lobe].max(axis=0) ** 2)
            found.append((float(rate), sizes[:, peak]))
    if not (tones := list(_by_rate(found, _TONE_FRAMES, _SAME_TONE * freqs[1]))):
        return
    large = (frame for frame in frames if frame.exceeds(limits.min()))
    seen = [(x.span, 2 * np.abs(x.spectra(is_read)).max(axis=0)) for x in large]
    for rate, sizes in tones:
        # The limit is low, so that the span includes the tone's first and last waves.
        if spans := _while_above(seen, freqs, rate, sizes.max() / 8):
            yield Periodic(spans, rate, sizes)


def find_trains(
    recording: Recording,
    segments: Spans,
    filters: Array,
    least: float,
    is_cortical: Callable[[Array], bool],
) -> list[Periodic]:
    """Find events at a steady rate. ``is_cortical`` judges their topography."""
    shortest, enough = (round(x * recording.sfreq) for x in _TRAIN_SECONDS)
    if (length := min(enough, max(segments.lengths, default=0))) < shortest:
        return []
    spacing = recording.sfreq / length
    highest = min(_RATES[1], recording.sfreq / 2 / (len(_HARMONICS) + 1))
    rates = np.arange(_RATES[0], highest, spacing / len(_HARMONICS))
    bins, *between = (
        np.rint(np.outer(rates, _HARMONICS - x) / spacing).astype(int)
        for x in (0, *(1 / _DIVISORS))
    )
    is_read = np.any(filters, axis=0).reshape(-1, 1)
    frames, found, sure = [], [], []
    for frame in _frames(recording.data, segments, length):
        if not frame.exceeds(least):
            continue
        spectra = frame.spectra()[:, : bins.max() + _FLOOR] * is_read
        sources = filters @ spectra
        heights = _over_floor(sources)
        logs = np.log1p(heights / _FAINT)
        scores = np.array([row[bins].sum(axis=1) for row in logs])
        frames.append((frame.span, scores.max(axis=0)))
        k, best = np.unravel_index(scores.argmax(), scores.shape)
        own, rate, score = bins[best], float(rates[best]), scores[k, best]
        if score < _TRAIN or np.sum(heights[k, own] > _CLEAR) < 2:
            continue
        # With lines in between too, those were some harmonics of a slower train.
        others = np.array([logs[k, lines[best]].sum() for lines in between])
        rate /= float(_DIVISORS[others > max(score / 2, _GOES_ON)].max(initial=1))
        if rate < _DISCHARGES:
            continue
        wave = _wave(spectra[:, own], sources[k, own], heights[k, own])
        size = np.abs(wave).max()
        needed = np.interp(size, (_FAINT_TRAIN, _LARGE_TRAIN), (_TRAIN, _CLOCK))
        if size > least and (score > _CLOCK or not is_cortical(wave)):
            sure.append(rate)
            found.append((rate, np.abs(wave)))
        elif size > least and score > needed:
            found.append((rate, np.abs(wave)))
    trains = []
    for rate, sizes in _by_rate(found, 1, _SAME_TRAIN):
        spans = _while_above(frames, rates, rate, _GOES_ON)
        is_sure = np.isclose(sure, rate, rtol=_SAME_RATE).any()
        if spans.n_samples > (0 if is_sure else _LASTING * recording.sfreq):
            trains.append(Periodic(spans, rate, sizes))
    return trains


def _wave(at_rows: Array, lines: Array, heights: Array) -> Array:
    """Compute a source's wave from its harmonics, and its signed size at each row."""
    topography = (at_rows @ lines.conj()).real / np.vdot(lines, lines).real
    phases = np.exp(2j * np.pi * np.outer(_HARMONICS, np.linspace(0, 1, 48)))
    wave = lines * np.sqrt(1 - 1 / heights.clip(1)) @ phases  # less the floor
    return np.asarray(np.ptp(wave.real) * topography)


def _frames(data: Array, segments: Spans, length: int) -> list[_Frame]:
    """Cut the segments into frames that overlap by at least half."""
    taper = 4 / length * signal.get_window("hann", length).astype(np.float32)
    frames = []
    for start, stop in segments:
        if stop - start < length:
            continue
        count = -(-2 * (stop - start) // length) - 1
        firsts = np.linspace(start, stop - length, count).astype(int)
        edges = np.r_[start, (firsts[1:] + firsts[:-1] + length) // 2, stop]
        for span, first in zip(pairwise(edges), firsts, strict=True):
            frames.append(_Frame(span, data[:, first : first + length], taper))
    return frames


def _over_floor(spectra: Array) -> Array:
    """Divide each power by the higher median of the two blocks of bins that hold it."""
    power, half = np.abs(spectra).astype(float) ** 2, _FLOOR // 2
    padded = np.pad(power, [(0, 0), (half, _FLOOR)], "reflect")
    blocks = np.lib.stride_tricks.sliding_window_view(padded, _FLOOR, axis=1)[:, ::half]
    medians = np.sort(blocks, axis=2)[:, :, half - 1 : half + 1].mean(axis=2)
    floor = np.repeat(np.maximum(medians[:, :-1], medians[:, 1:]), half, axis=1)
    return power / (floor[:, : power.shape[1]] + 1e-300)


def _by_rate(
    found: list[tuple[float, Array]], fewest: int, within: float
) -> Iterator[tuple[float, Array]]:
    """Yield the median rate and sizes of each group of frames that have one rate."""
    found = sorted(found, key=lambda x: x[0])
    rates, sizes = (np.array([x[k] for x in found]) for k in range(2))
    groups = np.cumsum(np.diff(rates, prepend=-np.inf) > within)
    for group in np.flatnonzero(np.bincount(groups) >= fewest):
        own = groups == group
        yield float(np.median(rates[own])), np.median(sizes[own], axis=0)


def _while_above(
    frames: list[tuple[Span, Array]], rates: Array, rate: float, least: float
) -> Spans:
    """Join the frames whose values at some ``rates`` pass a limit near one of them."""
    distances = np.abs(rates - rate)
    is_near = distances <= max(_SAME_RATE * rate / 2, distances.min())
    return Spans(span for span, own in frames if own[is_near].max() > least).merged()
