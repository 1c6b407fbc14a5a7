"""The figure behind ``ArtifactCleaner.plot``, in which a click changes a label."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.backend_bases import MouseButton
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from matplotlib.widgets import Button

from ..._cleaning.audit.preview import before_and_after, survey, view_length
from ..._cleaning.base.recording import Inst, n_samples, runs, when
from ..._cleaning.params import LABELS
from ..._core.samples import Array
from ..._ica.plots import as_text, finish
from ..cleaning_figures import draw_traces, trace_gap
from ..summary import Traces
from .cards import Card

if TYPE_CHECKING:
    from ..._cleaning.cleaner import ArtifactCleaner

_ROWS, _COLUMNS = 2, 4  # of cards on a page
_MOST_TRACES = 20
_LABEL_STEPS = {MouseButton.LEFT: 1, MouseButton.RIGHT: -1}
_HINT = "Click a component for the next label, right-click for the one before."


def review(
    cleaner: "ArtifactCleaner", inst: Inst, start: float | None, show: bool
) -> Figure:
    """Return the figure for preloaded data, which stay as they are."""
    return finish(_Review(cleaner, inst, start).figure, show)


class _Review:
    """The page and the seconds in view. The labels are the cleaner's alone."""

    def __init__(
        self, cleaner: "ArtifactCleaner", inst: Inst, start: float | None
    ) -> None:
        self.cleaner, self.inst = cleaner, inst
        self.model, labels, bads = cleaner._checked()
        first = None if start is None else _check_start(start, inst)
        self.overview = survey(self.model, labels, bads, inst)
        self.first = self.overview.largest if first is None else first
        self.patterns = self.model.ica.get_components()
        # Artifacts come first. A card stays in its place when its label changes.
        order = sorted(range(len(labels)), key=lambda k: labels[k] == "brain")
        size = _ROWS * _COLUMNS
        self.pages = [order[k : k + size] for k in range(0, len(order), size)]
        self.page, self.gap = 0, 0.0
        self._cleaned_for: tuple[list[str], list[str], int] | None = None
        self._lay_out()
        self._turn(0)
        self._guarded(lambda: self._move(0))

    def _lay_out(self) -> None:
        self.figure = figure = plt.figure(figsize=(12.8, 8.8))
        self.cards = [
            Card(figure, Bbox.from_bounds(x, y, 0.242, 0.205))
            for y in 0.745 - 0.212 * np.arange(_ROWS)
            for x in 0.008 + 0.247 * np.arange(_COLUMNS)
        ]
        self.axes = figure.add_axes((0.08, 0.055, 0.91, 0.425), label="traces")
        self.heading = figure.text(0.18, 0.975, "", va="center")
        self.remark = figure.text(0.18, 0.505, "", va="center")
        self.buttons: list[Button] = []
        self.keys: dict[str, Callable[[], None]] = {}
        self._add_button("▲ Previous", "up", 0.008, 0.96, lambda: self._turn(-1))
        self._add_button("▼ Next", "down", 0.09, 0.96, lambda: self._turn(1))
        self._add_button("◀ Earlier", "left", 0.008, 0.49, lambda: self._move(-1))
        self._add_button("Later ▶", "right", 0.09, 0.49, lambda: self._move(1))
        # Matplotlib holds methods weakly. These functions keep the review alive.
        connect = figure.canvas.mpl_connect
        connect("button_press_event", lambda event: self._on_click(event))
        connect("key_press_event", lambda event: self._on_key(event))

    def _add_button(
        self, text: str, key: str, x: float, y: float, action: Callable[[], None]
    ) -> None:
        self.keys[key] = partial(self._guarded, action)
        axes = self.figure.add_axes((x, y, 0.078, 0.03))
        self.buttons.append(Button(axes, text, useblit=False))
        self.buttons[-1].on_clicked(lambda event: self.keys[key]())

    def _on_key(self, event: Any) -> None:
        if event.key in self.keys:
            self.keys[event.key]()

    def _on_click(self, event: Any) -> None:
        is_zooming = self.figure.canvas.widgetlock.locked()
        if is_zooming or event.button not in _LABEL_STEPS:
            return
        for card, k in zip(self.cards, self.pages[self.page], strict=False):
            if card.frame.contains(event)[0]:
                self._guarded(partial(self._relabel, k, _LABEL_STEPS[event.button]))

    def _guarded(self, action: Callable[[], None]) -> None:
        """Act, and show an error in the figure, as a window has no console."""
        try:
            if self.cleaner._model is not self.model:
                raise RuntimeError("The cleaner was fitted again. Call plot again.")
            action()
        except (RuntimeError, ValueError) as error:
            self.axes.clear()
            self.axes.set_axis_off()
            self.axes.text(0.5, 0.5, as_text(str(error)), ha="center", wrap=True)
        self.figure.canvas.draw_idle()

    def _relabel(self, component: int, step: int) -> None:
        labels = self.cleaner._checked()[1]
        label = LABELS[(LABELS.index(labels[component]) + step) % len(LABELS)]
        if not isinstance(self.cleaner.labels, list):
            self.cleaner.labels = labels
        self.cleaner.labels[component] = label
        self._write_labels()
        self._draw_traces()

    def _turn(self, step: int) -> None:
        self.page = (self.page + step) % len(self.pages)
        shown, (freqs, power, _) = self.pages[self.page], self.overview
        for card, k in zip(self.cards, shown, strict=False):
            card.show(k, self.patterns[:, k], self.model.ica.info, freqs, power[k])
        for card in self.cards[len(shown) :]:
            card.hide()
        self.heading.set_text(f"Page {self.page + 1} of {len(self.pages)}. {_HINT}")
        self._write_labels()
        if step:
            self._draw_traces()

    def _move(self, step: int) -> None:
        length = view_length(self.inst)
        last = n_samples(self.inst) - length
        self.first, self.gap = min(max(self.first + step * length, 0), last), 0.0
        self._draw_traces()

    def _write_labels(self) -> None:
        labels, reasons = self.cleaner._checked()[1], self.cleaner._reasons()
        is_users = self.model.overruled(labels).tolist()
        for card, k in zip(self.cards, self.pages[self.page], strict=False):
            card.set_label(labels[k], is_users[k], reasons[k])

    def _draw_traces(self) -> None:
        model, labels, bads = self.cleaner._checked()
        if self._cleaned_for != (state := (labels, bads, self.first)):
            self._view = before_and_after(model, labels, bads, self.inst, self.first)
            self._cleaned_for = state
        before, after = self._view
        rows, sfreq = self._rows(), self.inst.info["sfreq"]
        names = [model.layout.names[row] for row in rows]
        names = [name + " (bad)" * (name in bads) for name in names]
        start = when(self.inst, self.first, 1)
        traces = Traces(names, model.scales[rows], start, before[rows], after[rows])
        self.gap = self.gap or trace_gap(traces) / 1.5  # a click must not rescale
        times = (self.first + np.arange(before.shape[1])) / sfreq
        self.axes.clear()
        draw_traces(self.axes, traces, times, self.gap, model.info)
        self._mark_breaks(times, before)
        self.axes.set(xlabel="Time (s)", ylim=np.array([-len(rows), 1.5]) * self.gap)
        self.axes.tick_params(axis="y", labelsize=8)
        self.axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False
        )
        self.remark.set_text(f"From {start}, high-passed at 1 Hz for display.")

    def _mark_breaks(self, times: Array, before: Array) -> None:
        """Shade the BAD spans, and part the epochs."""
        for start, stop in runs(np.asarray(np.isnan(before).all(axis=0))):
            self.axes.axvspan(times[start], times[stop - 1], color="0.9")
            middle = times[(start + stop) // 2]
            self.axes.text(middle, 0, "BAD", ha="center", color="0.4")
        if isinstance(self.inst, mne.BaseEpochs):
            samples = self.first + np.arange(len(times))
            for time in times[samples % len(self.inst.times) == 0]:
                self.axes.axvline(time, color="0.6", linewidth=0.8, linestyle=":")

    def _rows(self) -> list[int]:
        """Choose where each component of the page is largest, and then evenly."""
        largest = np.abs(self.patterns[:, self.pages[self.page]]).argmax(axis=0)
        total = len(self.model.fitted)
        rows = set(np.flatnonzero(self.model.fitted)[largest].tolist())
        others = np.setdiff1d(np.arange(total), list(rows))
        count = min(_MOST_TRACES, total) - len(rows)
        places = np.linspace(0, len(others) - 1, count).round().astype(int)
        return sorted([*rows, *others[places].tolist()])


def _check_start(start: Any, inst: Inst) -> int:
    """Return the sample at a time within the recording."""
    duration = n_samples(inst) / inst.info["sfreq"]
    if not (isinstance(start, Real) and 0 <= float(start) < duration):
        raise ValueError(
            f"start must be a time from 0 to {duration:g} s, or None, got {start!r}."
        )
    return math.floor(float(start) * inst.info["sfreq"] + 0.5)
