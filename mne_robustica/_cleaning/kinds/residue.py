"""What is left of an artifact, measured at the channels before and after a cleaning."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import signal

from ..._core.samples import Array
from ..._sensors.groups import Sensors
from ..base.recording import Recording
from ..base.signals import band_pass, row_spreads, split_averages
from ..base.triggers import Trigger

_WHERE = 0.25  # of the strongest channel's power: the channels that show an event


class Residue(NamedTuple):
    """The share of an artifact's amplitude that is left, and when to warn of it."""

    share: float  # NaN if the artifact was not seen
    is_visible: bool = False  # it still exceeds the background
    limit: float = np.inf  # the share that may be left
    opening: str = ""  # of the warning
    remedy: str = ""
    if_faint: float = np.nan  # the share to assume if only kept components show it


class Events(NamedTuple):
    """Some events that were found at the channels."""

    columns: Array
    signs: Array
    topographies: Array  # (n_rows, n_topographies), where they are surely an artifact's


@dataclass(frozen=True)
class Comparison:
    """The model's channels before and after: high-passed, and outside any faults."""

    before: Recording
    after: Recording
    sensors: Sensors
    weights: Array  # (n_channels, 1), which even out the types, and are 0 at bad ones
    spectra: tuple[Array, Array, Array]  # Hz, and the densities before and after
    eye_events: list[Events]  # the blinks, and the horizontal saccades
    find: Callable[[Trigger], Array]  # the columns of other events

    @cached_property
    def inside(self) -> Array:
        """The matrix that drops external fields from weighted channels."""
        weights = self.weights[:, 0]
        scales = 1 / np.where(weights > 0, weights, weights.max())
        return self.sensors.without_external(scales) * (self.weights > 0)

    def locked(
        self, columns: Array, signs: Array, seconds: float, band: tuple[float, float]
    ) -> tuple[float, bool]:
        """Compute the share left of the events' average, and whether it is visible.

        ``seconds`` are taken on each side, and ``band`` is in Hz.
        """
        if len(columns) < 2:
            return np.nan, False
        sfreq, powers = self.before.sfreq, []
        reach = round(seconds * sfreq)
        for recording in (self.before, self.after):
            halves = split_averages(recording.data, columns, signs, reach)
            taper = signal.get_window(("tukey", 0.5), halves.shape[2], False)
            halves -= halves.mean(axis=2, keepdims=True)
            halves = self.inside @ (halves * taper * self.weights)
            # In the product of two averages, what does not repeat cancels.
            powers.append(band_pass(halves, sfreq, *band).prod(axis=0))
        old, new = (power.mean(axis=1) for power in powers)
        if not old.max() > 0:
            return np.nan, False
        where = old >= _WHERE * old.max()
        background = row_spreads(self.after.data) * self.weights[:, 0]
        is_visible = (powers[1].max(axis=1) > background**2) & (background > 0)
        share = np.sqrt(max(new[where].sum() / old[where].sum(), 0))
        return float(share), bool(is_visible.any())
