"""One component in a review: its label, its map, its spectrum and the reason."""

import textwrap

import mne
import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from ..._core.samples import Array
from ..._ica.plots import REMOVED, SIGNAL, as_text, draw_each_type, has_maps
from ..activity import HIGHEST
from ..verdict import Verdict

_SPARED = "#9a6700"
_NAMED_BARS = 3  # where there is no map; a card has no room for more names
_LINE_WIDTH, _LINES = 58, 4  # of a reason, in characters and lines


def colour_of(verdict: Verdict) -> str:
    """Tell the brain's, the spared and the removed components apart."""
    if verdict.is_spared:
        return _SPARED
    return SIGNAL if verdict.is_kept else REMOVED


class Card:
    """A place in the figure that shows one component after another."""

    def __init__(self, figure: Figure, box: Bbox) -> None:
        def axes_at(*bounds: float) -> tuple[float, float, float, float]:
            x, y = box.x0 + box.width * bounds[0], box.y0 + box.height * bounds[1]
            return x, y, box.width * bounds[2], box.height * bounds[3]

        self.component: int | None = None
        self.frame = Rectangle((box.x0, box.y0), box.width, box.height, zorder=-1)
        figure.add_artist(self.frame)
        self.pattern = figure.add_axes(axes_at(0.03, 0.33, 0.38, 0.52))
        self.spectrum = figure.add_axes(axes_at(0.53, 0.43, 0.43, 0.4))
        self._boxes = self.pattern.get_position(), axes_at(0.06, 0.55, 0.32, 0.29)
        self.title = figure.text(*axes_at(0.03, 0.96, 0, 0)[:2], "", va="top")
        self.title.set_fontweight("bold")
        self.reason = figure.text(*axes_at(0.03, 0.3, 0, 0)[:2], "", va="top")
        self.reason.set_fontsize(7)
        (self._line,) = self.spectrum.plot([], [], color=SIGNAL, linewidth=0.9)
        self.spectrum.tick_params(labelsize=7, pad=1, length=2)
        self.spectrum.locator_params(nbins=3, steps=[1, 2, 5, 10])
        self.spectrum.xaxis.set_major_formatter("{x:g} Hz")
        self.spectrum.yaxis.set_major_formatter("{x:g} dB")
        self.spectrum.spines[["top", "right"]].set_visible(False)
        self.spectrum.set_facecolor("none")

    def show(
        self, component: int, pattern: Array, info: mne.Info, freqs: Array, power: Array
    ) -> None:
        """Draw a component's map, and its spectrum relative to the peak of that."""
        self._set_component(component)
        self.pattern.clear()
        self.pattern.set_aspect("auto")
        draw_each_type(self.pattern, pattern, info)
        self.pattern.set_position(self._boxes[not has_maps(self.pattern)])
        if not has_maps(self.pattern):
            self._name_largest_bars()
        shown = (freqs >= 1) & (freqs <= min(HIGHEST, info["lowpass"]))
        levels = 10 * np.log10(power[shown] + 1e-30)
        self._line.set_data(freqs[shown], levels - levels.max())
        self.spectrum.relim()
        self.spectrum.autoscale()

    def hide(self) -> None:
        """Leave the place empty."""
        self._set_component(None)

    def set_label(self, verdict: Verdict) -> None:
        """Write the label and the reason. An artifact's card is tinted."""
        colour, is_users = colour_of(verdict), verdict.is_users
        title = f"{self.component}: {verdict.name}"
        self.title.set_text(title + " (your label)" * is_users)
        self.title.set_color(colour)
        self.frame.set_facecolor(to_rgba(colour, 0.0 if colour == SIGNAL else 0.1))
        self.frame.set_edgecolor(colour if is_users else "0.8")
        lines = textwrap.wrap(
            verdict.reason, _LINE_WIDTH, max_lines=_LINES, placeholder=" …"
        )
        self.reason.set_text(as_text("\n".join(lines)))

    def _set_component(self, component: int | None) -> None:
        self.component = component
        for part in (self.frame, self.pattern, self.spectrum, self.title, self.reason):
            part.set_visible(component is not None)

    def _name_largest_bars(self) -> None:
        axes = self.pattern
        names = [name.get_text() for name in axes.get_xticklabels()]
        sizes = np.abs(axes.containers[0].datavalues)  # type: ignore[attr-defined]
        chosen: list[int] = []
        for k in np.argsort(-sizes):  # neighbours' names would overlap
            if all(abs(k - other) > len(sizes) / 10 for other in chosen):
                chosen.append(k)
        chosen = sorted(chosen[:_NAMED_BARS])
        axes.set_xticks(chosen, [names[k] for k in chosen], rotation=90, fontsize=6)
        axes.tick_params(labelsize=6, pad=1, length=2)
        axes.set_facecolor("none")
