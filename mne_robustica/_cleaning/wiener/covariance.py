"""The covariance model: what the brain and the artifacts look like, in each band.

A pattern is a topography in an orthonormal basis of what a group's channels span, in
units of each channel type's amplitude. The artifacts' patterns are, in this order,
those of the single electrodes, of the muscles, and of the sources: the eyes, and any
component that is certain to be removed.
"""

from dataclasses import dataclass
from enum import IntEnum, auto
from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np

from ..._core.samples import Array
from ..._sensors.groups import SensorGroup
from ..._sensors.head import SENSOR_NOISE, Head
from ..base.peaks import near
from ..base.recording import Recording
from ..base.signals import muscle_band
from .gaussian import Gaussian
from .stft import STFT, mirrored

# Hz. Rhythms and brain events lie below FAST, and beta between that and BEYOND_BETA.
FAST, BEYOND_BETA = 14.0, 25.0
NOISE = 90.0  # Hz, above which the scalp has little but muscle and sensor noise
_EDGES = 0.0, 6.0, FAST, BEYOND_BETA, 45.0, NOISE
_RHYTHMS = 4.0, FAST  # Hz, where the brain's power is surest
_FEWEST_BINS = 4
_MOST_FRAMES = 400  # that the usual powers are taken from
_SUPPRESSED = 0.02  # of the loud frames' power, in the median component
_FLAT = 0.15  # a component's mean power in the muscle band, over its rhythms'
# The least level of the cortex, as a multiple of the usual power: below FAST, and above
# it on 19 and on 64 channels. Over few, a muscle's pattern is much like the cortex's,
# and would be shielded. More below FAST would shield small saccades.
_SLOW_PROTECTION, _FAST_PROTECTION = 8.0, (2.5, 5.0)
_DISTINCT_PROTECTION = 3.0  # where artifacts are unlike the cortex, but hardly larger
_SPIKE_MARGIN = 5.0  # so far above their own power, spikes outweigh the eyes' margin


class Role(IntEnum):
    """How a component is modelled."""

    BRAIN = auto()  # as the brain's, unless its spectrum is as flat as muscle's
    PULSES = auto()  # as the brain's, however flat: it has a remover of its own
    MUSCLE = auto()  # as an artifact above FAST, when it exceeds the background
    EYES = auto()  # that too, and in every band when the eyes explain a frame
    CERTAIN = auto()  # as an artifact in every band and frame


class Statistics(NamedTuple):
    """What a fit measured at the ICA's channels."""

    sfreq: float
    scales: Array  # (n_channels,): the amplitude of each channel's type
    covariance: Array  # in the channels' own units
    patterns: Array  # (n_channels, n_components), in units of the scales
    band_powers: Array  # from ``measure_band_powers``
    discharges: Array  # (n_channels, n_kinds), in the channels' own units


class Band(NamedTuple):
    """The model of one band."""

    bins: slice
    low: float  # Hz
    gaussian: Gaussian
    quiet: Array  # (n_components,): the power that counts as the brain's
    channel_filters: Array  # (n_rows, n_dimensions): for what each channel has alone


@dataclass(frozen=True)
class CovarianceModel:
    """The model of one group of sensors."""

    group: SensorGroup
    scales: Array  # (n_rows, 1)
    basis: Array  # (n_rows, n_dimensions)
    filters: Array  # (n_components, n_dimensions), to the components' amplitudes
    is_muscle: Array  # flags for the components that may hold muscle
    is_source: Array  # and for the sources
    source_powers: Array  # (n_sources,): their mean power in the slowest band
    is_certain: Array  # (n_sources,): flags for those that need no evidence
    bands: list[Band]

    @property
    def channels(self) -> slice:
        """Where the single channels lie among the patterns."""
        return slice(0, len(self.basis) if self.group.has_electrodes else 0)

    @property
    def local(self) -> slice:
        """Where they and the muscles lie."""
        return slice(0, self.channels.stop + int(self.is_muscle.sum()))

    @property
    def sources(self) -> slice:
        """Where the sources lie."""
        return slice(self.local.stop, None)


