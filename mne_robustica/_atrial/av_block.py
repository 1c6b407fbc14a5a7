"""Tell second-degree AV block from fibrillation, over several windows.

Both have irregular beats, and noise hides the P waves that would tell them apart. Ten
seconds hold too few of those to be sure, so successive windows are searched together.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._core.samples import Array
from .classifier import REGULAR_RR, has_clear_waves
from .episodes import FIBRILLATION, THRESHOLD, Classification
from .filters import WORKING_RATE
from .p_train import PP_INTERVALS, PTrain, find_p_train
from .qrs import Beats
from .windows import WindowAnalysis

_N_WINDOWS = 3  # that are searched together: the sinus rate holds for half a minute
_MIN_BEATS = 5  # in a window
_MIN_RATIO = 1.1  # of P waves to beats: at least one in eleven is not conducted
# Chance lifts a train's prominence above 1 by less than this, over the root of its
# number of waves.
_CHANCE_MARGIN = 2.7
_BLOCK_CONFIDENCE = 0.05  # in fibrillation, once a train is found
_SAME_RATE = 0.06  # the share by which two searches of one sinus rhythm may differ


class _Stretch(NamedTuple):
    """Successive windows that may hold more P waves than beats."""

    windows: list[int]
    train: PTrain
    rr_interval: float  # seconds


class BlockSearch:
    """Takes the windows of a record in turn, and holds only the last few."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._classifications: list[Classification] = []
        self._stretches: list[_Stretch] = []
        self._held: dict[int, tuple[Array, Array]] = {}  # their leads and beats
        self._stop = 0

    def add(
        self,
        window: slice,
        wide: slice,
        analysis: WindowAnalysis,
        classification: Classification,
    ) -> None:
        """Take a window, which was analysed with the margins of ``wide``."""
        is_candidate = _may_be_block(analysis, classification)
        has_room = len(self._held) < _N_WINDOWS
        if not (is_candidate and has_room and window.start == self._stop):
            self._search()
        if is_candidate:
            start, stop = (
                round((edge - wide.start) * WORKING_RATE / self._sfreq)
                for edge in (window.start, window.stop)
            )
            beats = analysis.measured.beats.times * WORKING_RATE
            self._held[len(self._classifications)] = (
                analysis.with_p[:, start:stop],
                beats[(beats >= start) & (beats < stop)] - start,
            )
        self._classifications.append(classification)
        self._stop = window.stop

    def classifications(self) -> list[Classification]:
        """Return those of all windows, with no fibrillation where P waves run on."""
        self._search()
        revised = list(self._classifications)
        for stretch in _with_block(self._stretches):
            for k in stretch.windows:
                if revised[k].confidence >= THRESHOLD:
                    revised[k] = Classification(_BLOCK_CONFIDENCE, _reason(stretch))
        return revised

    def _search(self) -> None:
        held, self._held = self._held, {}
        if all(self._classifications[k].confidence < THRESHOLD for k in held):
            return
        leads, beats = zip(*held.values(), strict=True)
        starts = np.cumsum([0, *(part.shape[1] for part in leads[:-1])])
        times = np.concatenate(list(map(np.add, beats, starts))) / WORKING_RATE
        if len(times) < _MIN_BEATS:
            return
        joined = Beats(times, np.zeros(len(times), int))
        train = find_p_train(np.hstack(leads), WORKING_RATE, joined)
        rr_interval = float(np.diff(times).mean())
        if (
            train
            and train.prominence > 1
            and rr_interval >= _MIN_RATIO * train.interval
        ):
            self._stretches.append(_Stretch(list(held), train, rr_interval))


def _may_be_block(analysis: WindowAnalysis, classification: Classification) -> bool:
    """Tell whether the beats are slow and irregular, with no clear waves between."""
    measured = analysis.measured
    intervals = np.diff(measured.beats.times)
    return bool(
        classification.kind == FIBRILLATION
        and len(intervals) >= _MIN_BEATS - 1
        and intervals.mean() >= _MIN_RATIO * PP_INTERVALS[0]
        and (
            measured.rr.irregularity >= REGULAR_RR
            or classification.confidence >= THRESHOLD
        )
        and not has_clear_waves(measured)
    )


def _with_block(stretches: list[_Stretch]) -> list[_Stretch]:
    """Keep each train that is beyond chance, and the fainter ones that continue it."""
    chains = [[stretch] for stretch in stretches[:1]]
    for before, after in itertools.pairwise(stretches):
        is_near = after.windows[0] - before.windows[-1] <= _N_WINDOWS + 1
        change = abs(after.train.interval / before.train.interval - 1)
        if not (is_near and change < _SAME_RATE):
            chains.append([])
        chains[-1].append(after)
    return [
        stretch
        for chain in chains
        if any(_is_beyond_chance(member.train) for member in chain)
        for stretch in chain
    ]


def _is_beyond_chance(train: PTrain) -> bool:
    return train.prominence > 1 + _CHANCE_MARGIN / math.sqrt(train.n_waves)


def _reason(stretch: _Stretch) -> str:
    atrial, ventricular = 60 / stretch.train.interval, 60 / stretch.rr_interval
    return (
        f"No fibrillation or flutter: regular P waves come at {atrial:.0f} per minute "
        f"and beats at {ventricular:.0f}, as in second-degree block."
    )
