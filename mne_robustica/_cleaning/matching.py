"""Check that a model suits a recording, and find its channels there by name."""

import mne
import numpy as np

from .._checks.data import listed
from .._core.samples import Array
from .._ica.mne_private import active_projector
from .base.checks import checked_stretches
from .base.plausibility import PLAUSIBLE
from .base.recording import Inst, Spans
from .base.reference import find_reference
from .base.source import Block
from .faults.movements import measure_swings
from .model import Model


def match_channels(
    model: Model, bads: list[str], inst: Inst
) -> tuple[Array, Spans, list[str]]:
    """Return the model's channels in a recording, its stretches, and any warnings."""
    picks, is_good, notes = match_info(model, bads, inst.info)
    stretches = checked_stretches(inst, picks[is_good])
    if not isinstance(inst, Block):
        check_like_the_fit(model, inst, picks, stretches, [*bads, *inst.info["bads"]])
    return picks, stretches, notes


def check_like_the_fit(
    model: Model, inst: Inst, picks: Array, stretches: Spans, bads: list[str]
) -> None:
    """Refuse data in another unit or reference, for which the fit is wrong."""
    _check_unit(model, inst, picks, stretches, bads)
    _check_reference(model, inst, picks, stretches, bads)


def match_info(
    model: Model, bads: list[str], info: mne.Info
) -> tuple[Array, Array, list[str]]:
    """Return the model's channels in an info, flags for the good ones, and warnings."""
    names, params = model.info["ch_names"], model.params
    if missing := [name for name in names if name not in info["ch_names"]]:
        raise ValueError(
            "The data lack channels that the cleaner was fitted on: "
            f"{listed(missing)}. Apply it before dropping or renaming channels, or fit "
            "again without them."
        )
    fitted, given = model.info["sfreq"], info["sfreq"]
    if params.is_targeted and not np.isclose(fitted, given, rtol=1e-6):
        raise ValueError(
            f"The cleaner was fitted at a sampling rate of {fitted:g} Hz, and the data "
            f"have {given:g} Hz. Resample them, or fit again."
        )
    picks = np.array([info["ch_names"].index(name) for name in names])
    is_good = ~np.isin(names, [*bads, *info["bads"]])
    if np.sum(is_good & model.fitted) < 2:
        raise ValueError(
            "Cleaning needs two or more good channels. Take some out of the cleaner's "
            "bads, or out of info['bads']."
        )
    notes = [
        f"The data have no good channel {trigger.channel}, which times each "
        f"{trigger.kind}, so those stay in. Keep that channel, or fit again without it."
        for trigger in model.triggers
        if params.is_targeted
        and ("ecg" if trigger.kind == "heartbeat" else "eog") in params.kinds
        and trigger.channel not in {"", *info["ch_names"]} - {*info["bads"]}
    ]
    return picks, is_good, notes


def _check_unit(
    model: Model, inst: Inst, picks: Array, stretches: Spans, bads: list[str]
) -> None:
    """Compare quiet times with the fit's loud ones, and loud times with its quiet."""
    sizes = measure_swings(inst, picks, stretches).sizes
    is_judged = ~np.isin(model.layout.names, bads) & (model.quiet_swing > 0)
    for kind in dict.fromkeys(model.layout.types[is_judged].tolist()):
        own = is_judged & (model.layout.types == kind)
        swings = np.median(sizes[:, own], axis=1)
        if not swings.any():  # a dropout has no unit
            continue
        quiet, loud = np.quantile(swings[swings > 0], [0.25, 0.9])
        was_quiet, was_loud = np.median([model.quiet_swing[own], model.swing[own]], 1)
        if quiet > PLAUSIBLE * was_loud or loud < was_quiet / PLAUSIBLE:
            power = 3 * round(np.log10(quiet / was_quiet) / 3)
            raise ValueError(
                f"The {kind} channels are about {10 ** abs(power):,} times "
                f"{'larger' if power > 0 else 'smaller'} than in the fit, so their "
                f"unit seems to differ. Multiply the data by 1e{-power}, or fit again."
            )


def _check_reference(
    model: Model, inst: Inst, picks: Array, stretches: Spans, bads: list[str]
) -> None:
    bads = [*bads, *model.faults]
    projector = active_projector(model.info)
    found = find_reference(
        inst, picks, stretches, model.layout, bads, projector, model.reference
    )
    is_new = inst.info["custom_ref_applied"] and not model.info["custom_ref_applied"]
    if found == model.reference and (found or not is_new):
        return
    if not found and model.reference in bads:
        return
    unknown = "another one" if is_new else "the one as recorded, or another"
    raise ValueError(
        "The EEG reference differs. In the fit it was "
        f"{model.reference or 'as recorded'}, and in these data it is "
        f"{found or unknown}. Give the data the fit's reference with "
        "set_eeg_reference, or fit again. If a channel is only flat, mark it as bad."
    )
