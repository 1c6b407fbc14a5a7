"""Quality measures for fitted ICAs and cleaned recordings."""

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy import signal

from mne_robustica import metrics
from mne_robustica._sensors.positions import ten_five_montage

from .eeg_data import positions
from .planted import in_band

_BLINK_REACH = 0.3  # seconds on either side of the peak that hold a blink
# Blinks are sought in the first of these rows of which the cap has an electrode.
_FRONTAL_ROWS = (("Fp1", "Fp2", "Fpz"), ("AF3", "AF4"), ("F3", "Fz", "F4"))
_BLINK_BAND = 1, 10  # Hz, above drift and below muscle
_BLINK_HEIGHT = 30e-6  # volts; in a quiet recording, brain waves stay below it
_BLINK_OVER_MEDIAN = 6  # times the median magnitude: four standard deviations of noise
_BLINK_WIDTH = 0.05, 0.35  # seconds at half height, between a spike and a slow wave
_BLINK_INTERVAL = 0.5  # seconds, within which two peaks are one blink
_BLINK_MARGIN = 1.5  # seconds at either end, to leave room for a trial around a blink
_FRONT_OVER_BACK = 1.5  # a peak that is less frontal than this ratio is a movement


def information_beyond_pca(ica: ICA, raw: mne.io.BaseRaw) -> float:
    """Compute the mutual information removed from the principal components, in nats."""
    data = raw.get_data(ica.ch_names) / ica.pre_whitener_ - ica.pca_mean_[:, None]
    components = ica.pca_components_[: ica.n_components_] @ data
    return metrics.mutual_information_reduction(components, ica.unmixing_matrix_)


def _is_posterior(raw: mne.io.BaseRaw) -> np.ndarray:
    """Flag the EEG behind the ears, by a standard name or else by its position."""
    named = mne.create_info(raw.ch_names, raw.info["sfreq"], "eeg")
    named.set_montage(ten_five_montage(), match_case=False, on_missing="ignore")
    forward = np.array([channel["loc"][1] for channel in named["chs"]])
    forward = np.where(np.isnan(forward), positions(raw)[:, 1], forward)
    return (forward < 0) & (np.array(raw.get_channel_types()) == "eeg")


def blink_samples(raw: mne.io.BaseRaw) -> np.ndarray:
    """Find the blinks, as brief positive peaks that are largest at the forehead.

    Any cap and reference will do, as the peaks are measured against the median
    of the posterior electrodes.
    """
    sfreq = raw.info["sfreq"]
    data = in_band(raw.get_data(), sfreq, *_BLINK_BAND)
    posterior = data[_is_posterior(raw)]
    rows = [np.isin(raw.ch_names, row) for row in _FRONTAL_ROWS]
    rows = [row for row in rows if row.any()]
    if not rows or not len(posterior):
        raise ValueError("Finding blinks needs frontal and posterior channels.")

    reference = np.median(posterior, axis=0)
    frontal = data[rows[0]].mean(axis=0) - reference
    peaks, _ = signal.find_peaks(
        frontal,
        height=max(_BLINK_OVER_MEDIAN * np.median(np.abs(frontal)), _BLINK_HEIGHT),
        distance=_BLINK_INTERVAL * sfreq,
        width=tuple(seconds * sfreq for seconds in _BLINK_WIDTH),
    )
    at_the_back = np.abs(posterior[:, peaks] - reference[peaks]).max(axis=0)
    is_frontal = frontal[peaks] > _FRONT_OVER_BACK * at_the_back
    is_inside = np.minimum(peaks, raw.n_times - peaks) > _BLINK_MARGIN * sfreq
    return peaks[is_frontal & is_inside]


def blink_average(
    original: mne.io.BaseRaw, raw: mne.io.BaseRaw, names: list[str]
) -> np.ndarray:
    """Average some channels at 1–10 Hz, around the blinks of the original."""
    reach = round(_BLINK_REACH * raw.info["sfreq"])
    windows = blink_samples(original)[:, None] + np.arange(-reach, reach + 1)
    return _band(raw, names, 1, 10)[:, windows].mean(axis=1)


def blink_reduction(
    before: mne.io.BaseRaw,
    after: mne.io.BaseRaw,
    names: tuple[str, ...] = ("Fp1", "Fp2"),
    original: mne.io.BaseRaw | None = None,
) -> float:
    """Compute the share by which the RMS of the blink-locked average falls.

    For a derived montage, the blinks are found in ``original``.
    """
    original = before if original is None else original
    old, new = (blink_average(original, x, list(names)) for x in (before, after))
    return float(1 - np.linalg.norm(new) / np.linalg.norm(old))


def alpha_kept(before: mne.io.BaseRaw, after: mne.io.BaseRaw) -> float:
    """Compute the lowest correlation in 8–13 Hz at O1, Oz and O2, if present."""
    names = [name for name in before.ch_names if name.endswith(("O1", "Oz", "O2"))]
    names = [name for name in names if not name.startswith("PO")]
    old, new = (_band(raw, names, 8, 13) for raw in (before, after))
    return float(np.corrcoef(old, new).diagonal(len(names)).min())


def _band(raw: mne.io.BaseRaw, names: list[str], low: float, high: float) -> np.ndarray:
    data, sfreq = raw.get_data(names), raw.info["sfreq"]
    return mne.filter.filter_data(data, sfreq, low, high, verbose="error")
