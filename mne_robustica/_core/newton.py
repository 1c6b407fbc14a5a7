"""Finish a separation that is nearly right, in one or two passes over the data.

If the sources are independent, the likelihood's pairwise Hessian is exact, and a step
leaves about the square of the error that it mends.
"""

import numpy as np

from .descent import Refined, solve_pairs
from .likelihood import densities_of, loss_and_gradient
from .samples import Array, chunks, thinned
from .subsample import Subsample
from .threads import chunk_map
from .whitening import unit_rows

_FIT_SAMPLES = 2**13  # for the densities
_MOST_STEPS = 3
# The variance that a step mixes into an output, on average: the most for a start to be
# close, and the most for a last step, which leaves about 2 % of its own gain.
_CLOSE, _LAST = 0.06, 0.006
_WORST = 10  # times that, for any one output


def finish_by_newton(
    data: Array, unmixing: Array, is_fitted: Array, max_iter: int
) -> Refined:
    """Take steps while they shrink fast. They converge unless the model is wrong.

    ``is_fitted`` flags rows that take no step towards each other.
    """
    longest, budget = _CLOSE, min(max_iter, _MOST_STEPS)
    for n_iter in range(budget):
        densities = densities_of(unmixing, thinned(data, _FIT_SAMPLES))
        with chunk_map(len(chunks(data))) as each:
            _, gradient = loss_and_gradient(Subsample(data), unmixing, densities, each)
        np.fill_diagonal(gradient, 0)  # which would only rescale the outputs
        gradient[np.ix_(is_fitted, is_fitted)] = 0
        step = -solve_pairs(gradient, np.outer(densities.slope, np.ones(len(data))))
        mixed_in = np.square(step).sum(axis=1)
        if mixed_in.mean() > longest:
            return Refined(unmixing, n_iter, False)
        unmixing = unit_rows(unmixing + step @ unmixing)
        if mixed_in.mean() < _LAST and mixed_in.max() < _WORST * _LAST:
            return Refined(unmixing, n_iter + 1, True)
        longest = mixed_in.mean() / 2
    return Refined(unmixing, budget, False)
