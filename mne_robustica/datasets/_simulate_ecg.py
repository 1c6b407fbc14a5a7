"""A 12-lead ECG whose atrial activity is known."""

from typing import Any

import numpy as np

from .._checks.options import check_choice
from .._core.samples import Array
from .._sensors.leads import STANDARD_LEADS
from ._simulation import Simulation, as_raw, bumps, sample_times

# The six limb leads from I and II, by Einthoven's and Goldberger's equations.
_LIMBS = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
# Each wave's delay and width in seconds, and its millivolts in I, II and V1 to V6.
_WAVES = {
    "q": (-0.025, 0.008, [-0.1, -0.1, 0.2, 0.3, 0.2, 0.0, -0.1, -0.1]),
    "r": (0.0, 0.011, [0.8, 1.1, -0.3, 0.1, 0.7, 1.4, 1.4, 1.1]),
    "s": (0.026, 0.011, [-0.1, -0.2, -0.9, -1.4, -1.0, -0.5, -0.2, -0.1]),
    "t": (0.25, 0.045, [0.2, 0.3, -0.05, 0.4, 0.45, 0.4, 0.3, 0.2]),
}
_ATRIAL_MILLIVOLTS = np.array(
    [
        [0.01, 0.04, 0.06, 0.04, 0.03, 0.02, 0.01, 0.01],
        [-0.01, 0.02, -0.02, 0.01, 0.01, 0.0, 0.0, -0.01],
    ]
)


def simulate_ecg(
    *,
    duration: float = 10.0,
    sfreq: float = 500.0,
    rhythm: str = "fibrillation",
    atrial_frequency: float | None = None,
    rng: Any = 0,
) -> Simulation:
    """Simulate a 12-lead ECG, of rank 8.

    Parameters
    ----------
    duration : float
        In seconds.
    sfreq : float
        The sampling rate in Hz.
    rhythm : "fibrillation" | "flutter" | "sinus"
        In flutter, every fourth atrial wave leads to a beat.
    atrial_frequency : float | None
        In Hz. ``None`` is 6 for fibrillation and 4.8 for flutter.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    raw : mne.io.Raw
        The leads, in volts.
    sources : mne.io.Raw
        The true sources: the ventricular waves ``q``, ``r``, ``s`` and ``t``, and
        ``atrial-0`` and ``atrial-1``, which in sinus rhythm are the P wave.
    """
    check_choice("rhythm", rhythm, ("fibrillation", "flutter", "sinus"))
    frequency = atrial_frequency or (4.8 if rhythm == "flutter" else 6.0)
    rng = np.random.default_rng(rng)
    times = sample_times(duration, sfreq)
    n = int(3 * duration)
    intervals = {
        "fibrillation": 0.42 + rng.gamma(3, 0.12, n),
        "flutter": np.full(n, 4 / frequency),
        "sinus": rng.normal(0.85, 0.02, n),
    }
    beats = np.cumsum(intervals[rhythm]) - 0.3
    breathing = 1 + 0.05 * np.sin(2 * np.pi * 0.25 * beats)
    sources = {
        name: bumps(times, beats + delay, width, breathing)
        for name, (delay, width, _) in _WAVES.items()
    }
    if rhythm == "sinus":
        atrial = [2 * bumps(times, beats - delay, 0.02) for delay in (0.17, 0.14)]
    else:
        atrial = sawtooth(times, frequency, rhythm == "fibrillation", 2, rng)
    sources |= {f"atrial-{k}": signal for k, signal in enumerate(atrial)}

    patterns = np.vstack([[wave[2] for wave in _WAVES.values()], _ATRIAL_MILLIVOLTS])
    eight = 1e-3 * patterns.T @ np.array(list(sources.values()))
    eight += 5e-6 * rng.standard_normal(eight.shape)
    leads = dict(zip(STANDARD_LEADS, twelve_leads(eight), strict=True))
    return Simulation(as_raw(leads, sfreq, "ecg"), as_raw(sources, sfreq, "misc"))


def twelve_leads(eight: Array) -> Array:
    """Complete I, II and V1 to V6 with the four leads that follow from them."""
    return np.vstack([_LIMBS @ eight[:2], eight[2:]])


def sawtooth(
    times: Array,
    frequency: float,
    wandering: bool,
    n_dimensions: int,
    rng: np.random.Generator,
) -> list[Array]:
    """Make atrial waves: one sawtooth, seen with another phase in each dimension."""
    rate, shift = rng.uniform(0.1, 0.3), rng.uniform(0, 2 * np.pi)
    drift = wandering * 0.25 / rate * np.sin(2 * np.pi * rate * times + shift)
    waves = []
    for k in range(n_dimensions):
        phase = 2 * np.pi * frequency * times + drift + k * np.pi / max(n_dimensions, 2)
        swell = np.sin(
            2 * np.pi * rng.uniform(0.05, 0.3) * times + rng.uniform(0, 2 * np.pi)
        )
        harmonics = sum(np.sin(m * phase) / m for m in (1, 2, 3))
        waves.append((1 + 0.3 * wandering * swell) * harmonics)
    return waves
