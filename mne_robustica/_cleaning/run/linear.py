"""The components mode as one matrix, for averages, lead fields and covariances."""

from copy import deepcopy
from typing import NamedTuple, TypeAlias

import mne
import numpy as np

from ..._checks.data import listed
from ..._checks.inst import warn
from ..._core.samples import Array
from ..._ica.mne_private import change_lead_fields, projector_at
from ..base.reference import AVERAGE, is_average_projector
from ..base.source import Source, restore_baseline
from ..matching import check_reference, plans_for_derived
from ..parts import Decisions
from ..plan import Plan

Derived: TypeAlias = mne.Evoked | mne.Forward | mne.Covariance

_MODEL_ERROR = 0.01  # of the median channel's power: what no lead field explains
_NO_REFERENCE = 1e-3  # what a filter that ignores the reference leaves of a constant
_DRAWS = 500  # samples that stand for a covariance, to tell its reference


class _Filter(NamedTuple):
    """A plan at the channels of some object, which may lack the bad ones."""

    plan: Plan
    names: list[str]  # all of the object's
    matrix: Array  # over those
    shifts: Array  # (n_channels, 1), to add to a signal

    @classmethod
    def of(cls, plan: Plan, info: mne.Info, names: list[str]) -> "_Filter":
        own = plan.model.sensors.names
        shared = [k for k, name in enumerate(own) if name in names]
        rows = [names.index(own[k]) for k in shared]
        whole, means = plan.linear_map(info)
        matrix, shifts = np.eye(len(names)), np.zeros((len(names), 1))
        matrix[np.ix_(rows, rows)] = whole[np.ix_(shared, shared)]
        shifts[rows] = means[shared]
        return cls(plan, names, matrix, shifts)

    def with_bads(self, bads: list[str]) -> list[str]:
        """Add the channels that cleaned data have in ``info["bads"]``."""
        new = self.plan.left_out + self.plan.not_interpolated
        return [*bads, *(name for name in new if name in self.names)]


def filtered(decisions: Decisions, inst: Derived) -> Derived:
    """Return a copy that has been through all that the components mode does to data."""
    if decisions.fit.params.is_targeted:
        raise ValueError(_advice_for_targeted(inst))
    if isinstance(inst, mne.Evoked):
        return _filtered_evoked(decisions, inst.copy())
    if isinstance(inst, mne.Forward):
        return _filtered_forward(decisions, inst.copy())
    return _filtered_covariance(decisions, inst)


def _advice_for_targeted(inst: Derived) -> str:
    if isinstance(inst, mne.Evoked):
        name, remedy = "an Evoked", "Clean the Raw or the Epochs, and average those"
    elif isinstance(inst, mne.Forward):
        name = "a Forward"
        remedy = (
            "Use the forward model as it is. Set any EEG reference before calling "
            "remove_artifacts, and pass rank=cleaned.rank to the inverse method"
        )
    else:
        name = "a Covariance"
        remedy = (
            "Compute the covariance from the cleaned data, with rank=cleaned.rank from "
            "remove_artifacts"
        )
    return (
        f"The targeted mode changes each second in its own way, so it has no filter to "
        f'apply to {name}. {remedy}. For one fixed filter, fit with mode="components".'
    )


def _filtered_evoked(decisions: Decisions, evoked: mne.Evoked) -> mne.Evoked:
    if evoked.kind == "standard_error":
        raise ValueError(
            "Standard errors cannot be filtered, as they do not say how the channels "
            "vary together. Apply the cleaner to the epochs, and call standard_error "
            "on the result."
        )
    info, names = evoked.info, evoked.ch_names
    for plan, own in plans_for_derived(decisions, names, info):
        _check_reference(plan, own, names, evoked.data.real)
        spatial = _Filter.of(plan, own, names)
        evoked.data = _times(spatial.matrix, evoked.data) + spatial.shifts
        info["bads"] = spatial.with_bads(info["bads"])
    restore_baseline(evoked)
    return evoked


def _filtered_covariance(decisions: Decisions, given: mne.Covariance) -> mne.Covariance:
    """Filter both sides. A diagonal one becomes full, and shows no reference."""
    names, bads = list(given["names"]), list(given["bads"])
    data = np.diag(given.data) if given["diag"] else given.data
    for plan, own in plans_for_derived(decisions, names, given):
        if not given["diag"]:
            _check_reference(plan, own, names, _draws(given.data.real))
        spatial = _Filter.of(plan, own, names)
        data = _times(spatial.matrix, _times(spatial.matrix, data).T).T
        bads = spatial.with_bads(bads)
    projections, method = deepcopy(given["projs"]), given.get("method")
    rows = np.flatnonzero(~np.isin(names, bads))
    projector = _projector(projections, names, rows)  # as compute_covariance ends with
    data = _times(projector, _times(projector, data).T).T
    data = (data + data.conj().T) / 2
    return mne.Covariance(data, names, bads, projections, given["nfree"], method=method)


def _draws(covariance: Array) -> Array:
    """Draw samples that have a covariance, whatever the units of its channels."""
    covariance = np.nan_to_num(covariance, posinf=0, neginf=0)
    sizes = np.sqrt(np.abs(covariance.diagonal()))
    divisors = np.where(sizes > 0, sizes, 1)
    variances, axes = np.linalg.eigh(covariance / np.outer(divisors, divisors))
    white = np.random.default_rng(0).standard_normal((len(sizes), _DRAWS))
    return sizes[:, None] * (axes * np.sqrt(variances.clip(0)) @ white)


