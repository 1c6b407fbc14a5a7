"""What a cleaning did to the evoked responses, as its report needs it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.samples import Array

# Beside the kinds of repair: any of them, any that changed a trial much, and the marks
# of what could not be repaired.
ANY, MUCH, MARKED = "any", "much", "marked"


class Share(NamedTuple):
    """So many of a condition's trials."""

    hits: int
    total: int

    @classmethod
    def of(cls, flags: Array) -> "Share":
        """Count the flags that are set."""
        return cls(int(flags.sum()), len(flags))

    @property
    def value(self) -> float:
        """From 0 to 1."""
        return self.hits / max(self.total, 1)

    def __str__(self) -> str:
        return f"{self.value:.0%} ({self.hits} of {self.total})"


class ConditionRow(NamedTuple):
    """One condition's trials, and what was done to them."""

    name: str
    n_events: int
    n_averaged: int  # 0 if too few are left
    is_compared: bool  # or else its events mark artifacts
    # By kind of repair, of the trials that are kept. MARKED is of the intact ones.
    shares: dict[str, Share]


class Waveforms(NamedTuple):
    """One channel's averages, as (n_conditions, n_times)."""

    channel: str
    before: Array
    after: Array


class Measurement(NamedTuple):
    """The averaged conditions at one type of channel. All values are in ``unit``."""

    kind: str
    unit: str
    window: tuple[float, float]  # in seconds
    is_clear: bool  # whether a response chose the channel and the window
    amplitudes: Array  # the means in the window before and after, as (n_conditions, 2)
    errors: Array  # their SME
    waveforms: list[Waveforms]  # the measured channel, then any that changed more

    @property
    def decimals(self) -> int:
        """So many show a typical error with three digits."""
        typical = float(np.median(self.errors)) or 1.0
        return int(np.clip(2 - np.floor(np.log10(typical)), 0, 6))

    @property
    def place(self) -> str:
        """The channel and the window, in words."""
        start, stop = (f"{1000 * x:.5g}" for x in self.window)
        return f"{self.waveforms[0].channel}, {start} to {stop} ms"


@dataclass(frozen=True)
class Responses:
    """Each condition's trials and average, before and after."""

    rows: list[ConditionRow]
    skipped: dict[str, int]  # the number of labels that are no conditions, by reason
    repairs: dict[str, str]  # the kinds that only some trials got, with their nouns
    times: Array  # in seconds, as is the baseline
    baseline: tuple[float, float]
    high_pass: float  # Hz, as the recording states it
    low_pass: float | None  # Hz, of the waveforms alone
    is_epochs: bool
    is_targeted: bool
    measurements: list[Measurement]  # for each type of channel

    @property
    def averaged(self) -> list[ConditionRow]:
        """The conditions that the measurements have, in their order."""
        return [row for row in self.rows if row.n_averaged]

    def results(self) -> dict[str, Any]:
        """Return the columns of a study's table, without events that mark artifacts."""
        rows = [row for row in self.rows if row.is_compared]
        results: dict[str, Any] = {}
        if rows:
            results["n_trials"] = sum(row.n_averaged for row in rows)
        if repaired := _shares(rows, ANY):
            results["trials_repaired"] = _listed(repaired)
        if much := _shares(rows, MUCH):
            results["large_repairs"] = _listed(much)
        if len(much) > 1:
            gap = max(much.values()) - min(much.values())
            results["large_repairs_gap"] = round(gap, 3)
        if any((marked := _shares(rows, MARKED)).values()):
            results["trials_marked_bad"] = _listed(marked)
        is_compared = [row.is_compared for row in self.averaged]
        if any(is_compared):
            first = self.measurements[0]
            errors = np.sqrt(np.mean(first.errors[is_compared] ** 2, axis=0))
            results["sme_before"], results["sme_after"] = map(_rounded, errors)
            results["sme_at"] = f"{first.place}, in {first.unit}"
        return results


def _shares(rows: list[ConditionRow], kind: str) -> dict[str, float]:
    """Take those of the conditions that have any trials to count."""
    shares = {row.name: row.shares.get(kind) for row in rows}
    return {name: own.value for name, own in shares.items() if own and own.total}


def _listed(shares: dict[str, float]) -> str:
    return "; ".join(f"{name}: {share:.0%}" for name, share in shares.items())


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
