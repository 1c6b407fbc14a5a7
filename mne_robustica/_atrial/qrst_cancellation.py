"""QRST cancellation: subtract the waves that repeat with the beats.

Each lead is a sum of known shapes and a stationary residual, which holds the atrial
waves. The shapes are a spline template for each group of beats, all fitted at once
as beats overlap, and small changes to each beat. The fit is weighted by the inverse
of the residual's spectrum, so the shapes take little from the atrial frequency.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from .._core.samples import Array
from .filters import frequencies, high_pass
from .qrs import UNGROUPED, Beats
from .templates import CENTRES, SplineBasis

_HIGH_PASS = 2.5  # Hz
_MAX_FREQUENCY = 42.0  # Hz: the leads hold next to nothing above this


@dataclass(frozen=True)
class Cancellation:
    """What is left, and what was learnt on the way."""

    residual: Array  # high-passed
    with_p: Array  # the same, with the P waves still in
    onset: float  # of the usual QRS complex, in seconds from its middle


def cancel_qrst(
    leads: Array, sfreq: float, beats: Beats, flutter: float | None
) -> Cancellation:
    """Remove the P, QRS and T waves from leads of shape (n_leads, n_times), in volts.

    Waves at the frequency ``flutter``, in Hz, are spared if it is given.
    """
    n_times = leads.shape[1]
    freqs = frequencies(n_times, sfreq)
    freqs = freqs[freqs < _MAX_FREQUENCY]
    gain = high_pass(freqs, _HIGH_PASS)

    def transformed(signals: Array) -> Array:
        return fft.dct(signals, norm="ortho")[:, : len(freqs)] * gain

    def restored(cosines: Array) -> Array:
        return fft.idct(cosines, n=n_times, norm="ortho")

    data = transformed(leads)
    amplitude = float(np.percentile(np.sqrt(np.mean(restored(data) ** 2, axis=0)), 97))
    amplitude = max(amplitude, 1e-30)  # the leads may be flat for a while
    peaks = _harmonics(freqs, flutter) * (3 * amplitude) ** 2
    noise = (0.03 * amplitude) ** 2 + peaks
    # Beats just outside the record reach into it, at times that are not known.
    unknown = [-0.08, n_times / sfreq]
    for _ in range(2):
        groups = np.append(beats.groups, [UNGROUPED] * len(unknown))
        basis = SplineBasis(np.append(beats.times, unknown), groups, n_times, sfreq)
        splines, sizes = basis.templates(with_p=flutter is None)
        splines = transformed(splines)
        weights = _fit(splines, (amplitude * sizes) ** 2, data, noise)
        residual = data - weights @ splines
        in_time = restored(residual)
        if not (bursts := _bursts(in_time, sfreq)):
            break
        unknown += bursts
    templates = basis.by_group(weights)
    onset = _qrs_onset(templates[0]) if len(templates) else 0.0
    early = np.flatnonzero(np.tile(min(onset - 0.02, -0.06) > CENTRES, len(templates)))
    with_p = in_time + restored(weights[:, early] @ splines[early])

    noise = ndimage.gaussian_filter1d(np.mean(residual**2, axis=0), 0.25 / freqs[1])
    noise += 0.3 * np.median(noise[freqs > _HIGH_PASS]) + 1e-12 * amplitude**2 + peaks
    variations = transformed(basis.variations(templates))
    variances = np.concatenate(
        [
            ndimage.uniform_filter1d(np.mean(weights**2, axis=0), 3) * (sizes > 0),
            _excess_variance(variations, residual, noise),
        ]
    )
    every = np.vstack([splines, variations])
    residual = data - _fit(every, variances, data, noise) @ every
    return Cancellation(restored(residual), with_p, onset)


def _fit(basis: Array, variances: Array, data: Array, noise: Array) -> Array:
    """Compute each lead's most probable weights, for Gaussian weights and noise."""
    used = variances > 0
    scaled = basis[used]
    scaled *= noise**-0.5
    gram = scaled @ scaled.T
    gram.flat[:: len(gram) + 1] += 1 / variances[used]
    weights = np.zeros((len(data), len(basis)))
    weights[:, used] = np.linalg.solve(gram, scaled @ (data / np.sqrt(noise)).T).T
    return weights


def _excess_variance(basis: Array, residual: Array, noise: Array) -> Array:
    """Estimate how much more of each shape the residual holds than chance gives."""
    precision = basis**2 @ (1 / noise) + 1e-300
    power = np.mean((basis @ (residual / noise).T) ** 2, axis=1) / precision
    return np.maximum(power - 1, 0) / precision


def _harmonics(freqs: Array, fundamental: float | None) -> Array:
    if fundamental is None:
        return np.zeros(len(freqs))
    order = np.arange(1, 5)[:, None]
    distance = (freqs - order * fundamental) / (0.08 * order)
    return (np.exp(-(distance**2) / 2) / order**4).sum(axis=0)


def _bursts(residual: Array, sfreq: float) -> list[float]:
    """Find outliers in the residual: wide beats that were missed, and pops."""
    power = ndimage.gaussian_filter1d(np.mean(residual**2, axis=0), 0.03 * sfreq)
    height = 25 * np.median(power)
    peaks = signal.find_peaks(power, height, distance=0.35 * sfreq)[0]
    return (np.array(sorted(peaks, key=lambda k: -power[k])[:8]) / sfreq).tolist()


def _qrs_onset(template: Array) -> float:
    """Find where a template's QRS complex starts, which is early if it is paced."""
    slopes = np.linalg.norm(np.gradient(template, CENTRES, axis=1), axis=0)
    steep = (CENTRES > -0.19) & (slopes > 0.2 * slopes.max())
    return float(CENTRES[steep].min(initial=0))
