"""Clean any recording by a model, with the user's labels and bad channels."""

from functools import partial

import mne
import numpy as np
from mne.utils import logger

from ..._checks.data import listed
from ..._core.samples import Array
from ..._core.threads import one_blas_thread
from ..._ica.mne_private import active_projector
from ..._logging import progress_bar
from ..base.recording import (
    Inst,
    Span,
    Spans,
    flagged,
    n_samples,
    outside,
    pieces,
    split,
    view,
)
from ..base.source import Block
from ..faults.changes import CHANGED, newly_bad_channels
from ..faults.gaps import bridged
from ..faults.interpolation import FEWEST_GOOD, interpolation, prediction, rereferencing
from ..faults.movements import STILL_LARGE
from ..faults.repair import fill_faults
from ..faults.rules import NOISY, POP, STUCK, Levels
from ..faults.scan import Survey, survey
from ..matching import match_channels
from ..model import Model
from ..plan import UNREPAIRED, TargetedRemoval
from ..wiener.stft import DRIFT_FREE
from .components import mix, removal_matrix, subtract_components
from .log import Applied, add_survey, mark_bad_segments

_LONG = 10**7  # values, from which a progress bar is shown


def apply_model(
    model: Model, labels: list[str], bads: list[str], inst: Inst
) -> Applied:
    """Clean preloaded data in place. Issue no warnings."""
    picks, stretches, notes = match_channels(model, bads, inst)
    names, fitted = np.array(model.layout.names), model.fitted
    if "channel" not in model.params.kinds:
        inst.info["bads"] += [
            x for x in model.faults if x not in bads + inst.info["bads"]
        ]
    to_interpolate = np.isin(names, bads) & ~np.isin(names, inst.info["bads"])
    is_good = ~np.isin(names, [*bads, *inst.info["bads"]])
    if model.params.is_targeted:
        _project(model, inst, picks)
    # A channel that the fit left out, and the user wants, loses what its neighbours do.
    readmitted, to_readmit = interpolation(
        model.layout, is_good & ~fitted, is_good & fitted
    )
    to_readmit -= np.diag(~readmitted)
    unused = fitted & ~is_good
    as_given = pieces(inst)[:, picks[unused]]
    for piece in pieces(inst):
        mix(piece, picks, np.eye(len(picks)) - to_readmit)
        mix(piece, picks[fitted], prediction(model, unused[fitted]))

    found, more_notes = _survey(model, inst, picks[fitted], stretches)
    notes += more_notes
    breaks, faults = flagged(inst, found.breaks), flagged(inst, found.channel_faults)
    stretches = split(split(split(stretches, found.gross), breaks), faults)
    applied = Applied(picks, is_good, stretches, found.gross | breaks, warnings=notes)
    filled = fill_faults(model, inst, picks[fitted], found, _to_repair(model, found))
    if model.params.is_targeted:
        cuts = flagged(inst, found.cuts)
        parts = outside(split(found.stretches, faults), cuts)
        with bridged(inst, picks[fitted], found.gaps):
            removals = _remove_targeted(
                model, labels, inst, applied, parts, found.gross
            )
        filled.restore()
    else:
        removals = _remove_components(model, labels, inst, applied)
        filled.add_back()
    applied.is_bad |= faults
    add_survey(model, inst, applied, found, filled.repaired)
    mark_bad_segments(inst, applied)

    pieces(inst)[:, picks[unused]] = as_given
    for piece in pieces(inst):
        mix(piece, picks, np.eye(len(picks)) + to_readmit)
    matrix = _interpolate(model, inst, applied, to_interpolate)
    _restore_baseline(inst)
    eeg = model.layout.eeg
    for low, removal in removals.items():
        kept = np.eye(eeg.sum())
        kept[np.ix_(fitted[eeg], fitted[eeg])] -= removal
        applied.eeg_operators[low] = matrix[np.ix_(eeg, eeg)] @ kept
    return applied


def _survey(
    model: Model, inst: Inst, picks: Array, stretches: Spans
) -> tuple[Survey, list[str]]:
    """Find the faults of the ICA's channels, and return them with any warning."""
    levels = Levels(model.swing[model.fitted], model.quiet_swing[model.fitted])
    search = partial(
        survey, inst, picks, stretches, levels, model.fitted_layout, model.sources
    )
    found = search()
    if not (throughout := newly_bad_channels(model, inst, picks, found)):
        return found, []
    if isinstance(inst, mne.io.BaseRaw):
        return search(throughout), []
    # No epoch may be cleaned by what the others show.
    names = listed(name for *_, (name,) in throughout)
    return found, [
        f"These channels were good in the fit, and are bad in these epochs: {names}. "
        "That can spread to the others. Put them in info['bads'], and clean again."
    ]


def _to_repair(model: Model, found: Survey) -> list[Span]:
    """List the channels' faults of the kinds asked for. The user's spans stay."""
    kinds = {POP: "burst", STUCK: "channel", NOISY: "channel", CHANGED: "channel"}
    return [x for x in found.channel_faults if kinds.get(x[2]) in model.params.kinds]


def _project(model: Model, inst: Inst, picks: Array) -> None:
    """Apply the projectors that were active in the fit, as MNE's ICA does."""
    active = [
        {p["desc"] for p in x.info["projs"] if p["active"]} for x in (model, inst)
    ]
    if (
        active[0] - active[1]
        and (projector := active_projector(model.info)) is not None
    ):
        for piece in pieces(inst):
            mix(piece, picks, projector)


