"""Which events of a recording are trials, and which samples each trial has."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..base.evoked import Conditions
from ..base.source import Source
from ..base.spans import Spans

FEWEST_TRIALS = 5  # for an average; a clinician's comments seldom recur so often
_TOO_FEW = f"fewer than {FEWEST_TRIALS} events"
_MOST_CONDITIONS = 24  # that a table can show
_START, _STOP = -0.2, 0.8  # seconds from an event in continuous data
_STATE = 10.0  # seconds from which an annotation or an epoch is a state, and no event
_PAGE = 30.0  # seconds between the stages of a hypnogram
_FASTEST = 0.05  # seconds between events; a screen's frames or a clock come faster
_SAME_EVENTS = 0.9  # share of two labels' events that coincide, if one is a copy
_ARTIFACT = re.compile(
    r"(?<![a-z])(blink|saccade|[hv]?eog|e[ck]g|qrs|heart.?beat|r.?peak|art[ie]fact"
    r"|muscle|chew|swallow|eyes?.?(open|clos|blink|mov))",
    re.IGNORECASE,
)


class Condition(NamedTuple):
    """The trials of one label."""

    name: str
    n_events: int
    starts: Array  # the first samples of the trials that were intact as recorded

    @property
    def marks_artifacts(self) -> bool:
        """Whether its name says that its events are artifacts, as "blink" does."""
        return bool(_ARTIFACT.search(self.name))


@dataclass(frozen=True)
class Trials:
    """A recording's conditions, and the labels that are none."""

    times: Array  # of a trial's samples, in seconds from its event
    conditions: list[Condition]
    skipped: dict[str, int]  # the number of labels, by the reason

    def touched(self, starts: Array, spans: Spans) -> Array:
        """Flag the trials that overlap any of the spans."""
        edges = spans.edges
        first = np.searchsorted(edges, starts, "right")
        last = np.searchsorted(edges, starts + len(self.times) - 1, "right")
        return np.asarray((first % 2 == 1) | (last > first))


def find_trials(source: Source) -> Trials | None:
    """Group a recording's events by label, unless it has too few."""
    events, sfreq = source.conditions(), source.sfreq
    if len(events.onsets) < FEWEST_TRIALS or _are_segments(source, events.codes):
        return None
    times = np.arange(round(_START * sfreq), round(_STOP * sfreq) + 1) / sfreq
    if source.is_epochs:
        times = source.inst.times
    labels, skipped = _choose_labels(source, events)
    segments, conditions = _intact_segments(source), []
    for name in sorted(labels, key=_in_natural_order):
        starts = labels[name] + round(times[0] * sfreq)
        is_intact = _lie_within(starts, len(times), segments)
        conditions.append(Condition(name, len(starts), starts[is_intact]))
    return Trials(times, conditions, skipped)


def _choose_labels(
    source: Source, events: Conditions
) -> tuple[dict[str, Array], Counter[str]]:
    """Return each condition's sorted events, and count the other labels by reason."""
    labels: dict[str, Array] = {}
    skipped: Counter[str] = Counter()
    for code, count in Counter(events.codes.tolist()).most_common():
        if count < FEWEST_TRIALS:
            skipped[_TOO_FEW] += 1
        elif len(labels) == _MOST_CONDITIONS:
            skipped[f"no more events than {_MOST_CONDITIONS} others"] += 1
        else:
            name = events.names[code]
            onsets = np.unique(events.onsets[events.codes == code])
            if reason := _why_no_condition(source, name, onsets, labels):
                skipped[reason] += 1
            else:
                labels[name] = onsets
    return labels, skipped


def _are_segments(source: Source, codes: Array) -> bool:
    """Tell whether epochs are mere pieces of a recording, as of rest or of sleep."""
    if not source.is_epochs or source.inst.tmin < 0:
        return False
    return len(set(codes)) == 1 or source.epoch_length >= _STATE * source.sfreq


def _why_no_condition(
    source: Source, name: str, onsets: Array, earlier: dict[str, Array]
) -> str:
    """Say why a label's sorted events are no trials, or return an empty string."""
    if source.is_epochs:
        return ""
    if len(onsets) < FEWEST_TRIALS:
        return _TOO_FEW
    intervals = np.diff(onsets) / source.sfreq
    if np.median(intervals) < _FASTEST:
        return f"more than {1 / _FASTEST:.0f} events a second"
    if source.events is None and _is_state(source, name, intervals):
        return "lasting states, such as sleep stages"
    for others in earlier.values():
        n_shared = np.isin(onsets, others[:, None] + [-1, 0, 1]).sum()
        if n_shared >= _SAME_EVENTS * max(len(onsets), len(others)):
            return "the same events as another label"
    return ""


def _is_state(source: Source, name: str, intervals: Array) -> bool:
    """Tell whether annotations last long, or come only at the pages of a hypnogram."""
    annotations = source.inst.annotations
    durations = annotations.duration[annotations.description == name]
    if not len(durations):
        return False
    off_page = np.abs(intervals - _PAGE * np.maximum(np.round(intervals / _PAGE), 1))
    return bool(np.median(durations) >= _STATE or off_page.max() < 2 / source.sfreq)


def _intact_segments(source: Source) -> Spans:
    """List the spans outside all BAD annotations. MNE heeds those of any channel."""
    whole = source.pick(source.info["ch_names"])
    return whole.good_segments() - whole.annotated_channels()


def _lie_within(starts: Array, length: int, segments: Spans) -> Array:
    """Flag the trials that lie within one segment."""
    firsts, stops = np.array([(-np.inf, -np.inf), *segments]).T
    own = np.searchsorted(firsts, starts, "right") - 1
    return np.asarray(starts + length <= stops[own])


def _in_natural_order(name: str) -> list[tuple[int, str]]:
    """Return a key that puts "2" before "10"."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(part) if k % 2 else 0, part) for k, part in enumerate(parts)]
