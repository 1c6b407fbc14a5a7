"""Clean one hop after another: check it, remove the artifacts, and interpolate."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core.samples import Array
from ..._ica.mne_private import active_projector
from ..faults.interpolation import FEWEST_GOOD, interpolation, rereferencing
from ..faults.live import FaultCheck, GrossCheck
from ..model import Model
from .components import removal_matrix
from .frames import TargetedHop
from .history import History, Timing, held, shift_in

_MOST_PREDICTED = 0.25  # of the channels; beyond it, a prediction is no repair
HUGE = 1e9  # times a channel's usual amplitude: such a value is no measurement

Removal = Callable[[History], tuple[Array, bool]]


class HopCleaner:
    """A model with the user's labels and bad channels, and the state of one stream.

    ``bads`` are interpolated, ``ignored`` channels stay as they are, and ``side`` names
    the EOG and ECG channels that come with each hop.
    """

    def __init__(
        self,
        model: Model,
        labels: list[str],
        bads: list[str],
        ignored: list[str],
        side: list[str],
        timing: Timing,
    ) -> None:
        self.model, self.timing = model, timing
        names, fitted = np.array(model.layout.names), model.fitted
        # Without "channel" among the kinds, the fit's faults are only left out.
        left = [x for x in model.faults if x not in [*model.proposed_bads, *bads]]
        ignored = [*ignored, *left]
        self.is_good = ~np.isin(names, [*bads, *ignored])
        wanted = np.isin(names, bads) & ~np.isin(names, ignored)
        self.interpolated, self.after = interpolation(
            model.layout, wanted, self.is_good
        )
        self.failed: list[str] = names[wanted & ~self.interpolated].tolist() + left
        if self.interpolated.any() and (self.interpolated | self.is_good).all():
            self.after = rereferencing(model) @ self.after
        # A good channel that the fit left out loses what its neighbours do.
        _, matrix = interpolation(
            model.layout, self.is_good & ~fitted, self.is_good & fitted
        )
        self.spread = matrix[:, fitted]
        self.projector = (
            active_projector(model.info) if model.params.is_targeted else None
        )
        self.check = FaultCheck(model, ~self.is_good[fitted], timing.hop)
        self.is_gross = GrossCheck(model, self.is_good, timing.hop)
        self.history = History(int(fitted.sum()), len(side), timing.memory)
        self.remove: Removal = (
            TargetedHop(model, labels, timing, side)
            if model.params.is_targeted
            else _component_removal(model, labels, timing)
        )
        # The samples that wait for their artifacts, and what is known of them.
        self.given, self.data = np.zeros((2, len(names), timing.lag + 1))
        self.stays = np.ones(self.data.shape, bool)
        self.unrepaired = np.ones(timing.lag + 1, bool)
        self.predicted = np.zeros(self.data.shape, bool)
        self.fading = np.zeros((fitted.sum(), timing.fade))

    def __call__(self, block: Array, side: Array) -> tuple[Array, Array, Array]:
        """Take (n_channels, hop), and clean the hop that starts ``lag`` before its end.

        Return it, with flags for its unrepaired samples and its interpolated channels.
        """
        hop, fade = self.timing.hop, self.timing.fade
        self._take(block, side)
        artifacts, is_unrepaired = self.remove(self.history)
        rise = (np.arange(fade) + 0.5) / max(fade, 1)
        artifacts[:, :fade] += (1 - rise) * (self.fading - artifacts[:, :fade])
        self.fading = artifacts[:, hop:]
        is_lost = ~self.history.valid[-self.timing.lag - 1 :][:hop]
        cleaned = self.data[:, :hop] - self.spread @ artifacts[:, :hop]
        cleaned = np.where(self.stays[:, :hop], self.given[:, :hop], cleaned)
        if self.interpolated.any():
            cleaned = self.after @ cleaned
        is_unrepaired |= self.is_gross(cleaned, is_lost)
        unrepaired = self.unrepaired[:hop] | is_lost | is_unrepaired
        return cleaned, unrepaired, self.interpolated | self.predicted[:, :hop].any(1)

    def _take(self, block: Array, side: Array) -> None:
        """Add a hop to the history, and to the samples that wait."""
        model, history, fitted = self.model, self.history, self.model.fitted
        block = np.where(np.abs(block) < HUGE * model.scales[:, None], block, np.nan)
        given = held(block, self.given[:, -1])
        checked = self.check(block[fitted], history)
        data = given.copy()
        data[fitted] = checked.data
        if self.projector is not None:
            data = self.projector @ data
            history.data[:, -data.shape[1] :] = data[fitted]
        side = np.where(np.abs(side) < HUGE, side, np.nan)
        shift_in(history.side, held(side, history.side[:, -1]))

        is_faulty = np.zeros(data.shape, bool)
        is_faulty[fitted] = checked.is_faulty
        is_faulty[~fitted] = np.isnan(block[~fitted]) & self.is_good[~fitted, None]
        n_faulty, n_used = is_faulty.sum(axis=0), np.sum(self.is_good & fitted)
        repairs = (n_faulty <= _MOST_PREDICTED * n_used) & checked.is_valid
        repairs &= (n_used - n_faulty >= FEWEST_GOOD) & (
            "channel" in model.params.kinds
        )
        predicted = is_faulty & repairs & fitted[:, None]
        left = is_faulty & ~predicted
        shift_in(self.given, given)
        shift_in(self.data, data)
        shift_in(self.predicted, predicted)
        shift_in(self.stays, left | ~checked.is_valid | ~self.is_good[:, None])
        shift_in(self.unrepaired, left.any(axis=0))


def _component_removal(model: Model, labels: list[str], timing: Timing) -> Removal:
    """Return the function that takes what ``ica.apply`` does."""
    ica, exclude = model.ica, [k for k, label in enumerate(labels) if label != "brain"]
    matrix, projector = removal_matrix(ica, exclude), active_projector(ica.info)
    shifts = matrix @ (ica.pca_mean_[:, None] * ica.pre_whitener_)
    if projector is not None:
        matrix = matrix + np.eye(len(matrix)) - projector
    return partial(_filtered, matrix, shifts, timing.segment)


def _filtered(
    matrix: Array, shifts: Array, segment: slice, history: History
) -> tuple[Array, bool]:
    return matrix @ history.data[:, segment] - shifts, False
