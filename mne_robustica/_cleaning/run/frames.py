"""The targeted removal, on frames that end at the newest sample."""

import numpy as np
from scipy import fft

from ..._core.samples import Array, as_real
from ..base.history import History, Timing
from ..base.signals import mean_square
from ..kinds.heart.template import subtract_beats
from ..model import Model
from ..plan import TargetedRemoval
from ..wiener.drift import SinusoidTracker, drift
from ..wiener.estimate import Estimator
from ..wiener.stft import DRIFT_FREE

_SHORTEST = 0.2  # seconds; a shorter history holds no evidence
_FALL = 0.15  # of the lag: the end of a frame's taper
# Operators are estimated again at this age in seconds, and sooner if they leave this
# many times as much power in the newest samples as they did in their own frame, on
# average over the components.
_OLDEST, _RISE = 0.45, 1.3
_FLOOR = 0.1  # of the mean power, for a component that the operators take whole
# A limit on the work: estimates in a second on average, and how many can be saved up.
_MOST_ESTIMATES, _SAVED = 4.5, 40.0
_MOST_FAST = 24  # patterns of muscle in a frame; they decide an estimate's time


class TargetedHop:
    """Line noise, the heartbeat, then what comes and goes, as for a recording."""

    def __init__(
        self, model: Model, labels: list[str], timing: Timing, side: list[str]
    ) -> None:
        self.model, self.timing, self.side = model, timing, side
        self.removal = TargetedRemoval(model, labels, _MOST_FAST)
        self.sfreq, self.length = model.info["sfreq"], 2 * self.removal.stft.hop
        fall = max(round(_FALL * timing.lag), 1)
        self.sinusoids = SinusoidTracker(
            model.peaks, self.sfreq, _taper(timing.memory, fall) ** 2
        )
        self.groups = [
            _Group(estimator, model, timing, _taper(self.length, fall))
            for estimator in self.removal.estimators
        ]

    def __call__(self, history: History) -> tuple[Array, bool]:
        """Return the segment's artifacts, and whether they leave it unrepaired."""
        model, removal, segment = self.model, self.removal, self.timing.output
        data, valid, last = history.data, history.valid, slice(-self.length, None)
        artifacts = np.zeros_like(data[:, segment])
        if valid.sum() < _SHORTEST * self.sfreq:
            for group in self.groups:
                group.expire()
            return artifacts, True
        frame = data[:, last].copy()
        if len(model.peaks):
            # Peaks that are to stay are set aside, or they would be taken for muscle.
            amplitudes = self.sinusoids.amplitudes(data, valid)
            frame -= self.sinusoids.signal(removal.in_peaks @ amplitudes, last)
            artifacts += self.sinusoids.signal(removal.line_noise @ amplitudes, segment)
        drifts = model.info["highpass"] < DRIFT_FREE or self._has_offsets(history)
        if drifts:
            frame -= drift(data, valid, self.sfreq, self.length)
        frame[:, ~valid[last]] = 0
        has_eyes, beats = self._events(history)
        if len(beats):
            artifacts += frame[:, segment]
            subtract_beats(
                frame,
                np.arange(len(frame)),
                beats,
                removal.heartbeat,
                removal.filters,
                removal.maps,
            )
            artifacts -= frame[:, segment]
        for group in self.groups:
            group.add(artifacts, frame, has_eyes, drifts)
        return artifacts, any(group.is_unrepaired for group in self.groups)

    def _has_offsets(self, history: History) -> bool:
        """Tell whether a channel has stayed far from zero, despite any filter."""
        data = history.data if history.valid.all() else history.data[:, history.valid]
        nearest = np.maximum(data.min(axis=1), -data.max(axis=1))
        return bool(np.any(nearest > self.model.fitted_levels.usual))

    def _events(self, history: History) -> tuple[bool, Array]:
        """Tell whether the eyes may have moved, and return the beats in the frame."""
        has_eyes = all(trigger.kind == "heartbeat" for trigger in self.model.triggers)
        beats = np.array([], int)
        for trigger in self.model.triggers:
            if trigger.kind == "heartbeat" and not self.removal.heartbeat.any():
                continue
            if not trigger.channel:
                trace = trigger.weights @ history.data
            elif trigger.channel in self.side:
                trace = history.side[self.side.index(trigger.channel)]
            else:
                continue
            events = trigger.find_in(trace, self.sfreq) + self.length - len(trace)
            if trigger.kind == "heartbeat":
                beats = events[events >= 0]
            else:
                has_eyes |= bool(np.any(events >= 0))
        return has_eyes, beats


