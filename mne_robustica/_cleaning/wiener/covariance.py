"""The covariance model: what the brain and the artifacts look like, in each band."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._core.samples import Array
from ..._sensors.head import CHILD, SENSOR_NOISE, model_head
from ..base.components import Components
from ..kinds.eyes.detection import is_decisive
from ..kinds.line_noise import near
from ..model import Model
from .gaussian import Gaussian
from .stft import STFT, mirrored

# Hz. Rhythms and brain events lie below FAST, and muscle is clearest above MUSCLE.
FAST, MUSCLE = 14.0, 25.0
_EDGES = 0.0, 6.0, FAST, MUSCLE, 45.0, 90.0
_RHYTHMS = 4.0, FAST  # Hz, where the brain's power is surest
_FEWEST_BINS = 4
_MOST_FRAMES = 400  # that the usual powers are taken from
_FLAT = 0.3  # a component's power above MUSCLE over its rhythms'; 1/f gives 0.2
# The least level of the cortex, as a multiple of the usual power: below FAST, and above
# it on 19 and on 64 channels. Over few, a muscle's map is much like the cortex's, and
# would be shielded. More below FAST would shield small saccades.
_SLOW_PROTECTION, _FAST_PROTECTION = 8.0, (2.5, 6.0)
_BRAIN_IN_EYES = 0.3  # of the quiet power that their components have above FAST


@dataclass(frozen=True)
class Band:
    """The model of one band. Its patterns are the channels', muscles' and sources'."""

    bins: slice
    low: float  # Hz
    gaussian: Gaussian
    quiet: Array  # each component's power that counts as the brain's
    channel_filters: Array  # for what each channel has alone


@dataclass(frozen=True)
class CovarianceModel:
    """One kind of sensor, in an orthonormal basis of what its channels span."""

    rows: Array  # among the ICA's channels
    basis: Array  # (n_rows, n_dimensions)
    has_head: bool
    shows_eyes: bool  # their maps alone tell them from the cortex
    filters: Array  # from there to the components' amplitudes
    is_muscle: Array  # flags for the components that may hold muscle
    is_source: Array  # and for those modelled in every band: eyes, and the user's
    source_labels: Array  # of the latter
    source_powers: Array  # their mean power in the slowest band
    is_certain: Array  # flags for the latter too: the user's word needs no evidence
    bands: list[Band]

    @property
    def channels(self) -> slice:
        """Where the single channels lie among the patterns."""
        return slice(0, len(self.basis))

    @property
    def sources(self) -> slice:
        """Where the sources lie, after the muscles."""
        return slice(len(self.basis) + int(self.is_muscle.sum()), None)


def band_edges(freqs: Array) -> list[tuple[float, float]]:
    """List the bands in Hz that a spectrum has enough bins for."""
    edges = [edge for edge in _EDGES if np.sum(freqs >= edge) >= _FEWEST_BINS]
    return list(pairwise([*edges, np.inf]))


