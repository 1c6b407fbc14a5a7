"""Learn everything that depends on the whole recording."""

from dataclasses import replace

import numpy as np
from mne.utils import logger

from .._checks.result import Doubt, PopWarning
from .._core.moments import measure
from .._core.samples import Array
from .._ica.channels import fitted_channels
from .._ica.estimator import RobustICA, fit_prepared
from .._ica.filtering import HIGH_PASS
from .._ica.maps import channel_filters
from .._ica.mne_private import active_projector, record_high_pass
from .._sensors.hyperscanning import check_one_head
from .base.checks import (
    check_length,
    check_variance,
    checked_segments,
    position_notes,
    unit_notes,
)
from .base.components import Components, component_courses, decorrelated, isolate
from .base.params import Params
from .base.plausibility import peak_warnings
from .base.recording import Recording, high_passed, side_channels
from .base.reference import find_reference
from .base.sensors import Sensors
from .base.sinusoids import SinusoidFit
from .base.source import Source
from .base.spans import Spans
from .faults import movements as bad_segments
from .faults.exclusions import bad_channels, by_duration, calm_segments
from .faults.repair import bridge
from .faults.scan import measure_levels, scan
from .kinds import line_noise
from .kinds.eyes.detection import find_eyes
from .kinds.heart.beats import find_heartbeat
from .kinds.muscle import find_muscle
from .labelling import label_components
from .model import Model
from .wiener.covariance import measure_band_powers


def fit_model(source: Source, params: Params) -> tuple[Model, list[Doubt]]:
    """Fit preloaded data, which stay as they are. Issue no warnings."""
    segments = checked_segments(source)
    check_length(len(source.picks), segments)
    check_variance(source, segments)
    info = fitted_channels(source.info, source.picks)[1]
    layout = Sensors.of(source.info, source.picks)
    levels = measure_levels(source, segments, layout)
    found = scan(source, segments, layout, levels)
    if found.gaps:
        bridge(source := source.copy(), found.gaps)
    calm, unusable = calm_segments(source, found)
    check_length(len(source.picks), calm)
    recording = high_passed(source, calm)
    check_one_head(recording.data, layout)
    faults, channel_notes = bad_channels(recording, layout, params, unusable)
    channel_notes += unit_notes(layout, levels.usual) + position_notes(info)
    notes = [note.worded() for note in channel_notes]
    good = np.flatnonzero(~np.isin(layout.names, list(faults)))
    for new, old in enumerate(good):  # the rows move up, to need no copy
        recording.data[new] = recording.data[old]
    recording = replace(recording, data=recording.data[: len(good)])
    line_freq = params.line_freq or info["line_freq"]
    if "line" in params.kinds:
        notes += peak_warnings(recording, line_freq)
    strong: Array = (
        _take_overwhelming_lines(recording, line_freq)
        if params.is_targeted
        else np.zeros(0)
    )
    covariance = measure(recording).covariance
    components, doubts = _decompose(
        replace(source, picks=source.picks[good]), recording, calm, params
    )
    del recording

    lines = line_noise.harmonics(line_freq, components.spectra[0])
    eyes = find_eyes(components, params.min_evidence, params.is_targeted)
    line_maps = line_noise.line_noise_maps(components, lines, params.min_evidence)
    maps = np.column_stack([*eyes.maps, line_maps])
    # A map must stay exact if its component may go whole while another stays.
    maps = decorrelated(components, maps) if params.is_targeted else maps
    # One fixed filter would spread an electrode's fault, unless it ignores that
    # electrode.
    names = components.layout.names
    apart = [names.index(x) for x in by_duration(found.at_channels) if x in names]
    apart = [] if params.is_targeted else apart[: len(components.data) // 4]
    electrodes = channel_filters(components.ica)[:, apart]
    own = isolate(
        components,
        np.column_stack([maps, electrodes / np.linalg.norm(electrodes, axis=0)]),
    )
    components = replace(components)  # which forgets the old patterns and spectra
    heart = find_heartbeat(components, own[: len(eyes.maps)], params.min_evidence)
    muscle, muscle_notes = find_muscle(components)
    # A component that passes for two kinds belongs to the first of these.
    evidence = {
        "eog": dict(zip(own, eyes.evidence, strict=False)),
        "line": line_noise.find_line_noise(components, lines, bool(params.line_freq)),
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
        reference=find_reference(
            source, calm, layout, list(faults), active_projector(info)
        ),
        swing=levels.usual,
        quiet_swing=levels.quiet,
        covariance=covariance,
        **label_components(
            components,
            evidence,
            params,
            dict(zip(own[maps.shape[1] :], apart, strict=True)),
        ),
        band_powers=(
            measure_band_powers(components, peaks)
            if params.is_targeted
            else np.zeros(0)
        ),
        peaks=peaks,
        peak_shares=np.vstack([shares[weak], np.ones((len(strong), shares.shape[1]))]),
        is_line=np.isin(peaks, lines),
        is_everywhere=np.isin(peaks, strong),
        heartbeat=heart.template,
        triggers=eyes.triggers + heart.triggers,
        warnings=[doubt.worded(has_options=False) for doubt in doubts],
        recorded=list(source.info["ch_names"]),
    )
    return model, doubts


def _take_overwhelming_lines(recording: Recording, line_freq: float | None) -> Array:
    """Subtract line noise that would swamp the decomposition. Return its harmonics."""
    freqs, power = recording.spectra()
    strong = line_noise.overwhelming(
        freqs, power, line_noise.harmonics(line_freq, freqs)
    )
    everything = np.tile(np.eye(len(power)), (len(strong), 1, 1))
    for part in recording.segments if len(strong) else ():
        data, rows = recording.data[:, slice(*part)], np.arange(len(power))
        SinusoidFit(data, rows, recording.sfreq, strong).add(-everything)
    return strong


def _decompose(
    source: Source, recording: Recording, stretches: Spans, params: Params
) -> tuple[Components, list[Doubt]]:
    """Fit RobustICA to the seconds without movements and pops."""
    layout = Sensors.of(source.info, source.picks)
    left_out = bad_segments.movements_and_pops(recording, layout)
    check_length(len(source.picks), Spans.where(~left_out))
    if left_out.any():
        seconds = left_out.sum() / recording.sfreq
        logger.info(f"Leaving {seconds:.1f} s of movements and pops out of the fit")
    calm = recording.without(left_out)
    info = fitted_channels(source.info, source.picks)[1]
    record_high_pass(info, HIGH_PASS)
    ica = RobustICA(params.n_components, refine="likelihood")
    doubts = fit_prepared(ica, calm, info, source.inst, anchored=True)
    side = {
        role: {
            name: values[calm.columns]
            for name, values in side_channels(source, role, stretches).items()
        }
        for role in ("eye", "heart")
    }
    epoch_length = source.epoch_length if source.is_epochs else 0
    courses = component_courses(ica, calm)
    return Components(ica, layout, layout.sources, courses, epoch_length, side), doubts
