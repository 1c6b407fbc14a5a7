"""The rank of cleaned data: the dimensions that are safe to whiten.

The cleaned data alone do not show it. A repair leaves a trace in a dimension that is
otherwise empty, and whitening would amplify that trace above all else. So the input's
dimensions are measured, and followed through the plan's matrices.
"""

from typing import NamedTuple, TypeAlias

import mne
import numpy as np

from ..._core.moments import Moments
from ..._core.rank import complement
from ..._core.samples import Array, thinned
from ..._ica.mne_private import projector_at, rank_groups
from ..._ica.rank import empty_filters
from ..base.params import CHANNEL
from ..base.source import Inst, Source
from ..base.spans import Mark, Spans
from ..faults.interpolation import prediction, rereferencing
from ..parts import Decisions
from ..plan import Plan

Rank: TypeAlias = dict[str, int]

# A dimension is lost if less is left of it than this share of a usual one's amplitude.
# A loud one counts as at most so many usual ones, as a later filter may quieten it.
_LOST, _LOUDEST = 0.05, 30.0
_FLAT = 1e-5  # of the type's amplitude; from there on MNE calls a whitener unstable
_MOSTLY = 0.5  # share of the time; a channel that is repaired for longer adds no rank
# What is read: pieces from all over the recording, so that slow data fill their rank.
_PIECES, _PIECE_SECONDS = 64, 1.0
_FEWEST_SAMPLES, _SAMPLES_EACH = 2048, 16  # in all, and for each channel
_OUTLYING = 10.0  # times the median sample's size, to which a glitch is scaled down


class Ranks(NamedTuple):
    """The rank as the data are, and once their EEG has the average reference."""

    plain: Rank
    averaged: Rank
    is_averaged: bool  # whether it has that already

    def within(self, planned: "Ranks") -> "Ranks":
        """Limit measured ranks to those planned, which know of no later reference."""

        def least(found: Rank, limits: Rank) -> Rank:
            return {key: min(x, limits.get(key, x)) for key, x in found.items()}

        averaged = least(self.averaged, planned.averaged)
        plain = averaged if self.is_averaged else least(self.plain, planned.plain)
        return Ranks(plain, averaged, self.is_averaged)


def planned_rank(
    decisions: Decisions, given: Source, cleaned: Source, marks: list[Mark]
) -> Ranks:
    """Count the dimensions of the given data that a cleaning lets through."""
    info = given.info
    matrix, is_read = np.eye(info["nchan"]), np.ones(info["nchan"], bool)
    for part in decisions.parts:
        plan, rows = Plan(part, info), given.pick(part.model.sensors.names).picks
        repairs = _lasting_repairs(plan, marks, cleaned.n_samples)
        matrix[np.ix_(rows, rows)] = plan.linear_map(info)[0] @ repairs
        is_read[rows] = plan.is_good
    axes, scales = _dimensions(given.loaded() if given.is_epochs else given, is_read)
    return _counted(cleaned.info, (matrix * scales / scales[:, None]) @ axes, scales)


def measured_rank(inst: Inst) -> Ranks:
    """Count the dimensions that some data have now, beyond their rounding."""
    source = Source(inst, np.arange(inst.info["nchan"]))
    return _counted(inst.info, *_dimensions(source, np.ones(len(source.picks), bool)))


def _lasting_repairs(plan: Plan, marks: list[Mark], n_samples: int) -> Array:
    """Return the matrix that fills the good channels which were mostly repaired."""
    model, matrix = plan.model, np.eye(len(plan.is_good))
    repaired = [mark for mark in marks if mark.kind == CHANNEL]
    lengths = [
        Spans(mark for mark in repaired if name in mark.channels).merged().n_samples
        for name in model.sensors.names
    ]
    is_filled = plan.is_good & model.fitted & (np.array(lengths) > _MOSTLY * n_samples)
    if not is_filled.any():
        return matrix
    is_unknown = (is_filled | ~plan.is_good)[model.fitted]
    fill = prediction(model, is_unknown)
    matrix[np.ix_(model.fitted, model.fitted)] = fill
    return rereferencing(model) @ matrix