def measure_band_powers(components: Components, peaks: Array) -> Array:
    """Compute the lower quartile, median and mean of each component's power in a frame.

    The result is (3, n_bands + 2, n_components). The last two bands are those of the
    rhythms, and of muscle. Steady peaks do not count.
    """
    stft, courses, info = STFT(components.sfreq), components.courses, components.info
    length = min(2 * stft.hop, max(courses.spans))
    starts = courses.frame_starts(length, overlap=True)
    columns = mirrored(0, 2 * stft.hop, length)
    top = min(info["lowpass"], 0.47 * components.sfreq, 70.0)
    top *= top >= MUSCLE + _FEWEST_BINS and info["highpass"] <= 6
    freqs, bands = stft.freqs, [*band_edges(stft.freqs), _RHYTHMS, (MUSCLE, top)]
    weights = np.array([(freqs >= low) & (freqs < high) for low, high in bands], float)
    weights *= np.where((freqs > 0) & ~near(freqs, peaks), 1, 1e-6)
    weights /= 2 * np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)
    powers = [
        weights @ np.abs(stft.spectra(courses.data[:, start + columns])[0].T) ** 2
        for start in starts[:: (len(starts) - 1) // _MOST_FRAMES + 1]
    ]
    return np.array(
        [*np.quantile(powers, [0.25, 0.5], axis=0), np.mean(powers, axis=0)]
    )


def covariance_models(model: Model, labels: list[str]) -> list[CovarianceModel]:
    """Model each kind of sensor outside the skull on its own."""
    layout, scales = model.fitted_sensors, model.scales[model.fitted]
    covariance = model.covariance / np.outer(scales, scales)
    is_meg, models = np.isin(layout.types, ("mag", "grad")), []
    for group in (layout.eeg, is_meg, layout.scalp & ~layout.eeg & ~is_meg):
        rows = np.flatnonzero(group)
        if len(rows) > 1 and covariance[rows, rows].any():
            variances, axes = np.linalg.eigh(covariance[np.ix_(rows, rows)])
            basis = axes[:, variances > 1e-10 * variances[-1]]
            models.append(_model_group(model, labels, rows, basis))
    return models


def _model_group(
    model: Model, labels: list[str], rows: Array, basis: Array
) -> CovarianceModel:
    """Sort the components into brain, muscle and sources, and model each band."""
    layout, everywhere = model.fitted_sensors, model.ica.get_components()
    patterns = basis.T @ everywhere[rows]
    sizes = np.maximum(np.linalg.norm(patterns, axis=0), 1e-12)
    patterns = patterns / sizes
    quartile, median, mean = model.band_powers * sizes**2
    rhythms, fast = median[-2:]

    overruled = model.overruled(labels)
    kinds = np.where(overruled, labels, model.detected)
    is_usual_muscle = (kinds == "muscle") & ("muscle" in model.params.kinds)
    is_source = (kinds == "eog") | (overruled & ~is_usual_muscle)
    on_scalp = np.sum(everywhere[layout.scalp] ** 2, 0) > np.sum(everywhere**2, 0) / 2
    is_flat = (fast > _FLAT * rhythms) & on_scalp & (kinds != "ecg")
    is_muscle = ((kinds == "muscle") | is_flat) & ~is_source
    # The muscles of the forehead and of the eyes themselves have much the eyes' maps.
    is_muscle |= (kinds == "eog") & ~overruled
    artifacts = np.hstack([basis.T, patterns[:, is_muscle], patterns[:, is_source]])

    head = model_head(layout, CHILD) if layout.eeg[rows[0]] else None
    centred = patterns  # what the reference electrode adds is no measure of the cortex
    if head is None:
        brain = (patterns * rhythms * ~is_source) @ patterns.T
        brain /= max(brain.diagonal().mean(), 1e-30)
        brain += 2 * SENSOR_NOISE * np.eye(len(brain))  # silent sources are missing
    else:
        brain = basis.T @ head.covariance @ basis
        brain += SENSOR_NOISE * np.eye(len(brain))
        if layout.has_neutral_average:
            centred = basis.T @ head.centring @ basis @ patterns

    common = patterns - centred

    freqs, bands = STFT(model.info["sfreq"]).freqs, []
    for k, (low, high) in enumerate(band_edges(freqs)):
        quiet, protection = median[k] * ~is_source, _SLOW_PROTECTION
        if low >= FAST:  # of a muscle, keep only what 1/f would leave of its rhythms
            falling = rhythms * np.mean(_RHYTHMS) / np.sqrt(low * min(high, freqs[-1]))
            quiet[is_muscle] = np.minimum(quartile[k], falling)[is_muscle]
            quiet[is_source] *= _BRAIN_IN_EYES
            protection = float(np.interp(len(basis), (19, 64), _FAST_PROTECTION))
        total = np.sum(centred**2 * quiet)
        least = protection * max(total, 1e-4 * mean[k].sum(), 1e-12) / len(brain)
        steady = (patterns * quiet) @ patterns.T
        steady += protection * (common * quiet) @ common.T
        usual = (patterns * np.maximum(mean[k], quiet)) @ patterns.T + least * brain
        alone = np.linalg.solve(usual, basis.T).T
        alone /= np.maximum((alone * basis).sum(axis=1, keepdims=True), 1e-30)
        gaussian = Gaussian(steady, brain, artifacts, float(least))
        bins = slice(*np.searchsorted(freqs, [low, high]).tolist())
        bands.append(Band(bins, low, gaussian, *_single(quiet, alone)))

    # The components' filters, or the best ones if they need other sensors too.
    weighted = patterns * mean[:-2].mean(axis=0)
    filters = weighted.T @ np.linalg.pinv(weighted @ patterns.T, 1e-10, hermitian=True)
    return CovarianceModel(
        rows,
        basis,
        head is not None,
        head is not None and is_decisive(model.fitted_sensors.sources),
        filters.astype(np.float32),
        is_muscle,
        is_source,
        np.array(labels)[is_source],
        mean[0, is_source],
        overruled[is_source],
        bands,
    )


def _single(*arrays: Array) -> list[Array]:
    return [values.astype(np.float32) for values in arrays]
