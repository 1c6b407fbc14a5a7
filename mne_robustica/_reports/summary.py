"""The little of a cleaning that its report needs, and how that is chosen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._core.samples import Array
from .activity import Activity, Spectra, mean_spectra
from .labels import Words
from .responses import Responses
from .verdict import Verdict

SHOWN_SECONDS = 10.0
_SHOWN_CHANNELS = 8


@dataclass(frozen=True)
class Traces:
    """Some channels, as (n_channels, n_times) in their own units."""

    names: list[str]
    scales: Array  # (n_channels,): the amplitude of each channel's type
    start: str  # where in the recording
    before: Array
    after: Array

    def change(self, window: slice = slice(None)) -> Array:
        """Compute how much each channel changed, in units of its scale."""
        changes = np.abs(self.before[:, window] - self.after[:, window])
        return changes.mean(axis=1) / self.scales

    def excerpt(self, among: Array, column: int, sfreq: float, start: str) -> "Traces":
        """Cut some seconds from those rows that changed most, and from a few others."""
        window = slice(column, column + round(SHOWN_SECONDS * sfreq))
        changed = np.argsort(-self.change(window)[among])[: _SHOWN_CHANNELS // 2]
        others = np.linspace(len(among) - 1, 0, _SHOWN_CHANNELS - 2).round()
        chosen = dict.fromkeys(map(int, [*changed, *others]))
        rows = among[sorted(list(chosen)[:_SHOWN_CHANNELS])]
        names = [self.names[row] for row in rows]
        before, after = self.before[rows, window], self.after[rows, window]
        return Traces(names, self.scales[rows], start, before, after)


@dataclass(frozen=True)
class Summary:
    """Ten seconds of the data before and after, and of each component.

    It has the labels too, as the cleaner's may be edited before the report is made.
    """

    most_changed: dict[str, Traces]  # by channel type, as are the next two
    worst: dict[str, Traces]  # where most brain signal may have been removed
    densities: dict[str, Spectra]  # the means before and after
    activities: dict[int, Activity]  # by component, as is the next
    verdicts: dict[int, Verdict]
    parts: dict[str, list[int]]  # the components of each decomposition, by its title
    kinds: list[str]  # that were asked for
    has_users_bads: bool
    is_epochs: bool

    def joined(self, new: "Summary", share: float, is_worst: bool) -> "Summary":
        """Keep the most telling seconds of two, and give new spectra their share."""
        return replace(
            self,
            most_changed={
                kind: max(own, new.most_changed[kind], key=lambda x: x.change().sum())
                for kind, own in self.most_changed.items()
            },
            worst=new.worst if is_worst else self.worst,
            densities={
                kind: mean_spectra(own, new.densities[kind], share)
                for kind, own in self.densities.items()
            },
            activities={
                k: own.joined(new.activities[k], share)
                for k, own in self.activities.items()
            },
        )

    def beside(self, other: "Summary", is_worst: bool) -> "Summary":
        """Add that of other channels and components."""
        return replace(
            self,
            most_changed=self.most_changed | other.most_changed,
            worst=other.worst if is_worst else self.worst,
            densities=self.densities | other.densities,
            activities=self.activities | other.activities,
            verdicts=self.verdicts | other.verdicts,
            parts=self.parts | other.parts,
            has_users_bads=self.has_users_bads or other.has_users_bads,
        )


class Context(NamedTuple):
    """What a report says of a cleaning, beyond its public result."""

    summary: Summary
    is_targeted: bool
    warnings: list[str]
    extent: tuple[float, float]  # onset and duration, as in the repairs
    overruled: list[tuple[int, str, str]]  # component, proposed label, and the user's
    words: dict[str, Words]  # for each kind
    responses: Responses | None  # if the recording has events


def most_changed(traces: Traces, rows: Array, sfreq: float, avoid: Array) -> int:
    """Return the first column of the seconds that changed most, outside ``avoid``."""
    length = min(round(SHOWN_SECONDS * sfreq), len(avoid))
    windows = [slice(k, k + length) for k in range(0, len(avoid) - length + 1, length)]
    windows = [window for window in windows if not avoid[window].any()] or windows
    return int(max(windows, key=lambda own: traces.change(own)[rows].sum()).start)
