"""One set of figures, warnings and pictures, from those of many blocks."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..._checks.data import listed
from ..._core.samples import Array
from ..._reports.summary import Summary
from ..base.recording import Span
from ..result import Cleaned

# Two warnings are of one kind if they have the same words, channels and frequencies.
_WORD = re.compile(r"[\d.]+ Hz|[^\W\d]\w*")
_IN_LISTS = {"to", "and", "more"}


class RunningTotals:
    """What the blocks so far came to. It keeps none of their samples."""

    decisions: Cleaned  # of any block, for what the cleaner alone decides
    summary: Summary  # what the report draws

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        self.repairs: list[Span] = []
        self.bads: dict[str, None] = {}
        self.interpolated: dict[str, None] = {}
        self._weights: list[int] = []
        self._figures: list[dict[str, float]] = []
        self._warnings: dict[frozenset[str], list[tuple[int, str]]] = {}

    def add(
        self,
        cleaned: Cleaned,
        warnings: list[str],
        start: int,
        weight: int,
        repairs: list[Span],
    ) -> None:
        """Take in the block from sample ``start``, with ``weight`` good samples."""
        self.repairs += repairs
        if not weight:
            return
        self.bads |= dict.fromkeys(cleaned.inst.info["bads"])
        self.interpolated |= dict.fromkeys(cleaned.interpolated)
        summary = cleaned._summary
        for message in warnings:
            kind = frozenset(_WORD.findall(message)) - _IN_LISTS
            self._warnings.setdefault(kind, []).append((start, message))
        if self._weights:
            loss = cleaned.quality["brain_removed"]
            is_worst = not np.isnan(loss) and not loss <= self._most_removed()
            share = weight / (weight + sum(self._weights))
            summary = _joined(self.summary, summary, share, is_worst)
        self.summary, self.decisions = summary, replace(cleaned, inst=None)
        self._weights.append(weight)
        self._figures.append(cleaned.quality)

    def quality(self) -> dict[str, float]:
        """Return the worst ``brain_removed``, and the mean of each other figure."""
        means = {}
        for name in self._figures[0]:
            values = np.array([figures[name] for figures in self._figures])
            weights = np.isfinite(values) * self._weights
            total = np.nansum(values * weights)
            means[name] = float(total / weights.sum()) if weights.any() else np.nan
        return means | {"brain_removed": self._most_removed()}

    def warnings(self) -> list[str]:
        """Return each kind of warning once."""
        return [self._worded(cases) for cases in self._warnings.values()]

    def _most_removed(self) -> float:
        return float(np.fmax.reduce([x["brain_removed"] for x in self._figures]))

    def _worded(self, cases: list[tuple[int, str]]) -> str:
        """Give the gravest case in full, and say where the others are."""
        start, message = max(cases, key=lambda case: _gravity(case[1]))
        count = len(self._weights)
        if len(cases) == count and all(text == message for _, text in cases):
            return message
        others = [f"{k / self.sfreq:.0f} s" for k, _ in cases if k != start]
        where = f"in the block from {start / self.sfreq:.0f} s"
        if not others:
            return f"{message} This is {where}, one of {count}."
        return (
            f"{message} This is {where}, and {len(cases)} of the {count} blocks have "
            f"the like: also from {listed(others, 8)}."
        )


def _gravity(message: str) -> float:
    """Return a warning's first share."""
    found = re.search(r"(\d+)%", message)
    return float(found[1]) if found else 0.0


def _joined(old: Summary, new: Summary, share: float, is_worst: bool) -> Summary:
    """Keep the most telling seconds, and give the new spectra their ``share``."""

    def means(spectra: Any, others: Any) -> Any:
        return {k: _mean(own, others[k], share) for k, own in spectra.items()}

    return replace(
        max(old, new, key=_change),
        worst=(new if is_worst else old).worst,
        courses={
            k: max(course, new.courses[k], key=lambda x: np.abs(x).sum())
            for k, course in old.courses.items()
        },
        spectra=means(old.spectra, new.spectra),
        densities=means(old.densities, new.densities),
    )


def _change(summary: Summary) -> float:
    traces = summary.most_changed
    changes = np.abs(traces.before - traces.after).sum(axis=1)
    return float(np.sum(changes / traces.scales))


def _mean(
    old: tuple[Array, ...], new: tuple[Array, ...], share: float
) -> tuple[Array, ...]:
    """Average densities that follow their frequencies. Short stretches give fewer."""
    freqs = max(old[0], new[0], key=len)
    return freqs, *(
        (1 - share) * np.interp(freqs, old[0], a) + share * np.interp(freqs, new[0], b)
        for a, b in zip(old[1:], new[1:], strict=True)
    )
