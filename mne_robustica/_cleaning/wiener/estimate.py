"""Decide what is artifact in some frames, band by band."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.samples import Array, as_real
from ..base.signals import mean_square, ramp
from ..options import ARTIFACTS
from .covariance import FAST, MUSCLE, Band, CovarianceModel
from .gaussian import Frames, fit_frames, wiener_estimate
from .transients import MOST_EVENTS, TransientFinder, Transients, transient_finder

_MOST_SLOW, MOST_FAST = 16, 48  # patterns of channels and muscles in one frame
# A pattern's strength is its power against the brain's. These strengths are needed:
_POP, _SLOW_EYES, _FAST_EYES, _MUSCLE = 4.0, 1.8, 20.0, 0.1
_MUSCLE_MATTERS = 0.1  # its power in a frame, over the usual power of a channel
# The eyes' slow variance is raised once they have surely moved, and so is any
# that the user has labelled. The Wiener estimate would otherwise leave a part of each.
_EYE_MARGIN, _USER_MARGIN = 20.0, 100.0
# A brain event of this size raises the brain's level, by this for each further unit.
_EVENT_SIZE, _EVENT_LEVEL = 0.5, 20.0
_EVENT_GUARD = 0.7  # exponent by which a raised level of the brain lowers the strengths
_MUSCLE_SLOPE = 2.0  # muscle's power below MUSCLE is at most this times that above
_MARGIN_FOR_TRANSIENTS = 3.0
_FEWEST_FOR_BURSTS = 7  # dimensions; over fewer, a rough map is much like a smooth one
_TOO_MUCH_LOST = 0.5  # of the slowest band's dimensions


@dataclass
class Estimate:
    """The artifacts in some frames, and which kinds they are."""

    spectra: Array  # (n_frames, n_dimensions, n_bins)
    touched: dict[str, Array]  # flags for the frames; pops are not among the bursts
    popped: Array  # flags, as (n_frames, n_channels)
    unrepaired: Array  # flags for the frames
    operators: dict[float, Array] = field(default_factory=dict)  # summed, by band


@dataclass
class _Fit:
    """One band's data, with the brain's level and each pattern's variance."""

    band: Band
    data: Array
    extra: Array  # each frame's own patterns: its bursts, and then its brain events
    levels: Array
    variances: Array


