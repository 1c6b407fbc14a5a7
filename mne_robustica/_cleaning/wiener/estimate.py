"""Estimate the artifacts in some frames of one group of sensors, band by band."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._core.samples import Array, as_real
from ..base.signals import mean_square, ramp
from .covariance import FAST, NOISE, Band, CovarianceModel
from .gates import gated
from .gaussian import Frames, condensed, fit_frames, wiener_estimate
from .transients import MOST_EVENTS, TransientFinder, Transients

# Patterns of channels and muscles in one frame. They decide an estimate's time.
_MOST_SLOW, _MOST_FAST, _MOST_FAST_LIVE = 16, 48, 24
# A brain event of this size raises the brain's level, by this for each further unit.
_EVENT_SIZE, _EVENT_LEVEL = 0.5, 20.0
_BUSY = 1.3  # times a component's quiet power; at 1 kHz, chance gives 1.2 at most
_TRANSIENT_MARGIN = 3.0  # times the power found along a frame's own pattern
_OCULAR = 0.1, 0.5  # a frame's share of matched events: no eye movement, and surely one
_TOO_MUCH_LOST = 0.5  # of the slowest band's dimensions, for a frame to be unrepaired
_STILL_MOVING = 0.9  # or so surely a movement is left, even at half its size


class Wanted(NamedTuple):
    """What is to be removed. All else still competes for the data."""

    components: Array  # the share of each, from 0 to 1; only the sources count
    muscle: bool
    bursts: bool  # movements and pops

    def needs(self, model: CovarianceModel) -> bool:
        """Tell whether a group's filter would have anything to remove."""
        return self.muscle or self.bursts or any(self.components[model.is_source])


class EyeEvents(NamedTuple):
    """The peaks of the activity along the eyes' topographies."""

    samples: Array
    energies: Array
    matches: Array  # from 0 to 1: how surely each is an eye movement

    def ocular(self, frames: Array, weights: Array, n_frames: int) -> Array:
        """Rate frames from 0 to 1, by the share of that energy which is the eyes'.

        Each event lies in some ``frames`` with some ``weights``, as (n, n_events).
        """
        energies = weights * self.energies
        total, matched = (
            np.bincount(frames.ravel(), x.ravel(), n_frames)
            for x in (energies, energies * self.matches)
        )
        return np.interp(matched / np.maximum(total, 1e-300), _OCULAR, (0, 1))


@dataclass
class Estimate:
    """The artifacts in some frames, with flags for the frames that had each."""

    spectra: Array  # (n_frames, n_dimensions, n_bins)
    sources: Array  # (n_frames, n_sources)
    muscle: Array
    movement: Array
    popped: Array  # (n_frames, n_channels)
    unrepaired: Array
    # By each band's lowest Hz: the sum over the frames of the matrices that gave them.
    operators: dict[float, Array] = field(default_factory=dict)


