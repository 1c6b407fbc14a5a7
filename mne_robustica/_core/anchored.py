"""A full separation that moves about as little as its input does.

Most sources of real EEG are nearly Gaussian, and the data hardly determine them. Where
a search for those starts, and which density each is given, then hangs on noise far
below the recorder's. So only the first few are searched for. The rest start at fixed
anchors, such as the channels, and all are refined under one fixed density.
"""

from functools import partial

import numpy as np

from .density import Densities
from .descent import descend
from .joint import restated
from .likelihood import loss_and_gradient
from .samples import Array, chunks
from .search import Found
from .threads import chunk_map

MOST_SEARCHED = 3
_CLEAR = 3.0  # the kurtosis from which a source is well determined
_NEW = 0.3  # of an anchor's length, that must lie outside the rows before it
_LOGISTIC = Densities(*np.array([[1.98], [0.7], [0.37], [1.1]]))  # near that density


def refine_from_anchors(
    data: Array, searched: list[Found], anchors: Array, max_iter: int
) -> list[Found]:
    """Complete and refine a separation of white data. ``anchors`` are filters."""
    n, n_times = data.shape
    rows = [source.w for source in searched if source.kurtosis > _CLEAR]
    basis = np.reshape(rows, (-1, n))
    rest = anchors - anchors @ basis.T @ basis
    chosen: list[int] = []
    for least in (_NEW, 1e-3):
        for k, anchor in enumerate(anchors):
            new = anchor - basis.T @ (basis @ anchor)
            if (
                np.linalg.norm(new) > least * np.linalg.norm(anchor) > 0
                and len(basis) < n
            ):
                basis = np.vstack([basis, new / np.linalg.norm(new)])
                chosen.append(k)
    # The orthonormal rows that lie nearest to the chosen anchors.
    left, _, right = np.linalg.svd(rest[chosen], full_matrices=False)
    start = np.vstack([basis[: len(rows)], left @ right])
    densities = Densities(*(np.repeat(values, n) for values in _LOGISTIC))
    with chunk_map(len(chunks(data))) as each:
        objective = partial(loss_and_gradient, data, densities=densities, each=each)
        # Sampling noise alone is worth n²/2T of likelihood.
        refined = descend(
            objective, start, densities.slope, 0.02 * n * n / n_times, max_iter
        )
    unmixing = refined.unmixing / np.linalg.norm(
        refined.unmixing, axis=1, keepdims=True
    )
    return restated(
        data, [Found(w, np.nan, 0, False) for w in start], unmixing, *refined[1:]
    )
