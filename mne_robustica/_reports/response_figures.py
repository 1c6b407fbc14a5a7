"""The figure of each condition's average, before and after a cleaning."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._core.samples import Array
from .._ica.plots import as_text
from .response_data import Measurement, Responses

# The palette of Okabe and Ito, for all kinds of colour vision. No more are drawn.
_COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"
_LONGEST_NAME = 32  # characters, in the legend
_ROW, _ABOVE, _BELOW, _LEGEND_ROW = 2.3, 0.45, 0.55, 0.23  # inches
_LEGEND_WIDTH = 110  # characters, of which an entry's line takes eight


def plot_responses(responses: Responses, measurement: Measurement) -> Figure:
    """Draw a row for each channel: before, after, and their difference."""
    drawn, n_rows = _drawn(responses), len(measurement.waveforms)
    rows = [responses.averaged[k] for k in drawn]
    labels = [f"{_shortened(row.name)} (n = {row.n_averaged})" for row in rows]
    n_columns = _LEGEND_WIDTH // (max(map(len, labels)) + 8)
    above = _ABOVE + _LEGEND_ROW * np.ceil(len(drawn) / n_columns)
    height = above + n_rows * _ROW + _BELOW
    figure = Figure(figsize=(10, height))
    margins = {"left": 0.08, "right": 0.98, "wspace": 0.16, "hspace": 0.12}
    margins |= {"bottom": _BELOW / height, "top": 1 - above / height}
    grid = figure.subplots(
        n_rows, 3, sharex=True, sharey="row", squeeze=False, gridspec_kw=margins
    )
    for panels, own in zip(grid, measurement.waveforms, strict=True):
        courses = own.before, own.after, own.before - own.after
        for axes, values in zip(panels, courses, strict=True):
            lines = _draw(axes, 1000 * responses.times, values[drawn])
        panels[0].set_ylabel(f"{as_text(own.channel)} ({measurement.unit})")
    titles = "Before", "After", "What was removed"
    for top, bottom, title in zip(grid[0], grid[-1], titles, strict=True):
        top.axvspan(*np.multiply(1000, measurement.window), color="0.92", zorder=0)
        top.set_title(title, y=1)
        bottom.set_xlabel("Time (ms)")
    legend = figure.legend(
        lines,
        [""] * len(rows),
        loc="upper center",
        ncols=n_columns,
        frameon=False,
    )
    # A legend would drop a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(as_text(label))
    return figure


def caption(responses: Responses, measurement: Measurement) -> str:
    """Say what the figure shows. A caption is HTML, so it holds no user's text."""
    text = "The same trials before and after, with positive values upwards. "
    if len(measurement.waveforms) > 1:
        text += (
            "Above is the channel that is measured, with its window shaded. Below is "
            "the one at which the averages changed most. "
        )
    else:
        text += "The window that is measured is shaded. "
    text += (
        "Where the lines on the right differ, cleaning changed the difference between "
        "conditions, as it should if an artifact made it. "
    )
    if (n_drawn := len(_drawn(responses))) < len(responses.averaged):
        text += f"The tables have all conditions, and the figure has {n_drawn}. "
    if responses.low_pass:
        text += f"Low-passed at {responses.low_pass:g} Hz for display."
    return text.strip()


def _drawn(responses: Responses) -> list[int]:
    """Choose the conditions with most trials, but not artifacts if there are others."""
    rows = responses.averaged
    compared = [k for k, row in enumerate(rows) if row.is_compared]
    order = sorted(compared or range(len(rows)), key=lambda k: -rows[k].n_averaged)
    return sorted(order[: len(_COLOURS)])


def _draw(axes: Any, times: Array, averages: Array) -> list[Any]:
    axes.axhline(0, color="0.7", linewidth=0.6)
    axes.axvline(0, color="0.7", linewidth=0.6)
    axes.set_prop_cycle(color=_COLOURS)
    axes.set_xlim(times[0], times[-1])
    axes.spines[["top", "right"]].set_visible(False)
    return list(axes.plot(times, averages.T, linewidth=1.2))


def _shortened(name: str) -> str:
    """Cut the middle out of a long name, as conditions often differ at its end."""
    name, half = " ".join(name.split()), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
