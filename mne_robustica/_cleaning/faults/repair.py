"""Fill the span of a channel's fault from the other channels, or only hide it there."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.samples import Array
from ..base.recording import Inst, Span, flagged, pieces, runs, view
from ..base.reference import AVERAGE
from ..model import Model
from .interpolation import FEWEST_GOOD, prediction
from .movements import WINDOW
from .scan import Survey

_BLOCK = 2**13  # samples at a time
# The most by which a channel's offset may move within a fault: in usual swings, and in
# those each second. Beyond it no line joins the two ends.
_JUMP, _DRIFT = 5.0, 1.0


@dataclass
class Filled:
    """The faults whose fill is to stay, and the samples of the others."""

    repaired: list[Span] = field(default_factory=list)
    # A view of the channel, its samples as given, and what the fill added to them.
    hidden: list[tuple[Array, Array, Array]] = field(default_factory=list)

    def restore(self) -> None:
        """Put back what was only hidden from the cleaning."""
        for target, values, _ in self.hidden[::-1]:
            target[:] = values

    def add_back(self) -> None:
        """Add what was hidden to the cleaned fill, as a linear filter would."""
        for target, _, change in self.hidden:
            target -= change


def fill_faults(
    model: Model, inst: Inst, picks: Array, found: Survey, wanted: list[Span]
) -> Filled:
    """Fill every fault in place. ``picks`` are the ICA's channels.

    The fill is the best linear guess, artifacts and all, so the cleaning treats it like
    any channel. It follows a line from the channel's offset before to that after.
    """
    filled, names, layout = Filled(), model.ica.ch_names, model.fitted_layout
    is_usable = flagged(inst, found.stretches) & ~flagged(inst, found.breaks)
    # Whole components are subtracted in BAD spans and at breaks too.
    is_cleaned = is_usable | (not model.params.is_targeted)
    for fault in found.channel_faults:
        start, stop, _, (name,) = fault
        row, reach = names.index(name), round(WINDOW * inst.info["sfreq"])
        beside = [
            x[3][0]
            for x in found.channel_faults
            if x[0] < stop + reach and x[1] > start - reach
        ]
        is_bad = np.isin(names, beside)
        weights = prediction(model, is_bad, any_reference=model.reference == AVERAGE)[
            row
        ]
        spans = [(start + a, start + b) for a, b in runs(is_cleaned[start:stop])]
        if not spans:
            continue
        ends = _offsets(
            inst, picks, np.eye(len(picks))[row] - weights, fault, is_usable
        )
        if not ends:
            values = view(inst, spans[0])
            means = np.nan_to_num(values.mean(axis=1), posinf=0, neginf=0)
            ends = [-float(weights @ means[picks])]
        seconds = (stop - start) / inst.info["sfreq"]
        joins = (
            np.ptp(ends) <= (_JUMP + _DRIFT * seconds) * model.swing[model.fitted][row]
        )
        n_good = np.sum(~is_bad & (layout.types == layout.types[row]))
        stays = fault in wanted and joins and layout.scalp[row]
        stays = stays and n_good >= max(FEWEST_GOOD, 3 * is_bad.sum())
        filled.repaired += [fault] * bool(stays)
        for first, last in [
            (k, min(k + _BLOCK, b)) for a, b in spans for k in range(a, b, _BLOCK)
        ]:
            data = view(inst, (first, last))
            line = np.interp(
                np.arange(first, last),
                [start, stop],
                [ends[0], ends[-1 if joins else 0]],
            )
            with np.errstate(invalid="ignore"):  # a BAD span may hold anything
                change = weights @ data[picks] + line - data[picks[row]]
            change[~np.isfinite(change)] = 0
            if not stays:
                own = data[picks[row]]
                filled.hidden.append((own, own.copy(), change))
            elif _is_in_average(data[picks[layout.eeg]], change) and layout.eeg[row]:
                data[picks[layout.eeg]] -= change / layout.eeg.sum()
            data[picks[row]] += change
    return filled


def _offsets(
    inst: Inst, picks: Array, weights: Array, fault: Span, is_usable: Array
) -> list[float]:
    """Compute the mean of a weighted sum just before and after a fault."""
    start, stop = fault[:2]
    length, reach = pieces(inst).shape[2], round(WINDOW * inst.info["sfreq"])
    first = start // length * length
    sides = [
        (max(start - reach, first), start),
        (stop, min(stop + reach, first + length)),
    ]
    sides = [(a, b) for a, b in sides if b > a and is_usable[a:b].all()]
    return [float(weights @ view(inst, side).mean(axis=1)[picks]) for side in sides]


def _is_in_average(eeg: Array, change: Array) -> bool:
    """Tell whether an average reference has spread a fault to the other channels."""
    return bool(np.abs(eeg.sum(axis=0)).max() < 1e-3 * np.abs(change).max())
