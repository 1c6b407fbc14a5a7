"""Clean any recording by a model, with the user's labels and bad channels."""

from dataclasses import dataclass, field

import mne
import numpy as np
from mne.utils import logger

from .._checks.data import listed
from .._core.samples import Array
from .._core.threads import one_blas_thread
from .._ica.mne_private import active_projector
from .._logging import progress_bar
from .detect.bad_segments import gross_and_flat
from .matching import match_channels
from .model import Model
from .recording import Inst, Span, Spans, n_samples, pieces, runs, split, view, when
from .remove.bad_channels import FEWEST_GOOD, interpolation, prediction, rereferenced
from .remove.components import mix, removal_matrix, subtract_components
from .remove.targeted import UNREPAIRED, TargetedRemoval

_FLAT = "BAD_flat"
_DRIFT_FREE = 0.9  # Hz: data that are high-passed so far have no drift to set aside
_STILL_LARGE = 3.0  # a bad segment's swing after the repair, over the usual
_LONG = 10**7  # values, from which a progress bar is shown


@dataclass
class Applied:
    """An account of one cleaning."""

    picks: Array  # the model's channels in the recording
    is_good: Array  # flags for those: neither bad nor interpolated
    stretches: Spans  # outside BAD spans, cut at the ends of gross and flat segments
    is_bad: Array  # flags for the samples of those segments
    spans: list[Span] = field(default_factory=list)
    interpolated: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # What is left of any EEG signal on average, from each frequency on.
    eeg_operators: dict[float, Array] = field(default_factory=dict)


def apply_model(
    model: Model, labels: list[str], bads: list[str], inst: Inst
) -> Applied:
    """Clean preloaded data in place. Issue no warnings."""
    picks, stretches, notes = match_channels(model, bads, inst)
    names, fitted = np.array(model.layout.names), model.fitted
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

    gross, flat = gross_and_flat(
        inst,
        picks[fitted],
        stretches,
        model.swing[fitted],
        model.fitted_layout,
        model.sources,
    )
    drifts = _drifts(model, inst, picks, stretches)
    stretches = split(split(stretches, gross), flat)
    applied = Applied(picks, is_good, stretches, gross | flat, warnings=notes)
    if model.params.is_targeted:
        removals = _remove_targeted(model, labels, inst, applied, gross, flat, drifts)
    else:
        removals = _remove_components(model, labels, inst, applied)
    if gross.any() and "burst" not in model.params.kinds:
        starts = [when(inst, start) for start, _ in runs(gross)]
        applied.warnings.append(
            f"{gross.sum() / inst.info['sfreq']:.1f} s hold gross disturbances, from "
            f"{listed(starts, 5)}, and these are still in the data. Annotate them as "
            "BAD, or use the targeted mode with 'burst' among its kinds."
        )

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
    is_stated = inst.info["highpass"] < _DRIFT_FREE or getattr(inst, "baseline", None)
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
    gross: Array,
    flat: Array,
    drifts: Array,
) -> dict[float, Array]:
    removal, kinds = TargetedRemoval(model, labels), model.params.kinds
    picks, swing = applied.picks[model.fitted], model.swing[model.fitted]
    total = n_samples(inst)
    is_long = total * len(picks) >= _LONG
    with one_blas_thread(), progress_bar("Removing artifacts", is_long) as progress:
        for start, stop in applied.stretches:
            if flat[start]:
                removal.spans[_FLAT, ()].append(
                    np.array([[start, stop]])[: "burst" in kinds]
                )
                continue
            data = view(inst, (start, stop))
            for done in removal.clean(data, inst.ch_names, picks, start, drifts[start]):
                progress(done / total)
            if gross[start] and "burst" in kinds:
                ratios = np.ptp(data, axis=1)[picks][swing > 0] / swing[swing > 0]
                if np.sqrt(np.mean(ratios**2)) > _STILL_LARGE:
                    removal.spans[UNREPAIRED, ()].append(np.array([[start, stop]]))
    for (description, names), own in removal.spans.items():
        applied.spans += [(*span, description, names) for span in _merged(own)]
    _mark_bad_segments(inst, applied)
    if model.layout.eeg.any() and model.sources is None:
        steps = {
            "channel": "bad channels are not interpolated",
            "burst": "movements are not repaired",
        }
        skipped = [step for kind, step in steps.items() if kind in kinds]
        applied.warnings.append(
            f"The EEG channels have no positions, so {''.join(f'{x}, ' for x in skipped)}"
            "large brain events are less well protected, and the brain error is not "
            "estimated. Give them positions with set_montage."
        )
    return removal.eeg_removal() or {0.0: np.zeros(1)}


