"""Fit all sources together, from a rough start."""

from functools import partial

import numpy as np

from .adaptive import refine_adaptively
from .bands import split_bands
from .descent import Refined
from .likelihood import ROUGH, SWEPT, Start, refine_likelihood
from .options import Options
from .pairs import turn_pairs
from .progress import Progress, stage
from .samples import LONG, Array, chunks
from .search import Found
from .threads import chunk_map


def refine_jointly(
    data: Array, sources: list[Found], options: Options, progress: Progress
) -> list[Found]:
    """Turn pairs, and refine by likelihood."""
    # A short block's start comes from the sweeps alone, and is nearer to the end.
    max_sweeps, kind = (30, SWEPT) if data.size < LONG else (2, ROUGH)
    start = turn_pairs(data, np.array([source.w for source in sources]), max_sweeps)
    refined = refine_densities(data, start, kind, options, progress)
    return restated(data, sources, *refined)


def refine_densities(
    data: Array, start: Array, kind: Start, options: Options, progress: Progress
) -> Refined:
    """Maximise the likelihood with densities of one family, then of any shape."""
    tol, max_iter = options.tol, options.max_iter
    bands = split_bands(data)
    if options.refine == "likelihood":
        return refine_likelihood(data, bands, start, kind, tol, max_iter, progress)
    first = refine_likelihood(
        data, bands, start, kind, tol, max_iter, stage(progress, 0, 0.3)
    )
    second = refine_adaptively(
        data,
        bands,
        first.unmixing,
        tol,
        max_iter - first.n_iter,
        stage(progress, 0.3, 1),
    )
    return second._replace(n_iter=first.n_iter + second.n_iter)


def restated(
    data: Array,
    sources: list[Found],
    unmixing: Array,
    n_iter: int,
    converged: bool | Array,
) -> list[Found]:
    """Return the sources with their new filters, of unit length on white data."""
    parts = chunks(data)
    with chunk_map(len(parts)) as each:
        sums = each(partial(_fourth_powers, unmixing.astype(data.dtype)), parts)
        kurtoses = sum(sums, np.zeros(len(data))) / data.shape[1] - 3
    flags = np.broadcast_to(converged, len(data)).tolist()
    return [
        Found(w, kurtosis, source.n_iter + n_iter, flag)
        for w, kurtosis, source, flag in zip(
            unmixing, kurtoses, sources, flags, strict=True
        )
    ]


def _fourth_powers(unmixing: Array, part: Array) -> Array:
    squares = unmixing @ part
    squares *= squares
    return np.einsum("it,it->i", squares, squares)
