"""The overview of the kept components, in which a missed artifact can be seen.

A page is one set of axes, in units of pixels, with one line for all its time courses
and one for all its spectra. Axes for each would take ten times as long.
"""

import math
from typing import Any, NamedTuple

import mne
import numpy as np
from matplotlib.figure import Figure

from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._ica.plots import REMOVED, SIGNAL, as_text
from .activity import Activity
from .html import render
from .pictures import DPI, add_picture
from .summary import Summary
from .thumbnails import PIXELS, Thumbnail, thumbnails

_SECTION = "Kept components"
_NEAR = 0.7  # of the evidence that a removal needs, from which a component is marked
_COLUMNS, _PER_PAGE = 2, 32
# Of each part, the largest that are shown. A dense cap's others are mostly sensor
# noise, and only a page of those that are marked is added.
_LARGEST = 64
# Pixels: of a component's cell, of its pictures, and of the scales below the last row.
_WIDTH, _ROW, _HEIGHT, _FOOT = 480, 70, PIXELS, 24
# Pixels: the left edge and the width of each picture, within a cell.
_MAP, _COURSE, _SPECTRUM = (6, _HEIGHT), (62, 290), (364, 96)
_DECIBELS = 40.0  # that a spectrum spans, below its peak


class Entry(NamedTuple):
    """What the overview has of one component."""

    number: int
    share: float  # of the variance of the kept components
    evidence: float
    thumbnail: Thumbnail
    activity: Activity


def add_kept(report: mne.Report, ica: RobustICA, summary: Summary) -> None:
    """Add the components that are kept as brain, each part's largest first."""
    verdicts, activities = summary.verdicts, summary.activities
    kept = {k for k, own in verdicts.items() if own.is_kept and not own.is_spared}
    if not kept:
        return
    guide = render("kept.html", near=_NEAR)
    report.add_html(guide, "What to look for", tags=("kept",), section=_SECTION)
    pictures = thumbnails(ica.get_components(), ica.info)
    for part, numbers in summary.parts.items():
        variances = {k: activities[k].variance for k in numbers if k in kept}
        total = sum(variances.values()) or 1.0
        entries = [
            Entry(k, own / total, verdicts[k].evidence, pictures[k], activities[k])
            for k, own in variances.items()
        ]
        _add_pages(report, part, sorted(entries, key=lambda x: -x.share), ica.info)


def _add_pages(
    report: mne.Report, part: str, entries: list[Entry], info: mne.Info
) -> None:
    marked = [entry for entry in entries[_LARGEST:] if entry.evidence >= _NEAR]
    shown = entries[:_LARGEST] + marked[:_PER_PAGE]
    for first in range(0, len(shown), _PER_PAGE):
        page, caption = shown[first : first + _PER_PAGE], None
        if page[-1] is shown[-1] and len(shown) < len(entries):
            rest = 1 - sum(entry.share for entry in shown)
            caption = (
                f"Smaller ones are not shown: {len(entries) - len(shown)}, with "
                f"{rest:.1%} of the variance together. cleaner.plot shows them all."
            )
        title = f"{part}: {first + 1} to {first + len(page)} of {len(entries)}"
        add_picture(report, plot_kept(page, info), title, caption, "kept", _SECTION)


def plot_kept(entries: list[Entry], info: mne.Info) -> Figure:
    """Draw some components, row by row."""
    width = _COLUMNS * _WIDTH
    height = math.ceil(len(entries) / _COLUMNS) * _ROW + _FOOT
    figure = Figure(figsize=(width / DPI, height / DPI))
    axes = figure.add_axes((0, 0, 1, 1))
    freqs = entries[0].activity.spectrum[0]
    top = min(freqs[-1], 0.97 * info["sfreq"] / 2, 1.25 * info["lowpass"])
    courses, spectra, outlines = [], [], []
    for place, entry in enumerate(entries):
        row, column = divmod(place, _COLUMNS)
        corner = np.array([column * _WIDTH, height - (row + 1) * _ROW])
        _write_heading(axes, entry, corner)
        outlines.append(_outline(entry.thumbnail, corner))
        courses.append(_placed(_course(entry.activity), _COURSE, corner))
        spectra.append(_placed(_spectrum(entry.activity, top), _SPECTRUM, corner))
        outlines.append(_placed([[0, 1], [0, 0], [1, 0]], _SPECTRUM, corner))
    seconds = len(entries[0].activity.course) / info["sfreq"]
    for column in range(min(_COLUMNS, len(entries))):
        _draw_maps(axes, entries[column::_COLUMNS], column, height)
        outlines += _draw_scale(axes, _COURSE, column, seconds, "s")
        outlines += _draw_scale(axes, _SPECTRUM, column, top, "Hz")
    for lines, colour, thickness in (
        (courses, SIGNAL, 0.5),
        (spectra, SIGNAL, 0.9),
        (outlines, "0.45", 0.7),
    ):
        axes.plot(*np.vstack(lines).T, color=colour, linewidth=thickness)
    axes.set(xlim=(0, width), ylim=(0, height), aspect="auto")
    axes.set_axis_off()
    return figure


