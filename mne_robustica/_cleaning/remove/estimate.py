"""Decide what is artifact in some frames, band by band."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.samples import Array, as_real
from .covariance import FAST, MUSCLE, Band, Scene
from .transients import MOST_BURSTS, TransientFinder
from .wiener import fit_frames, mean_square

# The power along a pattern, over the brain's, from which it goes in full. It starts to
# go at half of that. Below FAST, where brain events are, the evidence must be strong.
_MUSCLE, _EYES, _POP = 0.15, 20.0, 8.0
_EVENT_GUARD = 0.7  # exponent by which a raised level of the brain raises these
_MUSCLE_SLOPE = 2.0  # muscle's power below MUSCLE is at most this times that above
# A Wiener filter leaves part of an artifact in, unless its variance is overstated.
_MARGIN_FOR_EYES, _MARGIN_FOR_TRANSIENTS = 8.0, 3.0


@dataclass
class Estimate:
    """The artifacts in some frames, and an account of them."""

    spectra: Array
    touched: dict[str, Array]  # flags for the frames; pops are not among the bursts
    popped: Array  # frames × channels
    lost: Array  # for each frame, the share of the lowest band's dimensions that went
    operators: dict[float, Array] = field(default_factory=dict)  # summed, by band


@dataclass(frozen=True)
class Estimator:
    """Every kind competes for the data, but only those asked for are taken out."""

    scene: Scene
    kinds: list[str]
    find_transients: TransientFinder
    finds_bursts: bool
    finds_pops: bool
    drifts: bool  # then the first bin holds what is left of the drift: no evidence

    def __call__(self, spectra: Array, has_blink: Array) -> Estimate:
        """Take spectra as (frames, dimensions, bins)."""
        n_frames, bands = len(spectra), self.scene.bands
        estimate = Estimate(
            np.zeros_like(spectra),
            {kind: np.zeros(n_frames, bool) for kind in ("eog", "muscle", "burst")},
            np.zeros((n_frames, len(self.scene.basis)), bool),
            np.zeros(n_frames),
        )
        slow = [band for band in bands if band.low < FAST]
        bursts, events = self.find_transients(_real(spectra, slice(slow[-1].bins.stop)))
        bursts *= self.finds_bursts
        events[has_blink] = 0  # by chance, any of them would hold some of the blink
        has_burst = np.abs(bursts).max(axis=(1, 2)) > 0
        estimate.touched["burst"] = has_burst & ("burst" in self.kinds)
        ceiling = None
        # Pops are found in the slow bands, and muscle is judged from the top down.
        for band in [*slow, *bands[: len(slow) - 1 : -1]]:
            data = _real(spectra, band.bins)
            evidence = data[:, :, 2:] if self.drifts and band.low == 0 else data
            extra = np.dstack(
                [_scaled(bursts, data), _scaled(events, data) * (band.low < FAST)]
            )
            start = self._start(band, evidence, has_burst)
            levels, variances = fit_frames(band.model, evidence, *start, extra)
            variances = self._gated(band, levels, variances, has_blink, ceiling)
            if band.low == MUSCLE:
                ceiling = _MUSCLE_SLOPE * variances[:, : self.scene.eyes.start]
            self._take(band, data, levels, variances, extra, estimate)
        return estimate

    def _start(self, band: Band, data: Array, has_burst: Array) -> tuple[Array, Array]:
        """Guess the levels and variances from the components' own powers."""
        scene, is_fast = self.scene, band.low >= FAST
        powers = mean_square(scene.filters @ data)
        eyes = powers[:, scene.is_eye] / 2
        channels = 0.3 * mean_square(band.channel_filters @ data)
        muscles = np.maximum(powers - band.quiet, 0.1 * band.quiet)[:, scene.is_muscle]
        blink = eyes.sum(axis=1, keepdims=True) + np.float32(band.model.least)
        variances = np.hstack(
            [channels * (is_fast or self.finds_pops), muscles * is_fast, blink, eyes]
        )
        levels = powers[:, ~scene.is_eye & ~scene.is_muscle].sum(axis=1) / data.shape[1]
        variances[has_burst] *= 0.01  # it leaks into every component
        levels[has_burst] = 0
        return np.maximum(levels, band.model.least), variances

    def _gated(
        self,
        band: Band,
        levels: Array,
        variances: Array,
        has_blink: Array,
        ceiling: Array | None,
    ) -> Array:
        """Set to zero what does not stand out, so that a clean frame stays as it is."""
        scene = self.scene
        guard = (band.model.least / levels[:, None]) ** _EVENT_GUARD
        strengths = variances * band.sensitivity * guard
        gates = np.zeros_like(variances)
        gates[:, scene.channels] = (
            _ramp(strengths[:, scene.channels] / _POP) * self.finds_pops
        )
        if band.low >= FAST:
            either = slice(scene.eyes.start)
            muscle = _ramp(strengths[:, either] / _MUSCLE)
            if band.low < MUSCLE and ceiling is not None:
                muscle *= np.minimum(
                    ceiling / np.maximum(variances[:, either], 1e-20), 1
                )
            elif band.low < MUSCLE:
                muscle[:, scene.channels] = 0
            gates[:, either] = np.maximum(gates[:, either], muscle)
        eyes = _ramp(strengths[:, scene.eyes].sum(axis=1, keepdims=True) / _EYES)
        if band.low < FAST:
            eyes[has_blink] = 1
        gates[:, scene.eyes] = eyes * (_MARGIN_FOR_EYES if band.low < FAST else 1)
        return variances * gates

    def _take(
        self,
        band: Band,
        data: Array,
        levels: Array,
        variances: Array,
        extra: Array,
        estimate: Estimate,
    ) -> None:
        """Add the Wiener estimate of the kinds asked for, and account for it."""
        scene, model = self.scene, band.model
        kinds = np.full(variances.shape, "muscle")
        kinds[:, scene.eyes] = "eog"
        if band.low < FAST:
            estimate.popped |= variances[:, scene.channels] > 0
        kinds[:, scene.channels][estimate.popped] = "burst"
        going = variances * np.isin(kinds, self.kinds)
        for kind in ("eog", "muscle"):
            estimate.touched[kind] |= ((going > 0) & (kinds == kind)).any(axis=1)
        # A frame that is left as it is costs nothing more.
        frames = going.any(axis=1) | estimate.touched["burst"]
        if not frames.any():
            return
        precisions = model.precisions(levels[frames], variances[frames], extra[frames])
        filters = model.filters(precisions) * going[frames, None]
        operators = model.patterns @ filters.swapaxes(1, 2)
        if estimate.touched["burst"].any():
            bursts = extra[frames, :, :MOST_BURSTS]
            operators += bursts @ (precisions @ bursts).swapaxes(1, 2)
        estimate.spectra[frames, :, band.bins] = (operators @ data[frames]).view(
            np.complex64
        )
        estimate.operators[band.low] = operators.sum(axis=0, dtype=float)
        if band.low == 0:
            estimate.lost[frames] = (
                np.trace(operators, axis1=1, axis2=2) / data.shape[1]
            )


def _real(spectra: Array, bins: slice) -> Array:
    return as_real(np.ascontiguousarray(spectra[:, :, bins]))


def _scaled(patterns: Array, data: Array) -> Array:
    powers = mean_square(patterns.swapaxes(1, 2) @ data)
    return patterns * np.sqrt(_MARGIN_FOR_TRANSIENTS * powers)[:, None]


def _ramp(ratios: Array) -> Array:
    return np.clip(2 * ratios - 1, 0, 1)