def measure_band_powers(courses: Recording, info: mne.Info, peaks: Array) -> Array:
    """Compute the lower quartile, median and mean of each component's power in a frame.

    The result is (3, n_bands + 2, n_components). The last two bands are those of the
    rhythms, and of muscle. The steady ``peaks``, in Hz, do not count.
    """
    stft = STFT(courses.sfreq)
    length = min(2 * stft.hop, max(courses.spans))
    starts = courses.frame_starts(length, overlap=True)
    columns = mirrored(np.arange(2 * stft.hop), length)
    freqs = stft.freqs
    bands = [*_band_edges(freqs), _RHYTHMS, muscle_band(info) or (0, 0)]
    weights = np.array([(freqs >= low) & (freqs < high) for low, high in bands], float)
    weights *= np.where((freqs > 0) & ~near(freqs, peaks), 1, 1e-6)
    weights /= 2 * np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    powers = np.array(
        [
            weights @ np.abs(stft.spectra(courses.data[:, start + columns])[0].T) ** 2
            for start in starts[:: (len(starts) - 1) // _MOST_FRAMES + 1]
        ]
    )
    # In burst suppression the bursts are the brain's activity, however little the time.
    levels = np.median(powers[:, -2], axis=1)
    powers = powers[levels >= _SUPPRESSED * np.quantile(levels, 0.9)]
    quartile, median = np.quantile(powers, [0.25, 0.5], axis=0)
    return np.array([quartile, median, np.mean(powers, axis=0)])


def slow_amplitudes(band_powers: Array, sfreq: float) -> Array:
    """Compute each component's usual amplitude along a slow course of unit length."""
    return np.sqrt(2 * band_powers[1, :2].max(axis=0) / STFT(sfreq).hop)


def covariance_model(
    group: SensorGroup, statistics: Statistics, roles: Array
) -> CovarianceModel | None:
    """Model each band of a group on the scalp. ``roles`` has one for each component."""
    rows, head, scales = group.rows, group.head, statistics.scales[group.rows, None]
    covariance = statistics.covariance[np.ix_(rows, rows)] / (scales * scales.T)
    if not (group.is_on_scalp and len(rows) > 1 and covariance.any()):
        return None
    if group.most_components:  # what lies outside its components is the sensors' noise
        covariance = statistics.patterns[rows] @ statistics.patterns[rows].T
    variances, axes = np.linalg.eigh(covariance)
    basis = axes[:, variances > 1e-10 * variances[-1]]
    patterns = basis.T @ statistics.patterns[rows]
    sizes = np.maximum(np.linalg.norm(patterns, axis=0), 1e-12)
    patterns = patterns / sizes
    quartile, median, mean = statistics.band_powers * sizes**2
    rhythms = median[-2]

    # The artifacts. The muscles of the forehead have much the eyes' patterns.
    is_flat = (mean[-1] > _FLAT * mean[-2]) & group.sensors.lie_on_scalp(
        statistics.patterns
    )
    is_muscle = np.isin(roles, [Role.MUSCLE, Role.EYES])
    is_muscle |= is_flat & (roles == Role.BRAIN) & group.has_electrodes
    is_source = np.isin(roles, [Role.EYES, Role.CERTAIN])
    is_source |= (roles == Role.PULSES) & group.separates_artifacts
    electrodes = basis if group.has_electrodes else basis[:0]
    artifacts = np.hstack(
        [electrodes.T, patterns[:, is_muscle], patterns[:, is_source]]
    )

    # The cortex, from the head or else from the rhythms, which lack the silent sources.
    centred, noise = patterns, SENSOR_NOISE * np.eye(len(patterns))
    if head is None:
        brain = (patterns * rhythms * ~is_source) @ patterns.T
        brain = brain / max(brain.diagonal().mean(), 1e-30) + 2 * noise
    else:
        seen = basis * _gains(head, group, scales)
        brain = seen.T @ head.covariance @ seen + noise
        if group.sensors.has_neutral_average:  # the reference is no measure of it
            centred = basis.T @ head.centring @ basis @ patterns
    common = patterns - centred
    external = np.zeros_like(patterns)
    if group.external.size:  # nor are external fields
        inside = group.sensors.without_external(statistics.scales)[np.ix_(rows, rows)]
        centred = basis.T @ inside @ basis @ patterns
        external = patterns - centred

    # Recurring spikes count as if they filled every frame.
    spikes = basis.T @ (statistics.discharges[rows] / scales)
    spikes = spikes @ spikes.T * statistics.sfreq * _SPIKE_MARGIN

    freqs, bands = STFT(statistics.sfreq).freqs, []
    for k, (low, high) in enumerate(_band_edges(freqs)):
        if low >= group.highest:
            break
        quiet, protection = median[k] * ~is_source, _SLOW_PROTECTION
        if group.separates_artifacts:
            protection = _DISTINCT_PROTECTION
        if low >= FAST:  # of a muscle, keep only what 1/f would leave of its rhythms
            falling = rhythms * np.mean(_RHYTHMS) / np.sqrt(low * min(high, freqs[-1]))
            quiet[is_muscle] = np.minimum(quartile[k], falling)[is_muscle]
            protection = float(np.interp(len(basis), (19, 64), _FAST_PROTECTION))
        total = max(np.sum(centred**2 * quiet), 1e-4 * mean[k].sum(), 1e-12)
        least = float(protection * total / len(brain))
        steady = (patterns * quiet) @ patterns.T
        steady += protection * (common * quiet) @ common.T
        # The more that external fields swamp the rest, the less a filter may pass them.
        outside = (external * quiet) @ external.T
        steady += np.trace(outside) / total * outside
        usual = (patterns * np.maximum(mean[k], quiet)) @ patterns.T + least * brain
        alone = np.linalg.solve(usual, electrodes.T).T
        alone /= np.maximum((alone * electrodes).sum(axis=1, keepdims=True), 1e-30)
        gaussian = Gaussian(steady + spikes, brain, artifacts, least)
        bins = slice(*np.searchsorted(freqs, [low, high]).tolist())
        bands.append(Band(bins, low, gaussian, quiet.astype("f4"), alone.astype("f4")))

    # The components' filters, or the best ones if they need other sensors too.
    weighted = patterns * mean[:-2].mean(axis=0)
    filters = weighted.T @ np.linalg.pinv(weighted @ patterns.T, 1e-10, hermitian=True)
    return CovarianceModel(
        group=group,
        scales=scales,
        basis=basis,
        filters=filters.astype("f4"),
        is_muscle=is_muscle,
        is_source=is_source,
        source_powers=mean[0, is_source],
        is_certain=roles[is_source] == Role.CERTAIN,
        bands=bands,
    )


def _gains(head: Head, group: SensorGroup, scales: Array) -> Array:
    """Return what takes a head's units to the patterns', as (n_rows, 1)."""
    gains, types = head.units / scales[:, 0], group.sensors.types[group.rows]
    for kind in set(types):
        gains[types == kind] = np.median(gains[types == kind])
    return (gains / np.median(gains))[:, None]


def _band_edges(freqs: Array) -> list[tuple[float, float]]:
    """List the bands in Hz that a spectrum has enough bins for."""
    edges = [edge for edge in _EDGES if np.sum(freqs >= edge) >= _FEWEST_BINS]
    return list(pairwise([*edges, np.inf]))