class _Group:
    """One kind of sensor, with its operators: what goes of each band.

    Applying them costs little, and estimating them much. So they are kept from hop to
    hop, until they are old or the newest samples hold something new.
    """

    def __init__(
        self, estimator: Estimator, model: Model, timing: Timing, taper: Array
    ) -> None:
        self.estimator, self.timing, self.taper = estimator, timing, taper
        own = estimator.model
        self.rows, scales = own.rows, model.ica.pre_whitener_[own.rows]
        self.into = (own.basis / scales).T.astype(np.float32)
        self.back = scales * own.basis
        self.seconds = timing.hop / model.info["sfreq"]
        self.operators: dict[float, Array] = {}
        self.is_unrepaired = self.had_eyes = False
        self.powers = np.ones(len(own.filters))  # of what they left of their own frame
        self.age, self.credit = np.inf, _SAVED

    def expire(self) -> None:
        """Have the next hop estimate afresh."""
        self.age = np.inf

    def add(self, artifacts: Array, frame: Array, has_eyes: bool, drifts: bool) -> None:
        """Add this group's artifacts. The frame is (n_channels, n_times)."""
        segment, filters = self.timing.output, self.estimator.model.filters
        values = self.into @ frame[self.rows].astype(np.float32) * self.taper
        spectra = fft.rfft(values)
        self.age += self.seconds
        self.credit = min(self.credit + _MOST_ESTIMATES * self.seconds, _SAVED)
        is_due = self.age >= _OLDEST or has_eyes != self.had_eyes
        if not is_due:
            removed, newest = self._removed(spectra), slice(segment.start, None)
            left = mean_square(filters @ (values[:, newest] - removed[:, newest]))
            rise = np.mean(left / self.powers) / mean_square(self.taper[newest])
            is_due = rise > _RISE and self.credit >= 1
        if is_due:
            estimate = self.estimator(spectra[None], np.array([has_eyes]), drifts)
            self.operators = {
                low: x.astype(np.float32) for low, x in estimate.operators.items()
            }
            removed = fft.irfft(estimate.spectra[0])
            left = mean_square(filters @ (values - removed))
            self.powers = (left + _FLOOR * np.mean(left) + 1e-20) / mean_square(
                self.taper
            )
            self.is_unrepaired = bool(estimate.unrepaired[0])
            self.age, self.had_eyes = 0.0, has_eyes
            self.credit -= 1
        artifacts[self.rows] += self.back @ (removed[:, segment] / self.taper[segment])

    def _removed(self, spectra: Array) -> Array:
        """Apply the operators to (n_dimensions, n_bins), and return the signal."""
        removed = np.zeros_like(spectra)
        for band in self.estimator.model.bands:
            if band.low in self.operators:
                own = as_real(np.ascontiguousarray(spectra[:, band.bins]))
                own = self.operators[band.low] @ own
                removed[:, band.bins] = own.view(np.complex64)
        return np.asarray(fft.irfft(removed))


def _taper(length: int, fall: int) -> Array:
    """Rise slowly and fall fast, with the energy of a recording's taper."""
    rising, falling = ((np.arange(n) + 0.5) / n for n in (length - fall, fall))
    return np.sin(np.pi / 2 * np.r_[rising, 1 + falling]).astype(np.float32)
