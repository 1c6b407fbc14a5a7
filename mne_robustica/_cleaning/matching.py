"""Check that a fit suits other data: their channels, rate, unit and projections."""

from dataclasses import replace
from typing import NamedTuple

import mne
import numpy as np

from .._checks.data import listed
from .._ica.mne_private import with_fields
from .._sensors.helmet import is_maxwell_filtered
from .base.amplitudes import measure_amplitudes
from .base.checks import PLAUSIBLE, checked_segments, unit_exponent
from .base.recording import high_passed
from .base.reference import AVERAGE, find_reference, is_average_projector
from .base.source import MOST_BAD, Source
from .base.spans import Spans
from .faults.flat import dead_channels, usual_covariance
from .model import Model
from .parts import Decisions
from .plan import Plan


class Match(NamedTuple):
    """A plan, with its model's channels in some loaded data, and their segments."""

    plan: Plan
    source: Source
    segments: Spans


def matched(decisions: Decisions, source: Source) -> list[Match]:
    """Return each part's plan for loaded data, if those are like the fit's."""
    matches = [match(plan, source) for plan in plans_for(decisions, source.info)]
    for plan, own, segments in matches:
        check_like_the_fit(plan.model, own, segments, plan.good_names)
    return matches


def match(plan: Plan, source: Source) -> Match:
    """Find a plan's channels in loaded data."""
    segments = checked_segments(source.pick(plan.good_names))
    return Match(plan, source.pick(plan.model.sensors.names), segments)


def plans_for(
    decisions: Decisions, info: mne.Info, is_live: bool = False
) -> list[Plan]:
    """Compile each part's plan for data that have the fit's channels and rate."""
    fit = decisions.fit
    missing = [name for name in fit.info["ch_names"] if name not in info["ch_names"]]
    if missing:
        raise ValueError(
            "The data lack channels that the cleaner was fitted on: "
            f"{listed(missing)}. Apply it before dropping or renaming channels, or fit "
            "again without them."
        )
    fitted, given = fit.info["sfreq"], info["sfreq"]
    if fit.params.is_targeted and not np.isclose(fitted, given, rtol=1e-6):
        raise ValueError(
            f"The cleaner was fitted at a sampling rate of {fitted:g} Hz, and the data "
            f"have {given:g} Hz. Resample them, or fit again."
        )
    for model in fit.models:
        _check_count(model, [*decisions.bads, *info["bads"]])
        if not is_live:  # a stream's description seldom has more than the names
            _check_types(model, info)
            _check_spatial_filters(model, info)
    return [Plan(part, info, is_live) for part in decisions.parts]


def plans_for_derived(
    decisions: Decisions, names: list[str], header: mne.Info | mne.Covariance
) -> list[tuple[Plan, mne.Info]]:
    """Compile the plans for an Evoked, a Forward or a Covariance, each with its info.

    Those may lack the bad channels, or all channels of a part. The info describes
    the object at all of a model's channels.
    """
    plans = []
    for part in decisions.parts:
        model = part.model
        if {*model.sensors.names}.isdisjoint(names):
            continue
        own = model.sensors.names
        bads = [name for name in own if name in header["bads"]]
        lacking = [name for name in own if name not in names and name not in bads]
        is_few = len(lacking) <= MOST_BAD * len(own)
        if isinstance(header, mne.Covariance) and is_few:  # MNE drops its bad channels
            bads += lacking
        _check_count(model, [*decisions.bads, *bads])
        info = with_fields(
            model.info,
            bads=bads,
            projs=list(header.get("projs", [])),
            custom_ref_applied=header.get("custom_ref_applied", 0),
        )
        plan = Plan(part, info)
        if missing := [name for name in plan.good_names if name not in names]:
            raise ValueError(
                f"The filter needs channels that are missing: {listed(missing)}. Apply "
                "the cleaner first, and pick channels afterwards. If they are bad in "
                "the data, keep them, and list them in the bads."
            )
        if isinstance(header, mne.Info):
            _check_types(model, header)
            _check_spatial_filters(model, header)
        plans.append((plan, info))
    if not plans:
        raise ValueError(
            "None of the channels is one that the cleaner was fitted on: "
            f"{listed(decisions.fit.info['ch_names'])}. Use the same names, or the "
            "cleaner of this recording."
        )
    return plans


