"""Other ways to extract atrial activity, each from a Raw to the same kind of answer."""

from typing import NamedTuple

import mne
import numpy as np
from scipy import stats

from mne_robustica._atrial.sources import atrial_peaks
from mne_robustica._core.bandpass import chebyshev_band

from . import baselines
from .ecg_data import r_peaks

_RANK = 8  # of a 12-lead ECG
_IMPULSIVE = 1.5  # the kurtosis above which a source is taken as ventricular


class Answer(NamedTuple):
    """An atrial source, its part in every lead, and what it cost."""

    source: np.ndarray
    leads: np.ndarray
    detected: bool
    position: int | None = None
    n_iter: int | None = None
    flops: float | None = None


def fastica_sobi(raw: mne.io.BaseRaw) -> Answer:
    """Remove the impulsive sources by FastICA, and separate the rest by SOBI."""
    sfreq = raw.info["sfreq"]
    white, patterns = baselines.whiten(chebyshev_band(raw.get_data(), sfreq), _RANK)
    tol = 0.5e-6 / raw.n_times  # the paper's termination test
    rotation, n_iter = baselines.deflate(white, baselines.fastica, 1000, tol)
    calm = stats.kurtosis(rotation @ white, axis=1) < _IMPULSIVE
    if calm.sum() > 1:
        lags = np.round(0.02 * sfreq * np.arange(1, 18)).astype(int)  # to a 3 Hz cycle
        rotation[calm] = baselines.sobi(rotation[calm] @ white, lags) @ rotation[calm]
    flops = n_iter.sum() * (2 * _RANK + 2) * raw.n_times
    answer = _most_concentrated(rotation @ white, patterns @ rotation.T, sfreq)
    return answer._replace(n_iter=n_iter.sum(), flops=flops)


def pca(raw: mne.io.BaseRaw) -> Answer:
    """Choose among the principal components."""
    leads = chebyshev_band(raw.get_data(), raw.info["sfreq"])
    return _most_concentrated(*baselines.whiten(leads, _RANK), raw.info["sfreq"])


def beat_subtraction(raw: mne.io.BaseRaw) -> Answer:
    """Subtract the average beat from each lead, and take V1 as the source."""
    sfreq, peaks = raw.info["sfreq"], r_peaks(raw)
    leads = chebyshev_band(raw.get_data(), sfreq)
    before, after = round(0.1 * sfreq), round(0.45 * sfreq)
    ends = np.minimum(peaks + after, np.append(peaks[1:] - before, raw.n_times))
    samples = np.concatenate(
        [np.arange(max(p - before, 0), end) for p, end in zip(peaks, ends, strict=True)]
    )
    phase = samples + before - peaks[np.searchsorted(ends, samples, side="right")]
    for lead in leads:
        average = np.bincount(phase, lead[samples]) / np.maximum(np.bincount(phase), 1)
        lead[samples] -= average[phase]
    source = leads[[name.lower() for name in raw.ch_names].index("v1")]
    return Answer(source, leads, bool(atrial_peaks(source, sfreq).dominant))


def _most_concentrated(
    sources: np.ndarray, patterns: np.ndarray, sfreq: float
) -> Answer:
    peaks = atrial_peaks(sources, sfreq)
    k = int(np.argmax(peaks.dominant + peaks.concentration))
    leads = np.outer(patterns[:, k], sources[k])
    return Answer(sources[k], leads, bool(peaks.dominant[k]), k + 1)