def _drifts(model: Model, inst: Inst, picks: Array, stretches: Spans) -> Array:
    """Flag the samples that may drift. Offsets show that, whatever the header says."""
    is_stated = inst.info["highpass"] < DRIFT_FREE or getattr(inst, "baseline", None)
    flags = np.full(n_samples(inst), bool(is_stated))
    for stretch in stretches:
        offsets = np.abs(view(inst, stretch).mean(axis=1))[picks]
        flags[slice(*stretch)] |= (offsets > model.swing)[model.fitted].any()
    return flags


def _remove_components(
    model: Model, labels: list[str], inst: Inst, applied: Applied
) -> dict[float, Array]:
    exclude = [k for k, label in enumerate(labels) if label != "brain"]
    subtract_components(inst, applied.picks[model.fitted], model.ica, exclude)
    for kind in dict.fromkeys(labels[k] for k in exclude):
        applied.spans.append((0, n_samples(inst), kind, ()))
    # A filter that also reads MEG would need a source's field as well.
    return {0.0: removal_matrix(model.ica, exclude)} if model.layout.eeg.all() else {}


def _remove_targeted(
    model: Model,
    labels: list[str],
    inst: Inst,
    applied: Applied,
    parts: Spans,
    gross: Array,
) -> dict[float, Array]:
    removal, kinds = TargetedRemoval(model, labels), model.params.kinds
    picks, swing = applied.picks[model.fitted], model.swing[model.fitted]
    total = n_samples(inst)
    # Before the cuts at huge swings, whose own mean would pass for an offset.
    drifts = _drifts(model, inst, applied.picks, parts)
    is_long = total * len(picks) >= _LONG
    with one_blas_thread(), progress_bar("Removing artifacts", is_long) as progress:
        for start, stop in split(parts, gross):
            data = view(inst, (start, stop))
            for done in removal.clean(data, inst.ch_names, picks, start, drifts[start]):
                progress(done / total)
            if gross[start] and "burst" in kinds:
                ratios = np.ptp(data, axis=1)[picks][swing > 0] / swing[swing > 0]
                if np.sqrt(np.mean(ratios**2)) > STILL_LARGE:
                    removal.spans[UNREPAIRED, ()].append(np.array([[start, stop]]))
    for (description, names), own in removal.spans.items():
        applied.spans += [(*span, description, names) for span in _merged(own)]
    if model.layout.eeg.any() and model.sources is None:
        steps = {
            "channel": "bad channels are not interpolated",
            "burst": "movements are not repaired",
        }
        skipped = "".join(f"{step}, " for kind, step in steps.items() if kind in kinds)
        applied.warnings.append(
            f"The EEG channels have no positions, so {skipped}large brain events are "
            "less well protected, and the brain error is not estimated. Give them "
            "positions with set_montage."
        )
    return removal.eeg_removal() or {0.0: np.zeros(1)}


def _merged(groups: list[Array]) -> Spans:
    merged: Spans = []
    for start, stop in sorted(np.vstack(groups).tolist()):
        if merged and start <= merged[-1][1]:
            start, stop = merged[-1][0], max(merged.pop()[1], stop)
        merged.append((start, stop))
    return merged


def _interpolate(model: Model, inst: Inst, applied: Applied, wanted: Array) -> Array:
    """Interpolate channels at all times, or else mark them. Return the matrix."""
    names, picks = np.array(model.layout.names), applied.picks
    done, matrix = interpolation(model.layout, wanted, applied.is_good)
    whole, failed = names[done].tolist(), names[wanted & ~done].tolist()
    applied.interpolated = names[done | np.isin(names, applied.interpolated)].tolist()
    if failed:
        inst.info["bads"] += failed
        applied.warnings.append(
            f"These channels are bad, and are now in info['bads']: {listed(failed)}. "
            "Interpolating them needs positions, a common reference, and "
            f"{FEWEST_GOOD} good channels."
        )
    if not done.any():
        return matrix
    logger.info(f"Interpolating {listed(whole)}")
    projector = np.eye(len(picks))
    if (done | applied.is_good).all():
        projector = rereferencing(model)
        matrix = projector @ matrix
    offsets = np.zeros((len(picks), 1))
    if isinstance(inst, Block):
        offsets[:, 0] = inst.offsets[picks]
    elif isinstance(inst, mne.io.BaseRaw):  # each channel keeps its own
        sums = [view(inst, stretch).sum(axis=1)[picks] for stretch in applied.stretches]
        offsets[:, 0] = np.nan_to_num(np.sum(sums, axis=0))
        offsets /= sum(stop - start for start, stop in applied.stretches)
    for piece in pieces(inst):
        mix(piece, picks, matrix, (projector - matrix) @ offsets)
    applied.spans.append((0, n_samples(inst), "channel", tuple(whole)))
    return matrix


def _restore_baseline(inst: Inst) -> None:
    """Correct the baseline of Epochs again, unless it has been cropped away."""
    if isinstance(inst, mne.BaseEpochs) and inst.baseline is not None:
        start, stop = inst.baseline
        slack = 1 / inst.info["sfreq"]
        if inst.times[0] - slack <= start and stop <= inst.times[-1] + slack:
            inst.apply_baseline(inst.baseline, verbose="error")
