"""What the brain and the artifacts look like at one kind of sensor, in each band."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..._core.samples import Array, as_real
from ..._sensors.head import Head
from ..detect.blinks import REACH
from ..detect.components import Evidence
from ..detect.judge import Verdicts
from ..detect.line_noise import mains_bins
from .stft import Framing, mirrored
from .wiener import Model, mean_square

# Hz. Rhythms and brain events lie below FAST, and muscle is clearest above MUSCLE.
FAST, MUSCLE = 14.0, 25.0
_EDGES = 0.0, 6.0, FAST, MUSCLE, 45.0, 90.0, np.inf
_FEWEST_BINS = 4
_MOST_FRAMES = 400  # that the usual powers are taken from
_RHYTHMS = 4.0, FAST  # Hz, where the brain's power is surest
_FLAT = 0.5  # a component's power above MUSCLE over that there; the brain's is far less
# The least level of the cortex, as a multiple of the usual power. Over few channels a
# muscle's map is much like the cortex's, and that much protection would shield it.
_PROTECTION, _PROTECTION_OF_FEW = 4.0, 2.5
_FEW, _MANY = 19, 64
_SENSOR_NOISE = 1e-3  # of that level
_SENSOR_NOISE_NO_HEAD = 0.02  # the data show only the maps that were active


@dataclass(frozen=True)
class Band:
    """The model of one band, whose patterns are the channels', muscles' and eyes'."""

    bins: slice
    low: float
    model: Model
    quiet: Array  # each component's power that counts as the brain's
    sensitivity: Array  # what a variance of 1 along each pattern is, against the brain
    channel_filters: Array  # for what each channel has alone


@dataclass(frozen=True)
class Scene:
    """One kind of sensor, in an orthonormal basis of what its channels span."""

    basis: Array  # channels × dimensions
    filters: Array  # from there to the components' amplitudes
    is_muscle: Array  # flags for the components
    is_eye: Array
    bands: list[Band]
    calm: Array  # spectra of some calm frames, below FAST

    @cached_property
    def channels(self) -> slice:
        """Where the single channels lie among the patterns."""
        return slice(0, len(self.basis))

    @cached_property
    def muscles(self) -> slice:
        """Where the components that may hold muscle lie."""
        return slice(self.channels.stop, self.channels.stop + int(self.is_muscle.sum()))

    @cached_property
    def eyes(self) -> slice:
        """Where the average blink lies, and after it the components of the eyes."""
        return slice(self.muscles.stop, None)


def describe_scene(
    evidence: Evidence, verdicts: Verdicts, rows: Array, basis: Array, head: Head | None
) -> Scene:
    """Sort the components into brain, eyes and muscle, and measure each band."""
    framing = Framing(evidence.sfreq)
    patterns = basis.T @ evidence.patterns[rows]
    sizes = np.maximum(np.linalg.norm(patterns, axis=0), 1e-12)
    spectra = _some_spectra(evidence, framing)
    spectra *= sizes[:, None].astype(np.float32)
    patterns = patterns / sizes
    freqs, has_no_hum = framing.freqs, np.ones(len(framing.freqs), bool)
    for on, _ in mains_bins(freqs, evidence.info).values():
        has_no_hum &= ~on

    def powers(low: float, high: float) -> Array:
        bins = (freqs >= low) & (freqs < high) & has_no_hum & (freqs > 0)
        return mean_square(as_real(np.ascontiguousarray(spectra[:, :, bins])))

    kinds = np.array([verdicts.kind_of.get(k, "") for k in range(len(sizes))])
    rhythms = np.median(powers(*_RHYTHMS), axis=0)
    is_eye, is_muscle = kinds == "eog", kinds == "muscle"
    top = min(evidence.info["lowpass"], 0.47 * evidence.sfreq, 70.0)
    if top >= MUSCLE + _FEWEST_BINS and evidence.info["highpass"] <= 6:
        is_flat = np.median(powers(MUSCLE, top), axis=0) > _FLAT * rhythms
        is_muscle |= is_flat & ~is_eye & (kinds != "ecg") & evidence.on_scalp
    blink = basis.T @ _blink_pattern(evidence, verdicts)[rows]
    blink /= max(np.linalg.norm(blink), 1e-12)
    artifacts = np.column_stack(
        [basis.T, patterns[:, is_muscle], blink, patterns[:, is_eye]]
    )
    brain = _brain(head, basis, patterns, rhythms * ~is_eye)

    bands = []
    edges = [edge for edge in _EDGES[:-1] if np.sum(freqs >= edge) >= _FEWEST_BINS]
    for low, high in pairwise([*edges, np.inf]):
        power = powers(low, high)
        quiet = np.median(power, axis=0) * ~is_eye
        if low >= FAST:  # of a muscle, keep only what 1/f would leave of its rhythms
            middle = np.sqrt(low * min(high, freqs[-1]))
            course = rhythms * np.mean(_RHYTHMS) / middle
            least = np.minimum(np.quantile(power, 0.25, axis=0), course)
            quiet[is_muscle] = least[is_muscle]
        bins = slice(*np.searchsorted(freqs, [low, high]).tolist())
        bands.append(
            _band(
                bins, low, patterns, quiet, power.mean(axis=0), brain, artifacts, basis
            )
        )
    slow = as_real(np.ascontiguousarray(spectra[:, :, freqs < FAST]))
    filters = _filters(patterns, spectra).astype(np.float32)
    return Scene(
        basis, filters, is_muscle, is_eye, bands, patterns.astype(np.float32) @ slow
    )


