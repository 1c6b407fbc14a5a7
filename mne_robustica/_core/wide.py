"""Dense caps: sweep over all pairs first, and search only among what that leaves.

With n dimensions the searches read the data some 10 n times, at the memory's pace.
Sweeps need about as many matrix products for any n.
"""

import numpy as np

from .options import Options
from .pairs import SETTLED, sweep
from .progress import Progress
from .samples import Array

_LEAST_DIMENSIONS = 96  # below which the searches are as fast
_LEAST_VALUES = 2**22  # below which a fit is brief anyway
_ROUGH_THINNINGS = (4, 4, 2)  # more sweeps on a sample would fit its chance peaks
_MOST_SWEEPS = 12
_LEFT = 0.25  # the share of the sources among which searches cost less than sweeps


def is_wide(data: Array, options: Options) -> bool:
    """Tell whether sweeps may, and should, take the place of most searches."""
    return (
        options.allows_sweeps(len(data))
        and data.dtype.kind != "c"
        and len(data) >= _LEAST_DIMENSIONS
        and data.size >= _LEAST_VALUES
    )


def sweep_most(
    data: Array, unmixing: Array, max_iter: int, progress: Progress
) -> tuple[Array, int, Array]:
    """Turn an orthogonal matrix until most of its rows have settled.

    Return it, the number of sweeps, and a flag for each row that has settled.
    """
    thinnings = (*_ROUGH_THINNINGS, *[1] * _MOST_SWEEPS)[-max_iter:]
    for n_iter, thinning in enumerate(thinnings, 1):
        unmixing, gains = sweep(data, unmixing, thinning)
        progress(n_iter / len(thinnings))
        if thinning == 1 and np.mean(gains >= SETTLED) < _LEFT:
            break
    return unmixing, n_iter, gains < SETTLED
