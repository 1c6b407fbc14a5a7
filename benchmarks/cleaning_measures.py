"""What a cleaner removes from real EEG, and what that costs the brain's signal.

A cleaner is a function from Raw to Raw. docs/cleaning-results.md defines each measure.
Any one of them can be met by a useless cleaner, so they count only together.
"""

import time
from collections.abc import Callable

import mne
import numpy as np
from scipy import signal

from . import planted
from .measures import blink_samples
from .planted import in_band

Cleaner = Callable[[mne.io.BaseRaw], mne.io.BaseRaw]

_FEWEST_EVENTS = 6  # three for each of the two averages that are multiplied


def with_probes(clean: Cleaner, raw: mne.io.BaseRaw, seed: int = 0) -> dict[str, float]:
    """Return all measures that one cleaning gives, and its CPU time."""
    sfreq = raw.info["sfreq"]
    odd = np.arange(raw.n_times) // int(5 * sfreq) % 2 == 1
    maps, courses = planted.probes(raw, [~odd, odd], np.random.default_rng(seed))
    before = raw.get_data() + maps @ courses
    began = time.process_time()
    after = _cleaned(clean, before, raw.info)
    seconds = time.process_time() - began

    # Two independent estimates of the error: their product holds no noise of either.
    errors = [
        np.linalg.lstsq(courses[:, part].T, after[:, part].T)[0].T - maps
        for part in (~odd, odd)
    ]
    brain = np.mean(np.sum(errors[0] * errors[1], axis=0) / np.sum(maps**2, axis=0))
    blinks = blink_samples(raw)
    return {
        "brain": float(np.sqrt(max(brain, 0))),
        "blink": _share_left(before, after, blinks, np.ones(len(blinks)), sfreq),
        "saccade": _share_left(before, after, *_saccade_samples(raw, blinks), sfreq),
        "muscle": _bursting_power(after, sfreq) / _bursting_power(before, sfreq),
        "usable": float(
            np.mean(np.ptp(_seconds(after, sfreq), axis=2).max(axis=0) < 150e-6)
        ),
        "cpu_seconds": seconds,
    }


def under_stress(
    clean: Cleaner, raw: mne.io.BaseRaw, seed: int = 0
) -> dict[str, float]:
    """Give damage and events, from three cleanings."""
    data = raw.get_data()
    plain = _cleaned(clean, data, raw.info)
    spoiled = planted.damaged(raw, np.random.default_rng(seed)).get_data()
    moved = _cleaned(clean, spoiled, raw.info) - plain
    events = planted.brain_events(raw, np.random.default_rng(seed))
    return {
        "damage": float(moved.std() / plain.std()),
        "events": min(shares_kept(clean, raw, events, plain).values()),
    }


def shares_kept(
    clean: Cleaner,
    raw: mne.io.BaseRaw,
    added: dict[str, np.ndarray],
    plain: np.ndarray,
) -> dict[str, float]:
    """Give how much of each added signal comes out, beyond the plain result."""
    gained = _cleaned(clean, raw.get_data() + sum(added.values()), raw.info) - plain
    return {
        kind: float(np.vdot(gained, x) / np.vdot(x, x)) for kind, x in added.items()
    }


def under_blinks(
    clean: Cleaner, raw: mne.io.BaseRaw, seed: int = 0
) -> dict[str, float]:
    """Give the share kept of an evoked response, in trials with and without a blink.

    The blinks are the recording's own. Both kinds of trial get the same response and
    annotation, so any difference is an effect of condition that the cleaner made.
    """
    response = planted.evoked_response(raw)
    conditions = planted.stimuli(raw, blink_samples(raw), np.random.default_rng(seed))
    onsets, trial = np.concatenate(conditions), np.arange(response.shape[1])
    added = np.zeros((len(response), raw.n_times))
    for onset in onsets:
        added[:, onset + trial] += response

    # The response is added once and subtracted once, so that the recording cancels.
    annotations = mne.Annotations(onsets / raw.info["sfreq"], 0, "stimulus")
    outputs = []
    for data in (raw.get_data() + added, raw.get_data() - added):
        given = mne.io.RawArray(data, raw.info).set_annotations(annotations)
        outputs.append(clean(given).get_data(raw.ch_names))
    recovered = (outputs[0] - outputs[1]) / 2

    shares = []
    for own in conditions:
        if len(own):
            average = recovered[:, own[:, None] + trial].mean(axis=1)
            shares.append(float(np.vdot(average, response) / np.sum(response**2)))
        else:
            shares.append(np.nan)
    return {
        "with blink": shares[0],
        "without": shares[1],
        "difference": abs(shares[0] - shares[1]),
    }


