"""The time courses of a page's components, on the time axis of the traces below."""

from typing import Any

import numpy as np

from ..._core.samples import Array
from ..._ica.plots import REMOVED, SIGNAL
from ..verdict import Verdict
from .cards import colour_of

# Standard deviations that a row spans at least, so that quiet seconds look quiet.
_LEAST_SPAN = 6.0
_REACH = 0.6  # rows, beyond which a course is cut off


class Courses:
    """A row for each component, which shows it before and after the cleaning."""

    def __init__(self, axes: Any, n_rows: int) -> None:
        self.axes, self.n_rows = axes, n_rows
        self._lines = [
            axes.plot([], [], color=colour, linewidth=0.7)[0]
            for colour in (REMOVED, SIGNAL)
        ]
        axes.tick_params(axis="x", bottom=False, labelbottom=False)
        axes.tick_params(axis="y", labelsize=8)
        axes.spines[["top", "right", "bottom"]].set_visible(False)

    def show(
        self, verdicts: dict[int, Verdict], times: Array, before: Array, after: Array
    ) -> None:
        """Draw some rows of (n_components, n_times). NaN leaves a gap."""
        rows, offsets = list(verdicts), -np.arange(len(verdicts))[:, None]
        # What is kept sets its scale, or line noise that was removed would flatten it.
        is_kept = np.array([[own.is_kept] for own in verdicts.values()])
        leading = np.nan_to_num(np.where(is_kept, after[rows], before[rows]))
        low, high = leading.min(axis=1)[:, None], leading.max(axis=1)[:, None]
        spans = np.maximum(high - low, _LEAST_SPAN)
        for line, courses in zip(self._lines, (before, after), strict=True):
            heights = (courses[rows] - (low + high) / 2) / spans
            heights = heights.clip(-_REACH, _REACH) + offsets
            line.set_data(  # one line, whose pen is lifted after each row
                np.tile(np.r_[times, np.nan], len(rows)),
                np.c_[heights, np.full(len(rows), np.nan)].ravel(),
            )
        names = [f"{k}: {own.name}" for k, own in verdicts.items()]
        self.axes.set_yticks(offsets[:, 0], names)
        labels = self.axes.get_yticklabels()
        for label, own in zip(labels, verdicts.values(), strict=True):
            label.set_color(colour_of(own))
        self.axes.set(ylim=(1 - self.n_rows - _REACH, _REACH), visible=True)