class Estimator:
    """The Wiener filter of one group of sensors."""

    def __init__(
        self, model: CovarianceModel, wanted: Wanted, min_evidence: float, is_live: bool
    ) -> None:
        self.model, self.wanted, self.min_evidence = model, wanted, min_evidence
        self.most_fast = _MOST_FAST_LIVE if is_live else _MOST_FAST
        self.find_transients = TransientFinder(model)
        self.to_basis = (model.basis / model.scales).T  # from the channels' own units
        self.to_channels = model.scales * model.basis

    def __call__(self, spectra: Array, ocular: Array, drifts: bool) -> Estimate:
        """Take spectra as (n_frames, n_dimensions, n_bins).

        ``ocular`` says from 0 to 1 how surely the eyes moved in each. If the data
        drift, the first bin holds what is left of that, and is no evidence.
        """
        model, wanted = self.model, self.wanted
        # 1. Is a frame's slow activity the eyes', a brain event, or a movement? A
        # movement hides the eyes' pattern, so there the eyes may have moved too.
        slow = slice(1 if drifts else 0, self.find_transients.n_bins)
        found = self.find_transients(_real(spectra, slow), ocular)
        ocular = np.maximum(ocular, found.moving if wanted.bursts else 0)

        # 2. Fit each pattern's variance, and keep those that exceed the background.
        data = [_real(spectra, band.bins) for band in model.bands]
        fits = [
            self._fit_busy(band, own, found, drifts)
            for band, own in zip(model.bands, data, strict=True)
        ]
        fits, popped = gated(model, fits, ocular, self.min_evidence)

        # 3. Choose the share of each pattern to remove, as (n_frames, n_patterns).
        is_removed = np.full(fits[0].variances.shape, float(wanted.muscle))
        is_removed[:, model.channels][popped] = wanted.bursts
        is_removed[:, model.sources] = wanted.components[model.is_source]
        is_active = (is_removed > 0) & np.any(
            [fit.variances > 0 for fit in fits], axis=0
        )
        is_active[:, model.channels] &= ~popped
        estimate = Estimate(
            spectra=np.zeros_like(spectra),
            sources=is_active[:, model.sources],
            muscle=is_active[:, model.local].any(axis=1),
            movement=(found.moving > 0) & wanted.bursts,
            popped=popped & wanted.bursts,
            unrepaired=np.zeros(len(spectra), bool),
        )

        # 4. Take their Wiener estimate. A large brain event raises the brain's level.
        event = (found.sizes * np.linalg.norm(found.events, axis=1)).max(axis=1)
        for band, own, fit in zip(model.bands, data, fits, strict=True):
            if band.low < FAST:
                raised = _EVENT_LEVEL * (event - _EVENT_SIZE) * band.gaussian.least
                fit = fit._replace(levels=np.maximum(fit.levels, raised))
            self._add(band, own, fit, is_removed, estimate)
        self._check_movements(spectra, slow, estimate)
        return estimate

    def _fit_busy(
        self, band: Band, data: Array, found: Transients, drifts: bool
    ) -> Frames:
        """Fit a band. In the highest, a frame with only its usual noise is spared that.

        At 1 kHz that band has most of the coefficients, so its powers are precise.
        """
        model = self.model
        if band.low < NOISE or model.is_certain.any():
            return self._fit(band, data, found, drifts)
        is_busy = np.any(mean_square(model.filters @ data) > _BUSY * band.quiet, axis=1)
        n_extra = found.bursts.shape[2] + found.events.shape[2]
        fit = Frames(
            levels=np.full(len(data), band.gaussian.least),
            variances=np.zeros((len(data), band.gaussian.patterns.shape[1])),
            extra=np.zeros((*data.shape[:2], n_extra)),
        )
        if is_busy.any():
            found = Transients(*(values[is_busy] for values in found))
            busy = self._fit(band, data[is_busy], found, drifts)
            for whole, own in zip(fit, busy, strict=True):
                whole[is_busy] = own
        return fit

    def _fit(self, band: Band, data: Array, found: Transients, drifts: bool) -> Frames:
        """Fit the levels and variances, starting from the components' own powers."""
        model, is_fast = self.model, band.low >= FAST
        events = found.events
        if is_fast:  # a spike's fast part has the pattern of its slow part
            events = events * np.sqrt(ramp(found.sizes / _EVENT_SIZE)[:, None])
        extra = np.dstack([found.bursts, events])
        has_drift = drifts and band.low == 0
        evidence = condensed(data[:, :, 2:] if has_drift else data)
        along = mean_square(extra.swapaxes(1, 2) @ (data if has_drift else evidence))
        extra *= np.sqrt(_TRANSIENT_MARGIN * along)[:, None]

        powers = mean_square(model.filters @ evidence)
        channels = mean_square(band.channel_filters @ evidence)
        excess = np.maximum(powers - band.quiet, 0)
        muscles = excess[:, model.is_muscle]
        if not is_fast:
            muscles[:] = 0
        variances = np.hstack([channels, muscles, powers[:, model.is_source]])
        is_brain = ~model.is_source & ~model.is_muscle
        levels = powers[:, is_brain].sum(axis=1) / data.shape[1]
        levels = np.maximum(levels, band.gaussian.least)
        start = Frames(levels, variances, extra)
        most = (self.most_fast if is_fast else _MOST_SLOW) + len(model.is_certain)
        fit = fit_frames(band.gaussian, evidence, start, most)
        # A certain source is removed even where the cortex could explain it.
        own = fit.variances[:, model.sources]
        own[:] = np.maximum(own, powers[:, model.is_source] * model.is_certain)
        return fit

    def _add(
        self,
        band: Band,
        data: Array,
        fit: Frames,
        is_removed: Array,
        estimate: Estimate,
    ) -> None:
        """Add one band to the estimate. Frames with nothing to remove are skipped."""
        frames = (fit.variances * is_removed).any(axis=1) | estimate.movement
        if not frames.any():
            return
        may_be_rhythm = np.full(is_removed.shape[1], band.low >= FAST)
        may_be_rhythm[self.model.sources] = False
        of_extra = np.full((frames.sum(), fit.extra.shape[2]), self.wanted.bursts)
        of_extra[:, -MOST_EVENTS:] = False
        artifacts, estimate.operators[band.low], lost = wiener_estimate(
            band.gaussian,
            data[frames],
            Frames(*(values[frames] for values in fit)),
            np.hstack([is_removed[frames], of_extra]),
            may_be_rhythm,
        )
        estimate.spectra[frames, :, band.bins] = artifacts.view(complex)
        if band.low == 0 and self.find_transients.finds_bursts:
            estimate.unrepaired[frames] = lost / data.shape[1] > _TOO_MUCH_LOST

    def _check_movements(self, spectra: Array, slow: slice, estimate: Estimate) -> None:
        """Flag the movements that are still there. One at one electrode was a pop."""
        if not (moved := estimate.movement.copy()).any():
            return
        rest = _real(spectra[moved] - estimate.spectra[moved], slow)
        left = self.find_transients(rest / 2, np.zeros(len(rest))).moving
        estimate.unrepaired[moved] |= left > _STILL_MOVING
        removed = mean_square(self.model.basis @ _real(estimate.spectra[moved], slow))
        estimate.popped[moved] = removed > removed.sum(axis=1, keepdims=True) / 2
        estimate.movement[moved] = ~estimate.popped[moved].any(axis=1)


def _real(spectra: Array, bins: slice) -> Array:
    """Return some bins as (n_frames, n_dimensions, 2 × n_bins) real coefficients."""
    return as_real(np.ascontiguousarray(spectra[:, :, bins]))
