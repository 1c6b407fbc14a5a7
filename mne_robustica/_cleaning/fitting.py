"""Learn everything that depends on the whole recording."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from .._checks.data import check_size
from .._checks.result import Doubt, PopWarning
from .._core.moments import measure
from .._core.samples import Array
from .._ica.channels import fitted_channels
from .._ica.estimator import RobustICA, fit_prepared
from .._ica.filtering import HIGH_PASS
from .._ica.mne_private import record_high_pass
from .._sensors.layout import describe
from .._sensors.sources import model_sources
from .detect import bad_segments, line_noise
from .detect.bad_channels import find_bad_channels
from .detect.components import Components, Evidence, component_courses, decorrelated, isolate
from .detect.ecg import find_heartbeat
from .detect.eog import find_eyes
from .detect.muscle import find_muscle
from .detect.sparing import spare
from .model import Model
from .params import Params
from .preprocess import (
    MORE_DATA,
    channels_to_clean,
    check_enough,
    checked_stretches,
    side_channels,
)
from .recording import Inst, Recording, Spans, high_passed_copy, split
from .reference import find_reference
from .remove.covariance import measure_band_powers
from .remove.line_noise import SinusoidFit
from .signals import spectra


def fit_model(inst: Inst, params: Params) -> tuple[Model, list[Doubt]]:
    """Fit preloaded data, which stay as they are. Issue no warnings."""
    picks = channels_to_clean(inst.info, params.picks)
    stretches = checked_stretches(inst, picks)
    check_enough(inst, picks, stretches)
    info, layout = fitted_channels(inst.info, picks)[1], describe(inst.info, picks)
    swing = bad_segments.usual_swing(inst, picks, stretches)
    gross, flat = bad_segments.gross_and_flat(
        inst, picks, stretches, swing, layout, model_sources(layout)
    )
    # Nothing gross may leak into the rest through the filter.
    calm = [s for s in split(stretches, gross | flat) if not (gross | flat)[s[0]]]
    check_size(len(picks), sum(stop - start for start, stop in calm), MORE_DATA)
    recording = high_passed_copy(inst, picks, calm)

    faults, notes = {}, []
    if "channel" in params.kinds:
        faults, notes = find_bad_channels(recording, layout, params.min_evidence)
    good = np.flatnonzero(~np.isin(layout.names, list(faults)))
    for new, old in enumerate(good):  # the rows move up, to need no copy
        recording.data[new] = recording.data[old]
    recording = replace(recording, data=recording.data[: len(good)])
    line_freq = params.line_freq or info["line_freq"]
    strong = (
        _take_overwhelming_lines(recording, line_freq) if params.is_targeted else []
    )
    covariance = measure(recording).covariance
    components, doubts = _decompose(inst, picks[good], recording, calm, params)
    del recording

    lines = line_noise.harmonics(line_freq, components.spectra[0])
    eyes = find_eyes(components, params.min_evidence)
    line_maps = line_noise.line_noise_maps(components, lines, params.min_evidence)
    maps = np.column_stack([*eyes.maps, line_maps])
    # A map must stay exact if its component may go whole while another stays.
    own = isolate(components, decorrelated(components, maps) if params.is_targeted else maps)
    components = replace(components)  # which forgets the old patterns and spectra
    heart = find_heartbeat(components, params.min_evidence)
    muscle, muscle_notes = find_muscle(components)
    # A component that passes for two kinds belongs to the first of these.
    found = {
        "eog": dict(zip(own, eyes.evidence, strict=False)),
        "line": line_noise.find_line_noise(components, lines),
        "ecg": heart.evidence,
        "muscle": muscle,
    }
    for kind, own_notes in zip(
        ("eog", "ecg", "muscle"), (eyes.notes, heart.notes, muscle_notes), strict=True
    ):
        notes += own_notes * (kind in params.kinds)
    doubts = [
        doubt
        for doubt in doubts
        if not (doubt.category is PopWarning and "burst" in params.kinds)
    ] + [Doubt(note) for note in notes]

    peaks, shares = line_noise.steady_peaks(components, lines, params.min_evidence)
    weak = ~np.isin(peaks, strong)
    peaks = np.r_[peaks[weak], strong]
    model = Model(
        params=params,
        info=info,
        ica=components.ica,
        faults=faults,
        reference=find_reference(inst, picks, calm, layout, list(faults)),
        swing=swing,
        covariance=covariance,
        **_label(components, found, params),
        band_powers=measure_band_powers(components, peaks),
        peaks=peaks,
        peak_shares=np.vstack([shares[weak], np.ones((len(strong), shares.shape[1]))]),
        is_line=np.isin(peaks, lines),
        is_everywhere=np.isin(peaks, strong),
        heartbeat=heart.template,
        triggers=eyes.triggers + heart.triggers,
        warnings=[doubt.worded(has_options=False) for doubt in doubts],
    )
    return model, doubts


def _take_overwhelming_lines(recording: Recording, line_freq: float | None) -> Array:
    """Subtract line noise that would swamp the decomposition. Return its harmonics."""
    freqs, power = spectra(recording)
    strong = line_noise.overwhelming(
        freqs, power, line_noise.harmonics(line_freq, freqs)
    )
    everything = np.tile(np.eye(len(power)), (len(strong), 1, 1))
    for part in recording.parts if len(strong) else ():
        data, rows = recording.data[:, slice(*part)], np.arange(len(power))
        SinusoidFit(data, rows, recording.sfreq, strong).add(-everything)
    return strong


def _decompose(
    inst: Inst, picks: Array, recording: Recording, stretches: Spans, params: Params
) -> tuple[Components, list[Doubt]]:
    """Fit RobustICA to the seconds without movements and pops."""
    layout = describe(inst.info, picks)
    sources = model_sources(layout)
    left_out = bad_segments.movements_and_pops(recording, sources)
    check_size(len(picks), int(np.sum(~left_out)), MORE_DATA)
    if left_out.any():
        seconds = left_out.sum() / recording.sfreq
        logger.info(f"Leaving {seconds:.1f} s of movements and pops out of the fit")
    calm = recording.without(left_out)
    info = fitted_channels(inst.info, picks)[1]
    record_high_pass(info, HIGH_PASS)
    ica = RobustICA(params.n_components, refine="likelihood")
    doubts = fit_prepared(ica, calm, info, inst, anchored=True)
    side = {
        role: {
            name: values[calm.columns]
            for name, values in side_channels(inst, role, stretches).items()
        }
        for role in ("eye", "heart")
    }
    epoch_length = len(inst.times) if isinstance(inst, mne.BaseEpochs) else 0
    courses = component_courses(ica, calm)
    return Components(ica, layout, sources, courses, epoch_length, side), doubts


def _label(
    components: Components, found: dict[str, dict[int, Evidence]], params: Params
) -> dict[str, Any]:
    """Settle what each component is. Every kind is looked for, asked for or not."""
    detected, chosen = [], []
    for k in range(len(components.data)):
        own = {kind: evidence[k] for kind, evidence in found.items() if k in evidence}
        passed = [kind for kind in own if own[kind].strength >= params.min_evidence]
        nearest = max((x.strength for x in own.values()), default=0.0)
        detected.append(passed[0] if passed else "brain")
        chosen.append(
            own[passed[0]] if passed else Evidence(nearest, "no artifact found", False)
        )
    wanted = {k: chosen[k] for k, kind in enumerate(detected) if kind in params.kinds}
    costs = spare(components, wanted, list(found["eog"]))
    proposed, reasons = [], []
    for k, (kind, evidence) in enumerate(zip(detected, chosen, strict=True)):
        is_spared = k in costs and not params.is_targeted
        proposed.append(kind if k in wanted and not is_spared else "brain")
        reasons.append(evidence.reason)
        if is_spared:
            reasons[k] += f", but {costs[k]}"
        elif kind != proposed[k]:
            reasons[k] += f", but {kind!r} is not among the kinds"
        if kind != "brain":
            logger.info(f"Labelling component {k} {proposed[k]!r}: {reasons[k]}")
    return {
        "detected": detected,
        "proposed": proposed,
        "evidence": np.array([evidence.strength for evidence in chosen]),
        "reasons": reasons,
        "spared": sorted(costs),
    }
