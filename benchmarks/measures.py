"""Quality measures for fitted ICAs and cleaned recordings."""

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy import signal, stats

from mne_robustica import metrics

_BLINK_REACH = 0.3  # seconds


def information_beyond_pca(ica: ICA, raw: mne.io.BaseRaw) -> float:
    """Compute the mutual information removed from the principal components, in nats."""
    data = raw.get_data(ica.ch_names) / ica.pre_whitener_ - ica.pca_mean_[:, None]
    components = ica.pca_components_[: ica.n_components_] @ data
    return metrics.mutual_information_reduction(components, ica.unmixing_matrix_)


def blink_samples(raw: mne.io.BaseRaw) -> np.ndarray:
    """Find the blinks of a referential recording, as peaks at Fp1 and Fp2."""
    trace = _band(raw, ["Fp1", "Fp2"], 1, 10).mean(axis=0)
    reach = round(_BLINK_REACH * raw.info["sfreq"])
    height = max(3 * stats.median_abs_deviation(trace, scale="normal"), 80e-6)
    return reach + signal.find_peaks(trace[reach:-reach], height, distance=2 * reach)[0]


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

    ``original`` has Fp1 and Fp2, for a montage that was derived from it.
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