def _check_reference(plan: Plan, info: mne.Info, names: list[str], data: Array) -> None:
    """Check some samples as Raw is checked. A single one is compared with zero."""
    if data.shape[1] == 1:
        data = np.hstack([np.zeros_like(data), data])
    model, values = plan.model, np.zeros((info["nchan"], data.shape[1]))
    for row, name in enumerate(info["ch_names"]):
        if name in names:
            values[row] = data[names.index(name)]
    if values.any():
        source = Source.of(mne.io.RawArray(values, info, verbose="error"))
        bads = np.array(source.names)[~(plan.is_good & model.fitted)].tolist()
        check_reference(model, source, source.good_segments(), bads)


def _filtered_forward(decisions: Decisions, forward: mne.Forward) -> mne.Forward:
    """Give the lead fields the projectors and the reference of the fit, and filter."""
    info, names = forward["info"], forward["sol"]["row_names"]
    types, total = np.array(info.get_channel_types(names)), np.eye(len(names))
    for plan, own in plans_for_derived(decisions, names, info):
        _warn_of_waiting_projectors(plan)
        spatial, sensors = _Filter.of(plan, own, names), plan.model.sensors
        # Channels that are not cleaned share the projectors and the reference.
        is_alike = np.isin(types, sensors.types)
        is_used = np.isin(names, sensors.names) | ~np.isin(names, info["bads"])
        rows = np.flatnonzero(is_alike & is_used)
        matrix = spatial.matrix @ _projector(plan.model.info["projs"], names, rows)
        total = _referenced(spatial, matrix, is_alike & (types == "eeg")) @ total
        info["bads"] = spatial.with_bads(info["bads"])
    change_lead_fields(forward, lambda gains: (total @ gains).astype(gains.dtype))
    return forward


def _warn_of_waiting_projectors(plan: Plan) -> None:
    """Say that their order matters, which a Forward does not tell.

    The average reference needs no warning: data that have it applied are refused.
    """
    waiting = [
        own["desc"]
        for own in plan.model.info["projs"]
        if not (own["active"] or is_average_projector(own))
        and {*own["data"]["col_names"]} & {*plan.good_names}
    ]
    if waiting and plan.component_removal.any():
        warn(
            f"These projectors were not yet applied in the fit: {listed(waiting)}. The "
            "filtered forward model is right for data that are cleaned first, and "
            "projected afterwards. It is wrong for Epochs or an Evoked that were "
            "projected before the cleaning, as is MNE's default. To make it right for "
            "both, call apply_proj before the fit."
        )


def _referenced(spatial: _Filter, matrix: Array, is_eeg: Array) -> Array:
    """Extend a matrix for data in the fit's reference to potentials against infinity.

    The data lack the reference's potential, which is a constant over the channels. The
    filter turns that into a topography, which no later average would take out again.

    The average is known, and so is a reference at one or two channels. Any other is
    taken as the potential whose subtraction makes a lead field most like the recording,
    by generalised least squares. That interpolates the reference electrode.
    """
    plan, model, names = spatial.plan, spatial.plan.model, spatial.names
    sensors = model.fitted_sensors
    is_known = sensors.eeg & sensors.referential & ~plan.is_hidden
    known = np.array(sensors.names)[is_known].tolist()
    rows = [names.index(name) for name in known]
    bipolar = np.array(model.sensors.names)[~model.sensors.referential]
    is_shared = is_eeg & ~np.isin(names, bipolar)
    constant = matrix @ is_shared
    if np.abs(constant[rows]).max(initial=0) < _NO_REFERENCE:
        return matrix
    if model.reference == AVERAGE:
        averaged = is_shared & np.isin(names, model.sensors.names)
        return matrix - np.outer(constant, averaged / averaged.sum())
    weights = np.isin(known, model.reference.split(" and ")).astype(float)
    if not weights.any():
        own = matrix[np.ix_(rows, rows)]
        covariance = own @ model.covariance[np.ix_(is_known, is_known)] @ own.T
        error = _MODEL_ERROR * np.median(covariance.diagonal())
        weights = np.linalg.solve(
            covariance + error * np.eye(len(rows)), constant[rows]
        )
    potential = weights @ matrix[rows] / (weights @ constant[rows])
    return matrix - np.outer(constant, potential)


def _projector(
    projections: list[mne.Projection], names: list[str], rows: Array
) -> Array:
    """Return the matrix that applies the active ones, at some rows alone."""
    active, matrix = [own for own in projections if own["active"]], np.eye(len(names))
    matrix[np.ix_(rows, rows)] = projector_at(active, [names[k] for k in rows])
    return matrix


def _times(matrix: Array, data: Array) -> Array:
    """Multiply. NaN in a channel that the matrix does not mix stays there."""
    is_changed = (matrix != np.eye(len(matrix))).any(axis=1)
    is_read = matrix[is_changed].any(axis=0)
    result = data.astype(np.result_type(data, float))
    result[is_changed] = matrix[np.ix_(is_changed, is_read)] @ data[is_read]
    return result
