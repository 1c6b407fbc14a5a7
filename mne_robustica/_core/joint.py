"""Fit all sources together, from a rough start."""

import numpy as np

from .adaptive import refine_adaptively
from .likelihood import refine_likelihood
from .options import Options
from .pairs import turn_pairs
from .progress import Progress, stage
from .samples import LONG, Array, chunks, mix
from .search import Found


def refine_jointly(
    data: Array, sources: list[Found], options: Options, progress: Progress
) -> list[Found]:
    """Turn pairs, refine by likelihood, and restate the kurtoses and counts."""
    # A short block's start comes from the sweeps alone, and is nearer to the end.
    max_sweeps, first_stage = (30, 2) if data.size < LONG else (2, 5)
    share = 0.4 if options.refine == "adaptive" else 1.0
    tol, max_iter = options.tol, options.max_iter
    start = turn_pairs(data, np.array([source.w for source in sources]), max_sweeps)
    unmixing, n_iter, converged = refine_likelihood(
        data, start, first_stage, tol, max_iter, stage(progress, 0, share)
    )
    if options.refine == "adaptive":
        unmixing, more, converged = refine_adaptively(
            data, unmixing, tol, max_iter - n_iter, stage(progress, share, 1)
        )
        n_iter += more
    kurtoses = _kurtoses(data, unmixing)
    return [
        Found(w, kurtosis, source.n_iter + n_iter, converged)
        for w, kurtosis, source in zip(unmixing, kurtoses, sources, strict=True)
    ]


def _kurtoses(data: Array, unmixing: Array) -> Array:
    """Take filters of unit length on white data, for which E{y²} is 1."""
    fourth = np.zeros(len(unmixing))
    for part in chunks(data):
        squares = np.square(mix(unmixing, part))
        fourth += np.einsum("it,it->i", squares, squares) / data.shape[1]
    return fourth - 3
