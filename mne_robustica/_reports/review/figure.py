"""The figure behind ``ArtifactCleaner.plot``, in which a click changes a label."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backend_bases import MouseButton
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from matplotlib.widgets import Button

from ..._core.samples import Array
from ..._ica.plots import as_text, finish
from ..cleaning_figures import draw_traces, trace_gap
from ..summary import Traces
from .cards import Card
from .courses import Courses

if TYPE_CHECKING:
    from ..._cleaning.run.preview import Preview

_ROWS, _COLUMNS = 2, 4  # of cards on a page
_MOST_TRACES = 20
_LABEL_STEPS = {MouseButton.LEFT: 1, MouseButton.RIGHT: -1}
_HINT = "Click a component for the next label, right-click for the one before."


def review(
    preview: "Preview",
    relabel: Callable[[int, int], None],
    start: float | None,
    show: bool,
) -> Figure:
    """Return the figure. ``relabel`` moves a component's label by a step."""
    return finish(_Review(preview, relabel, start).figure, show)


class _Review:
    """The page and the seconds in view. The labels are the cleaner's alone."""

    def __init__(
        self,
        preview: "Preview",
        relabel: Callable[[int, int], None],
        start: float | None,
    ) -> None:
        self.preview, self.relabel, self.source = preview, relabel, preview.source
        self.fit, verdicts = preview.fit, preview.verdicts()
        self.first = preview.largest if start is None else _check_start(start, preview)
        self.patterns = self.fit.ica.get_components()
        self.types = np.array(self.fit.info.get_channel_types())
        # Artifacts come first, and then the spared ones. A card stays in its place when
        # its label changes.
        places = [(own.is_kept, not own.is_spared) for own in verdicts]
        order = sorted(range(len(places)), key=places.__getitem__)
        size = _ROWS * _COLUMNS
        self.pages = [order[k : k + size] for k in range(0, len(order), size)]
        self.page, self.gap = 0, 0.0
        self._cleaned_for: tuple[list[str], list[str], int] | None = None
        self._lay_out()
        self._turn(0)
        self._guarded(lambda: self._move(0))

    def _lay_out(self) -> None:
        self.figure = figure = plt.figure(figsize=(12.8, 9.2))
        self.cards = [
            Card(figure, Bbox.from_bounds(x, y, 0.242, 0.172))
            for y in 0.781 - 0.178 * np.arange(_ROWS)
            for x in 0.008 + 0.247 * np.arange(_COLUMNS)
        ]
        self.axes = figure.add_axes((0.1, 0.05, 0.89, 0.32), label="traces")
        above = figure.add_axes(
            (0.1, 0.375, 0.89, 0.18), label="courses", sharex=self.axes
        )
        self.courses = Courses(above, _ROWS * _COLUMNS)
        self.heading = figure.text(0.18, 0.975, "", va="center")
        self.remark = figure.text(0.18, 0.578, "", va="center")
        self.buttons: list[Button] = []
        self.keys: dict[str, Callable[[], None]] = {}
        self._add_button("▲ Previous", "up", 0.008, 0.96, lambda: self._turn(-1))
        self._add_button("▼ Next", "down", 0.09, 0.96, lambda: self._turn(1))
        self._add_button("◀ Earlier", "left", 0.008, 0.563, lambda: self._move(-1))
        self._add_button("Later ▶", "right", 0.09, 0.563, lambda: self._move(1))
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
            self.preview.decisions()
            action()
        except (RuntimeError, ValueError) as error:
            self.axes.clear()
            self.axes.set_axis_off()
            self.courses.axes.set_visible(False)
            self.axes.text(0.5, 0.5, as_text(str(error)), ha="center", wrap=True)
        self.figure.canvas.draw_idle()

    def _relabel(self, component: int, step: int) -> None:
        self.relabel(component, step)
        self._write_labels()
        self._draw_traces()

    def _turn(self, step: int) -> None:
        self.page = (self.page + step) % len(self.pages)
        shown, freqs, power = (
            self.pages[self.page],
            self.preview.freqs,
            self.preview.power,
        )
        for card, k in zip(self.cards, shown, strict=False):
            card.show(k, self.patterns[:, k], self.fit.ica.info, freqs, power[k])
        for card in self.cards[len(shown) :]:
            card.hide()
        self.heading.set_text(f"Page {self.page + 1} of {len(self.pages)}. {_HINT}")
        self._write_labels()
        if step:
            self._draw_traces()

    def _move(self, step: int) -> None:
        length = self.preview.length
        last = self.source.n_samples - length
        self.first, self.gap = min(max(self.first + step * length, 0), last), 0.0
        self._draw_traces()

    def _write_labels(self) -> None:
        verdicts = self.preview.verdicts()
        for card, k in zip(self.cards, self.pages[self.page], strict=False):
            card.set_label(verdicts[k])

    def _draw_traces(self) -> None:
        fit, labels, bads = self.preview.decisions()
        if self._cleaned_for != (state := (labels, bads, self.first)):
            self._view = self.preview.view(self.first)
            self._cleaned_for = state
        before, after = self._view.channels
        rows, sfreq = self._rows(), self.source.sfreq
        names = [self.source.names[row] for row in rows]
        names = [name + " (bad)" * (name in bads) for name in names]
        start = self.source.when(self.first, 1)
        traces = Traces(names, fit.scales[rows], start, before[rows], after[rows])
        self.gap = self.gap or trace_gap(traces) / 1.5  # a click must not rescale
        times = (self.first + np.arange(before.shape[1])) / sfreq
        self.axes.clear()
        draw_traces(self.axes, traces, times, self.gap, self.types[rows].tolist())
        self._mark_breaks(times, before)
        self.axes.set(xlabel="Time (s)", ylim=np.array([-len(rows), 1.5]) * self.gap)
        self.axes.tick_params(axis="y", labelsize=7)
        self.axes.yaxis.label.set_fontsize(8)
        corner = {
            "bbox_to_anchor": (1, 1),
            "bbox_transform": self.courses.axes.transAxes,
        }
        self.axes.legend(loc="lower right", ncols=2, frameon=False, **corner)
        verdicts = self.preview.verdicts()
        shown = {k: verdicts[k] for k in self.pages[self.page]}
        self.courses.show(shown, times, *self._view.components)
        self.remark.set_text(
            f"Components and channels from {start}, high-passed at 1 Hz for display."
        )

    def _mark_breaks(self, times: Array, before: Array) -> None:
        """Shade the BAD spans, and part the epochs."""
        edges = np.diff(np.isnan(before).all(axis=0), prepend=False, append=False)
        for start, stop in np.flatnonzero(edges).reshape(-1, 2):
            self.axes.axvspan(times[start], times[stop - 1], color="0.9")
            middle = times[(start + stop) // 2]
            self.axes.text(middle, 0, "BAD", ha="center", color="0.4")
        if self.source.is_epochs:
            samples = self.first + np.arange(len(times))
            for time in times[samples % self.source.epoch_length == 0]:
                self.axes.axvline(time, color="0.6", linewidth=0.8, linestyle=":")

    def _rows(self) -> list[int]:
        """Choose where each component of the page is largest, then each type evenly."""
        largest = np.abs(self.patterns[:, self.pages[self.page]]).argmax(axis=0)
        fitted = np.flatnonzero(np.isin(self.source.names, self.fit.ica.ch_names))
        kinds, rows = list(dict.fromkeys(self.types.tolist())), []
        for kind in kinds:
            own = np.flatnonzero(self.types == kind)
            chosen = np.intersect1d(fitted[largest], own)
            others = np.setdiff1d(own, chosen)
            count = max(min(_MOST_TRACES // len(kinds), len(own)) - len(chosen), 0)
            places = np.linspace(0, len(others) - 1, count).round().astype(int)
            rows += np.union1d(chosen, others[places]).tolist()
        return rows


def _check_start(start: Any, preview: "Preview") -> int:
    """Return the sample at a time within the recording."""
    sfreq = preview.source.sfreq
    duration = preview.source.n_samples / sfreq
    if not (isinstance(start, Real) and 0 <= float(start) < duration):
        raise ValueError(
            f"start must be a time from 0 to {duration:g} s, or None, got {start!r}."
        )
    return math.floor(float(start) * sfreq + 0.5)
