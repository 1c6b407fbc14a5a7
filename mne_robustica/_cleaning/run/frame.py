"""A stream's newest second, as a plan cleans it: from the past alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from ..._core.samples import Array, as_real
from ..base.history import History, Timing
from ..base.signals import mean_square
from ..base.sinusoids import SHORTEST, SinusoidTracker
from ..base.triggers import Trigger
from ..plan import Plan
from ..wiener.drift import DRIFT_FREE, newest_drift
from ..wiener.estimate import Estimator, EyeEvents
from ..wiener.stft import STFT

_FALL = 0.15  # of the lag: the end of a frame's taper
# Operators are estimated again at this age in seconds, and sooner if they leave this
# many times as much power in the newest samples as they did in their own frame, on
# average over the components.
_OLDEST, _RISE = 0.45, 1.3
_FLOOR = 0.1  # of the mean power, for a component that the operators remove whole
# A limit on the work: estimates in a second on average, and how many can be saved up.
_MOST_ESTIMATES, _SAVED = 4.5, 40.0


class NewestFrame:
    """A ``Segment`` that moves on with each hop. Only its output's samples are used."""

    def __init__(
        self, plan: Plan, history: History, timing: Timing, side: list[str]
    ) -> None:
        self.plan, self.history, self.timing, self.side = plan, history, timing, side
        self.sfreq = plan.model.info["sfreq"]
        self.length = 2 * STFT(self.sfreq).hop
        self.fall = max(round(_FALL * timing.lag), 1)
        taper = _taper(self.length, self.fall)
        seconds = timing.hop / self.sfreq
        self.filters = {
            x: _LiveFilter(x, timing.output, seconds, taper) for x in plan.estimators
        }
        self.trackers: dict[bytes, SinusoidTracker] = {}
        self.data, self.rows = history.data, np.arange(len(history.data))
        self.surroundings, self.n_earlier = history.data, timing.memory - self.length
        self.judge_eyes: Callable[[], EyeEvents] | None = None
        self.set_aside: list[Callable[[], None]] = []
        self.drifts = False

    def artifacts(self) -> tuple[Array, bool]:
        """Return those of the output's samples, and whether the removal has failed."""
        model, (data, valid) = self.plan.model, (self.history.data, self.history.valid)
        if valid.sum() < SHORTEST * self.sfreq:
            for own in self.filters.values():
                own.age = np.inf
            return np.zeros_like(data[:, self.timing.output]), True
        # A channel that stays far from zero shows a drift, whatever the header says.
        sound = data if valid.all() else data[:, valid]
        offsets = np.maximum(sound.min(axis=1), -sound.max(axis=1))
        has_offsets = bool(np.any(offsets > model.fitted_levels.usual))
        self.drifts = model.info["highpass"] < DRIFT_FREE or has_offsets
        slow = newest_drift(data, valid, self.sfreq, self.length) if self.drifts else 0
        self.data = data[:, -self.length :] - slow
        # Up to the end of a fault, the surroundings hold the first value after it.
        first = np.flatnonzero(~valid).max(initial=-1) + 1
        self.surroundings = data
        if 0 < first < len(valid):
            self.surroundings = data[:, np.arange(len(valid)).clip(first)]
        given = self.data[:, self.timing.output].copy()
        self.plan.clean(self)
        has_failed = any(own.is_unrepaired for own in self.filters.values())
        return given - self.data[:, self.timing.output], has_failed

    def trace(self, trigger: Trigger) -> Array:
        if trigger.channel in self.side:
            return self.history.side[self.side.index(trigger.channel)]
        return trigger.weights @ self.surroundings  # zeros, if its channel is missing

    def watch_eyes(self, judge: Callable[[], EyeEvents]) -> None:
        self.judge_eyes = judge

    def fit_sinusoids(self, peaks: Array) -> Callable[[Array], None]:
        if (tracker := self.trackers.get(peaks.tobytes())) is None:
            weights = _taper(self.timing.memory, self.fall) ** 2
            tracker = SinusoidTracker(peaks, self.sfreq, weights)
            self.trackers[peaks.tobytes()] = tracker
        amplitudes = tracker.amplitudes(self.history.data, self.history.valid)

        def add(matrices: Array) -> None:
            self.data += tracker.signal(matrices @ amplitudes, self.length)

        return add

    def remove_transients(self, estimator: Estimator) -> None:
        rows, own = estimator.model.group.rows, self.filters[estimator]
        frame = self.data[rows].astype(np.float32)
        frame[:, ~self.history.valid[-self.length :]] = 0
        self.data[rows, self.timing.output] -= own(frame, self._ocular, self.drifts)

    def _ocular(self) -> Array:
        """Judge the eyes' events, which costs too much for every hop."""
        if self.judge_eyes is None:
            return np.zeros(1)
        events = self.judge_eyes()
        weights = (events.samples.clip(0) / self.length) ** 2  # the newer, the more
        return events.ocular(np.zeros_like(events.samples), weights, 1)

    def __getstate__(self) -> dict[str, Any]:
        """Let a stream be pickled. Each hop gets its judge anew."""
        return vars(self) | {"judge_eyes": None}


