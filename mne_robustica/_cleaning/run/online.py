"""Carry out a plan on a stream, a hop at a time, from the past alone."""

import mne
import numpy as np

from ..._core.samples import Array
from ..base.history import History, Timing, held, shift_in
from ..base.notes import Note
from ..base.source import MOST_BAD, Source
from ..base.spans import Spans
from ..faults.interpolation import FEWEST_GOOD
from ..faults.live import FaultCheck, GrossCheck
from ..faults.rules import STUCK
from ..matching import check_like_the_fit
from ..plan import Plan
from .frame import NewestFrame

_HUGE = 1e9  # times a channel's usual amplitude: such a value is no measurement
_OPENING_SECONDS = 2.0  # of samples with values, which show the unit and the reference


class HopCleaner:
    """The state of one stream. ``side`` names the EOG and ECG channels of each hop."""

    def __init__(self, plan: Plan, side: list[str], timing: Timing) -> None:
        model = plan.model
        self.plan, self.timing, n_fitted = plan, timing, int(model.fitted.sum())
        self.is_interpolated = np.isin(model.sensors.names, plan.interpolated)
        # From the artifacts at the ICA's channels to those at all.
        self.spread = (np.eye(len(model.fitted)) + plan.readmission)[:, model.fitted]
        self.check = FaultCheck(model, plan.is_hidden, timing.hop)
        self.is_gross = GrossCheck(model, plan.is_good, timing.hop)
        self.history = History(n_fitted, len(side), timing.memory)
        self.frame = None
        if model.params.is_targeted:
            self.frame = NewestFrame(plan, self.history, timing, side)
        # The samples that wait for their artifacts: as given, and with faults filled.
        self.given, self.data = np.zeros((2, len(model.fitted), timing.lag + 1))
        self.is_kept = np.ones(self.data.shape, bool)  # as given
        self.is_predicted = np.zeros(self.data.shape, bool)
        self.is_unrepaired = np.ones(timing.lag + 1, bool)
        self.fading = np.zeros((n_fitted, timing.fade))

    def __call__(self, block: Array, side: Array) -> tuple[Array, Array, Array]:
        """Take (n_channels, hop), and clean the hop that starts ``lag`` before its end.

        Return it, with flags for its unrepaired samples and its interpolated channels.
        """
        hop, fade = self.timing.hop, self.timing.fade
        self._take(block, side)
        artifacts, has_failed = self._artifacts()
        rise = (np.arange(fade) + 0.5) / max(fade, 1)
        artifacts[:, :fade] += (1 - rise) * (self.fading - artifacts[:, :fade])
        self.fading = artifacts[:, hop:]
        cleaned = self.data[:, :hop] - self.spread @ artifacts[:, :hop]
        cleaned = np.where(self.is_kept[:, :hop], self.given[:, :hop], cleaned)
        if self.plan.interpolated:
            cleaned = self.plan.interpolation @ cleaned
        if self.plan.reprojection is not None:
            cleaned = self.plan.reprojection @ cleaned
        is_lost = ~self.history.valid[self.timing.output][:hop]
        has_failed |= self.is_gross(cleaned, is_lost)
        unrepaired = self.is_unrepaired[:hop] | is_lost | has_failed
        interpolated = self.is_interpolated | self.is_predicted[:, :hop].any(axis=1)
        return cleaned, unrepaired, interpolated

    def _take(self, block: Array, side: Array) -> None:
        """Check a hop for faults. Add it to the history, and to the waiting samples."""
        model, history, is_good = self.plan.model, self.history, self.plan.is_good
        fitted, block = model.fitted, _measured(block, model.scales[:, None])
        given = held(block, self.given[:, -1])
        checked = self.check(block[fitted], history)
        data = given.copy()
        data[fitted] = checked.data
        if model.params.is_targeted and model.projector is not None:
            data = model.projector @ data
            history.data[:, -data.shape[1] :] = data[fitted]
        shift_in(history.side, held(_measured(side, 1.0), history.side[:, -1]))

        is_faulty = np.isnan(block) & is_good[:, None]
        is_faulty[fitted] = checked.is_faulty
        n_faulty, n_used = is_faulty.sum(axis=0), np.sum(is_good & fitted)
        can_repair = n_faulty <= min(MOST_BAD * n_used, n_used - FEWEST_GOOD)
        can_repair &= checked.is_valid & (STUCK in self.plan.repairs)
        is_predicted = is_faulty & can_repair & fitted[:, None]
        is_left = is_faulty & ~is_predicted
        shift_in(self.given, given)
        shift_in(self.data, data)
        shift_in(self.is_predicted, is_predicted)
        shift_in(self.is_kept, is_left | ~checked.is_valid | ~is_good[:, None])
        shift_in(self.is_unrepaired, is_left.any(axis=0))

    def _artifacts(self) -> tuple[Array, bool]:
        """Return those of the output's samples, and whether the removal has failed."""
        if self.frame:
            return self.frame.artifacts()
        matrix, shifts = self.plan.fixed_filter
        data = self.history.data[:, self.timing.output]
        return data - (matrix @ data + shifts), False


class OpeningCheck:
    """Collects a stream's first seconds, to check them as a recording is checked."""

    def __init__(self, plan: Plan, info: mne.Info) -> None:
        self.plan, names = plan, plan.model.sensors.names
        self.picks = [info["ch_names"].index(name) for name in names]
        self.info = mne.create_info(names, plan.model.info["sfreq"], "misc")
        self.info["bads"] = [name for name in info["bads"] if name in names]
        self.blocks: list[Array] = []
        self.n_missing = round(_OPENING_SECONDS * self.info["sfreq"])

    def __call__(self, block: Array) -> list[Note]:
        """Take a chunk in the fit's units. Return any warning, once none is missing."""
        block = _measured(block[self.picks], self.plan.model.scales[:, None])
        is_there = np.isfinite(block)
        block = block[:, is_there[is_there.any(axis=1)].all(axis=0)]
        if np.nan_to_num(block).any():
            self.blocks.append(block)
            self.n_missing -= block.shape[1]
        if self.n_missing > 0:
            return []
        data, self.blocks = np.hstack(self.blocks), []
        raw = mne.io.RawArray(np.nan_to_num(data), self.info, verbose="error")
        source = Source.of(raw)
        good = np.array(source.names)[self.plan.is_good & np.isfinite(data).all(axis=1)]
        whole = Spans([(0, source.n_samples)])
        try:
            check_like_the_fit(self.plan.model, source, whole, good.tolist())
        except ValueError as error:  # which would end the acquisition
            text = (
                f"The stream does not suit the cleaner, so artifacts can stay. {error}"
            )
            return [Note.of_text("unlike_the_fit", text)]
        return []


def _measured(block: Array, scales: Array | float) -> Array:
    """Put NaN in place of infinite and absurd values."""
    return np.where(np.abs(block) < _HUGE * scales, block, np.nan)