def _write_heading(axes: Any, entry: Entry, corner: Array) -> None:
    x, y = corner[0] + _MAP[0], corner[1] + _HEIGHT + 6
    colour = REMOVED if entry.evidence >= _NEAR else "0.25"
    # Rounded down, as a component that falls short must not seem to have enough.
    evidence = math.floor(10 * entry.evidence) / 10
    facts = (
        f"{entry.share:.1%}, at {as_text(entry.thumbnail.largest)}, evidence "
        f"{evidence:.1f}, from {entry.activity.start}"
    )
    axes.text(x, y, str(entry.number), color=colour, fontsize=9, fontweight="bold")
    axes.text(corner[0] + _COURSE[0], y, facts, color=colour, fontsize=8)


def _draw_maps(axes: Any, entries: list[Entry], column: int, height: int) -> None:
    """Draw a column's maps as one image."""
    strip = np.full((len(entries), _ROW, _HEIGHT), np.nan)
    for cell, entry in zip(strip, entries, strict=True):
        if entry.thumbnail.image is not None:
            cell[-_HEIGHT:] = entry.thumbnail.image
    left = column * _WIDTH + _MAP[0]
    extent = left, left + _HEIGHT, height - len(entries) * _ROW, height
    style = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1, "interpolation": "nearest"}
    axes.imshow(strip.reshape(-1, _HEIGHT), extent=extent, **style)


def _outline(thumbnail: Thumbnail, corner: Array) -> Array:
    """Return the head around a map, or else a bar for each channel."""
    if thumbnail.image is None:
        places = (np.arange(len(thumbnail.values)) + 0.5) / len(thumbnail.values)
        heights = np.outer(thumbnail.values, [0, 0.5, 0]) + 0.5
        return _placed(np.c_[places.repeat(3), heights.ravel()], _MAP, corner)
    angles = np.linspace(0, 2 * np.pi, 41)
    radii = np.r_[0.57, np.full(39, 0.5), 0.57]  # the ends meet in the nose
    head = 0.5 + radii[:, None] * np.c_[np.sin(angles), np.cos(angles)]
    return _placed(head, _MAP, corner)


def _course(activity: Activity) -> Array:
    values = activity.course - activity.course.min()
    return np.c_[np.linspace(0, 1, len(values)), values / (values.max() or 1.0)]


def _spectrum(activity: Activity, top: float) -> Array:
    freqs, power = activity.spectrum
    shown = (freqs >= 1) & (freqs <= top)
    levels = 10 * np.log10(power[shown] + 1e-30)
    heights = 1 + (levels - levels.max(initial=-np.inf)) / _DECIBELS
    return np.c_[freqs[shown] / top, heights.clip(0)]


def _placed(points: Any, picture: tuple[int, int], corner: Array) -> Array:
    """Move points from the unit square into a picture, and lift the pen after them."""
    left, width = picture
    pixels = np.multiply(points, (width, _HEIGHT)) + corner + (left, 0)
    return np.vstack([pixels, (np.nan, np.nan)])


def _draw_scale(
    axes: Any, picture: tuple[int, int], column: int, end: float, unit: str
) -> list[Array]:
    """Write a scale below a column of pictures, and return its lines."""
    corner = np.array([column * _WIDTH, _FOOT - 5])
    lines = [_placed([[0, 0], [1, 0]], picture, corner)]
    step = next(x for x in (0.1, 0.5, 2, 5, 10, 20, 50) if end / x < picture[1] / 28)
    for value in np.arange(step, 1.001 * end, step):
        lines.append(_placed([[value / end, 0], [value / end, -0.07]], picture, corner))
        text = f"{value:g} {unit}" if value + step > 1.001 * end else f"{value:g}"
        axes.text(lines[-1][0, 0], 4, text, ha="center", fontsize=7, color="0.25")
    return lines
