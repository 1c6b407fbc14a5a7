"""Measure the artifacts before and after, and say so if one is still there."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

from .._core.samples import Array
from .._sensors.layout import Layout
from .detect import blinks as _blinks
from .detect import pulse as _pulse
from .detect.line_noise import mains_bins
from .recording import Recording
from .signals import band_pass, locked, spectra, spread

# Peak to peak within a second: the limits in MNE's tutorials.
_USABLE = {"eeg": 150e-6, "mag": 4e-12, "grad": 4e-10}
_FEWEST_TO_AVERAGE = 16  # channels; the mean of fewer is no neutral reference
_QRS_BAND = 1.0, 35.0  # Hz: below the mains, whose hum would not quite cancel
_MUSCLE_BAND = 25.0, 45.0
# An artifact remains if more of its amplitude is left, and it can still be seen.
_LEFT = {"eog": 0.17, "ecg": 0.2, "line": 0.2}
_VISIBLE_HUM = 5.0  # its peak in the channels' mean spectrum, over the level beside it
_VISIBLE_BEAT = 1.0  # its peak in a channel, in standard deviations of that channel
_MANY_BLINKS = 10


@dataclass(frozen=True)
class Level:
    """The size of one artifact."""

    powers: Array  # in each channel
    is_visible: bool


@dataclass(frozen=True)
class State:
    """What a recording holds, in units of each channel type's amplitude."""

    levels: dict[str, Level]
    usable: float
    freqs: Array
    power: Array


def measure_state(
    recording: Recording,
    left_out: Array,
    info: mne.Info,
    layout: Layout,
    scales: Array,
    events: dict[str, Array],
) -> State:
    """Measure each artifact. ``events`` has the columns of the blinks and the beats."""
    freqs, power = spectra(recording.without(left_out))
    power /= scales[:, None] ** 2
    found = {
        "eog": _blink_level(recording, events["eog"], scales),
        "ecg": _beat_level(recording, events["ecg"], scales),
        "muscle": _muscle_level(recording, layout, scales),
        "line": _hum_level(freqs, power, info),
    }
    levels = {kind: level for kind, level in found.items() if level}
    return State(levels, _usable(recording, layout), freqs, power)


def shares_left(before: State, after: State) -> dict[str, float]:
    """Give the share of each artifact's amplitude left, where it was largest."""
    shares = {}
    for kind, old in before.levels.items():
        if (
            old.powers.max() > 0
            and kind in after.levels
            and (old.is_visible or kind != "line")
        ):
            where = old.powers >= (0.25 if kind == "eog" else 0) * old.powers.max()
            ratio = after.levels[kind].powers[where].sum() / old.powers[where].sum()
            shares[kind] = float(np.sqrt(max(ratio, 0)))
    return shares


def remaining(before: State, after: State, spared_kinds: set[str]) -> dict[str, float]:
    """Give the artifacts that are still there, with the share that is."""
    return {
        kind: share
        for kind, share in shares_left(before, after).items()
        if share > _LEFT.get(kind, np.inf)
        and (after.levels[kind].is_visible or kind in spared_kinds)
    }


def _blink_level(recording: Recording, blinks: Array, scales: Array) -> Level | None:
    reach = round(_blinks.REACH * recording.sfreq)
    average, count = locked(recording.data, blinks, reach, reach)
    if not count:
        return None
    average -= average.mean(axis=1, keepdims=True)
    average *= signal.get_window(("tukey", 0.25), 2 * reach + 1, False)  # against hum
    powers = (
        np.mean(band_pass(average, recording.sfreq, 0.5, 10) ** 2, axis=1) / scales**2
    )
    k = powers.argmax()
    chance = (
        spread(band_pass(recording.data[k], recording.sfreq, 1, 10)) / scales[k]
    ) ** 2 / count
    return Level(powers, count >= _MANY_BLINKS or powers[k] > 6 * chance)


def _beat_level(recording: Recording, beats: Array, scales: Array) -> Level | None:
    reach = round(_pulse.REACH * recording.sfreq)
    (even, _), (odd, count) = (
        locked(recording.data, beats[k::2], reach, reach) for k in (0, 1)
    )
    if not count:
        return None
    # In the product of two averages, what does not repeat cancels.
    halves = np.array([x - x.mean(axis=1, keepdims=True) for x in (even, odd)])
    halves = band_pass(halves * np.hanning(2 * reach + 1), recording.sfreq, *_QRS_BAND)
    product = halves.prod(axis=0)
    usual = np.array([spread(row[:: len(row) // 4096 + 1]) for row in recording.data])
    is_visible = (product.max(axis=1) > (_VISIBLE_BEAT * usual) ** 2) & (usual > 0)
    return Level(product.mean(axis=1) / scales**2, bool(is_visible.any()))


def _muscle_level(recording: Recording, layout: Layout, scales: Array) -> Level | None:
    """Take the fast power that comes and goes, as the rest may be the brain's."""
    length = min(round(recording.sfreq), max(recording.spans))
    freqs = np.fft.rfftfreq(length, 1 / recording.sfreq)
    band = (freqs >= _MUSCLE_BAND[0]) & (freqs <= _MUSCLE_BAND[1])
    if not (band.any() and layout.scalp.any()):
        return None
    taper = np.hanning(length)
    seconds = (recording.data[:, k : k + length] for k in recording.windows(length))
    bins = (np.fft.rfft(second * taper)[:, band] for second in seconds)
    power = np.array([np.sum(np.abs(values) ** 2, axis=1) for values in bins])
    excess = power.mean(axis=0) - np.quantile(power, 0.25, axis=0)
    return Level(layout.scalp * excess / scales**2, False)


def _hum_level(freqs: Array, power: Array, info: mne.Info) -> Level | None:
    excess, prominence = np.zeros(len(power)), 0.0
    for on, beside in mains_bins(freqs, info).values():
        # Each harmonic stands on its own floor, which falls with frequency.
        for k in np.flatnonzero(on):
            floor = np.median(
                power[
                    :, beside & (np.abs(freqs - freqs[k]) < 6 * max(1, 1.5 * freqs[1]))
                ],
                axis=1,
            )
            excess += power[:, k] - floor
            if freqs[k] <= info["lowpass"]:
                prominence = max(
                    prominence, power[:, k].sum() / max(floor.sum(), 1e-300)
                )
    return Level(excess, prominence > _VISIBLE_HUM) if prominence else None


def _usable(recording: Recording, layout: Layout) -> float:
    """Give the share of seconds in which no channel swings beyond its limit.

    EEG is taken in the average reference, or the figure would mostly tell how far
    the reference electrode is from the others.
    """
    limits = np.array([_USABLE.get(kind, np.inf) for kind in layout.types])
    if np.isinf(limits).all():
        return np.nan
    shared = layout.eeg & layout.referential
    weights = (
        shared / shared.sum() if shared.sum() >= _FEWEST_TO_AVERAGE else 0 * shared
    )
    length, passed = min(round(recording.sfreq), max(recording.spans)), []
    for start in recording.windows(length):
        second = recording.data[:, start : start + length]
        second = second - np.outer(shared, weights @ second)
        passed.append((np.ptp(second, axis=1) < limits).all())
    return float(np.mean(passed))
