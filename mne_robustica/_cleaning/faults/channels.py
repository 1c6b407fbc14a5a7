"""Find the EEG channels that are dead or noisy most of the time."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._core.samples import Array
from ..._sensors.head import CHILD, SENSOR_NOISE, Head, model_head
from ..._sensors.layout import Layout
from ..base.recording import Recording

_BAND = 1.0, 20.0  # Hz: above it, muscle would condemn the temples
_MOST_WINDOWS = 200
_DEAD = 0.12  # of the usual channel's amplitude
# What the others cannot predict of a channel, as a multiple of the usual, and as a
# share of the channel itself. Blinks and focal rhythms reach neither for long.
_NOISY, _UNSHARED = 5.0, 0.7
# The most that the others predict at the reference electrode, as a share of the usual
# channel's amplitude, on 8 and on 19 channels. It is about 0.5, and 1 at a dead one.
_AT_REFERENCE = 1.0, 0.7
_CORE_MARGIN = 1.5  # the usual, over that among the best channels, at most
_DEAD_FOR = 0.1  # of the time, from which a channel that drops out counts as dead
_PLAINLY = 3.0  # times the limit, from which no head could have made a channel
_MOST_BAD = 0.25  # of the channels; beyond it there is no good majority to go by


class Fault(NamedTuple):
    """What is wrong with a channel, and whether that is beyond doubt."""

    kind: str
    is_plain: bool


def find_bad_channels(
    recording: Recording, layout: Layout, min_evidence: float
) -> tuple[dict[str, Fault], list[str]]:
    """Return each bad channel's fault by its name, and any warning."""
    rows = np.flatnonzero(layout.eeg)
    if len(rows) < 4:
        return {}, []
    windows = _windows(recording, rows)
    head = model_head(layout, CHILD)
    prior = _prior(len(rows), head)
    ceiling = _CORE_MARGIN * _residual_of_the_best(windows, prior)
    # Unused inputs have no position, and may be any number.
    counts = layout.eeg & (layout.positioned | (head is None))
    found: dict[int, Fault] = {}
    good, notes = np.arange(len(rows)), []
    at_reference = np.interp(len(rows), (8, 19), _AT_REFERENCE) if head else np.inf
    while worst := _worst(
        windows[:, good], prior[np.ix_(good, good)], ceiling, at_reference, min_evidence
    ):
        if np.sum(counts[list(found)]) >= _MOST_BAD * counts.sum():
            notes.append(
                "More than a quarter of the EEG channels look bad, and only the worst "
                "were dealt with. Look at the data, and put the bad channels in "
                "info['bads']."
            )
            break
        found[rows[good[worst[0]]]] = worst[1]
        good = np.delete(good, worst[0])
    return {layout.names[row]: found[row] for row in sorted(found)}, notes


def _windows(calm: Recording, rows: Array) -> Array:
    """Return Fourier coefficients, as (seconds, channels, coefficients)."""
    length = min(round(calm.sfreq), max(calm.spans))
    starts = calm.windows(length)
    freqs = fft.rfftfreq(length, 1 / calm.sfreq)
    band = (freqs >= _BAND[0]) & (freqs <= max(_BAND[1], freqs[1]))
    taper = np.hanning(length).astype(np.float32)
    starts = starts[:: len(starts) // _MOST_WINDOWS + 1]
    seconds = (calm.data[rows, start : start + length] for start in starts)
    centred = (second - second.mean(axis=1, keepdims=True) for second in seconds)
    spectra = np.array([fft.rfft(second * taper)[:, band] for second in centred])
    return np.concatenate([spectra.real, spectra.imag], axis=2)


def _prior(n: int, head: Head | None) -> Array:
    """Return how channels covary: by the head, or else only through their reference."""
    if head is None:
        return np.eye(n) + 1.0
    return head.covariance + SENSOR_NOISE * np.eye(n)


def _amplitude(values: Array) -> Array:
    return np.median(np.linalg.norm(values, axis=2), axis=0).astype(float)


def _unpredicted(windows: Array, prior: Array) -> tuple[Array, Array]:
    """Return what the others leave of each channel, and its standardising factor."""
    precision = np.linalg.inv(prior)
    weights = (precision / precision.diagonal()[:, None]).astype(np.float32)
    return weights @ windows, np.sqrt(precision.diagonal())


def _residual_of_the_best(windows: Array, prior: Array) -> float:
    """Return the usual residual once the most suspect channels are out.

    Several noisy channels spoil the prediction of all the others, and so hide.
    """
    best = np.arange(len(prior))
    for count in np.diff(np.linspace(0, _MOST_BAD * len(prior) + 1, 5).astype(int)):
        rest, factors = _unpredicted(windows[:, best], prior[np.ix_(best, best)])
        best = best[np.argsort(-_amplitude(rest) * factors)[count:]]
    rest, factors = _unpredicted(windows[:, best], prior[np.ix_(best, best)])
    return float(np.median(_amplitude(rest) * factors))


def _worst(
    windows: Array,
    prior: Array,
    ceiling: float,
    at_reference: float,
    min_evidence: float,
) -> tuple[int, Fault] | None:
    rest, factors = _unpredicted(windows, prior)
    own, unpredicted = _amplitude(windows), _amplitude(rest)
    residual = unpredicted * factors
    if not (usual := min(np.median(residual), ceiling)) > 0:
        return None
    is_small = own < _DEAD * np.median(own)
    # The reference electrode is zero, and those around it are small.
    is_reference = (own == 0) & (unpredicted / at_reference <= np.median(own))
    residual *= ~is_reference / usual
    # A channel's noise also spoils the prediction of its neighbours, but by less.
    apart = _amplitude(windows - np.median(windows, axis=1, keepdims=True))
    k = int(residual.argmax())
    if residual[k] > _NOISY * min_evidence and unpredicted[k] > _UNSHARED * apart[k]:
        if is_small[k]:
            return k, Fault("dead", True)
        return k, Fault("noisy, or of the wrong gain", residual[k] > _PLAINLY * _NOISY)
    is_dead = is_small & (own < 0.3 * unpredicted) & ~is_reference
    if is_dead.any():
        return int(is_dead.argmax()), Fault("dead", True)
    each = np.linalg.norm(windows, axis=2)
    levels = each / np.maximum(np.median(each, axis=1, keepdims=True), 1e-30)
    drops_out = np.mean(levels < _DEAD * np.quantile(levels, 0.9, axis=0) / 2, axis=0)
    k = int(drops_out.argmax())
    return (k, Fault("dead at times", False)) if drops_out[k] > _DEAD_FOR else None