def desynchronisation(raw: mne.io.BaseRaw) -> dict[str, float]:
    """Give the power at C3 and C4 during the motor task over that at rest, in dB."""
    events, names = mne.events_from_annotations(raw)
    sfreq, data = raw.info["sfreq"], raw.get_data(["C3", "C4"])
    offsets = np.arange(round(0.5 * sfreq), round(3.5 * sfreq))
    events = events[events[:, 0] + offsets[-1] < raw.n_times]
    resting, result = events[:, 2] == names["T0"], {}
    for name, band in {"mu": (8, 13), "beta": (14, 26)}.items():
        trials = in_band(data, sfreq, *band)[:, events[:, :1] + offsets]
        levels = 10 * np.log10(trials.var(axis=2)).mean(axis=0)
        result[name] = float(levels[~resting].mean() - levels[resting].mean())
    return result


def _cleaned(clean: Cleaner, data: np.ndarray, info: mne.Info) -> np.ndarray:
    result = clean(mne.io.RawArray(data.copy(), info)).get_data(info["ch_names"])
    return result - result.mean(axis=0)


def _saccade_samples(
    raw: mne.io.BaseRaw, blinks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples and signs of the steps in F7 minus F8 that are no blinks."""
    if "F7" not in raw.ch_names or "F8" not in raw.ch_names:
        return np.empty(0, int), np.empty(0)
    sfreq = raw.info["sfreq"]
    left, right = in_band(raw.get_data(["F7", "F8"]), sfreq, 1, 10)
    lag = int(sfreq / 20)
    rise = np.roll(left - right, -lag) - np.roll(left - right, lag)
    least = max(5 * np.median(np.abs(rise)), 60e-6)
    peaks, _ = signal.find_peaks(np.abs(rise), least, distance=0.4 * sfreq)
    to_blink = np.abs(peaks[:, None] - blinks).min(axis=1, initial=raw.n_times)
    inside = np.minimum(peaks, raw.n_times - peaks) > sfreq
    peaks = peaks[inside & (to_blink > 0.4 * sfreq)]
    return peaks, np.sign(rise[peaks])


def _share_left(
    before: np.ndarray,
    after: np.ndarray,
    samples: np.ndarray,
    signs: np.ndarray,
    sfreq: float,
) -> float:
    """Multiply the averages of the even and the odd events, so that noise cancels."""
    if len(samples) < _FEWEST_EVENTS:
        return np.nan
    around = samples[:, None] + np.arange(-int(sfreq / 4), int(sfreq / 4))
    old, new = (
        np.vdot(x[:, ::2].mean(axis=1), x[:, 1::2].mean(axis=1))
        for x in (data[:, around] * signs[:, None] for data in (before, after))
    )
    return float(np.sqrt(max(new / old, 0)))


def _bursting_power(data: np.ndarray, sfreq: float) -> float:
    power = _seconds(in_band(data, sfreq, 25, 45), sfreq).var(axis=2)
    return float(np.sum(power.mean(axis=1) - np.quantile(power, 0.25, axis=1)))


def _seconds(data: np.ndarray, sfreq: float) -> np.ndarray:
    count = data.shape[1] // int(sfreq)
    return data[:, : count * int(sfreq)].reshape(len(data), count, -1)
