"""A figure over a whole study: its values, its outliers, and a small plot of it."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from .labels import QUALITY, RESULTS

OUTLIER_SCORE = 3.5  # robust standard deviations from the median
FEWEST_FOR_OUTLIERS = 5
_MAD_TO_SD, _MEAN_DEVIATION_TO_SD = 1.4826, 1.2533
# Where a study is very uniform, a harmless difference must not stand out.
_LEAST_SD_OF_SHARES, _LEAST_SD_OF_COUNTS, _LEAST_RELATIVE_SD = 0.03, 1.0, 0.02
# A rhythm that is rare in a study is a finding, and no fault.
_NEVER_OUTLIERS = ("confidence", "n_episodes", "episode_seconds")
_OF_DETECTED_WAVES = ("dominant_frequency", "spectral_concentration")
_LEFT, _RIGHT, _TOP, _BOTTOM = 42, 232, 8, 68  # the plot within its 240 by 76 units


@dataclass(frozen=True)
class Column:
    """One numeric result, by the number of the row."""

    key: str
    values: dict[int, float]
    median: float
    outliers: frozenset[int]

    def text(self, value: float) -> str:
        """Word one of its values."""
        if self.key in QUALITY:
            return f"{round(100 * value)}%"
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def label(key: str) -> tuple[str, str]:
    """Return a result's heading and its meaning."""
    return RESULTS.get(key, (key.replace("_", " ").capitalize(), ""))


def numeric_columns(results: Sequence[dict[str, Any]]) -> dict[str, Column]:
    """Gather each result that is a number in any row."""
    found: dict[str, dict[int, float]] = {}
    for row, result in enumerate(results):
        for key, value in result.items():
            values = found.setdefault(key, {})
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            applies = key not in _OF_DETECTED_WAVES or result.get("detected")
            if is_number and applies and math.isfinite(value):
                values[row] = value
    return {key: _column(key, values) for key, values in found.items() if values}


def plot(column: Column, names: Sequence[str]) -> str:
    """Draw the values in the order of the inputs. An outlier links to its row."""
    low, high = min(column.values.values()), max(column.values.values())
    if column.key in QUALITY:
        low, high = min(low, 0), max(high, 1)

    def x(row: int) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * (row + 0.5) / len(names):.1f}"

    def y(value: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * (value - low) / (high - low):.1f}"

    # One path for all the dots, as thousands of elements would slow the page.
    dots = "".join(
        f"M{x(row)} {y(value)}h0"
        for row, value in column.values.items()
        if row not in column.outliers
    )
    marks = "".join(
        f'<a href="#row-{row}"><circle cx="{x(row)}" cy="{y(column.values[row])}" '
        f'r="3"><title>{escape(names[row])}: {column.text(column.values[row])}</title>'
        "</circle></a>"
        for row in sorted(column.outliers)
    )
    ends = "".join(
        f'<text x="{_LEFT - 6}" y="{y(value)}">{column.text(value)}</text>'
        for value in (low, high)
    )
    heading, meaning = map(escape, label(column.key))
    width = 5 if len(names) <= 60 else 3 if len(names) <= 400 else 1.5
    return (
        f'<figure title="{meaning}"><figcaption>{heading} <span>median '
        f"{column.text(column.median)}</span></figcaption>"
        f'<svg viewBox="0 0 240 76" role="img" aria-label="{heading}">{ends}'
        f'<path class="axis" d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}"/>'
        f'<path class="median" d="M{_LEFT} {y(column.median)}H{_RIGHT}"/>'
        f'<path class="dots" stroke-width="{width}" d="{dots}"/>{marks}</svg></figure>'
    )


def _column(key: str, values: dict[int, float]) -> Column:
    median = statistics.median(values.values())
    deviations = [abs(value - median) for value in values.values()]
    spread = _MAD_TO_SD * statistics.median(deviations)
    if key in QUALITY:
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
        and _concern(key, value - median) > OUTLIER_SCORE * spread
    )
    return Column(key, values, median, outliers)


def _concern(key: str, deviation: float) -> float:
    """Count a quality figure only where it is worse than usual."""
    if key not in QUALITY:
        return 0.0 if key in _NEVER_OUTLIERS else abs(deviation)
    return deviation if key.startswith("brain_") else -deviation
