"""A figure over a whole study: its values, its outliers, and a small plot of it."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .labels import RESULTS, Label

OUTLIER_SCORE = 3.5  # robust standard deviations from the median
FEWEST_FOR_OUTLIERS = 5
_MAD_TO_SD, _MEAN_DEVIATION_TO_SD = 1.4826, 1.2533
# Where a study is very uniform, a harmless difference must not stand out.
_LEAST_SD_OF_SHARES, _LEAST_SD_OF_COUNTS, _LEAST_RELATIVE_SD = 0.03, 1.0, 0.02
_NEVER_OUTLIERS = (
    # A rhythm that is rare in a study is a finding, and no fault.
    *("confidence", "n_episodes", "episode_seconds"),
    *("fit_runs", "n_trials"),  # these follow from a study's design
    "large_repairs_gap",  # this has its own warning, which allows for chance
    *("sme_before", "sme_after"),  # each recording has its own channel and window
)
_SHARES = ("large_repairs_gap",)  # beside the quality metrics
_OF_DETECTED_WAVES = ("dominant_frequency", "spectral_concentration")
# The axes within a plot's 240 by 76 units.
FRAME = {"left": 42, "right": 232, "top": 8, "bottom": 68}


@dataclass(frozen=True)
class Column:
    """One numeric result, by the number of the row."""

    label: Label
    is_share: bool
    values: dict[int, float]
    median: float
    outliers: frozenset[int]

    def text(self, value: float) -> str:
        """Word one of its values."""
        if self.is_share:
            return f"{round(100 * value)}%"
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"


class Point(NamedTuple):
    """A value at its place in a plot."""

    x: float
    y: float
    text: str


class Plot(NamedTuple):
    """What the template draws of a column."""

    heading: str
    meaning: str
    median: Point
    ends: list[Point]  # of the vertical axis
    dots: list[Point]
    outliers: dict[int, Point]  # by the number of the row
    dot_size: float


def label(key: str, quality: dict[str, Label]) -> Label:
    """Return a result's heading and its meaning."""
    return (RESULTS | quality).get(key, (key.replace("_", " ").capitalize(), ""))


def numeric_columns(
    results: Sequence[dict[str, Any]], quality: dict[str, Label]
) -> dict[str, Column]:
    """Gather each result that is a number in any row."""
    found: dict[str, dict[int, float]] = {}
    for row, result in enumerate(results):
        for key, value in result.items():
            values = found.setdefault(key, {})
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            applies = key not in _OF_DETECTED_WAVES or result.get("detected")
            if is_number and applies and math.isfinite(value):
                values[row] = value
    return {
        key: _column(key, values, quality) for key, values in found.items() if values
    }


def plot(column: Column, names: Sequence[str]) -> Plot:
    """Place the values in the order of the inputs."""
    low, high = min(column.values.values()), max(column.values.values())
    if column.is_share:
        low, high = min(low, 0), max(high, 1)
    width, height = FRAME["right"] - FRAME["left"], FRAME["bottom"] - FRAME["top"]

    def point(value: float, row: int = 0) -> Point:
        x = FRAME["left"] + width * (row + 0.5) / len(names)
        y = FRAME["bottom"] - height * (value - low) / (high - low)
        return Point(round(x, 1), round(y, 1), column.text(value))

    dots = {row: point(value, row) for row, value in column.values.items()}
    outliers = {}
    for row in sorted(column.outliers):
        dot = dots.pop(row)
        outliers[row] = dot._replace(text=f"{names[row]}: {dot.text}")
    return Plot(
        *column.label,
        median=point(column.median),
        ends=[point(low), point(high)],
        dots=list(dots.values()),
        outliers=outliers,
        dot_size=5 if len(names) <= 60 else 3 if len(names) <= 400 else 1.5,
    )


def _column(key: str, values: dict[int, float], quality: dict[str, Label]) -> Column:
    median = statistics.median(values.values())
    deviations = [abs(value - median) for value in values.values()]
    spread = _MAD_TO_SD * statistics.median(deviations)
    if key in quality:
        least = _LEAST_SD_OF_SHARES
    elif all(isinstance(value, int) for value in values.values()):
        least = _LEAST_SD_OF_COUNTS
    else:
        least = _LEAST_RELATIVE_SD * abs(median)
    spread = max(spread, least) or _MEAN_DEVIATION_TO_SD * statistics.mean(deviations)
    outliers = frozenset(
        row
        for row, value in values.items()
        if len(values) >= FEWEST_FOR_OUTLIERS
        and _concern(key, value - median, key in quality) > OUTLIER_SCORE * spread
    )
    is_share = key in quality or key in _SHARES
    return Column(label(key, quality), is_share, values, median, outliers)


def _concern(key: str, deviation: float, is_quality: bool) -> float:
    """Count a quality metric or the rank only where it is worse than usual."""
    if key == "rank":
        return -deviation
    if not is_quality:
        return 0.0 if key in _NEVER_OUTLIERS else abs(deviation)
    return deviation if key.startswith("brain_") else -deviation