def _merged(groups: list[Array]) -> Spans:
    merged: Spans = []
    for start, stop in sorted(np.vstack(groups).tolist()):
        if merged and start <= merged[-1][1]:
            start, stop = merged[-1][0], max(merged.pop()[1], stop)
        merged.append((start, stop))
    return merged


def _mark_bad_segments(inst: Inst, applied: Applied) -> None:
    """Annotate what could not be repaired, and say so. Epochs heed no annotations."""
    sfreq, length = inst.info["sfreq"], len(inst.times)
    for start, stop, description, _ in applied.spans:
        if description.startswith("BAD") and isinstance(inst, mne.io.BaseRaw):
            onset = inst.first_time + start / sfreq
            inst.annotations.append(onset, (stop - start) / sfreq, description)
    spans = [span[:2] for span in applied.spans if span[2] == UNREPAIRED]
    if spans and isinstance(inst, mne.BaseEpochs):
        epochs = {
            k for a, b in spans for k in range(a // length, (b - 1) // length + 1)
        }
        applied.warnings.append(
            f"Epochs {listed(sorted(epochs))} hold disturbances that could not be "
            f"repaired. Drop them. The repairs list them all, as {UNREPAIRED}."
        )
    elif spans:
        applied.warnings.append(
            f"{sum(stop - start for start, stop in spans) / sfreq:.1f} s could not be "
            f"repaired, from {listed([when(inst, start) for start, _ in spans], 5)}. "
            f"They are annotated as {UNREPAIRED}."
        )


def _interpolate(model: Model, inst: Inst, applied: Applied, wanted: Array) -> Array:
    """Interpolate channels at all times, or else mark them. Return the matrix."""
    names, picks = np.array(model.layout.names), applied.picks
    done, matrix = interpolation(model.layout, wanted, applied.is_good)
    applied.interpolated, failed = names[done].tolist(), names[wanted & ~done].tolist()
    if failed:
        inst.info["bads"] += failed
        applied.warnings.append(
            f"These channels are bad, and are now in info['bads']: {listed(failed)}. "
            f"Interpolating them needs positions, a common reference, and {FEWEST_GOOD} "
            "good channels."
        )
    if not done.any():
        return matrix
    logger.info(f"Interpolating {listed(applied.interpolated)}")
    if (done | applied.is_good).all():
        matrix = rereferenced(model, matrix)
    offsets = np.zeros((len(picks), 1))
    if isinstance(inst, mne.io.BaseRaw):  # each channel keeps its own
        sums = [view(inst, stretch).sum(axis=1)[picks] for stretch in applied.stretches]
        offsets[:, 0] = np.nan_to_num(np.sum(sums, axis=0))
        offsets /= sum(stop - start for start, stop in applied.stretches)
    for piece in pieces(inst):
        mix(piece, picks, matrix, offsets - matrix @ offsets)
    applied.spans.append((0, n_samples(inst), "channel", tuple(applied.interpolated)))
    return matrix


def _restore_baseline(inst: Inst) -> None:
    """Correct the baseline of Epochs again, unless it has been cropped away."""
    if isinstance(inst, mne.BaseEpochs) and inst.baseline is not None:
        start, stop = inst.baseline
        slack = 1 / inst.info["sfreq"]
        if inst.times[0] - slack <= start and stop <= inst.times[-1] + slack:
            inst.apply_baseline(inst.baseline, verbose="error")
