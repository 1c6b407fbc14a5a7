"""A recording's events, and the responses that they evoke.

People blink just after a stimulus. An average of blinks then holds the response too,
which would be removed with them. So topographies are measured with each condition's
response taken out (Gratton, Coles & Donchin, 1983). Events overlap, so the responses
are fitted together, by regression (Smith & Kutas, 2015).

Only the fit sees the events. No label therefore reaches the cleaning of a trial.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, sparse

from ..._core.samples import Array

_BEFORE, _AFTER = 0.2, 1.0  # seconds around an event that hold its response
# A condition needs so many events for a response of its own. The others share one.
_FEWEST_EVENTS, _MOST_CONDITIONS = 5, 24
# Events that explain this share of an artifact's energy mark it, as an eye tracker's
# do. Taking out their response would leave too little to measure. Even exact marks
# explain only two thirds, as the events differ, and their lags are rounded.
_MARKING = 0.5


@dataclass(frozen=True)
class Conditions:
    """Events, as samples on a source's time axis, with a number for their condition."""

    onsets: Array
    codes: Array
    # By code. A name means the same in another recording, and a code may not.
    names: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of_names(cls, onsets: Array, names: Sequence[str]) -> "Conditions":
        """Give the conditions codes, from each event's name."""
        numbers = {name: code for code, name in enumerate(dict.fromkeys(names))}
        codes = np.array([numbers[name] for name in names], int)
        return cls(onsets, codes, dict(enumerate(numbers)))

    @classmethod
    def of_codes(
        cls, onsets: Array, codes: Array, event_id: Mapping[str, int]
    ) -> "Conditions":
        """Name each condition as ``event_id`` does, or else by its code."""
        known = {code: str(name) for name, code in event_id.items()}
        used = np.unique(codes).tolist()
        return cls(onsets, codes, {code: known.get(code, str(code)) for code in used})

    def without_responses(
        self, data: Array, samples: Array, step: int, sfreq: float, artifact: Array
    ) -> Array:
        """Subtract the responses from (n_rows, n_columns), at every ``step``th sample.

        ``samples`` say where each column lies. ``artifact`` is the course whose
        topography is to be measured, as (n_columns,).
        """
        designs = [_design(onsets, samples, step, sfreq) for onsets in self._grouped()]
        least = (1 - _MARKING) * artifact @ artifact
        designs = [
            design
            for design in designs
            if np.sum(_residuals(design, artifact[None]) ** 2) > least
        ]
        return _residuals(sparse.hstack(designs), data) if designs else data

    def _grouped(self) -> list[Array]:
        codes, counts = np.unique(self.codes, return_counts=True)
        order = np.argsort(-counts, kind="stable")[:_MOST_CONDITIONS]
        common = codes[order[counts[order] >= _FEWEST_EVENTS]]
        groups = [self.onsets[self.codes == code] for code in common]
        groups.append(self.onsets[~np.isin(self.codes, common)])
        return [onsets for onsets in groups if len(onsets) >= _FEWEST_EVENTS]


def _design(onsets: Array, samples: Array, step: int, sfreq: float) -> sparse.csr_array:
    """Flag the lags that each column has after some events, as (n_columns, n_lags)."""
    lags = np.arange(round(-_BEFORE * sfreq), round(_AFTER * sfreq), step)
    onsets = onsets[np.unique(onsets // step, return_index=True)[1]]
    wanted = onsets[:, None] + lags
    columns = np.searchsorted(samples, wanted).clip(max=len(samples) - 1)
    is_there = (samples[columns] >= wanted) & (samples[columns] < wanted + step)
    places = columns[is_there], np.nonzero(is_there)[1]
    return sparse.csr_array(
        (np.ones(is_there.sum()), places), (len(samples), len(lags))
    )


def _residuals(design: sparse.csr_array, data: Array) -> Array:
    products = (design.T @ design).toarray()
    products += 1e-2 * np.eye(len(products))  # for conditions that always coincide
    responses = linalg.solve(products, design.T @ data.T, assume_a="pos")
    return data - (design @ responses).T
