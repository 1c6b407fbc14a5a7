"""What a review shows of a recording. A click cleans only the seconds in view."""

from collections.abc import Callable

import numpy as np

from ..._core.samples import Array
from ..._logging import log_level
from ..._reports.summary import SHOWN_SECONDS
from ..base.components import component_courses
from ..base.params import BRAIN
from ..base.recording import high_passed
from ..base.source import Source
from ..base.spans import Spans
from ..matching import match, matched, plans_for
from ..parts import Decisions
from .offline import MARGIN, clean, frame_start


class Preview:
    """A recording under a cleaner's ``current`` decisions, for the review's figure."""

    def __init__(self, current: Callable[[], Decisions], source: Source) -> None:
        self._current, decisions = current, current()
        self.fit = fit = decisions.fit
        self.segments = matched(decisions, source)[0].segments
        self.source = source.pick(fit.info["ch_names"])
        self.length = min(round(SHOWN_SECONDS * source.sfreq), source.n_samples)

        recording = high_passed(source.pick(fit.ica.ch_names), self.segments)
        np.nan_to_num(recording.data, copy=False)  # bad channels may hold NaN
        courses = component_courses(fit.ica, recording)
        self.freqs, self.power = courses.spectra()
        amplitudes = np.linalg.norm(fit.ica.get_components(), axis=0)
        if (is_artifact := np.array(decisions.labels) != BRAIN).any():
            amplitudes *= is_artifact
        size = sum(a * np.abs(x) for a, x in zip(amplitudes, courses.data, strict=True))
        totals = np.bincount(courses.samples // self.length, size)
        self.largest = int(totals.argmax()) * self.length  # the view with most artifact

    def decisions(self) -> Decisions:
        """Return the present labels and bad channels, if they are of the same fit."""
        decisions = self._current()
        if decisions.fit is not self.fit:
            raise RuntimeError("The cleaner was fitted again. Call plot again.")
        return decisions

    def before_and_after(self, first: int) -> tuple[Array, Array]:
        """Return a view of the fit's channels, high-passed, with NaN in BAD spans."""
        source, view = self.source, (first, first + self.length)
        if not self.segments & [view]:
            return (np.full((len(source.picks), self.length), np.nan),) * 2
        margin = round(MARGIN * source.sfreq)
        origins = [start for start, _ in self.segments]
        start = frame_start(max(first - margin, 0), origins, source.sfreq)
        plans = plans_for(self.decisions(), source.info)
        with log_level("error"):
            excerpt = source.excerpt([(start, min(view[1] + margin, source.n_samples))])
            matches = [match(plan, excerpt) for plan in plans]
            segments = matches[0].segments
            before = self._shown(excerpt, segments, first)
            for own in matches:
                clean(*own)
            return before, self._shown(excerpt, segments, first)

    def _shown(self, excerpt: Source, segments: Spans, first: int) -> Array:
        recording = high_passed(excerpt, segments)
        values = np.full((len(excerpt.picks), excerpt.n_samples), np.nan)
        values[:, recording.samples] = recording.data
        start = first - excerpt.in_recording(0)
        return values[:, start : start + self.length]
