"""Find the EEG channels that are dead or noisy most of the time, and rebuild them."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.utils import logger
from scipy import fft

from ..._core.samples import Array, chunks
from ..._ica.mne_private import active_projector
from ..._sensors.head import Head, interpolation
from ..preprocess import Prepared
from ..recording import Inst, Span, runs, view

_BAND = 1.0, 20.0  # Hz: above it, muscle would condemn the temples
_MOST_WINDOWS = 200
_DEAD = 0.12  # of the usual channel's amplitude
# What the others cannot predict of a channel, as a multiple of the usual, and as a
# share of the channel itself. Blinks and focal rhythms reach neither for long.
_NOISY, _UNSHARED = 5.0, 0.7
_SILENT_REFERENCE = 2.0  # the same multiple, up to which a flat channel fits the rest
_CORE_MARGIN = 1.5  # the usual, over that among the best channels, at most
_DEAD_FOR = 0.1  # of the time, from which a channel that drops out counts as dead
_SENSOR_NOISE = 0.01  # of the brain's power
_MOST_BAD = 0.25  # of the channels; beyond it there is no good majority to go by
FEWEST_TO_REBUILD = 8


@dataclass(frozen=True)
class BadChannels:
    """Flags for the channels to clean, and the matrix that rebuilds the bad ones."""

    faults: dict[int, str]  # by row: the channel's name, and what is wrong with it
    flags: Array
    rebuilt: Array
    matrix: Array
    there_are_more: bool  # than can be told from the good ones

    def described(self, flags: Array) -> list[str]:
        """List the bad ones among some channels."""
        return [fault for row, fault in self.faults.items() if flags[row]]


def find_bad_channels(
    info: mne.Info, prepared: Prepared, head: Head | None, is_wanted: bool
) -> BadChannels:
    """Find them, if that is wanted."""
    names = prepared.layout.names
    found, there_are_more = _faults(prepared, head) if is_wanted else ({}, False)
    flags = np.isin(np.arange(len(names)), list(found))
    faults = {row: f"{names[row]} ({fault})" for row, fault in found.items()}
    return BadChannels(
        faults, flags, *_rebuilding(info, prepared, flags), there_are_more
    )


def _faults(prepared: Prepared, head: Head | None) -> tuple[dict[int, str], bool]:
    rows = np.flatnonzero(prepared.layout.eeg)
    if len(rows) < 4:
        return {}, False
    windows = _windows(prepared, rows)
    prior = _prior(len(rows), head)
    good = np.arange(len(rows))
    found: dict[int, str] = {}
    ceiling = _CORE_MARGIN * _surprise_of_the_best(windows, prior)
    while worst := _worst(windows[:, good], prior[np.ix_(good, good)], ceiling):
        if len(found) >= _MOST_BAD * len(rows):
            break
        found[int(rows[good[worst[0]]])] = worst[1]
        good = np.delete(good, worst[0])
    return dict(sorted(found.items())), worst is not None


def _windows(prepared: Prepared, rows: Array) -> Array:
    """Give Fourier coefficients, as (seconds, channels, coefficients)."""
    calm = prepared.recording.without(prepared.gross | prepared.flat)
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
    """Give how channels covary: by the head, or else only through their reference."""
    if head is None:
        return np.eye(n) + 1.0
    return head.covariance + _SENSOR_NOISE * np.eye(n)


def _amplitude(values: Array) -> Array:
    return np.median(np.linalg.norm(values, axis=2), axis=0).astype(float)


def _unpredicted(windows: Array, prior: Array) -> tuple[Array, Array]:
    """Give what the others leave of each channel, and the factor to its surprise."""
    precision = np.linalg.inv(prior)
    weights = (precision / precision.diagonal()[:, None]).astype(np.float32)
    return weights @ windows, np.sqrt(precision.diagonal())


def _surprise_of_the_best(windows: Array, prior: Array) -> float:
    """Give the usual surprise once the most suspect channels are out.

    Several noisy channels spoil the prediction of all the others, and so hide.
    """
    best = np.arange(len(prior))
    for count in np.diff(np.linspace(0, _MOST_BAD * len(prior) + 1, 5).astype(int)):
        rest, factors = _unpredicted(windows[:, best], prior[np.ix_(best, best)])
        best = best[np.argsort(-_amplitude(rest) * factors)[count:]]
    rest, factors = _unpredicted(windows[:, best], prior[np.ix_(best, best)])
    return float(np.median(_amplitude(rest) * factors))


def _worst(windows: Array, prior: Array, ceiling: float) -> tuple[int, str] | None:
    rest, factors = _unpredicted(windows, prior)
    own, unpredicted = _amplitude(windows), _amplitude(rest)
    surprise = unpredicted * factors
    if not (usual := min(np.median(surprise), ceiling)) > 0:
        return None
    surprise /= usual
    # A channel's noise also spoils the prediction of its neighbours, but by less.
    apart = _amplitude(windows - np.median(windows, axis=1, keepdims=True))
    k = int(surprise.argmax())
    if surprise[k] > _NOISY and unpredicted[k] > _UNSHARED * apart[k]:
        return k, "dead" if own[k] < _DEAD * np.median(own) else "noisy"
    is_dead = own < _DEAD * np.median(own)
    # The reference electrode is zero, and those around it are small.
    is_dead &= (own < 0.3 * unpredicted) & ((own > 0) | (surprise > _SILENT_REFERENCE))
    if is_dead.any():
        return int(is_dead.argmax()), "dead"
    each = np.linalg.norm(windows, axis=2)
    levels = each / np.maximum(np.median(each, axis=1, keepdims=True), 1e-30)
    drops_out = np.mean(levels < _DEAD * np.quantile(levels, 0.9, axis=0) / 2, axis=0)
    k = int(drops_out.argmax())
    return (k, "dead at times") if drops_out[k] > _DEAD_FOR else None


def _rebuilding(info: mne.Info, prepared: Prepared, bad: Array) -> tuple[Array, Array]:
    """Flag the bad channels that can be rebuilt, and give the matrix that does it."""
    layout = prepared.layout
    usable = layout.eeg & layout.placed & layout.referential
    rebuilt = bad & usable & (np.sum(usable & ~bad) >= FEWEST_TO_REBUILD - 1)
    matrix = np.eye(len(bad))
    if not rebuilt.any():
        return rebuilt, matrix
    matrix[rebuilt] = 0
    matrix[np.ix_(rebuilt, usable & ~bad)] = interpolation(
        layout.places[usable], bad[usable]
    )
    if (bad & ~rebuilt).any():
        return rebuilt, matrix
    # A bad channel was part of an average reference, and so of all the others.
    projector = active_projector(mne.pick_info(info, prepared.picks))
    if projector is None and _sums_to_zero(prepared):
        projector = (
            np.eye(len(bad)) - np.outer(layout.eeg, layout.eeg) / layout.eeg.sum()
        )
    return rebuilt, matrix if projector is None else projector @ matrix


def _sums_to_zero(prepared: Prepared) -> bool:
    data = prepared.recording.data
    eeg = data[prepared.layout.eeg, :: data.shape[1] // 2000 + 1].astype(float)
    return bool(eeg.mean(axis=0).std() < 1e-3 * eeg.std())


def mend(inst: Inst, prepared: Prepared, bads: BadChannels) -> list[Span]:
    """Rebuild the bad channels in place, or else mark them. Say where that was."""
    names, picks = np.array(prepared.layout.names), prepared.picks
    inst.info["bads"] += names[bads.flags & ~bads.rebuilt].tolist()
    if not bads.rebuilt.any():
        return []
    logger.info(f"Rebuilding {', '.join(bads.described(bads.rebuilt))} from the others")
    changed = (bads.matrix != np.eye(len(picks))).any(axis=1)
    done = np.zeros(prepared.stretches[-1][1], bool)
    # Each channel keeps its offset, or there would be a step at every BAD span.
    offsets = sum(
        view(inst, stretch).sum(axis=1)[picks] for stretch in prepared.stretches
    )
    offsets = np.asarray(offsets)[:, None] / len(prepared.recording.samples)
    shifts = (offsets - bads.matrix @ offsets)[changed]
    for stretch in prepared.stretches:
        done[slice(*stretch)] = True
        for part in chunks(view(inst, stretch)):
            part[picks[changed]] = bads.matrix[changed] @ part[picks] + shifts
    return [
        (*span, "channel", tuple(names[bads.rebuilt].tolist())) for span in runs(done)
    ]
