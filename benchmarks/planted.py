"""Known signals to plant in real EEG: sources, brain events, responses and damage."""

import mne
import numpy as np
from scipy import signal

from mne_robustica._sensors.positions import ten_five_montage

from .eeg_data import positions

PROBE_BANDS = ((1.5, 7), (8, 13), (14, 38))  # Hz
N_PROBES = 24
EVENT_KINDS = ("spindles", "spikes", "slow waves")
_EACH = 12  # events of a kind

# The evoked response is as large, late and broad as a frontocentral P3.
_RESPONSE_PEAK = 15e-6  # volts
_RESPONSE_LATENCY, _RESPONSE_WIDTH = 0.38, 0.13  # seconds
_RESPONSE_SPREAD = 0.06  # metres, as a standard deviation around FCz
_TRIAL = 0.8  # seconds, by which the response has ended
_BLINK_LATENCY = 0.25, 0.55  # seconds after a stimulus, when people tend to blink
_TRIAL_SPACING = 1.1  # seconds between blink-free trials, so that none overlap
_CLEARANCE = 1.0  # seconds from a trial's middle, or its blink, to any other blink


def in_band(data: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    """Band-pass without delay."""
    sections = signal.butter(4, (low, high), "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sections, data)


def cortical_maps(info: mne.Info, count: int, rng: np.random.Generator) -> np.ndarray:
    """Give average-referenced maps of random dipoles, as columns with a peak of 1."""
    head = mne.make_sphere_model("auto", "auto", info)
    directions = _unit(rng.normal(size=(count, 3)))
    directions[:, 2] = np.abs(directions[:, 2])
    places = head["r0"] + directions * head.radius * rng.uniform(0.55, 0.8, (count, 1))
    moments, ones = _unit(rng.normal(size=(count, 3))), np.ones(count)
    dipoles = mne.Dipole(np.arange(count), places, ones, moments, ones)
    forward, _ = mne.make_forward_dipole(dipoles, head, info)
    gains = forward["sol"]["data"].astype(float)
    gains -= gains.mean(axis=0)
    return gains / np.abs(gains).max(axis=0)


def irregular_maps(info: mne.Info, count: int, rng: np.random.Generator) -> np.ndarray:
    """Give maps of two dipoles each, with every electrode's gain off by about 10 %."""
    pairs = cortical_maps(info, 2 * count, rng).reshape(-1, count, 2) @ [1, 0.6]
    maps = pairs * (1 + 0.1 * rng.normal(size=pairs.shape))
    maps -= maps.mean(axis=0)
    return maps / np.abs(maps).max(axis=0)


def probes(
    raw: mne.io.BaseRaw, parts: list[np.ndarray], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give the maps and courses of 2 µV sources that no channel correlates with.

    That holds within each of the parts of the recording, which are masks.
    """
    data, sfreq = raw.get_data(), raw.info["sfreq"]
    maps = 2e-6 * cortical_maps(raw.info, N_PROBES, rng)
    shape = N_PROBES // len(PROBE_BANDS), raw.n_times
    by_band = []
    for band in PROBE_BANDS:
        noise = in_band(rng.normal(size=shape), sfreq, *band)
        regressors = in_band(data, sfreq, *band)
        for part in parts:
            x, r = data[:, part], regressors[:, part]
            weights = np.linalg.lstsq(x @ r.T, x @ noise[:, part].T, rcond=1e-10)[0]
            noise[:, part] -= weights.T @ r
        by_band.append(noise / noise.std(axis=1, keepdims=True))
    return maps, np.stack(by_band, axis=1).reshape(N_PROBES, -1)


def brain_events(
    raw: mne.io.BaseRaw, rng: np.random.Generator, maps: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Give each kind's signal. Its events take turns among three of nine maps."""
    sfreq = raw.info["sfreq"]
    reach = int(0.75 * sfreq)
    t = np.arange(-reach, reach) / sfreq

    def bell(centre: float, width: float) -> np.ndarray:
        return np.exp(-(((t - centre) / width) ** 2))

    waves = (
        50e-6 * np.cos(2 * np.pi * 13 * t) * bell(0, 0.3),
        100e-6 * (bell(0, 0.02) - 0.4 * bell(0.12, 0.05)),
        -100e-6 * t / 0.06 * bell(0, 0.14),
    )
    slots = 1 + rng.permutation(raw.n_times // len(t) - 2)
    if maps is None:
        maps = cortical_maps(raw.info, 9, rng)
    planted = {}
    for k, (kind, wave) in enumerate(zip(EVENT_KINDS, waves, strict=True)):
        planted[kind] = np.zeros((len(maps), raw.n_times))
        for turn, slot in enumerate(slots[_EACH * k : _EACH * (k + 1)]):
            span = slice(slot * len(t), (slot + 1) * len(t))
            planted[kind][:, span] = maps[:, [3 * k + turn % 3]] * wave
    return planted


def evoked_response(raw: mne.io.BaseRaw) -> np.ndarray:
    """Give one trial's response in the average reference, as channels by samples."""
    sfreq = raw.info["sfreq"]
    centre = mne.create_info(["FCz"], sfreq, "eeg").set_montage(ten_five_montage())
    distances = np.linalg.norm(positions(raw) - centre["chs"][0]["loc"][:3], axis=1)
    topography = np.exp(-0.5 * (distances / _RESPONSE_SPREAD) ** 2)
    average = topography.mean()
    topography = (topography - average) / (1 - average)  # 1 at FCz
    lags = np.arange(int(_TRIAL * sfreq)) / sfreq - _RESPONSE_LATENCY
    return _RESPONSE_PEAK * np.outer(
        topography, np.exp(-((lags / _RESPONSE_WIDTH) ** 2))
    )


def stimuli(
    raw: mne.io.BaseRaw, blinks: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give the samples of stimuli that a blink follows, and of up to as many others."""
    sfreq = raw.info["sfreq"]
    since_the_last = np.diff(blinks, prepend=-np.inf)
    isolated = blinks[since_the_last > _CLEARANCE * sfreq]
    latencies = sfreq * rng.uniform(*_BLINK_LATENCY, len(isolated))

    margin, spacing = 2 * sfreq, _TRIAL_SPACING * sfreq
    candidates = np.arange(margin, raw.n_times - margin, spacing).astype(int)
    middles = candidates + _TRIAL / 2 * sfreq
    to_blink = np.abs(middles[:, None] - blinks).min(axis=1, initial=raw.n_times)
    blink_free = rng.permutation(candidates[to_blink > _CLEARANCE * sfreq])
    return isolated - latencies.astype(int), blink_free[: len(isolated)]


def damaged(raw: mne.io.BaseRaw, rng: np.random.Generator) -> mne.io.BaseRaw:
    """Spoil a copy with a noisy and a dead channel, eight pops and six movements."""
    data, sfreq = raw.get_data(), raw.info["sfreq"]
    length = 2 * int(sfreq)
    onsets = length // 2, raw.n_times - 3 * length // 2

    def noise(shape: tuple[int, ...], high: float) -> np.ndarray:
        drawn = in_band(rng.normal(size=shape), sfreq, 1, high)
        return drawn / drawn.std()

    order = rng.permutation(len(data))
    data[order[0]] += 150e-6 * noise((raw.n_times,), 45)
    data[order[1]] = 1e-6 * rng.normal(size=raw.n_times)
    pop = 600e-6 * np.exp(-np.arange(length) / (0.2 * sfreq))
    for channel in order[2:10]:
        onset = rng.integers(*onsets)
        data[channel, onset : onset + length] += rng.choice([-1, 1]) * pop
    for onset in rng.integers(*onsets, size=6):
        courses = noise((3, length), 8) * np.hanning(length)
        patterns = 100e-6 * rng.normal(size=(len(data), 3))
        data[:, onset : onset + length] += patterns @ courses
    return mne.io.RawArray(data, raw.info)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