def _check_count(model: Model, bads: list[str]) -> None:
    if len({*model.ica.ch_names} - {*bads}) < 2:
        raise ValueError(
            "Cleaning needs two or more good channels. Take some out of the "
            "cleaner's bads, or out of info['bads']."
        )


def _check_types(model: Model, info: mne.Info) -> None:
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    fitted = zip(model.sensors.names, model.sensors.types.tolist(), strict=True)
    changed = [
        f"{name} ({types[name]}, was {kind})"
        for name, kind in fitted
        if types.get(name, kind) != kind and name not in info["bads"]
    ]
    if changed:
        raise ValueError(
            f"These channels are of another type than in the fit: {listed(changed)}. "
            "Give them the fit's types with set_channel_types, or fit again."
        )


def _check_spatial_filters(model: Model, info: mne.Info) -> None:
    """Refuse MEG whose topographies have been changed since the fit."""
    if (fitted := model.info.compensation_grade) is None:  # it cleans no MEG
        return
    if fitted != (given := info.compensation_grade):
        raise RuntimeError(  # as from ICA.apply
            f"The cleaner was fitted at compensation grade {fitted}, and the data have "
            f"grade {given}. Call apply_gradient_compensation({fitted}), or fit again."
        )
    if model.helmet.is_maxwell_filtered is False and is_maxwell_filtered(info):
        raise ValueError(
            "The data are Maxwell-filtered, and those of the fit were not. Fit again, "
            "on Maxwell-filtered data."
        )


def check_like_the_fit(
    model: Model, source: Source, segments: Spans, good: list[str]
) -> None:
    """Refuse data whose ``good`` channels have another unit or reference."""
    _check_unit(model, source, segments, good)
    bads = [x for x in source.names if x not in good or x in model.bad_channels]
    bads += _dead(model, source, segments, bads)
    check_reference(model, source, segments, bads)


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


def _dead(model: Model, source: Source, segments: Spans, bads: list[str]) -> list[str]:
    """List the channels that are now at zero, and have not become the reference."""
    fitted, sensors = source.pick(model.ica.ch_names), model.fitted_sensors
    is_good = ~np.isin(sensors.names, bads)
    if find_reference(fitted, segments, sensors, bads, None) in ("", AVERAGE):
        return []
    good = replace(fitted, picks=fitted.picks[is_good])
    now = usual_covariance(high_passed(good, segments), is_good)
    return dead_channels(now, model.covariance, sensors, is_good)


def check_reference(
    model: Model, source: Source, segments: Spans, bads: list[str]
) -> None:
    """Refuse data that show another reference than the fit's, outside the ``bads``."""
    found = find_reference(
        source, segments, model.sensors, bads, model.projector, model.reference
    )
    is_new = source.info["custom_ref_applied"] and not model.info["custom_ref_applied"]
    if found == model.reference and (found or not is_new):
        return
    if not found and model.reference in bads:
        return
    unknown = "another one" if is_new else "the one as recorded, or another"
    remedy = (
        "Give the data the fit's reference with set_eeg_reference, or fit again. If a "
        "channel is only flat, mark it as bad."
    )
    if found == AVERAGE and any(map(_is_waiting_average, model.info["projs"])):
        remedy = (
            "The fit's data had the average as a projector that was not yet applied, "
            "and Epochs apply it. Call apply_proj on those data, and fit again."
        )
    raise ValueError(
        "The EEG reference differs. In the fit it was "
        f"{model.reference or 'as recorded'}, and in these data it is "
        f"{found or unknown}. {remedy}"
    )


def _is_waiting_average(projection: mne.Projection) -> bool:
    return is_average_projector(projection) and not projection["active"]
