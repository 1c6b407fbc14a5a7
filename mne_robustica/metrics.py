"""Measures of how well sources are separated."""

import numpy as np
from numpy.typing import ArrayLike

from ._core.density import spacing_entropy
from ._core.periodogram import concentration, welch
from ._core.samples import Array

__all__ = [
    "amari_distance",
    "mutual_information_reduction",
    "smse",
    "spectral_concentration",
]


def smse(sources: ArrayLike, estimates: ArrayLike) -> float:
    """Compute the paper's signal mean square error.

    Each estimate is scaled to fit a source. The pair with the least error is taken
    first, then the best of the rest, and so on.

    Parameters
    ----------
    sources : array, shape (n_sources, n_times)
        The true sources, real or complex. The paper's have unit power.
    estimates : array, shape (n_estimates, n_times)
        Their estimates, in any order and at any scale.

    Returns
    -------
    smse : float
        The mean over the pairs. For decibels, take ``10 * log10``.
    """
    true, found = _matrix("sources", sources), _matrix("estimates", estimates)
    if true.shape[1] != found.shape[1]:
        raise ValueError(
            "sources and estimates must both be (n_signals, n_times), with the same "
            f"n_times, got {true.shape} and {found.shape}."
        )
    cross = true @ found.conj().T
    gains = cross / np.maximum((np.abs(found) ** 2).sum(axis=1), 1e-300)
    costs = (np.abs(true) ** 2).sum(axis=1)[:, None] - (gains * cross.conj()).real
    errors = []
    for _ in range(min(costs.shape)):
        i, j = np.unravel_index(costs.argmin(), costs.shape)
        # From the residual itself, as ``costs`` cannot resolve errors below 1e-16.
        residual = true[i] - gains[i, j] * found[j]
        errors.append(np.vdot(residual, residual).real / len(residual))
        costs[i, :] = costs[:, j] = np.inf
    return float(np.mean(errors))


def amari_distance(unmixing: ArrayLike, mixing: ArrayLike) -> float:
    """Measure how far ``unmixing @ mixing`` is from a scaled permutation.

    Parameters
    ----------
    unmixing : array, shape (n_sources, n_channels)
        The estimated filters.
    mixing : array, shape (n_channels, n_sources)
        The true patterns.

    Returns
    -------
    distance : float
        Amari's index of the product's magnitudes, divided by ``2n(n - 1)``: 0 for
        a perfect separation, and 1 if all magnitudes are equal.
    """
    filters, patterns = _matrix("unmixing", unmixing), _matrix("mixing", mixing)
    if filters.shape != patterns.shape[::-1] or len(filters) < 2:
        raise ValueError(
            "unmixing must be (n_sources, n_channels) and mixing the reverse, with two "
            f"sources or more, got {filters.shape} and {patterns.shape}."
        )
    gain, n = np.abs(filters @ patterns), len(filters)
    if not (gain.any(axis=0).all() and gain.any(axis=1).all()):
        raise ValueError("unmixing @ mixing has a row or a column of zeros.")
    excess = sum((gain.sum(axis) / gain.max(axis) - 1).sum() for axis in (0, 1))
    return float(excess / (2 * n * (n - 1)))


def mutual_information_reduction(X: ArrayLike, unmixing: ArrayLike) -> float:
    """Estimate how much mutual information a square unmixing matrix removes.

    This needs no true sources. It is the channels' summed entropies, less the
    outputs', plus ``log |det unmixing|``. Entropies come from Vasicek's spacing
    estimator. For the gain beyond PCA, pass the principal components as ``X``.

    Parameters
    ----------
    X : array, shape (n_channels, n_times)
        Real data of full rank.
    unmixing : array, shape (n_channels, n_channels)
        The filters, at any scale.

    Returns
    -------
    reduction : float
        In nats per sample. Higher is better.
    """
    data, filters = _matrix("X", X), _matrix("unmixing", unmixing)
    if np.iscomplexobj(data) or np.iscomplexobj(filters):
        raise ValueError("X and unmixing must be real.")
    if filters.shape != (len(data), len(data)):
        raise ValueError(
            f"unmixing must be square, of shape {(len(data), len(data))}, got "
            f"{filters.shape}. Reduce X to as many principal components first."
        )
    sign, log_det = np.linalg.slogdet(filters)
    if not sign or not np.ptp(data, axis=1).all():
        raise ValueError("unmixing must be invertible, and no channel of X constant.")
    return float(
        spacing_entropy(data).sum() - spacing_entropy(filters @ data).sum() + log_det
    )


def spectral_concentration(
    signal: ArrayLike, sfreq: float, *, band: tuple[float, float] | None = None
) -> float:
    """Compute the share of power from 0.82 to 1.17 times the peak frequency.

    The spectrum is Welch's, with the paper's Hamming window of 4.096 s. Any filter
    raises this figure, so compare it only between signals filtered alike.

    Parameters
    ----------
    signal : array, shape (n_times,)
        A real signal.
    sfreq : float
        Its sampling rate in Hz.
    band : (float, float) | None
        Where to look for the peak, in Hz. ``None`` is everywhere.

    Returns
    -------
    concentration : float
        From 0 to 1.
    """
    values = _matrix("signal", signal)
    if len(values) != 1 or np.iscomplexobj(values) or not np.ptp(values):
        raise ValueError("signal must be one real signal that is not constant.")
    if not sfreq > 0:
        raise ValueError(f"sfreq must be a positive number of Hz, got {sfreq!r}.")
    freqs, power = welch(values[0], sfreq)
    low, high = band or (0, np.inf)
    allowed = (freqs >= low) & (freqs <= high)
    if not allowed.any():
        raise ValueError(f"band={band} holds no frequency from 0 to {sfreq / 2} Hz.")
    return float(concentration(freqs, power, freqs[allowed][power[allowed].argmax()]))


def _matrix(name: str, value: ArrayLike) -> Array:
    array = np.atleast_2d(value)
    if array.ndim != 2 or not array.size or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a finite array of one or two dimensions.")
    return array.astype(np.result_type(array.dtype, float), copy=False)
