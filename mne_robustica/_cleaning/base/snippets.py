"""Some seconds from all over a recording, to tell what its channels hold.

They are read before any fault is known. So no second counts for more than another, and
a few gross artifacts or pops decide nothing.
"""

import numpy as np
from scipy import fft, signal

from ..._core.samples import Array
from .source import Source
from .spans import Spans

_MOST = 120  # snippets
_SECONDS = 1.0
_BAND = 2.0, 20.0  # Hz: above drift and sweat, and below muscle and the mains
_HIGHEST_RATE = 250.0  # Hz; from twice this, samples are averaged first


def read_snippets(source: Source, segments: Spans) -> tuple[Array, float]:
    """Return (n_snippets, n_picks, n_times), each with a mean of 0, and their rate."""
    step = max(int(source.sfreq / _HIGHEST_RATE), 1)
    length = min(round(_SECONDS * source.sfreq), max(segments.lengths, default=0))
    count = length // step
    if not count:
        return np.zeros((0, len(source.picks), 1)), source.sfreq
    starts = [
        first
        for start, stop in segments
        for first in range(start, stop - length + 1, length)
    ]
    starts = starts[:: -(-len(starts) // _MOST)]
    snippets = np.empty((len(starts), len(source.picks), count), np.float32)
    for snippet, start in zip(snippets, starts, strict=True):
        values = source.read((start, start + count * step)).real
        values = np.nan_to_num(values, posinf=0, neginf=0)
        values = values.reshape(len(values), count, step).mean(axis=2)
        snippet[:] = values - values.mean(axis=1, keepdims=True)
    return snippets, source.sfreq / step


def slow_coefficients(snippets: Array, sfreq: float) -> Array:
    """Return the real Fourier coefficients in which brain rhythms prevail.

    Every frequency gets the same weight, as does every snippet.
    """
    n_times = snippets.shape[2]
    freqs = fft.rfftfreq(n_times, 1 / sfreq)
    inside = (freqs >= _BAND[0]) & (freqs <= _BAND[1])
    if not (len(snippets) and inside.any()):
        return np.zeros((0, snippets.shape[1], 1))
    taper = signal.get_window("hann", n_times).astype(np.float32)
    spectra = fft.rfft(snippets * taper)[:, :, inside].astype(complex)
    spectra /= (
        np.median(np.abs(spectra[:: len(spectra) // 16 + 1]), axis=(0, 1)) + 1e-30
    )
    return evened(np.concatenate([spectra.real, spectra.imag], axis=2))


def evened(frames: Array) -> Array:
    """Give each of (n_frames, n_channels, n_coefficients) the same weight."""
    sizes = np.linalg.norm(frames, axis=2)
    usual = np.median(sizes, axis=0)
    relative = sizes / np.where(usual > 0, usual, np.inf)
    totals = np.linalg.norm(relative, axis=1)
    return frames / np.where(totals > 0, totals, np.inf)[:, None, None]


def products(frames: Array) -> Array:
    """Sum the frames' outer products, as (n_channels, n_channels)."""
    return np.tensordot(frames, frames, axes=([0, 2], [0, 2])).astype(float)


def correlations(frames: Array) -> Array:
    """Compute the size of each channel's correlation with each other one."""
    covariance = products(frames)
    sizes = np.sqrt(covariance.diagonal())
    sizes = np.where(sizes > 0, sizes, np.inf)
    return np.abs(covariance) / np.outer(sizes, sizes) * (1 - np.eye(len(sizes)))
