"""Measure each lead in every tenth of a second, and learn what is usual for it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from .._core.samples import Array
from .reader import LeadReader, widen

_BLOCKS_PER_SECOND = 10
_BLOCK = 10  # samples, once the leads are averaged down to 100 Hz
# A third difference, which P, T and atrial waves lack, with a notch for mains hum.
_ROUGHNESS = np.convolve([1, -3, 3, -1], [0.5, 0.5])
_JUMP = 3  # samples that a step may take, through an amplifier's filters
_PLATEAU = 8  # samples on each side of it: more than a wide QRS complex's top
_MIN_STEEPNESS = 4.0  # a step, over any other change within those
# Blocks: two seconds that each may hold a beat, and a gap that no pop can span.
_HALF, _GAP = 10, 4
_CLEAREST = 0.15  # the share of a record that must be ECG, to learn what is usual
_CLEAR_CREST = 4.0  # noise stays below this. A higher limit would favour pulses
_MAX_EXCERPTS = 2000  # spread over a long record: plenty for a quantile


class Levels(NamedTuple):
    """Sizes in volts, as (n_leads, n_blocks)."""

    amplitude: Array  # peak to peak, about the line from the block's start to its end
    roughness: Array  # the median in the block, so that a QRS complex counts little
    step: Array  # the largest sudden change that stands alone


class UsualLevels(NamedTuple):
    """Sizes in volts where a lead's beats are clearest, as (n_leads, 1)."""

    beat: Array  # the amplitude of its QRS complexes
    quiet: Array  # that of its quiet blocks
    amplitude: Array  # the median
    roughness: Array  # the median
    step: Array  # what its beats feign


def averaged(data: Array, sfreq: float) -> Array:
    """Average leads down to 100 Hz. No filter rings, so a flat span stays flat."""
    count = data.shape[1] * _BLOCK // _block_length(sfreq)
    edges = np.arange(count + 1) * _block_length(sfreq) // _BLOCK
    sums = np.add.reduceat(data[:, : edges[-1]] - data[:, :1], edges[:-1], axis=1)
    return np.asarray(sums / np.diff(edges))


def _block_length(sfreq: float) -> int:
    return round(sfreq / _BLOCKS_PER_SECOND)


def measure_blocks(read: LeadReader, spans: list[slice]) -> tuple[Array, Levels]:
    """Return each block's start and stop in samples, (n_blocks, 2), and its levels."""
    sfreq = read.raw.info["sfreq"]
    length = _block_length(sfreq)
    bounds, levels = [], []
    for span in spans:
        for piece in read.pieces(span):
            starts = np.arange(piece.start, piece.stop - length // 2, length)
            bounds.append(np.c_[starts, np.append(starts[1:], piece.stop)])
            wide = widen(piece, 2 * length, span)
            data = read(wide.start, wide.stop)
            _check_finite(data, wide.start, read.names, sfreq)
            # One more block at either end, which is mirrored where the span ends.
            data = np.pad(data, ((0, 0), (length, 2 * length)), "reflect")
            data = data[:, piece.start - wide.start :][:, : (len(starts) + 2) * length]
            levels.append(np.array(_levels(averaged(data, sfreq)), np.float32))
    return np.vstack(bounds), Levels(*np.concatenate(levels, axis=2))


def _check_finite(data: Array, start: int, names: list[str], sfreq: float) -> None:
    for name, finite in zip(names, np.isfinite(data), strict=True):
        if not finite.all():
            raise ValueError(
                f"Lead {name} holds NaN or infinity, first at "
                f"{(start + finite.argmin()) / sfreq:.3f} s. Cover that span "
                "with a BAD annotation, or mark the lead as bad."
            )


def _levels(leads: Array) -> Levels:
    """Measure all blocks but the first and the last, which are margins."""

    def in_blocks(signals: Array) -> Array:
        return signals.reshape(len(leads), -1, _BLOCK)[:, 1:-1]

    blocks = in_blocks(leads)
    line = np.linspace(0, 1, _BLOCK) * (blocks[..., -1:] - blocks[..., :1])
    rough = np.abs(ndimage.convolve1d(leads, _ROUGHNESS))
    return Levels(
        np.ptp(blocks - line, axis=2),
        np.median(in_blocks(rough), axis=2),
        in_blocks(_steps(leads)).max(axis=2),
    )


def _steps(leads: Array) -> Array:
    """Measure the jumps that stand alone. A QRS complex or a spike has two strokes."""
    padded = np.pad(leads, ((0, 0), (1, _JUMP - 1)), "edge")
    jumps = np.abs(padded[:, _JUMP:] - padded[:, :-_JUMP])
    beside = np.abs(np.arange(-_PLATEAU, _PLATEAU + 1)) >= _JUMP
    others = ndimage.maximum_filter(jumps, footprint=beside[None])
    return np.where(jumps > _MIN_STEEPNESS * others, jumps, 0)


def usual_levels(levels: Levels) -> UsualLevels:
    """Learn from the clearest beats, as most of a record may be noisy or flat."""
    rows = [_usual_for_lead(Levels(*own)) for own in zip(*levels, strict=True)]
    return UsualLevels(*np.transpose(rows)[..., None])


def _usual_for_lead(levels: Levels) -> list[float]:
    stride = max(len(levels.amplitude) // _MAX_EXCERPTS, 1)
    amplitude, roughness, step = (
        sliding_window_view(level, 2 * _HALF + _GAP)[::stride] for level in levels
    )
    # An excerpt is clear if both of its halves are low, but for a peak.
    halves = np.stack([amplitude[:, :_HALF], amplitude[:, -_HALF:]])
    peak, background = halves.max(axis=2).min(axis=0), np.median(halves, 2).max(axis=0)
    crest_factor = peak / np.where(background > 0, background, np.inf)
    clear = crest_factor >= min(np.quantile(crest_factor, 1 - _CLEAREST), _CLEAR_CREST)
    # The lower quartile passes over the excerpts that hold an ectopic beat too.
    return [
        np.quantile(amplitude[clear].max(axis=1), 0.25),
        np.quantile(amplitude[clear], 0.25),
        np.median(amplitude[clear]),
        np.median(roughness[clear]),
        np.quantile(step[clear].max(axis=1), 0.25),
    ]
