"""Measure the verdicts on real records with added faults, and with tall T waves."""

import functools
import warnings
from collections.abc import Callable

import mne
import numpy as np

from mne_robustica import extract_atrial_activity
from mne_robustica._atrial.filters import filtered, frequencies, high_pass, low_pass

from .ecg_data import Case, r_peaks

# Takes some leads during a span, in volts, and returns them with the fault.
Fault = Callable[[np.ndarray, float, np.random.Generator], np.ndarray]

COLOURS = {
    "white": np.ones_like,
    "pink": lambda freqs: 1 / np.sqrt(freqs + 0.5),
    "brown": lambda freqs: 1 / (freqs + 0.5),
    "atrial band": lambda freqs: high_pass(freqs, 3) * low_pass(freqs, 8, 10),
    "mains": lambda freqs: np.exp(-((freqs - 50) ** 2)),
}
# Each takes the time from the apex, in widths.
T_SHAPES = {
    "bell": lambda x: np.exp(-(x**2) / 2),
    "skewed": lambda x: np.exp(-((x * np.where(x > 0, 1.4, 0.7)) ** 2) / 2),
    "tent": lambda x: np.clip(1 - np.abs(x) / 2.4, 0, 1),
}


def noise(
    leads: np.ndarray,
    sfreq: float,
    rng: np.random.Generator,
    colour: str | None = None,
    size: float | None = None,
) -> np.ndarray:
    """Add noise of some RMS. By default it has any colour, and 0.2 to 20 mV."""
    gain = COLOURS[colour or rng.choice(list(COLOURS))]
    white = rng.standard_normal(leads.shape)
    added = filtered(white, gain(frequencies(leads.shape[1], sfreq)))
    return leads + added / added.std() * (size or 2e-3 * 10 ** rng.uniform(-1, 1))


def lead_off(leads: np.ndarray, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Leave nothing, or 1 or 10 µV of an amplifier's noise."""
    return rng.choice([0, 1e-6, 1e-5]) * rng.standard_normal(leads.shape)


def saturation(leads: np.ndarray, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Hold each lead at an end of a range of 10 mV."""
    return np.ones(leads.shape) * rng.choice([-5e-3, 5e-3], (len(leads), 1))


def step(leads: np.ndarray, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Add a jump of 2 to 20 mV, which decays within the span."""
    decay = np.exp(-np.linspace(0, 6, leads.shape[1]))
    sizes = 2e-3 * 10 ** rng.random() * rng.choice([-1, 1], len(leads))
    return leads + np.outer(sizes, decay)


def pulses(leads: np.ndarray, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Put 1 mV for 0.2 s into each second, over the ECG or in its place."""
    phase = np.arange(leads.shape[1]) / sfreq % 1
    return rng.integers(2) * leads + 1e-3 * ((phase > 0.2) & (phase < 0.4))


FAULTS: dict[str, Fault] = {
    "Noise": noise,
    "Lead off": lead_off,
    "Saturation": saturation,
    "Electrode step": step,
    "Calibration pulses": pulses,
}


def with_fault(
    raw: mne.io.BaseRaw,
    fault: Fault,
    rng: np.random.Generator,
    seconds: tuple[float, float],
    rows: list[int] | slice = slice(None),
) -> mne.io.BaseRaw:
    """Spoil some leads between two times."""
    data, sfreq = raw.get_data(), raw.info["sfreq"]
    span = slice(*(round(time * sfreq) for time in seconds))
    data[rows, span] = fault(data[rows, span], sfreq, rng)
    return mne.io.RawArray(data, raw.info, verbose="error")


def with_tall_t_waves(
    raw: mne.io.BaseRaw,
    width: float,
    delay: float,
    shape: str = "bell",
    signs: np.ndarray | float = 1.0,
    adaptation: float = 0.0,
) -> mne.io.BaseRaw:
    """Add a T wave of 1.2 times each lead's range, some seconds after each R peak.

    The delay grows with the RR interval before it, to the power of ``adaptation``.
    """
    data, beats = raw.get_data(), r_peaks(raw) / raw.info["sfreq"]
    intervals = np.r_[np.median(np.diff(beats)), np.diff(beats)]
    apices = beats + delay * (intervals / 0.8) ** adaptation
    wave = T_SHAPES[shape]((raw.times - apices[:, None]) / width).sum(axis=0)
    data += np.outer(1.2 * signs * np.ptp(data, axis=1), wave)
    return mne.io.RawArray(data, raw.info, verbose="error")


def _any_fault(
    fault: Fault, raw: mne.io.BaseRaw, rng: np.random.Generator
) -> mne.io.BaseRaw:
    """Spoil 0.5 to 3 s anywhere: in all leads, or as often in one to six."""
    length, n_leads = rng.uniform(0.5, 3), len(raw.ch_names)
    start = rng.uniform(0, raw.times[-1] - length)
    count = rng.choice([n_leads, rng.integers(1, n_leads // 2 + 1)])
    rows = rng.permutation(n_leads)[:count].tolist()
    return with_fault(raw, fault, rng, (start, start + length), rows)


def _any_t_waves(raw: mne.io.BaseRaw, rng: np.random.Generator) -> mne.io.BaseRaw:
    return with_tall_t_waves(
        raw,
        width=rng.uniform(0.025, 0.06),
        delay=rng.uniform(0.22, 0.32),
        shape=rng.choice(list(T_SHAPES)),
        signs=rng.choice([-1, 1], len(raw.ch_names)),
        adaptation=rng.choice([0, 0.25]),
    )


def _outcome(raw: mne.io.BaseRaw) -> tuple[bool, bool, bool]:
    """Tell whether waves are detected, a span is named, and a lead is called flat."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            detected, said = extract_atrial_activity(raw).detected, ""
        except ValueError as error:
            detected, said = False, str(error)
    said += " ".join(str(warning.message) for warning in caught)
    return detected, "unusable" in said, "flat or disconnected" in said


def spoiled(cases: list[Case]) -> dict[str, list[list[bool]]]:
    """Return the columns of flags, for the records as they are and for each change."""
    changes = {
        "Nothing": lambda raw, rng: raw,
        **{name: functools.partial(_any_fault, x) for name, x in FAULTS.items()},
        "Tall T waves": _any_t_waves,
    }
    groups = np.array([case.rhythm if case.has_waves else "other" for case in cases])
    columns = {}
    for name, change in changes.items():
        rng = np.random.default_rng(0)
        outcomes = [_outcome(change(case.raw, rng)) for case in cases]
        detected, named, flat = np.transpose(outcomes)
        verdicts = [detected[groups == group] for group in ("af", "flutter", "other")]
        columns[name] = [flags.tolist() for flags in (*verdicts, named, flat)]
    return columns
