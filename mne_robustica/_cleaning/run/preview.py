"""What a review shows of a recording. A click cleans only the seconds in view."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..._logging import log_level
from ..._reports.summary import SHOWN_SECONDS
from ..._reports.verdict import Verdict
from ..audit.activities import component_filters
from ..base.components import component_courses
from ..base.params import BRAIN
from ..base.recording import high_passed
from ..base.source import Source
from ..base.spans import Spans
from ..faults.sweat import Sweat, find_sweat
from ..matching import Match, match, matched, plans_for
from ..parts import Decisions
from ..plan import Plan
from .offline import MARGIN, clean, frame_start


class View(NamedTuple):
    """Some seconds before and after cleaning, high-passed, with NaN in BAD spans."""

    channels: tuple[Array, Array]  # the fit's, as (n_channels, n_times)
    components: tuple[Array, Array]  # (n_components, n_times), in standard deviations


class Preview:
    """A recording under a cleaner's ``current`` decisions, for the review's figure."""

    def __init__(self, current: Callable[[], Decisions], source: Source) -> None:
        self._current, decisions = current, current()
        self.fit = fit = decisions.fit
        matches = matched(decisions, source)
        self.segments, self._sweat = matches[0].segments, [_sweat(x) for x in matches]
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

    def verdicts(self) -> list[Verdict]:
        """Say what each component is to be called, under the present labels."""
        return self.decisions().verdicts

    def view(self, first: int) -> View:
        """Clean the seconds from a sample on."""
        source, view = self.source, (first, first + self.length)
        if not self.segments & [view]:
            channels = np.full((len(source.picks), self.length), np.nan)
            components = np.full((self.fit.ica.n_components_, self.length), np.nan)
            return View((channels, channels), (components, components))
        margin = round(MARGIN * source.sfreq)
        origins = [start for start, _ in self.segments]
        start = frame_start(max(first - margin, 0), origins, source.sfreq)
        plans = plans_for(self.decisions(), source.info)
        # A few seconds can seem to have sweat where the whole recording has none.
        for plan, sweat in zip(plans, self._sweat, strict=True):
            plan.seeks_sweat = plan.sets_aside(sweat)
        with log_level("error"):
            excerpt = source.excerpt([(start, min(view[1] + margin, source.n_samples))])
            matches = [match(plan, excerpt) for plan in plans]
            segments = matches[0].segments
            before = self._shown(excerpt, segments, first)
            for own in matches:
                clean(*own)
            after = self._shown(excerpt, segments, first)
        courses = self._unmixed(plans, before), self._unmixed(plans, after)
        return View((before, after), courses)

    def _unmixed(self, plans: list[Plan], channels: Array) -> Array:
        courses = []
        for plan in plans:
            rows = [self.source.names.index(x) for x in plan.model.sensors.names]
            good = np.where(plan.is_good[:, None], channels[rows], 0)  # free of NaN
            courses.append(component_filters(plan) @ good)
        return np.vstack(courses)

    def _shown(self, excerpt: Source, segments: Spans, first: int) -> Array:
        recording = high_passed(excerpt, segments)
        values = np.full((len(excerpt.picks), excerpt.n_samples), np.nan)
        values[:, recording.samples] = recording.data
        start = first - excerpt.in_recording(0)
        return values[:, start : start + self.length]


def _sweat(whole: Match) -> Sweat | None:
    plan, source, segments = whole
    fitted = source.pick(plan.model.ica.ch_names)
    if plan.is_hidden.any():  # which may hold anything
        fitted = fitted.copy()
        fitted.epochs[:, fitted.picks[plan.is_hidden]] = 0
        fitted.mix(plan.prediction)
    return find_sweat(fitted, segments, plan.model.fitted_sensors)