class _LiveFilter:
    """One Wiener filter, with its operators: the matrices that each band loses.

    Applying them costs little, and estimating them much. So they are kept from hop to
    hop, until they are old or the newest samples hold something new.
    """

    def __init__(
        self, estimator: Estimator, output: slice, seconds: float, taper: Array
    ) -> None:
        self.estimator, self.output, self.taper = estimator, output, taper
        self.to_basis, self.seconds = estimator.to_basis.astype(np.float32), seconds
        self.operators: dict[float, Array] = {}
        self.is_unrepaired = False
        self.powers = np.ones(1)  # that they left of each component, in their frame
        self.age, self.credit = np.inf, _SAVED

    def __call__(
        self, frame: Array, ocular: Callable[[], Array], drifts: bool
    ) -> Array:
        """Take (n_channels, n_times), and return the artifacts of its output."""
        output, filters = self.output, self.estimator.model.filters
        values = self.to_basis @ frame * self.taper
        spectra = fft.rfft(values)
        self.age += self.seconds
        self.credit = min(self.credit + _MOST_ESTIMATES * self.seconds, _SAVED)
        is_due = self.age >= _OLDEST
        if not is_due:
            removed, newest = self._removed(spectra), slice(output.start, None)
            left = mean_square(filters @ (values[:, newest] - removed[:, newest]))
            rise = np.mean(left / self.powers) / mean_square(self.taper[newest])
            is_due = rise > _RISE and self.credit >= 1
        if is_due:
            estimate = self.estimator(spectra[None], ocular(), drifts)
            self.operators = {k: x.astype("f4") for k, x in estimate.operators.items()}
            removed = fft.irfft(estimate.spectra[0])
            left = mean_square(filters @ (values - removed))
            left += _FLOOR * left.mean() + 1e-20
            self.powers = left / mean_square(self.taper)
            self.is_unrepaired = bool(estimate.unrepaired[0])
            self.age = 0.0
            self.credit -= 1
        return self.estimator.to_channels @ (removed[:, output] / self.taper[output])

    def _removed(self, spectra: Array) -> Array:
        """Apply the operators to (n_dimensions, n_bins), and return the signal."""
        removed = np.zeros_like(spectra)
        for band in self.estimator.model.bands:
            if band.low in self.operators:
                own = as_real(np.ascontiguousarray(spectra[:, band.bins]))
                own = self.operators[band.low] @ own
                removed[:, band.bins] = own.view(np.complex64)
        return fft.irfft(removed)


def _taper(length: int, fall: int) -> Array:
    """Rise slowly and fall fast, with the energy of a recording's taper."""
    rising, falling = ((np.arange(n) + 0.5) / n for n in (length - fall, fall))
    return np.sin(np.pi / 2 * np.r_[rising, 1 + falling]).astype(np.float32)
