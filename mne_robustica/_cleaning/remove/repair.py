"""Hum, then the heartbeat, then all that comes and goes, then the bad channels."""

from dataclasses import dataclass, field

import numpy as np
from mne.utils import logger

from ..._core.moments import measure
from ..._core.samples import Array
from ..._core.threads import one_blas_thread
from ..._ica.maps import channel_filters, channel_patterns
from ..._sensors.head import Head
from ..detect.components import Evidence
from ..fitting import Analysis
from ..preprocess import Prepared
from ..recording import Inst, Span, runs, view
from .covariance import describe_scene
from .ecg_template import subtract_heartbeat
from .estimate import Estimator
from .line_noise import Harmonic, find_harmonics, fit_hum
from .sweep import sweep
from .transients import transient_finder

_DRIFT_FREE = 0.5  # Hz: data that are high-passed so far have no drift to set aside
_FEWEST_FOR_BURSTS = (
    8  # channels; over fewer, a rough map is no different from a smooth
)
_EMPTY = 1e-10  # share of the largest variance, below which a direction holds nothing


@dataclass(frozen=True)
class Plan:
    """All that the repair needs of the evidence, which can then be freed."""

    harmonics: list[Harmonic]
    estimators: list[tuple[Array, Estimator]]  # for each kind of sensor, with its rows


@dataclass
class Repairs:
    """What was done."""

    spans: list[Span] = field(default_factory=list)
    gutted: list[tuple[int, int]] = field(default_factory=list)
    eeg_operators: dict[float, Array] = field(default_factory=dict)


def plan_repair(
    inst: Inst,
    prepared: Prepared,
    analysis: Analysis,
    evidence: Evidence,
    head: Head | None,
    kinds: list[str],
    strong_hum: list[Harmonic],
) -> Plan:
    """Model each kind of sensor outside the skull on its own."""
    ica, layout = analysis.ica, prepared.layout
    harmonics = find_harmonics(evidence, channel_filters(ica), channel_patterns(ica))
    harmonics = list({h.frequency: h for h in harmonics + strong_hum}.values())
    scales, estimators = ica.pre_whitener_, []
    moments = measure(prepared.recording)
    covariance = moments.covariance / (scales * scales.T)
    drifts = bool(
        inst.info["highpass"] < _DRIFT_FREE
        or getattr(inst, "baseline", None)
        or (np.abs(moments.mean) > moments.std / 2).any()  # whatever the header says
    )
    is_meg = np.isin(layout.types, ("mag", "grad"))
    for group in (layout.eeg, is_meg, layout.scalp & ~layout.eeg & ~is_meg):
        rows = np.flatnonzero(group)
        if len(rows) < 2 or not {"eog", "muscle", "burst"}.intersection(kinds):
            continue
        variances, axes = np.linalg.eigh(covariance[np.ix_(rows, rows)])
        if not variances[-1] > 0:
            continue
        is_eeg = bool(layout.eeg[rows[0]])
        basis = axes[:, variances > _EMPTY * variances[-1]]
        scene = describe_scene(
            evidence, analysis.verdicts, rows, basis, head if is_eeg else None
        )
        has_bursts = (
            is_eeg and head is not None and basis.shape[1] >= _FEWEST_FOR_BURSTS - 1
        )
        if not is_eeg:
            logger.info("Pops, movements and bad channels are repaired in EEG alone")
        finder = transient_finder(scene)
        estimators.append(
            (rows, Estimator(scene, kinds, finder, has_bursts, is_eeg, drifts))
        )
    return Plan(harmonics, estimators)


def repair(
    inst: Inst, prepared: Prepared, analysis: Analysis, plan: Plan, kinds: list[str]
) -> Repairs:
    """Change the good channels in place."""
    recording, picks, ica = prepared.recording, prepared.picks, analysis.ica
    stretches = [
        stretch
        for stretch, (first, _) in zip(prepared.stretches, recording.parts, strict=True)
        if not prepared.flat[first]
    ]
    everywhere = np.zeros(prepared.stretches[-1][1], bool)
    everywhere[recording.samples] = ~prepared.flat
    touched, repairs = {}, Repairs()
    # Hum that is to stay is set aside, or it would be taken for muscle.
    add_hum = None
    if plan.harmonics and {"line", "muscle"}.intersection(kinds):
        parts = [view(inst, stretch) for stretch in stretches]
        add_hum = fit_hum(parts, picks, recording.sfreq, plan.harmonics)
        add_hum(-1)
        if "line" in kinds:
            touched["line"], add_hum = everywhere, None
    is_whole = bool(analysis.verdicts.components("ecg"))
    beats, filters = analysis.events["ecg"], channel_filters(ica)
    if "ecg" in kinds and subtract_heartbeat(
        inst, picks, recording, beats, filters, is_whole
    ):
        touched["ecg"] = everywhere

    blinks, disturbed = (
        recording.samples[analysis.events["eog"]],
        np.zeros_like(everywhere),
    )
    disturbed[recording.samples] = analysis.left_out
    for rows, estimator in plan.estimators:
        scales = ica.pre_whitener_[rows, 0]
        with one_blas_thread():
            account = sweep(
                estimator, inst, picks[rows], scales, stretches, blinks, disturbed
            )
        for kind, flags in account.touched.items():
            touched[kind] = touched.get(kind, False) | flags
        repairs.gutted += runs(account.gutted)
        for row, spans in account.pops.items() if "burst" in kinds else ():
            name = prepared.layout.names[rows[row]]
            repairs.spans += [(*span, "burst", (name,)) for span in spans]
        if prepared.layout.eeg[rows[0]]:
            repairs.eeg_operators = {
                low: scales[:, None] * operator / scales
                for low, operator in account.operators.items()
            }
    if add_hum:
        add_hum(1)
    for kind, flags in touched.items():
        repairs.spans += [(start, stop, kind, ()) for start, stop in runs(flags)]
    return repairs
