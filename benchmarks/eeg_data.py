"""The recordings that speed and cleaning are measured on."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from mne_robustica import datasets
from mne_robustica._sensors.positions import ten_five_montage

# Thresholds were set on the first half of the subjects. Figures are of the second.
TUNING = (1, 3, 8, 11, 14, 19, 20, 21)
HELD_OUT = (2, 6, 9, 13, 16, 23)
TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
# The channels at which blinks are measured, on each montage.
MONTAGES = {
    "full cap": ("Fp1", "Fp2"),
    "10–20": ("Fp1", "Fp2"),
    "bipolar": ("Fp1-F7", "Fp1-F3", "Fp2-F4", "Fp2-F8"),
}
_CHAINS = (
    "Fp1 F7 T7 P7 O1",
    "Fp1 F3 C3 P3 O1",
    "Fz Cz Pz",
    "Fp2 F4 C4 P4 O2",
    "Fp2 F8 T8 P8 O2",
)

_LAB_SECONDS = 240.0  # as long as the two runs of a subject of eegmmidb
_FLAT = 0.1e-6  # volts of standard deviation, below any amplifier's own noise


def positions(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return a row for each channel, in the head frame and in metres."""
    return np.array([channel["loc"][:3] for channel in raw.info["chs"]])


def placed(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Copy the EEG, with template positions and in the average reference."""
    eeg = raw.copy().pick("eeg").set_montage(ten_five_montage(), match_case=False)
    return eeg.set_eeg_reference("average")


def lab_names(folder: Path) -> list[str]:
    """List the recordings in the folder ``labs``."""
    files = sorted((folder / "labs").glob("*_raw.fif"))
    if not files:
        raise FileNotFoundError(f"There is no *_raw.fif in {folder / 'labs'}.")
    return [file.name.removesuffix("_raw.fif") for file in files]


def load_lab(folder: Path, name: str) -> mne.io.BaseRaw:
    """Read the first four minutes of another laboratory's recording, as it is."""
    raw = mne.io.read_raw_fif(folder / "labs" / f"{name}_raw.fif")
    return raw.crop(0, min(_LAB_SECONDS, raw.times[-1])).load_data()


def prepared(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Copy the EEG as every peer needs it: placed, at 1 Hz, with no flat channel."""
    eeg = raw.copy().pick("eeg")
    eeg.pick(np.flatnonzero(eeg.get_data().std(axis=1) > _FLAT))
    if eeg.info["highpass"] < 1:
        eeg.filter(1, None)
    return placed(eeg)


def whole_run(subject: int, run: int) -> mne.io.BaseRaw:
    """Load a run of eegmmidb without its last second, which is often zeros."""
    raw = datasets.load_eegbci(subject, run)
    return raw.crop(0, raw.times[-1] - 1)


def real(subject: int, runs: range) -> mne.io.BaseRaw:
    """Load 64-channel EEG, high-passed at 1 Hz."""
    return datasets.load_eegbci(subject, runs).filter(1.0, None)


def at_one_kilohertz() -> mne.io.BaseRaw:
    """Resample twelve minutes of S001, and add 1 µV of an amplifier's noise."""
    raw = datasets.load_eegbci(1, range(3, 9)).load_data().resample(1000)
    rng = np.random.default_rng(0)
    return raw.apply_function(lambda x: x + 1e-6 * rng.standard_normal(len(x)))


def dithered(subject: int, run: int) -> mne.io.BaseRaw:
    """Give one run at 1 Hz, with noise of one step of the recorder, which is 1 µV.

    A density that fitted the comb of those steps would gain without separating.
    """
    raw = whole_run(subject, run)
    rng = np.random.default_rng([subject, run])
    raw.apply_function(lambda x: x + 1e-6 * rng.uniform(-0.5, 0.5, len(x)))
    return raw.filter(1.0, None)


def for_cleaners(subject: int, n_channels: int = 64) -> mne.io.BaseRaw:
    """Give runs 3 and 4 as every peer needs them: placed, and at 1 Hz."""
    runs = [whole_run(subject, run).filter(1, None) for run in (3, 4)]
    raw = mne.concatenate_raws(runs)
    if n_channels == len(TEN_TWENTY):
        raw.pick(TEN_TWENTY)
    return placed(raw)


def on_dense_cap(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Spread a recording over 256 electrodes with splines, and add 3 µV of noise."""
    montage = mne.channels.make_standard_montage("GSN-HydroCel-256")
    data = raw.copy().interpolate_to(montage, method="spline").get_data()
    data += 3e-6 * np.random.default_rng(0).standard_normal(data.shape)
    info = mne.create_info(montage.ch_names, raw.info["sfreq"], "eeg")
    dense = mne.io.RawArray(data, info).set_montage(montage)
    dense.rename_channels({"E37": "Fp1", "E18": "Fp2", "E47": "F7", "E2": "F8"})
    return dense.filter(1, None).set_eeg_reference("average")


def on_montage(raw: mne.io.BaseRaw, montage: str) -> mne.io.BaseRaw:
    """Derive one of ``MONTAGES`` from the full cap."""
    if montage == "bipolar":
        pairs = [pair for chain in _CHAINS for pair in pairwise(chain.split())]
        data = [raw.get_data(one)[0] - raw.get_data(other)[0] for one, other in pairs]
        info = mne.create_info(list(map("-".join, pairs)), raw.info["sfreq"], "eeg")
        return mne.io.RawArray(np.array(data), info).set_annotations(
            mne.Annotations(
                raw.annotations.onset,
                raw.annotations.duration,
                raw.annotations.description,
            )
        )
    return raw.copy().pick(TEN_TWENTY if montage == "10–20" else "all")


def simulated(
    n_channels: int,
    rank: int,
    minutes: float,
    *,
    meg: bool = False,
    is_plain: bool = False,
) -> mne.io.BaseRaw:
    """Mix coloured sources at 250 Hz, from strongly bursting to nearly Gaussian.

    If it ``is_plain``, all burst clearly, and have the same spectrum.
    """
    rng = np.random.default_rng(0)
    n_times = round(minutes * 60 * 250)
    sources = np.empty((rank, n_times))
    knots = np.arange(0, n_times + 125, 125)
    depths = np.geomspace(1, 0.5 if is_plain else 0.15, rank)
    for source, depth in zip(sources, depths, strict=True):
        level = np.interp(np.arange(n_times), knots, rng.standard_normal(len(knots)))
        memory = 0.6 if is_plain else rng.uniform(0.3, 0.9)
        noise = signal.lfilter([1], [1, -memory], rng.normal(size=n_times))
        source[:] = noise / noise.std() * np.exp(depth * level)
    mixing = rng.standard_normal((n_channels, rank)) * np.geomspace(1, 0.1, rank)
    types = np.resize(["grad", "grad", "mag"] if meg else ["eeg"], n_channels).tolist()
    units = [[{"grad": 1e-12, "mag": 1e-13, "eeg": 1e-6}[kind]] for kind in types]
    raw = mne.io.RawArray(
        units * mixing @ sources, mne.create_info(n_channels, 250, types)
    )
    return raw.filter(1.0, None)


REAL: dict[str, Callable[[], mne.io.BaseRaw]] = {
    f"S{subject:03d}": partial(real, subject, range(3, 9 if subject == 1 else 5))
    for subject in (1, 2, 3, 6, 9, 13, 16, 20)
}
SIMULATED: dict[str, Callable[[], mne.io.BaseRaw]] = {
    "hour": partial(simulated, 128, 128, 60),
    "meg": partial(simulated, 306, 70, 10, meg=True),
}
