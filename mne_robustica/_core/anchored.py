"""A full separation from fixed starts, which a trace of noise moves less.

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
from .subsample import Subsample
from .threads import chunk_map
from .whitening import unit_rows

MOST_SEARCHED = 3
# Further principal components stay as they are. On a dense cap they are sensor noise,
# among which the descent would stall before it has gathered each muscle.
_MOST_MIXED = 96
_CLEAR = 3.0  # the kurtosis from which a source is well determined
_NEW = 0.3  # of an anchor's length, that must lie outside the rows before it
_LOGISTIC = Densities(*np.array([[1.98], [0.7], [0.37], [1.1]]))  # near that density


def refine_from_anchors(
    data: Array, searched: list[Found], anchors: Array, max_iter: int
) -> list[Found]:
    """Complete and refine a separation of white principal components, strongest first.

    ``anchors`` are filters.
    """
    n = min(len(data), _MOST_MIXED)
    strong, clear = data[:n], [x.w[:n] for x in searched if x.kurtosis > _CLEAR]
    start = _start(np.reshape(clear, (-1, n)), anchors[:, :n])
    densities = Densities(*(np.repeat(values, n) for values in _LOGISTIC))
    # Sampling noise alone is worth n²/2T of likelihood.
    min_gain = 0.02 * n * n / data.shape[1]
    with chunk_map(len(chunks(strong))) as each:
        objective = partial(
            loss_and_gradient, Subsample(strong), densities=densities, each=each
        )
        refined = descend(objective, start, densities.slope, min_gain, max_iter)
    unmixing = np.eye(len(data))
    unmixing[:n, :n] = refined.unmixing
    unmixing = unit_rows(unmixing)
    sources = [Found(w, np.nan, 0, False) for w in unmixing]
    return restated(data, sources, unmixing, *refined[1:])


def _start(searched: Array, anchors: Array) -> Array:
    """Complete some filters with the orthonormal ones that lie nearest to anchors."""
    n = searched.shape[1]
    basis = first = _orthonormal(searched)
    rest = anchors - anchors @ basis.T @ basis
    chosen: list[int] = []
    for least in (_NEW, 1e-3):
        for k, anchor in enumerate(anchors):
            new = anchor - basis.T @ (basis @ anchor)
            is_new = np.linalg.norm(new) > least * np.linalg.norm(anchor) > 0
            if is_new and len(basis) < n:
                basis = np.vstack([basis, new / np.linalg.norm(new)])
                chosen.append(k)
    return np.vstack([first, _orthonormal(rest[chosen])])


def _orthonormal(rows: Array) -> Array:
    left, _, right = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(left @ right)
