"""EEG from dipoles in a head, with the usual artifacts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.samples import Array
from .._sensors.positions import ten_five_montage
from ._simulation import (
    ARTIFACTS,
    Simulation,
    as_raw,
    bumps,
    checked_artifacts,
    coloured,
    envelope,
    sample_times,
)

_CHANNELS = (  # noqa: SIM905
    "Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 CP5 CP1 CP2 CP6 "
    "P7 P3 Pz P4 P8 PO3 PO4 O1 Oz O2"
).split()
_N_BRAIN = 16


def simulate_eeg(
    *,
    duration: float = 60.0,
    sfreq: float = 250.0,
    artifacts: Sequence[str] = ARTIFACTS,
    rng: Any = 0,
) -> Simulation:
    """Simulate 32 channels of EEG, with an EOG and an ECG channel.

    Parameters
    ----------
    duration : float
        In seconds.
    sfreq : float
        The sampling rate in Hz.
    artifacts : sequence of str
        Which of ``"eog"``, ``"ecg"``, ``"muscle"`` and ``"line"`` (50 Hz) reach the
        EEG. The rest of the recording does not depend on this.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    raw : mne.io.Raw
        The recording, with a montage, high-passed at 1 Hz.
    sources : mne.io.Raw
        The true sources, filtered alike: ``brain-0`` to ``brain-15``, and those of
        ``blink``, ``heartbeat``, ``muscle`` and ``line`` that were asked for.
    """
    artifacts, rng = checked_artifacts(artifacts), np.random.default_rng(rng)
    times = sample_times(duration, sfreq)
    montage = ten_five_montage()
    sensors = np.array([montage.get_positions()["ch_pos"][name] for name in _CHANNELS])

    parts = {f"brain-{k}": _brain(k, times, sensors, rng) for k in range(_N_BRAIN)}
    extra = _artifacts(times, sensors, rng)
    parts |= {
        extra[kind][0]: extra[kind][1:] for kind in ARTIFACTS if kind in artifacts
    }
    data = 0.5e-6 * rng.standard_normal((len(sensors) + 2, len(times)))
    for signal, pattern in parts.values():
        data[:-2] += np.outer(pattern, signal)
    data[-2] = 10 * data[-2] + 250e-6 * extra["eog"][1]
    data[-1] = 20 * data[-1] + 1e-3 * extra["ecg"][1]

    channels = dict(zip([*_CHANNELS, "EOG", "ECG"], data, strict=True))
    raw = as_raw(channels, sfreq, ["eeg"] * len(sensors) + ["eog", "ecg"])
    raw.set_montage(montage)
    sources = as_raw(
        {name: signal for name, (signal, _) in parts.items()}, sfreq, "misc"
    )
    for inst in (raw, sources):
        inst.filter(1.0, None, picks="all", verbose="error")
    return Simulation(raw, sources)


def _dipole(sensors: Array, position: Array, moment: Array) -> Array:
    """Compute a dipole's potential in a uniform medium, with a largest value of 1."""
    offsets = sensors - position
    potential = offsets @ moment / np.linalg.norm(offsets, axis=1) ** 3
    return potential / np.abs(potential).max()


def _brain(
    k: int, times: Array, sensors: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Make a rhythm that waxes and wanes on a 1/f floor. The first two are alpha."""
    below = sensors[_CHANNELS.index(("O1", "O2")[k]) if k < 2 else 2 * k - 1]
    peak = 10.0 + k / 2 if k < 2 else rng.uniform(5, 20)
    signal = coloured(
        times, lambda f: 1 / (1 + f) + 0.4 * np.exp(-((f - peak) ** 2)), rng
    )
    moment = below / np.linalg.norm(below) + 0.4 * rng.standard_normal(3)
    amplitude = 15e-6 if k < 2 else rng.uniform(5e-6, 10e-6)
    return signal * envelope(times, 0.5, rng), amplitude * _dipole(
        sensors, 0.55 * below, moment
    )


def _artifacts(
    times: Array, sensors: Array, rng: np.random.Generator
) -> dict[str, tuple[str, Array, Array]]:
    """Make each artifact's name, time course and pattern."""
    n = int(times[-1]) + 1
    onsets = 1 + np.cumsum(rng.uniform(1, 5, n)) / 1.2
    blink = bumps(times, onsets, 0.06, rng.uniform(0.7, 1.2, n))
    eyes = sum(
        _dipole(sensors, np.array([x, 0.06, -0.05]), np.array([0, 1, 1]))
        for x in (-0.03, 0.03)
    )

    beats = np.cumsum(rng.normal(0.85, 0.04, 2 * n))
    waves = ((0.0, 0.012, 1.0), (0.035, 0.012, -0.3), (0.26, 0.045, 0.25))
    heart = sum(
        bumps(times, beats + delay, width, height) for delay, width, height in waves
    )
    chest = _dipole(sensors, np.array([-0.03, 0.03, -0.3]), np.array([1, 0.3, 0]))

    muscle = coloured(times, lambda f: f**2 / (f**2 + 30**2), rng) * envelope(
        times, 0.9, rng
    )
    temple = sensors[_CHANNELS.index("T7")]
    line_noise = np.sin(2 * np.pi * 50 * times)
    return {
        "eog": ("blink", blink, 150e-6 * np.asarray(eyes)),
        "ecg": ("heartbeat", np.asarray(heart), 30e-6 * chest),
        "muscle": ("muscle", muscle, 15e-6 * _dipole(sensors, 0.85 * temple, temple)),
        "line": ("line", line_noise, rng.uniform(1e-6, 8e-6, len(sensors))),
    }