def _some_spectra(evidence: Evidence, framing: Framing) -> Array:
    """Transform frames of the components that are spread over the recording."""
    length, frames = 2 * framing.hop, []
    longest = min(length, max(evidence.components.spans))
    starts = evidence.components.windows(longest, max(longest // 2, 1))
    most = min(_MOST_FRAMES, max(len(starts) // 6, 80))
    for start in starts[:: (len(starts) - 1) // most + 1]:
        columns = start + mirrored(0, length, longest)
        frames.append(framing.spectra(evidence.sources[:, columns])[0])
    return np.array(frames)


def _blink_pattern(evidence: Evidence, verdicts: Verdicts) -> Array:
    average, _ = evidence.locked(verdicts.findings["eog"].events, REACH, REACH)
    patterns, sizes, _ = np.linalg.svd(evidence.patterns @ average, full_matrices=False)
    return patterns[:, 0] * sizes[0]


def _brain(head: Head | None, basis: Array, patterns: Array, powers: Array) -> Array:
    """Give the covariance of the head's cortex, or else that of the data's rhythms."""
    if head is None:
        covariance = (patterns * powers) @ patterns.T
        covariance /= max(covariance.diagonal().mean(), 1e-30)
        return covariance + _SENSOR_NOISE_NO_HEAD * np.eye(len(covariance))
    return basis.T @ head.covariance @ basis + _SENSOR_NOISE * np.eye(basis.shape[1])


def _filters(patterns: Array, spectra: Array) -> Array:
    """Give the components' filters, or the best ones if they need other sensors too."""
    powers = mean_square(as_real(spectra)).mean(axis=0)
    weighted = patterns * powers
    return weighted.T @ np.linalg.pinv(weighted @ patterns.T, 1e-10, hermitian=True)


def _band(
    bins: slice,
    low: float,
    patterns: Array,
    quiet: Array,
    mean: Array,
    brain: Array,
    artifacts: Array,
    basis: Array,
) -> Band:
    fewest = _PROTECTION_OF_FEW if low >= FAST else _PROTECTION
    protection = np.interp(len(basis), (_FEW, _MANY), (fewest, _PROTECTION))
    least = protection * max(quiet.sum(), 1e-4 * mean.sum(), 1e-12) / len(brain)
    steady = (patterns * quiet) @ patterns.T
    against = np.linalg.solve(steady + least * brain, artifacts)
    usual = (patterns * np.maximum(mean, quiet)) @ patterns.T + least * brain
    alone = np.linalg.solve(usual, basis.T).T
    alone /= np.maximum((alone * basis).sum(axis=1, keepdims=True), 1e-30)
    steady, brain, artifacts, alone, quiet, sensitivity = (
        values.astype(np.float32)
        for values in (
            steady,
            brain,
            artifacts,
            alone,
            quiet,
            (against * artifacts).sum(axis=0),
        )
    )
    model = Model(steady, brain, float(least), artifacts)
    return Band(bins, low, model, quiet, sensitivity, alone)