def _counted(info: mne.Info, axes: Array, scales: Array) -> Ranks:
    """Count what MNE's whitener gets of some columns, in units of the ``scales``."""
    plain, averaged, is_averaged = {}, {}, False
    for key, rows in rank_groups(info).items():
        projector = projector_at(info["projs"], [info["ch_names"][k] for k in rows])
        projected = (projector * scales[rows] / scales[rows, None]) @ axes[rows]
        plain[key] = averaged[key] = _count(projected)
        if key == "eeg":
            common = projected.mean(axis=0)
            averaged[key] = _count(projected - common)
            is_averaged = bool(np.linalg.norm(common) * np.sqrt(len(rows)) < _LOST)
    return Ranks(plain, averaged, is_averaged)


def _count(axes: Array) -> int:
    return int(np.sum(np.linalg.svd(axes, compute_uv=False) > _LOST))


def _dimensions(source: Source, is_read: Array) -> tuple[Array, Array]:
    """Find the principal axes of some good channels, and each type's amplitude.

    The axes are columns over all channels, in units of those amplitudes.
    """
    info = source.info
    types, scales = np.array(info.get_channel_types()), np.ones(info["nchan"])
    columns = [np.zeros((len(types), 0))]
    for group in rank_groups(info).values():
        if not len(rows := group[is_read[group]]):
            continue
        stored, centred = _sample(Source(source.inst, rows))
        sizes = np.median(np.abs(centred), axis=1)
        for kind in set(types[rows]):
            own = sizes[(types[rows] == kind) & (sizes > 0)]
            scales[types == kind] = np.median(own) if len(own) else 1
        covariance = _covariance(centred, scales[rows])
        moments = Moments(stored.shape[1], np.zeros(len(rows)), covariance, stored)
        axes = _axes(mne.pick_info(info, rows, verbose="error"), moments, scales[rows])
        columns.append(np.zeros((len(types), axes.shape[1])))
        columns[-1][rows] = axes
    return np.hstack(columns), scales


def _covariance(centred: Array, scales: Array) -> Array:
    """Scale the glitches down in place, which changes no rank, and multiply."""
    lengths = np.linalg.norm(centred / scales[:, None], axis=0)
    if lengths.any():
        limit = _OUTLYING * np.median(lengths[lengths > 0])
        centred *= limit / np.maximum(lengths, limit)
    return centred @ centred.T / len(lengths)


def _axes(info: mne.Info, moments: Moments, scales: Array) -> Array:
    """Return those with more than rounding. A length is 1, or more for a loud one."""
    if not (live := moments.std > _FLAT * scales).any():
        return np.zeros((len(scales), 0))
    basis = complement(empty_filters(info, moments, live) * scales[:, None])
    covariance = moments.covariance / np.outer(scales, scales)
    variances, axes = np.linalg.eigh(basis.T @ covariance @ basis)
    if not len(variances):
        return basis
    lengths = np.sqrt(np.abs(variances / np.median(variances)))
    return basis @ axes * lengths.clip(1, _LOUDEST)


def _sample(source: Source) -> tuple[Array, Array]:
    """Read some good samples: as they are stored, and less the mean of each piece."""
    segments = source.good_segments() or Spans([(0, source.epoch_length)])
    length = min(max(round(_PIECE_SECONDS * source.sfreq), 2), max(segments.lengths))
    starts = np.concatenate([np.arange(a, b - length + 1, length) for a, b in segments])
    wanted = max(_FEWEST_SAMPLES, _SAMPLES_EACH * len(source.picks))
    starts = starts[:: max(len(starts) // max(_PIECES, wanted // length), 1)]
    pieces = []
    for start in starts.tolist():
        values = source.fetch((start, start + length)).real
        values = thinned(values, max(wanted // len(starts), 2))[source.picks]
        pieces.append(np.nan_to_num(values, posinf=0, neginf=0))
    centred = [piece - piece.mean(axis=1, keepdims=True) for piece in pieces]
    return np.hstack(pieces), np.hstack(centred)
