"""The fit: from a recording to a ``Model``, which holds all that depends on the whole.

A trace of change before the ICA is amplified by it. So the order of the arithmetic up
to ``decompose`` is part of the result.
"""

from dataclasses import replace

import numpy as np

from .._core.moments import measure
from .._core.samples import Array
from .._ica.channels import fitted_channels
from .._ica.mne_private import active_projector
from .._sensors.groups import Sensors
from .._sensors.hyperscanning import check_one_head
from .base import checks
from .base.amplitudes import measure_amplitudes
from .base.components import Components
from .base.params import BRAIN, CHANNEL, Params
from .base.recording import high_passed
from .base.reference import find_reference
from .base.source import MOST_BAD, Source
from .decompose import decompose, for_statistics, isolate
from .discharges import at_electrodes, in_components, unlike_artifacts
from .faults.exclusions import bad_channels, by_duration, calm_segments, stimulation
from .faults.jumps import find_jumps, mend_jumps
from .faults.misnamed import find_misnamed, misnamed_notes
from .faults.repair import bridge
from .faults.scan import Faults, measure_levels, scan
from .faults.sweat import find_sweat
from .interference import interference_notes
from .kinds import KINDS, LineNoise, Muscle
from .labelling import label_components
from .model import Model
from .wiener.covariance import measure_band_powers


def fit_model(source: Source, params: Params, first: int) -> Model:
    """Fit the picked channels of loaded data. Number the components from ``first``."""
    segments = checks.checked_segments(source)
    checks.check_length(len(source.picks), segments)
    checks.check_variance(source, segments)
    info = fitted_channels(source.info, source.picks)[1]
    as_named = sensors = Sensors.of(source.info, source.picks)
    # Under a wrong model of the head, good channels and brain events look like faults.
    if misnamed := find_misnamed(source, segments, as_named):
        sensors = Sensors.of(source.info, source.picks, as_named.helmet, misnamed)

    # 1. Find the equipment's faults, in the data as given. Mend the jumps, bridge the
    # short gaps, and leave the spans of all others out.
    amplitudes = measure_amplitudes(source, segments)
    levels = measure_levels(source, segments, sensors, amplitudes)
    if jumps := find_jumps(source, amplitudes, sensors, levels.usual):
        source = source.copy()
        mend_jumps(source, segments, jumps, sensors, levels.usual)
    faults = scan(source, segments, sensors, levels)
    if faults.gaps:
        source = source if jumps else source.copy()
        bridge(source, faults.gaps)
    calm, unusable = calm_segments(source, faults)
    if CHANNEL not in params.kinds:  # then the data that are cleaned keep their jumps
        unusable |= {x.channel: f"jumps at {source.when(x.start, 1)}" for x in jumps}
    checks.check_length(len(source.picks), calm)
    if sweat := find_sweat(source, calm, sensors):  # the high-pass would leave much
        source = source if jumps or faults.gaps else source.copy()
        sweat.add_to(source, -1)

    # 2. High-pass a copy of the rest. Leave out a stimulator's spans, and the channels
    # that are bad throughout.
    recording = high_passed(source, calm)
    if stimulated := stimulation(recording, sensors):
        calm -= stimulated
        recording = high_passed(source, calm)
    check_one_head(recording.data, as_named)
    bad, notes = bad_channels(recording, sensors, params, unusable)
    notes += checks.unit_notes(sensors, levels.usual) + checks.position_notes(info)
    notes += checks.coil_notes(sensors) + misnamed_notes(misnamed)
    good = np.flatnonzero(~np.isin(sensors.names, list(bad)))
    recording = recording.keeping(good)
    reference = find_reference(source, calm, sensors, [*bad], active_projector(info))

    # 3. Separate it into independent components. A kind may first take out what would
    # swamp them, as strong line noise does. The kinds keep this order from here on.
    kinds = [kind(params, info) for kind in KINDS.values()]
    kinds.sort(key=lambda kind: kind.precedence)
    for kind in kinds:
        kind.prepare(recording)
    fitted = replace(source, picks=source.picks[good])
    used = Sensors.of(source.info, fitted.picks, sensors.helmet, misnamed)
    spikes = at_electrodes(recording, used)
    covariance = measure(for_statistics(recording, used)).covariance
    notes += interference_notes(recording, used, source.info)
    components, ica_notes = decompose(fitted, calm, recording, used, params)
    components = replace(components, first=first)
    del recording

    # 4. Give each topography that a kind can measure a component of its own. In the
    # components mode, so does each electrode that fails at times, or the fixed filter
    # would spread its faults. There the topographies must also stay exact, as one
    # component may be removed while another is kept.
    measured = {kind.name: kind.measure(components) for kind in kinds}
    electrodes = {} if params.is_targeted else _failing_electrodes(components, faults)
    measured[CHANNEL] = list(electrodes.values())
    spared = [x for kind in kinds for x in kind.spared if not params.is_targeted]
    components = isolate(components, measured, spared, decorrelates=params.is_targeted)

    # 5. Let each kind of artifact weigh the components, and label them.
    findings = {kind.name: kind.detect(components) for kind in kinds}
    labelling = label_components(components, findings, params, list(electrodes))
    for name in params.kinds:
        notes += findings[name].notes if name in findings else []

    # 6. Measure what the Wiener filter takes for the brain's: spikes that recur, and
    # the components' usual powers.
    is_sharp = ~np.isin(labelling.detected, [BRAIN, Muscle.name, LineNoise.name])
    pulses = [x for finding in findings.values() for x in finding.pulses]
    artifacts = np.column_stack([components.topographies[:, is_sharp], *pulses])
    if used.separates_artifacts:
        spikes = in_components(components)
    contrast = used.comparing(components.ica.pre_whitener_[:, 0]) * used.with_neighbours
    discharges, spike_notes = unlike_artifacts(spikes, artifacts, contrast)
    notes += spike_notes if params.is_targeted else []
    band_powers = np.zeros(0)
    if params.is_targeted:
        peaks = findings[LineNoise.name].arrays["peaks"]
        band_powers = measure_band_powers(components.courses, info, peaks)
    return Model(
        params=params,
        info=info,
        helmet=sensors.helmet,
        recorded=list(source.info["ch_names"]),
        misnamed=misnamed,
        bad_channels=bad,
        reference=reference,
        levels=levels,
        ica=components.ica,
        covariance=covariance,
        band_powers=band_powers,
        discharges=discharges,
        labelling=labelling,
        findings=findings,
        notes=ica_notes + notes,
    )


def _failing_electrodes(components: Components, faults: Faults) -> dict[str, Array]:
    """Return the worst channels with faults, each as the components see it alone."""
    names = components.sensors.names
    failing = [name for name in by_duration(faults.at_channels) if name in names]
    seen = components.filters / np.linalg.norm(components.filters, axis=0).clip(1e-300)
    most = int(MOST_BAD * len(components.data))
    return {name: seen[:, names.index(name)] for name in failing[:most]}
