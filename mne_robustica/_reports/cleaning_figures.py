"""The figures of a cleaning. Their margins are fixed, as fitting them takes longer."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from .._core.samples import Array
from .._ica.plots import REMOVED, SIGNAL, as_text
from .activity import HIGHEST, Spectra
from .summary import Context, Traces
from .treatments import FAULTS

_UNITS = {"mag": (1e15, "fT"), "grad": (1e13, "(fT/cm)"), "csd": (1e3, "(mV/m²)")}


def plot_timeline(repairs: mne.Annotations, context: Context) -> Figure:
    """Draw a row of bars for each kind."""
    titles = {kind: own.title for kind, own in context.words.items()} | FAULTS
    extent = context.extent
    kinds = [kind for kind in titles if kind in repairs.description]
    height = 0.75 + 0.32 * len(kinds)
    figure = Figure(figsize=(10, height))
    axes = figure.add_axes((0.18, 0.55 / height, 0.8, 1 - 0.65 / height))
    for row, kind in enumerate(kinds):
        own = repairs.description == kind
        spans = list(
            zip(repairs.onset[own] - extent[0], repairs.duration[own], strict=True)
        )
        colour = REMOVED if kind.startswith("BAD") else SIGNAL
        # Repairs at single channels overlap, and are darker where many do.
        alpha = 0.3 if kind == "burst" else 1.0
        axes.broken_barh(
            spans, (row - 0.35, 0.7), color=colour, alpha=alpha, linewidth=0.3
        )
    axes.set_yticks(range(len(kinds)), [titles[kind] for kind in kinds])
    axes.set(xlabel="Time (s)", xlim=(0, extent[1]), ylim=(len(kinds) - 0.5, -0.5))
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def plot_spectra(densities: dict[str, Spectra]) -> Figure:
    """Draw each channel type's mean spectrum, before and after."""
    figure = Figure(figsize=(10, 3))
    margins = {"left": 0.08, "right": 0.98, "bottom": 0.17, "top": 0.9, "wspace": 0.3}
    panels = figure.subplots(1, len(densities), squeeze=False, gridspec_kw=margins)[0]
    for axes, (kind, (freqs, *powers)) in zip(panels, densities.items(), strict=True):
        factor, unit = _UNITS.get(kind, (1e6, "µV"))
        shown = (freqs >= 1) & (freqs <= min(HIGHEST, 0.97 * freqs[-1]))
        for power, colour, label in zip(
            powers, (REMOVED, SIGNAL), ("Before", "After"), strict=True
        ):
            level = 10 * np.log10(factor**2 * power[shown] + 1e-30)
            axes.plot(freqs[shown], level, color=colour, linewidth=1.1, label=label)
        axes.set(xlabel="Frequency (Hz)", ylabel=f"dB re 1 {unit}²/Hz")
        axes.set_title(kind.upper(), y=1)
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].legend(frameon=False, loc="upper right")
    return figure


def plot_traces(traces: Traces, kind: str, sfreq: float) -> Figure:
    """Draw one type's cleaned channels over the original ones, then the difference."""
    figure = Figure(figsize=(10, 8))
    left = min(0.06 + 0.008 * max(map(len, traces.names)), 0.3)
    margins = {"left": left, "right": 0.98, "bottom": 0.07, "top": 0.95, "hspace": 0.14}
    upper, lower = figure.subplots(2, sharex=True, sharey=True, gridspec_kw=margins)
    times = np.arange(traces.before.shape[1]) / sfreq
    gap = trace_gap(traces)
    draw_traces(upper, traces, times, gap, [kind] * len(traces.names))
    removed = (traces.before - traces.after) / traces.scales[:, None]
    lower.plot(times, removed.T + upper.get_yticks(), color="0.35", linewidth=0.7)
    lower.set(xlabel="Time (s)")
    lower.set_title("What was removed", y=1)
    lower.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="upper right", ncols=2, frameon=False)
    return figure


def trace_gap(traces: Traces) -> float:
    """Return the distance between traces, as a multiple of their scales."""
    before, after = (
        np.ptp(np.nan_to_num(x), axis=1) / traces.scales
        for x in (traces.before, traces.after)
    )
    gap = max(before.max() / 1.6, after.max() / 1.2)
    # One wild channel must not flatten the EEG of all the others.
    return float(min(gap, 4 * np.median(after)) or gap or 1.0)


def draw_traces(
    axes: Any, traces: Traces, times: Array, gap: float, types: list[str]
) -> None:
    """Draw each channel after cleaning, over itself before. NaN leaves a gap."""
    centre = np.median(np.nan_to_num(traces.after), axis=1, keepdims=True)
    offsets = -gap * np.arange(len(traces.names))
    for data, colour, label in (
        (traces.before, REMOVED, "Before"),
        (traces.after, SIGNAL, "After"),
    ):
        values = ((data - centre) / traces.scales[:, None]).T + offsets
        axes.plot(times, values, color=colour, linewidth=0.7)[0].set_label(label)
    axes.set_yticks(offsets, [as_text(name) for name in traces.names])
    axes.set_xlim(times[0], times[-1])
    axes.spines[["top", "right"]].set_visible(False)
    distances = []
    for kind in dict.fromkeys(types):
        factor, unit = _UNITS.get(kind, (1e6, "µV"))
        distance = gap * np.median(traces.scales[np.array(types) == kind]) * factor
        distances.append(f"{distance:.0f} {unit.strip('()')}")
    axes.set_ylabel(f"Traces are {', '.join(distances)} apart")
