"""The little of a cleaning that its report needs, and how that is chosen."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from .._core.samples import Array
from .labels import Words

SHOWN_SECONDS = 10.0
_SHOWN_CHANNELS = 8
_Key = TypeVar("_Key")
Spectra = tuple[Array, ...]  # the frequencies in Hz, and then densities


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
    """Ten seconds of the data before and after, and of each artifact component."""

    most_changed: dict[str, Traces]  # by channel type, as are the next two
    worst: dict[str, Traces]  # where most brain signal may have been removed
    densities: dict[str, Spectra]  # the means before and after
    courses: dict[int, Array]  # by component
    spectra: dict[int, Spectra]  # by component

    def joined(self, new: "Summary", share: float, is_worst: bool) -> "Summary":
        """Keep the most telling seconds of two, and give new spectra their share."""
        return Summary(
            most_changed={
                kind: max(own, new.most_changed[kind], key=lambda x: x.change().sum())
                for kind, own in self.most_changed.items()
            },
            worst=new.worst if is_worst else self.worst,
            courses={
                k: max(course, new.courses[k], key=lambda x: np.abs(x).sum())
                for k, course in self.courses.items()
            },
            spectra=_means(self.spectra, new.spectra, share),
            densities=_means(self.densities, new.densities, share),
        )

    def beside(self, other: "Summary", is_worst: bool) -> "Summary":
        """Add that of other channels and components."""
        return Summary(
            most_changed=self.most_changed | other.most_changed,
            worst=other.worst if is_worst else self.worst,
            densities=self.densities | other.densities,
            courses=self.courses | other.courses,
            spectra=self.spectra | other.spectra,
        )


class Context(NamedTuple):
    """What a report says of a cleaning, beyond its public result."""

    summary: Summary
    is_targeted: bool
    warnings: list[str]
    extent: tuple[float, float]  # onset and duration, as in the repairs
    overruled: list[tuple[int, str, str]]  # component, proposed label, and the user's
    words: dict[str, Words]  # for each kind


def most_changed(traces: Traces, sfreq: float, avoid: Array) -> int:
    """Return the first column of the seconds that changed most, outside ``avoid``."""
    length = min(round(SHOWN_SECONDS * sfreq), len(avoid))
    windows = [slice(k, k + length) for k in range(0, len(avoid) - length + 1, length)]
    windows = [window for window in windows if not avoid[window].any()] or windows
    return int(max(windows, key=lambda window: traces.change(window).sum()).start)


def most_telling(courses: Array, sfreq: float) -> list[Array]:
    """Copy the seconds in which each row of (n_rows, n_times) is largest."""
    length = min(round(SHOWN_SECONDS * sfreq), courses.shape[1])
    rows = (row[: len(row) // length * length].reshape(-1, length) for row in courses)
    return [parts[np.abs(parts).sum(axis=1).argmax()].copy() for parts in rows]


def _means(
    old: dict[_Key, Spectra], new: dict[_Key, Spectra], share: float
) -> dict[_Key, Spectra]:
    """Average densities on the finer frequencies. Short segments give coarser ones."""
    means = {}
    for key, (old_freqs, *olds) in old.items():
        new_freqs, *news = new[key]
        freqs = max(old_freqs, new_freqs, key=len)
        pairs = [
            (np.interp(freqs, old_freqs, a), np.interp(freqs, new_freqs, b))
            for a, b in zip(olds, news, strict=True)
        ]
        means[key] = (freqs, *((1 - share) * a + share * b for a, b in pairs))
    return means
