"""Figures of components that also work where there is no scalp map to draw."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from .._checks.inst import check_components
from .._core.samples import Array
from .._sensors.positions import head_positions

SIGNAL, REMOVED = "#1f4e79", "#c8553d"
_MOST_LABELS = 24
_HIGHEST = 130.0  # Hz, of a spectrum: beyond the second harmonic of 60
_ONE_SITE = 0.005  # metres, within which channels are the axes of one sensor


def as_text(text: str) -> str:
    """Keep Matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def finish(figure: Figure, show: bool) -> Figure:
    """Show a figure if asked, and if the backend can."""
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return figure


def positioned(info: mne.Info) -> Array:
    """Flag the channels that have a position."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    return np.isfinite(positions).all(axis=1) & positions.any(axis=1)


def with_named_positions(info: mne.Info) -> mne.Info:
    """Return a copy whose electrodes, if they have no position, lie where named."""
    info = info.copy()
    for k, position in enumerate(head_positions(info)):
        if mne.channel_type(info, k) == "eeg":
            info["chs"][k]["loc"][:3] = position
    return info


def draw_each_type(axes: Any, pattern: Array, info: mne.Info) -> None:
    """Draw a pattern at each type of channel that it reaches, side by side."""
    types = np.array(info.get_channel_types())
    kinds = list(dict.fromkeys(types[pattern != 0].tolist()))
    if len(kinds) < 2 or not positioned(info)[pattern != 0].all():
        draw_pattern(axes, pattern, info)
        return
    axes.set_axis_off()
    width = 0.95 / len(kinds)
    for place, kind in enumerate(kinds):
        inset = axes.inset_axes((place * width, 0.1, 0.92 * width, 0.9))
        draw_pattern(inset, pattern * (types == kind), info, sensors=False, contours=0)
        inset.set_title(kind.upper(), y=0, pad=-8, fontsize="x-small")


def has_maps(axes: Any) -> bool:
    """Tell whether a pattern was drawn as maps, and not as bars."""
    return bool(axes.images or axes.child_axes)


def draw_pattern(axes: Any, pattern: Array, info: mne.Info, **style: Any) -> None:
    """Draw a map of the channel type where a pattern is strongest, or else bars."""
    types = np.array(info.get_channel_types())
    kind = types[np.abs(pattern).argmax()]
    if not positioned(info).all():
        info = with_named_positions(info)
    if len(picks := mapped_channels(info, kind)):
        # It fails on overlapping positions, or an unpaired gradiometer.
        with suppress(ValueError):
            mne.viz.plot_topomap(
                pattern[picks],
                mne.pick_info(info, picks),
                axes=axes,
                show=False,
                **style,
            )
            axes.set_axis_off()
            return
    axes.clear()
    axes.set(aspect="auto", frame_on=True)  # a map may have been here
    picks = np.sort(np.argsort(-np.abs(pattern))[:_MOST_LABELS])
    axes.bar(range(len(picks)), pattern[picks], color=SIGNAL)
    labels = [as_text(info["ch_names"][k]) for k in picks]
    axes.set_xticks(range(len(picks)), labels, rotation=90, fontsize="x-small")
    axes.set_yticks([0])
    axes.spines[["top", "right"]].set_visible(False)


def mapped_channels(info: mne.Info, kind: str) -> Array:
    """Return the channels for a map of one type, or none if too few have positions."""
    is_own = np.array(info.get_channel_types()) == kind
    picks = np.flatnonzero(is_own & positioned(info))
    if len(picks) < max(4, is_own.sum() / 2):
        return picks[:0]
    return _radial_axes(info, picks) if kind == "mag" else picks


def _radial_axes(info: mne.Info, picks: Array) -> Array:
    """Keep the most radial of the channels at each site, as an OPM can have three."""
    locations = np.array([info["chs"][k]["loc"] for k in picks])
    positions, axes = locations[:, :3], np.nan_to_num(locations[:, 9:])
    outwards = positions - (positions.min(axis=0) + positions.max(axis=0)) / 2
    radial = np.abs(np.sum(outwards * axes, axis=1))
    is_near = np.linalg.norm(positions[:, None] - positions, axis=2) < _ONE_SITE
    return picks[np.unique(np.where(is_near, radial, -1).argmax(axis=1))]


def draw_component(
    figure: Figure,
    pattern: Array,
    info: mne.Info,
    course: Array,
    spectrum: tuple[Array, Array],
) -> Figure:
    """Draw a component's pattern, a stretch of its time course, and its spectrum.

    A figure that shows another component keeps its axes, which are slow to make.
    """
    left, middle, right = figure.axes or _component_axes(figure)
    if left.images:  # a map, whose axes have nothing else to forget
        for artist in (*left.images, *left.collections, *left.lines, *left.patches):
            artist.remove()
    elif left.has_data() or left.child_axes:
        left.clear()
    draw_each_type(left, pattern, info)
    left.set_title("Pattern", y=1)
    freqs, power = spectrum
    shown = (freqs > 0) & (freqs <= min(_HIGHEST, info["lowpass"]))
    middle.lines[0].set_data(np.arange(len(course)) / info["sfreq"], course)
    right.lines[0].set_data(freqs[shown], 10 * np.log10(power[shown] + 1e-30))
    for axes in (middle, right):
        axes.relim()
        axes.autoscale_view()
    return figure


def _component_axes(figure: Figure) -> list[Any]:
    left, middle, right = figure.subplots(1, 3, width_ratios=[1.1, 2, 1.3])
    for axes, title, x, y, indent, width in (
        (middle, "Time course", "Time (s)", "Standard deviations", -0.11, 0.7),
        (right, "Spectrum", "Frequency (Hz)", "Power (dB)", -0.19, 1.0),
    ):
        axes.plot([], [], color=SIGNAL, linewidth=width)
        axes.set(xlabel=x, ylabel=y)
        # Stated places spare measuring the ticks.
        axes.set_title(title, y=1)
        axes.xaxis.set_label_coords(0.5, -0.2)
        axes.yaxis.set_label_coords(indent, 0.5)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        axes.spines[["top", "right"]].set_visible(False)
    return [left, middle, right]


def pattern_grid(figure: Figure, ica: Any, picks: Sequence[int]) -> Figure:
    """Draw the patterns of some components, in rows."""
    columns = min(len(picks), 4 if "ecg" in ica else 6)
    rows = math.ceil(len(picks) / columns)
    figure.set_size_inches(min(2.6 * columns, 10.4), 1.9 * rows)
    patterns, info = ica.get_components(), ica.info
    if not positioned(info).all():
        info = with_named_positions(info)
    for place, k in enumerate(picks, 1):
        axes = figure.add_subplot(rows, columns, place)
        draw_pattern(axes, patterns[:, k], info)
        axes.set_title(f"ICA{k:03d}", y=1)
    if all(axes.images for axes in figure.axes):  # maps have no labels to make room for
        figure.subplots_adjust(0.01, 0.01, 0.99, 1 - 0.17 / rows, 0.05, 0.25)
    else:
        figure.set_layout_engine("constrained")
    return figure


def plot_lead_patterns(ica: Any, picks: Any, show: bool) -> Figure:
    """Stand in for ICA.plot_components on ECG leads."""
    chosen = check_components("picks", picks, ica.n_components_)
    return finish(
        pattern_grid(plt.figure(), ica, chosen or range(ica.n_components_)), show
    )


def plot_lead_properties(ica: Any, inst: Any, picks: Any, show: bool) -> list[Figure]:
    """Stand in for ICA.plot_properties on ECG leads."""
    picks = check_components("picks", picks, ica.n_components_)
    sources, sfreq = ica.get_sources(inst), inst.info["sfreq"]
    figures = []
    for k in picks or range(min(5, ica.n_components_)):
        course = sources.get_data([k]).ravel()
        spectrum = signal.welch(
            course, sfreq, nperseg=min(len(course), round(2 * sfreq))
        )
        figure = plt.figure(figsize=(10, 2.8), layout="constrained")
        figure.suptitle(f"ICA{k:03d}")
        pattern = ica.get_components()[:, k]
        figures.append(
            draw_component(
                figure, pattern, ica.info, course[: round(10 * sfreq)], spectrum
            )
        )
    finish(figures[-1], show)
    return figures
