"""Labelled ECG records, and records made with known atrial waves."""

import csv
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from scipy import signal

from mne_robustica import datasets, read_raw_wfdb
from mne_robustica._atrial.filters import filtered, frequencies, high_pass, low_pass
from mne_robustica.datasets._download import fetch
from mne_robustica.datasets._physionet import ludb_records
from mne_robustica.datasets._simulate_ecg import sawtooth, twelve_leads
from mne_robustica.datasets._simulation import bumps


class Case(NamedTuple):
    """A record, and what is known about it."""

    name: str
    rhythm: str  # "af", "flutter", or the name of a rhythm with neither
    raw: mne.io.BaseRaw
    waves: np.ndarray | None = None
    frequency: float | None = None
    made: bool = False  # whether its rhythm was put together

    @property
    def has_waves(self) -> bool:
        """Whether the right answer is a detection."""
        return self.rhythm in ("af", "flutter")


def labelled(folder: Path, half: str) -> list[Case]:
    """Load every other record of each rhythm: the "tune" or the "report" half."""
    with (folder / "labels.csv").open() as file:
        labels = sorted((row["rhythm"], row["record"]) for row in csv.DictReader(file))
    chosen = labels[("tune", "report").index(half) :: 2]
    return [Case(name, rhythm, read_raw_wfdb(folder / name)) for rhythm, name in chosen]


def holter(folder: Path) -> list[tuple[Case, mne.Annotations]]:
    """Load long records, with the episodes that the database's authors marked."""
    import wfdb

    marked = []
    for case in sorted(labelled(folder, "tune") + labelled(folder, "report")):
        marks = wfdb.rdann(str(folder / case.name), "atr")
        changes = [k for k, symbol in enumerate(marks.symbol) if symbol == "+"]
        times = np.r_[marks.sample[changes], case.raw.n_times] / case.raw.info["sfreq"]
        waves = np.array([marks.aux_note[k].startswith("(AF") for k in changes], bool)
        episodes = mne.Annotations(times[:-1][waves], np.diff(times)[waves], "af")
        marked.append((case, episodes))
    return marked


def ludb() -> list[Case]:
    """Load the LUDB records, with the rhythm that their headers state."""
    cases = []
    for number in ludb_records():
        raw = datasets.load_ludb(number)
        stated = raw.info["description"].lower()
        rhythm = "af" if "fibrillation" in stated else "sinus"
        cases.append(
            Case(str(number), "flutter" if "flutter" in stated else rhythm, raw)
        )
    return cases


def ludb_beats(number: int) -> np.ndarray:
    """Return the times of the QRS peaks that LUDB's cardiologists marked in lead II."""
    import wfdb

    path = fetch(f"ludb/1.0.1/data/{number}.ii")
    marks = wfdb.rdann(str(path.with_suffix("")), "ii")
    return marks.sample[np.array(marks.symbol) == "N"] / 500


def r_peaks(raw: mne.io.BaseRaw) -> np.ndarray:
    """Find R peaks by a plain method, so that ours is not judged by its own beats."""
    sfreq = raw.info["sfreq"]
    sos = signal.butter(2, (8, 25), "bandpass", fs=sfreq, output="sos")
    size = np.linalg.norm(signal.sosfiltfilt(sos, raw.get_data()), axis=0)
    height = 0.4 * np.percentile(size, 99)
    return signal.find_peaks(size, height, distance=0.25 * sfreq)[0]


def with_known_waves(
    sinus: Case,
    rng: np.random.Generator,
    rhythm: str = "af",
    *,
    regular: bool = False,
    scale: float = 1.0,
) -> Case:
    """Place a sinus record's own beats anew, over known atrial waves and noise.

    Fibrillation is a modulated sawtooth of 20–60 µV in three spatial dimensions.
    Flutter is a steady one of 30–120 µV in one or two, with a beat for every second,
    third or fourth wave, in a fixed ratio if ``regular``. "sinus" keeps the P waves,
    and "none" has no atrial waves. ``scale`` multiplies those sizes.
    """
    raw = sinus.raw
    times, sfreq = raw.times, raw.info["sfreq"]
    is_flutter = rhythm == "flutter"
    frequency = rng.uniform(4, 5.5) if is_flutter else rng.uniform(4, 8)
    if is_flutter:
        intervals = np.broadcast_to(
            rng.integers(2, 5, 1 if regular else 40) / frequency, 40
        )
    elif regular:
        intervals = np.full(40, rng.uniform(0.7, 1.1))
    else:
        intervals = (0.6 if rhythm == "sinus" else 0.4) + rng.uniform(0, 0.6, 40)
    beats = _cut_beats(raw, 0.28 if rhythm == "sinus" else 0.08)
    data = np.zeros((12, 50 * round(sfreq)))
    for k, start in enumerate(np.round(np.cumsum(intervals) * sfreq).astype(int)[:32]):
        data[:, start : start + beats.shape[2]] += beats[k % len(beats)]
    data = data[:, round(1.5 * sfreq) :][:, : len(times)]

    n_dimensions = int(rng.integers(1, 3)) if is_flutter else 3
    courses = sawtooth(times, frequency, not is_flutter, n_dimensions, rng)
    waves = twelve_leads(rng.standard_normal((8, n_dimensions)) @ courses)
    size = rng.uniform(30e-6, 120e-6) if is_flutter else rng.uniform(20e-6, 60e-6)
    waves *= (rhythm in ("af", "flutter")) * scale * size / waves.std()
    noise = twelve_leads(10e-6 * rng.standard_normal((8, len(times))))
    made = mne.io.RawArray(data + waves + noise, raw.info, verbose="error")
    return Case(sinus.name, rhythm, made, waves, frequency, made=True)


