"""Find mains hum, by its narrow peaks."""

import mne
import numpy as np
from scipy import fft

from ..._core.samples import Array
from .components import Evidence, Findings

_HUM_SHARE, _PURE_HUM = 0.15, 0.8  # of a component's power
_HUM_PROMINENCE = 10.0  # a component's peak, over the level beside it


def mains_bins(freqs: Array, info: mne.Info) -> dict[float, tuple[Array, Array]]:
    """Flag the bins on and beside the harmonics of each possible mains frequency."""
    bins = {}
    for mains in sorted({50.0, 60.0, float(info["line_freq"] or 50)}):
        distance = _from_harmonics(freqs, mains) / _width(freqs)
        on, beside = distance <= 1, (distance > 1) & (distance <= 5)
        if on.any() and beside.any():
            bins[mains] = on, beside
    return bins


def find_line(evidence: Evidence) -> Findings:
    """Give the components that are largely mains hum, each with its reason."""
    power, found, signatures = evidence.power, {}, []
    mixed: set[int] = set()
    for mains, (on, beside) in mains_bins(evidence.freqs, evidence.info).items():
        share = power[:, on].sum(axis=1) / power.sum(axis=1)
        floor = np.median(power[:, beside], axis=1)
        hum = (share > _HUM_SHARE) & (
            power[:, on].max(axis=1) > _HUM_PROMINENCE * floor
        )
        for k in np.flatnonzero(hum).tolist():
            found[k] = f"{share[k]:.0%} of its power is at {mains:g} Hz and harmonics"
        if hum.any():
            mixed.update(np.flatnonzero(hum & (share < _PURE_HUM)).tolist())
            signatures.append(
                _hum_signature(evidence, hum, mains, _width(evidence.freqs))
            )
    return Findings(found, mixed, np.hstack(signatures) if found else None)


def _width(freqs: Array) -> float:
    return max(1.0, 1.5 * freqs[1])


def _from_harmonics(freqs: Array, mains: float) -> Array:
    return np.abs(freqs - mains * np.maximum(np.round(freqs / mains), 1))


def _hum_signature(evidence: Evidence, hum: Array, mains: float, width: float) -> Array:
    """Give each component's Fourier coefficients in the bins that hold the hum."""
    n_times = evidence.sources.shape[1]
    near = _from_harmonics(fft.rfftfreq(n_times, 1 / evidence.sfreq), mains) <= width
    spectra = np.array([fft.rfft(row, norm="ortho")[near] for row in evidence.sources])
    energy = (np.abs(spectra[hum]) ** 2).sum(axis=0)
    spectra = spectra[:, energy >= min(10 * np.median(energy), energy.max())]
    return np.hstack([spectra.real, spectra.imag]) / np.sqrt(spectra.shape[1])