class Estimator:
    """Every kind competes for the data, but only those asked for are taken out."""

    def __init__(
        self,
        model: CovarianceModel,
        kinds: list[str],
        is_eeg: bool,
        min_evidence: float,
        most_fast: int,
    ) -> None:
        self.model, self.kinds, self.min_evidence = model, kinds, min_evidence
        self.find_transients: TransientFinder = transient_finder(model)
        self.finds_pops, self.most_fast = is_eeg, most_fast
        self.finds_bursts = (
            model.has_head and model.basis.shape[1] >= _FEWEST_FOR_BURSTS
        )

    def __call__(self, spectra: Array, has_eyes: Array, drifts: bool) -> Estimate:
        """Take spectra as (n_frames, n_dimensions, n_bins).

        ``has_eyes`` flags the frames in which the eyes may have moved. If the data
        drift, the first bin holds what is left of that, and is no evidence.
        """
        model, n_frames = self.model, len(spectra)
        slow = slice(self.find_transients.n_coefficients // 2)
        slow = slice(int(drifts), slow.stop)
        found = self.find_transients(_real(spectra, slow))
        found.bursts[:] *= self.finds_bursts
        # Most frames have none, and each pattern makes the matrices to invert larger.
        count = np.flatnonzero(found.bursts.any(axis=(0, 1))).max(initial=0) + 1
        found = found._replace(bursts=found.bursts[:, :, :count])
        # A movement hides the eyes' map, so there the eyes may have moved too.
        moving = np.linalg.norm(found.bursts, axis=1).max(axis=1) * (
            "burst" in self.kinds
        )
        found.ocular[:] = np.maximum(found.ocular, moving) * has_eyes
        fits = [self._fit(band, spectra, found, drifts) for band in model.bands]
        popped = self._gate(fits, found.ocular)

        touched = {kind: np.zeros(n_frames, bool) for kind in ARTIFACTS}
        touched["burst"] = found.bursts.any(axis=(1, 2)) & np.full(
            n_frames, "burst" in self.kinds
        )
        estimate = Estimate(
            np.zeros_like(spectra), touched, popped, np.zeros(n_frames, bool)
        )
        sizes = (found.sizes * np.linalg.norm(found.events, axis=1)).max(axis=1)
        goes = self._choose(fits, estimate)
        for fit in fits:
            if fit.band.low < FAST:
                fit.levels = np.maximum(
                    fit.levels,
                    _EVENT_LEVEL * (sizes - _EVENT_SIZE) * fit.band.gaussian.least,
                )
            self._take(fit, goes, estimate)
        if (moved := touched["burst"]).any():
            rest = _real(spectra[moved] - estimate.spectra[moved], slow)
            estimate.unrepaired[moved] |= (
                np.linalg.norm(self.find_transients(rest / 2).bursts, axis=1).max(
                    axis=1
                )
                > 0.9
            )
            # A burst that lies at one electrode is a pop.
            gone = mean_square(model.basis @ _real(estimate.spectra[moved], slow))
            alone = gone > gone.sum(axis=1, keepdims=True) / 2
            estimate.popped[moved] = alone
            touched["burst"][moved] = ~alone.any(axis=1)
        return estimate

    def _fit(self, band: Band, spectra: Array, found: Transients, drifts: bool) -> _Fit:
        """Fit the levels and variances, starting from the components' own powers."""
        model, is_fast = self.model, band.low >= FAST
        data = _real(spectra, band.bins)
        evidence = data[:, :, 2:] if drifts and band.low == 0 else data
        # A spike's fast part has the map of its slow part.
        weights = (
            ramp(found.sizes / _EVENT_SIZE) if is_fast else np.ones_like(found.sizes)
        )
        extra = np.dstack([found.bursts, found.events * np.sqrt(weights[:, None])])
        powers = mean_square(extra.swapaxes(1, 2) @ data)
        extra *= np.sqrt(_MARGIN_FOR_TRANSIENTS * powers)[:, None]

        powers = mean_square(model.filters @ evidence)
        channels = 0.3 * mean_square(band.channel_filters @ evidence)
        muscles = np.maximum(powers - band.quiet, 0.1 * band.quiet)[:, model.is_muscle]
        variances = np.hstack(
            [
                channels * (is_fast or self.finds_pops),
                muscles * is_fast,
                powers[:, model.is_source],
            ]
        )
        is_brain = ~model.is_source & ~model.is_muscle
        levels = powers[:, is_brain].sum(axis=1) / data.shape[1]
        # A burst leaks into every component.
        calm = 0.01 ** np.linalg.norm(found.bursts, axis=1).max(axis=1)
        variances *= calm[:, None]
        levels = np.maximum(levels * calm**2, band.gaussian.least)
        most = (self.most_fast if is_fast else _MOST_SLOW) + int(model.is_source.sum())
        fitted = fit_frames(
            band.gaussian, evidence, Frames(levels, variances, extra), most
        )
        # What the user has labelled goes, even where the cortex could explain it.
        own = fitted.variances[:, model.sources]
        own[:] = np.maximum(own, powers[:, model.is_source] * model.is_certain)
        return _Fit(band, data, extra, fitted.levels, fitted.variances)

    def _gate(self, fits: list[_Fit], ocular: Array) -> Array:
        """Set to zero what does not stand out, so that a clean frame stays as it is.

        Return flags for the channels that pop, as (n_frames, n_channels).
        """
        model, gates, muscles = self.model, [], []
        local = slice(model.sources.start)
        popped = np.zeros((len(ocular), len(model.basis)), bool)
        ceiling, excess, usual, top = None, 0, 0.0, np.zeros((len(ocular), 1))
        # One movement has both slow bands, and is clearest in the first. A faint
        # dimension goes along with a strong one, as the lids' turn does.
        own = self._strengths(fits[0])[:, model.sources]
        eyes = own.sum(axis=1, keepdims=True)
        moved = ramp(eyes / _SLOW_EYES) * ocular[:, None] * ramp(own + 0.03 * eyes)
        for fit in fits[::-1]:  # muscle is judged from the top down
            band, variances, strengths = fit.band, fit.variances, self._strengths(fit)
            gate, muscle = np.zeros((2, *variances.shape), np.float32)
            if self.finds_pops:
                gate[:, model.channels] = ramp(strengths[:, model.channels] / _POP)
            if band.low < FAST:
                popped |= gate[:, model.channels] > 0
                gate[:, model.sources] = _EYE_MARGIN * moved
            else:
                eyes = strengths[:, model.sources].sum(axis=1, keepdims=True)
                gate[:, model.sources] = ramp(eyes / _FAST_EYES)
                muscle[:, local] = ramp(strengths[:, local] / _MUSCLE)
                if band.low >= MUSCLE:
                    ceiling = _MUSCLE_SLOPE * variances[:, local]
                elif ceiling is None:
                    muscle[:, model.channels] = 0
                else:
                    limit = ceiling / np.maximum(variances[:, local], 1e-20)
                    muscle[:, local] *= np.minimum(limit, 1)
            gate[:, model.sources][:, model.is_certain] = _USER_MARGIN
            n_bins = band.bins.stop - band.bins.start
            excess += n_bins * variances * muscle
            if band.low >= MUSCLE:
                top = np.maximum(top, strengths[:, local].max(axis=1, keepdims=True))
            usual += n_bins * band.quiet.sum() / len(model.basis)
            gates.append(gate)
            muscles.append(muscle)
        # Muscle goes only from frames in which it matters somewhere.
        matters = ramp(
            np.max(excess, axis=1, keepdims=True)
            / usual
            / _MUSCLE_MATTERS
            / self.min_evidence
        ) * ramp(top)
        for fit, gate, muscle in zip(fits[::-1], gates, muscles, strict=True):
            if fit.band.low >= FAST:
                gate[:, model.channels] *= np.maximum(popped, matters)
            fit.variances = fit.variances * np.maximum(gate, muscle * matters)
        return popped

    def _strengths(self, fit: _Fit) -> Array:
        """Compute each pattern's power against the brain's, in each frame."""
        gaussian = fit.band.gaussian
        guard = (gaussian.least / fit.levels[:, None]) ** _EVENT_GUARD
        return fit.variances * gaussian.sensitivity * guard / self.min_evidence

    def _choose(self, fits: list[_Fit], estimate: Estimate) -> Array:
        """Flag each frame's patterns of the kinds asked for, and note which occur."""
        model, is_active = self.model, np.any([x.variances > 0 for x in fits], axis=0)
        kinds = np.full(is_active.shape, "muscle", np.array(ARTIFACTS).dtype)
        kinds[:, model.sources] = model.source_labels
        kinds[:, model.channels][estimate.popped] = "burst"
        goes = np.isin(kinds, self.kinds)
        goes[:, model.sources] = model.source_labels != "brain"
        for kind in ARTIFACTS:
            estimate.touched[kind] |= (goes & is_active & (kinds == kind)).any(axis=1)
        return goes

    def _take(self, fit: _Fit, goes: Array, estimate: Estimate) -> None:
        """Add the Wiener estimate of the kinds asked for, and note what it costs."""
        band, going = fit.band, fit.variances * goes
        # A frame that is left as it is costs nothing more.
        frames = going.any(axis=1) | estimate.touched["burst"]
        if not frames.any():
            return
        own = np.full(fit.extra.shape[2], "burst" in self.kinds)
        own[-MOST_EVENTS:] = False
        artifacts, estimate.operators[band.low], lost = wiener_estimate(
            band.gaussian,
            fit.data[frames],
            Frames(fit.levels[frames], fit.variances[frames], fit.extra[frames]),
            np.hstack([goes[frames], np.tile(own, (frames.sum(), 1))]),
        )
        estimate.spectra[frames, :, band.bins] = artifacts.view(complex)
        if band.low == 0:
            lost /= artifacts.shape[1]
            estimate.unrepaired[frames] = (lost > _TOO_MUCH_LOST) & self.finds_bursts


def _real(spectra: Array, bins: slice) -> Array:
    return as_real(np.ascontiguousarray(spectra[:, :, bins]))
