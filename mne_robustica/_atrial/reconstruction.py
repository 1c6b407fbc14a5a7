"""Reconstruct the atrial signal segment by segment, without a second copy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from mne.utils import ProgressBar

from .._core.periodogram import welch
from .._core.samples import Array
from .._ica.estimator import RobustICA
from .episodes import Classification, Episode
from .reader import split_span
from .record import Record
from .sources import Separation, SpectralPeaks, spectral_peaks

# Seconds that share a decomposition. The waves turn slowly, and with posture.
SEGMENT = 60.0
_PROGRESS_FROM = 300.0  # seconds of recording from which progress is shown
_Item = TypeVar("_Item")


class AtrialSignal(NamedTuple):
    """The waves of a whole record, and figures for the part that counts."""

    waves: Array  # in every lead, also in those that were left out
    source: Array
    peak: SpectralPeaks
    ica: RobustICA
    component: int
    pattern: Array  # of that component, in the usable leads


@dataclass(frozen=True)
class Extraction:
    """What either method finds."""

    signal: AtrialSignal
    classification: Classification
    episodes: list[Episode]
    windows: list[slice]
    frequencies: list[float]  # for each window
    confidences: list[float]  # for each window


class Reconstruction:
    """Holds the prepared leads, and replaces each segment by its atrial part."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._waves = np.zeros((len(record.leads), record.n_times))
        self._source = np.zeros(record.n_times)
        self._spectra: dict[bool, tuple[Array, Array]] = {}
        self._main: tuple[tuple[bool, int], RobustICA, Separation] | None = None
        self._previous = np.zeros(len(record.names))

    def add(self, span: slice, leads: Array) -> None:
        """Add to the prepared leads."""
        self._waves[self._record.rows, span] += leads

    def prepared(self, span: slice) -> Array:
        """Return the prepared leads of a stretch that has not been replaced."""
        return self._waves[self._record.rows, span]

    def replace(
        self, segment: list[slice], found: Separation, in_episode: bool
    ) -> None:
        """Project a segment onto its atrial sources."""
        pattern = found.patterns[:, 0]
        # Sources of neighbouring segments must join up, in sign and in size.
        scale = np.copysign(np.linalg.norm(pattern), pattern @ self._previous + 0.0)
        self._previous = scale * pattern
        for span in segment:
            sources = found.filters @ self.prepared(span)
            self._waves[self._record.rows, span] = found.patterns @ sources
            self._source[span] = scale * sources[0]
        source = np.concatenate([self._source[span] for span in segment])
        freqs, power = welch(source, self._record.sfreq)
        # A segment counts by its length, so that a burst of noise cannot set the peak.
        power *= len(source) / max(power.sum(), 1e-300)
        self._spectra[in_episode] = (
            freqs,
            power + self._spectra.get(in_episode, (freqs, 0))[1],
        )
        rank = in_episode, len(source)
        if found.ica is not None and (self._main is None or rank > self._main[0]):
            self._main = rank, found.ica, found

    def finish(self) -> AtrialSignal:
        """Take the figures from the episodes, or from everything if there are none."""
        if self._main is None:
            raise ValueError(
                "No stretch of the recording has two live leads that differ, so there "
                "is nothing to separate. Add another lead."
            )
        _, ica, main = self._main
        n_good = sum(span.stop - span.start for span in self._record.spans)
        self._source /= np.sqrt(self._source @ self._source / n_good)
        peak = spectral_peaks(*self._spectra[max(self._spectra)])
        return AtrialSignal(
            self._waves, self._source, peak, ica, main.component, main.patterns[:, 0]
        )


def good_segments(record: Record, start: int, stop: int) -> list[list[slice]]:
    """Split a stretch's good samples into equal segments, which may skip BAD spans."""
    edges = np.array([(span.start, span.stop) for span in record.spans])
    edges = edges.clip(start, stop)
    lengths = edges[:, 1] - edges[:, 0]
    before = np.cumsum(lengths) - lengths
    if not lengths.any():
        return []
    shared = []
    for segment in split_span(slice(0, int(lengths.sum())), SEGMENT * record.sfreq):
        firsts = edges[:, 0] + np.clip(segment.start - before, 0, lengths)
        lasts = edges[:, 0] + np.clip(segment.stop - before, 0, lengths)
        used = lasts > firsts
        shared.append(list(map(slice, firsts[used].tolist(), lasts[used].tolist())))
    return shared


def with_progress(items: Sequence[_Item], task: str, record: Record) -> Iterable[_Item]:
    """Show a bar for a long record, if MNE's log level allows it."""
    if record.n_times < _PROGRESS_FROM * record.sfreq:
        return items
    return ProgressBar(items, mesg=task)