def with_p_waves(sinus: Case, rng: np.random.Generator, rhythm: str) -> Case:
    """Place a sinus record's beats anew, with P waves that are not the usual ones.

    In "ectopy", up to half of the beats come early, after P waves of two other shapes
    and delays. In "block", the beats are slow and steady, and the P waves run free.
    In "hidden", they are fast, and each P wave lies on the T wave of the beat before.
    """
    times, sfreq = sinus.raw.times, sinus.raw.info["sfreq"]
    if rhythm == "block":
        peaks = np.arange(40) * rng.uniform(0.85, 1.4)
        p_times = np.cumsum(rng.normal(rng.uniform(0.6, 1.0), 0.015, 40))
        foci = np.zeros(40, int)
    elif rhythm == "hidden":
        cycles = rng.normal(1, rng.uniform(0, 0.05), 40)
        peaks = np.cumsum(cycles * rng.uniform(0.44, 0.62))
        p_times, foci = peaks - rng.uniform(0.22, 0.34), np.zeros(40, int)
    else:
        foci = (rng.random(40) < rng.uniform(0.2, 0.5)) * rng.integers(1, 3, 40)
        cycles = np.r_[1, rng.uniform(0.55, 0.8, 2)][foci]  # each focus has its own
        cycles *= rng.normal(1, np.where(foci, rng.uniform(0.02, 0.12), 0.02))
        cycles[1:] *= np.where((foci[:-1] > 0) & (foci[1:] == 0), 1.15, 1)
        peaks = np.cumsum(cycles * rng.uniform(0.65, 1.0))
        p_times = peaks - rng.uniform(0.12, 0.2, 3)[foci]
    beats = _cut_beats(sinus.raw, 0.08)
    data = np.zeros((12, 60 * round(sfreq)))
    for k, start in enumerate(np.round(peaks * sfreq).astype(int)):
        data[:, start : start + beats.shape[2]] += beats[k % len(beats)]
    data = data[:, round(1.58 * sfreq) :][:, : len(times)]
    # Each P wave is the right atrium's bump, then the left one's.
    courses = [
        bumps(times, p_times[foci == focus] - 1.5 + delay, 0.018)
        for focus in range(3)
        for delay in (-0.017, 0.017)
    ]
    eight = rng.uniform(15e-6, 70e-6) * rng.standard_normal((8, 6)) @ courses
    eight += 10e-6 * rng.standard_normal(eight.shape)
    made = mne.io.RawArray(data + twelve_leads(eight), sinus.raw.info, verbose="error")
    return Case(sinus.name, rhythm, made, made=True)


