"""The shapes that beats are made of: splines, placed at each beat's exact time."""

import functools

import numpy as np
from scipy.interpolate import BSpline

from .._core.samples import Array
from .qrs import UNGROUPED

# Seconds from the middle of the QRS complex. Knots are dense where waves are sharp.
_KNOTS = np.concatenate(
    [
        np.arange(-0.39, -0.17, 0.026),
        [-0.165, -0.15, -0.135],
        np.arange(-0.12, 0.115, 0.01),
        [0.125, 0.145, 0.17],
        np.arange(0.2, 0.61, 0.04),
    ]
)
CENTRES = _KNOTS[2:-2]
_P, _T = CENTRES < -0.1, CENTRES > 0.1
_QRS = ~_P & ~_T
# Each spline's expected amplitude, as a share of the QRS complex's.
_PRIOR_AMPLITUDES = np.select(
    [_P, _QRS], [0.1, 1.0], 0.3 * np.exp(-((CENTRES / 0.45) ** 4))
)
_TABLE_STEP = 2e-4  # seconds between the rows of the table of splines


@functools.cache
def _splines() -> Array:
    """Tabulate the cubic B-splines, one in each column."""
    ticks = np.arange(_KNOTS[0], _KNOTS[-1], _TABLE_STEP)
    pieces = [_KNOTS[k : k + 5] for k in range(len(CENTRES))]
    table = [BSpline.basis_element(piece, extrapolate=False)(ticks) for piece in pieces]
    return np.nan_to_num(table).T.astype(np.float32, order="C")


class SplineBasis:
    """Signals, one in each row, from which the beats of a window can be built."""

    def __init__(self, times: Array, groups: Array, n_times: int, sfreq: float) -> None:
        self.groups, self.n_times = groups, n_times
        self.n_groups = groups.max() + 1
        self.spans, self.splines = [], []
        for time in times:
            edges = (
                np.ceil((time + _KNOTS[[0, -1]]) * sfreq).clip(0, n_times).astype(int)
            )
            delays = np.arange(*edges) / sfreq - time
            rows = np.rint((delays - _KNOTS[0]) / _TABLE_STEP).astype(int)
            self.spans.append(slice(*edges))
            self.splines.append(_splines().take(rows, axis=0, mode="clip").T)

    def templates(self, with_p: bool) -> tuple[Array, Array]:
        """Return the splines and sizes of each group, then of each ungrouped beat."""
        owners, ungrouped = self.groups.copy(), self.groups == UNGROUPED
        owners[ungrouped] = self.n_groups + np.arange(ungrouped.sum())
        shapes = np.zeros((owners.max() + 1, len(CENTRES), self.n_times), np.float32)
        for owner, span, splines in zip(owners, self.spans, self.splines, strict=True):
            shapes[owner, :, span] += splines
        sizes = np.tile(_PRIOR_AMPLITUDES, (len(shapes), 1))
        sizes[self.n_groups if with_p else 0 :, CENTRES < -0.125] = 0
        used = (sizes > 0) & (shapes.max(axis=2) > 0)
        used[: self.n_groups] = True
        return shapes[used], sizes[used]

    def by_group(self, weights: Array) -> Array:
        """Arrange the weights of ``templates`` as (group, lead, spline)."""
        shared = weights[:, : self.n_groups * len(CENTRES)]
        return shared.reshape(len(weights), -1, len(CENTRES)).swapaxes(0, 1)

    def variations(self, templates: Array) -> Array:
        """Return the ways in which each beat may differ from its group's template.

        Breathing turns the heart, which mixes the main shapes of a wave. A shift in
        time adds their slopes.
        """
        modes = []
        for template in templates:
            qrs, t = (np.linalg.svd(template * part, False)[2] for part in (_QRS, _T))
            slopes = np.gradient([qrs[0], qrs[1], t[0]], CENTRES, axis=1) / 100
            modes.append(np.vstack([qrs[:3], t[:1], slopes]).astype(np.float32))
        grouped = np.flatnonzero(self.groups != UNGROUPED)
        n_modes = max(map(len, modes), default=0)  # two leads have no third shape
        variations = np.zeros((len(grouped), n_modes, self.n_times), np.float32)
        for rows, k in zip(variations, grouped, strict=True):
            rows[:, self.spans[k]] = modes[self.groups[k]] @ self.splines[k]
        return variations.reshape(-1, self.n_times)
