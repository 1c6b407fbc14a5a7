"""Check that a fit suits other data: their channels, rate, unit and reference."""

import mne
import numpy as np

from .._checks.data import listed
from .base.amplitudes import measure_amplitudes
from .base.checks import PLAUSIBLE, checked_segments, unit_exponent
from .base.reference import find_reference
from .base.source import Source
from .base.spans import Spans
from .model import Decisions, Model
from .plan import Plan


def matched(decisions: Decisions, source: Source) -> tuple[Plan, Source, Spans]:
    """Return the plan for loaded data, the model's channels in them, and segments."""
    plan = plan_for(decisions, source.info)
    source = source.pick(plan.model.sensors.names)
    segments = checked_segments(source.pick(plan.good_names))
    check_like_the_fit(plan.model, source, segments, plan.good_names)
    return plan, source, segments


def plan_for(decisions: Decisions, info: mne.Info, is_live: bool = False) -> Plan:
    """Compile the plan for data that have the fit's channels and sampling rate."""
    model = decisions.model
    missing = [name for name in model.sensors.names if name not in info["ch_names"]]
    if missing:
        raise ValueError(
            "The data lack channels that the cleaner was fitted on: "
            f"{listed(missing)}. Apply it before dropping or renaming channels, or fit "
            "again without them."
        )
    fitted, given = model.info["sfreq"], info["sfreq"]
    if model.params.is_targeted and not np.isclose(fitted, given, rtol=1e-6):
        raise ValueError(
            f"The cleaner was fitted at a sampling rate of {fitted:g} Hz, and the data "
            f"have {given:g} Hz. Resample them, or fit again."
        )
    if len({*model.ica.ch_names} - {*decisions.bads, *info["bads"]}) < 2:
        raise ValueError(
            "Cleaning needs two or more good channels. Take some out of the cleaner's "
            "bads, or out of info['bads']."
        )
    return Plan(decisions, info, is_live)


def check_like_the_fit(
    model: Model, source: Source, segments: Spans, good: list[str]
) -> None:
    """Refuse data whose ``good`` channels have another unit or reference."""
    _check_unit(model, source, segments, good)
    bads = [x for x in source.names if x not in good or x in model.bad_channels]
    _check_reference(model, source, segments, bads)


def _check_unit(model: Model, source: Source, segments: Spans, good: list[str]) -> None:
    """Compare quiet times with the fit's loud ones, and loud times with its quiet."""
    sizes, types = measure_amplitudes(source, segments).sizes, model.sensors.types
    is_judged = np.isin(source.names, good) & (model.levels.quiet > 0)
    for kind in dict.fromkeys(types[is_judged].tolist()):
        own = is_judged & (types == kind)
        typical = np.median(sizes[:, own], axis=1)
        if not typical.any():  # a dropout has no unit
            continue
        quiet, loud = np.quantile(typical[typical > 0], [0.25, 0.9])
        was_loud, was_quiet = (np.median(level[own]) for level in model.levels)
        if quiet > PLAUSIBLE * was_loud or loud < was_quiet / PLAUSIBLE:
            power = unit_exponent(quiet / was_quiet)
            raise ValueError(
                f"The {kind} channels are about {10 ** abs(power):,} times "
                f"{'larger' if power > 0 else 'smaller'} than in the fit, so their "
                f"unit seems to differ. Multiply the data by 1e{-power}, or fit again."
            )


def _check_reference(
    model: Model, source: Source, segments: Spans, bads: list[str]
) -> None:
    found = find_reference(
        source, segments, model.sensors, bads, model.projector, model.reference
    )
    is_new = source.info["custom_ref_applied"] and not model.info["custom_ref_applied"]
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
