"""Separate a recording, and give each measured topography a component of its own."""

from dataclasses import replace

import numpy as np
from mne.utils import logger

from .._checks.result import PopWarning
from .._core.samples import Array, chunks, mix
from .._ica.channels import fitted_channels
from .._ica.estimator import RobustICA, fit_prepared
from .._ica.filtering import HIGH_PASS
from .._ica.mne_private import record_high_pass
from .._sensors.groups import Sensors
from .base.checks import check_length
from .base.components import ALPHA, Components, component_courses
from .base.notes import Note
from .base.params import BURST, Params
from .base.recording import Recording, side_channels
from .base.source import Source
from .base.spans import Spans
from .faults.movements import movements_and_pops

# How much more than other variance a filter avoids the model's cortex, and real alpha.
_CORTEX_WEIGHT, _ALPHA_WEIGHT = 2.0, 30.0
# Samples for each weight of the unmixing matrix: the fewest, and enough.
_FEWEST_EACH, _ENOUGH_EACH = 3, 15
# However few the weights, thinning leaves so many samples, and this rate in Hz, which
# has a few samples of every spike and twitch.
_PLENTY, _THINNEST = 2**16, 100.0
_INFORMATIVE = 250.0  # Hz; a higher sampling rate adds little but sensor noise


def decompose(
    source: Source,
    segments: Spans,
    recording: Recording,
    sensors: Sensors,
    params: Params,
) -> tuple[Components, list[Note]]:
    """Fit RobustICA to a source's high-passed segments, less movements and pops.

    The components take the place of the ``recording``'s data.
    """
    left_out = movements_and_pops(recording, sensors)
    calm = recording.without(left_out)
    check_length(len(source.picks), calm.segments)
    if left_out.any():
        seconds = left_out.sum() / recording.sfreq
        logger.info(f"Leaving {seconds:.1f} s of movements and pops out of the fit")
    info = fitted_channels(source.info, source.picks)[1]
    record_high_pass(info, HIGH_PASS)
    ica = RobustICA(params.n_components, refine="likelihood")
    samples, most = for_statistics(calm, sensors), _most_components(calm, sensors)
    notes = [
        Note.of_text("ica", doubt.worded(has_options=False), doubt.category)
        for doubt in fit_prepared(ica, samples, info, source.inst, most)
        if not (doubt.category is PopWarning and BURST in params.kinds)
    ]
    side = {}
    for role in ("eye", "heart"):
        channels = side_channels(source, role, segments)
        side[role] = {name: values[calm.columns] for name, values in channels.items()}
    epoch_length = source.epoch_length if source.is_epochs else None
    courses = component_courses(ica, calm)
    return Components(
        ica, sensors, courses, epoch_length, side, source.conditions()
    ), notes


def for_statistics(recording: Recording, sensors: Sensors) -> Recording:
    """Take only as many samples as the components can use."""
    n_samples = len(recording.columns)
    if most := sensors.most_components:
        return recording.strided(n_samples // (_ENOUGH_EACH * most**2))
    plenty = max(_ENOUGH_EACH * len(recording.data) ** 2, _PLENTY)
    return recording.strided(min(recording.step_to(_THINNEST), n_samples // plenty))


def _most_components(recording: Recording, sensors: Sensors) -> int | None:
    """Lower the sensors' limit, if they have one, to what the samples support."""
    if sensors.most_components is None:
        return None
    n_samples = len(recording.columns) * min(_INFORMATIVE / recording.sfreq, 1)
    supported = int(min(np.sqrt(n_samples / _FEWEST_EACH), n_samples / 20))
    return max(min(sensors.most_components, supported), 2)


def isolate(
    components: Components,
    measured: dict[str, list[Array]],
    spared: list[Array],
    decorrelates: bool,
) -> Components:
    """Change the ICA and its courses in place. Each topography is (n_components,).

    ICA leaves a trace of every source in every component, and may split one source over
    several. In an average of blinks, or at the line frequency, the artifact is almost
    alone. So the component that holds most of such a topography takes it as its
    pattern, with the filter of least variance that passes it, and the others give up
    their traces. The filters avoid the ``spared`` topographies, of (n_channels,).
    """
    ica, data = components.ica, components.data
    columns = [column for own in measured.values() for column in own]
    if not columns:
        return replace(components, isolated={name: [] for name in measured})
    covariance = np.zeros((len(data),) * 2)
    for part in chunks(data):
        covariance += part @ part.T
    covariance /= data.shape[1]
    targets = np.column_stack(columns)
    if decorrelates:  # each gives up what it shares with those before it
        root = np.linalg.cholesky(covariance)
        targets = root @ np.linalg.qr(np.linalg.solve(root, targets))[0]
    rest, own = targets, []
    for j in range(len(columns)):  # Gaussian elimination, so that all components differ
        own.append(int(np.abs(rest[:, j]).argmax()))
        rest = rest - np.outer(rest[:, j], rest[own[-1]] / rest[own[-1], j])
    targets = targets * np.where(targets[own, range(len(own))] < 0, -1, 1)

    alpha = _ALPHA_WEIGHT * components.band_covariances[ALPHA]
    # A filter that heeds the model also spares the sources that were silent in the fit.
    cortex = _CORTEX_WEIGHT * components.cortex
    for seen in (components.filters @ topography for topography in spared):
        cortex += np.outer(seen, seen)
    weighted = np.linalg.solve(covariance + cortex + alpha, targets)
    filters = np.linalg.solve(weighted.T @ targets, weighted.T)
    mixing = np.eye(len(data)) - targets @ filters
    mixing[:, own] = targets
    change = np.linalg.inv(mixing)
    change /= np.sqrt(np.sum(change @ covariance * change, axis=1, keepdims=True))
    fourth = np.zeros(len(data))
    for part in chunks(data):
        part[:] = mix(change, part)
        squares = np.square(part)
        fourth += np.einsum("it,it->i", squares, squares)
    ica.unmixing_matrix_ = change @ ica.unmixing_matrix_
    ica.mixing_matrix_ = np.linalg.inv(ica.unmixing_matrix_)
    ica.kurtosis_ = fourth / data.shape[1] - 3
    isolated = {name: [own.pop(0) for _ in given] for name, given in measured.items()}
    return replace(components, isolated=isolated)  # with no cached pattern or spectrum