def with_second_degree_block(
    sinus: Case, rng: np.random.Generator, seconds: float = 10.0
) -> Case:
    """Place a sinus record's own P waves and beats anew, and drop some of the beats.

    The P waves come at 60 to 100 a minute, which breathing varies by up to 5 %. Every
    second to fifth is not conducted. In three records of four, the PR interval grows
    up to that one (Wenckebach), and in the others it is fixed (Mobitz II).
    """
    sfreq, n_times = sinus.raw.info["sfreq"], round(seconds * sinus.raw.info["sfreq"])
    cycle, count = rng.uniform(0.6, 1.0), round(seconds / 0.5) + 10
    breathing = np.sin(2 * np.pi * (cycle * np.arange(count) / 4.3 + rng.random()))
    cycles = rng.normal(1, 0.01, count) + rng.uniform(0, 0.05) * breathing
    p_times = cycle * np.cumsum(cycles)
    groups = rng.integers(2, 4) + rng.choice(3, count, p=[0.5, 0.35, 0.15])
    places = np.concatenate([np.r_[np.arange(size - 1), -1] for size in groups])[:count]
    growth = rng.uniform(0.1, 0.25) * (rng.random() < 0.75)
    delays = rng.uniform(0, 0.1) + growth * (1 - 0.5**places)  # beyond the record's PR
    delays += rng.normal(0, 0.05 * growth, count)
    p_wave = _cut_beats(sinus.raw, 0.28).mean(axis=0)[:, : round(0.21 * sfreq)]
    p_wave -= np.linspace(p_wave[:, 0], p_wave[:, -1], p_wave.shape[1], axis=1)
    p_wave *= signal.windows.tukey(p_wave.shape[1], 0.2)
    beats = _cut_beats(sinus.raw, 0.08)
    data = np.zeros((12, round((p_times[-1] + 2) * sfreq)))
    for k, (time, delay) in enumerate(zip(p_times, delays, strict=True)):
        start = round(time * sfreq)
        data[:, start : start + p_wave.shape[1]] += p_wave
        if places[k] >= 0:
            start = round((time + 0.2 + delay) * sfreq)
            data[:, start : start + beats.shape[2]] += beats[k % len(beats)]
    data = data[:, round(rng.uniform(1.5, 4) * sfreq) :][:, :n_times]
    data += twelve_leads(10e-6 * rng.standard_normal((8, n_times)))
    made = mne.io.RawArray(data, sinus.raw.info, verbose="error")
    return Case(sinus.name, "second_degree_block", made, made=True)


def with_noise(case: Case, rng: np.random.Generator, *, tremor: bool = False) -> Case:
    """Add muscle and movement that come and go, or else a tremor of the limbs."""
    data, times = case.raw.get_data(), case.raw.times
    peak = np.percentile(np.abs(data - np.median(data, axis=1, keepdims=True)), 99)
    freqs = frequencies(len(times), case.raw.info["sfreq"])

    def noise(gain: np.ndarray, size: float) -> np.ndarray:
        slow = filtered(rng.standard_normal(len(times)), low_pass(freqs, 0.2, 1))
        eight = filtered(rng.standard_normal((8, len(times))), gain)
        eight += 0.3 * rng.standard_normal((8, 8)) @ eight
        eight *= np.exp(0.6 * slow / slow.std())
        return eight * size * peak * rng.random() / eight.std()

    if tremor:
        eight = noise(np.exp(-(((freqs - rng.uniform(4, 7)) / 0.4) ** 2)), 0.08)
        eight[2:] = 0.3 * eight[:2].sum(axis=0)  # through the chest leads' reference
    else:
        eight = noise(high_pass(freqs, 8) * low_pass(freqs, 40, 150), 0.04)
        eight += noise(1 / (1 + (freqs / 0.7) ** 1.6), 0.12)
    made = mne.io.RawArray(data + twelve_leads(eight), case.raw.info, verbose="error")
    return case._replace(raw=made, made=case.made or tremor)


def repeated(case: Case, seconds: float) -> np.ndarray:
    """Lengthen a record by repeating it, from its first R peak to its last."""
    peaks, data = r_peaks(case.raw), case.raw.get_data()
    loop = data[:, peaks[0] : peaks[-1]] - data[:, [peaks[0]]]
    loop -= np.linspace(0, data[:, peaks[-1]] - data[:, peaks[0]], loop.shape[1]).T
    loop -= np.median(loop, axis=1, keepdims=True)
    return loop[:, np.arange(round(seconds * case.raw.info["sfreq"])) % loop.shape[1]]


def _cut_beats(raw: mne.io.BaseRaw, before: float) -> np.ndarray:
    """Cut out each beat up to the next P wave, and bring its ends to zero."""
    sfreq, data, peaks = raw.info["sfreq"], raw.get_data(), r_peaks(raw)
    after = min(0.48, max(np.median(np.diff(peaks)) / sfreq - 0.22, 0.3))
    window = np.arange(-round(before * sfreq), round(after * sfreq))
    peaks = peaks[(peaks + window[0] >= 0) & (peaks + window[-1] < raw.n_times)]
    beats = data[:, peaks[:, None] + window].swapaxes(0, 1)
    ends = beats[..., :8].mean(axis=2), beats[..., -8:].mean(axis=2)
    beats -= np.linspace(*ends, len(window), axis=2)
    return beats * signal.windows.tukey(len(window), 0.04 / (before + after))
