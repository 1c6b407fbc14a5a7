"""Fit all sources together, from a rough start."""

from functools import partial

import numpy as np

from .adaptive import refine_adaptively
from .bands import NO_BANDS, Bands, split_bands
from .descent import Refined
from .likelihood import NEAR, SWEPT, Start, refine_likelihood
from .options import Options
from .pairs import sweep_most, turn_pairs
from .progress import Progress, stage
from .samples import LONG, Array
from .search import Found
from .subsample import Subsample, subsample_of
from .threads import chunk_map

_SWEEP_SHARE = 0.25  # of the time


def fit_jointly(
    data: Array,
    start: Array,
    spectra_differ: bool,
    options: Options,
    progress: Progress,
) -> list[Found]:
    """Turn pairs of an orthogonal matrix's rows, and refine them by likelihood."""
    # On a short block the bands cost as much as the fit, so they must have a use.
    bands = split_bands(data) if spectra_differ or data.size >= LONG else NO_BANDS
    some = subsample_of(data) if options.tol is None else Subsample(data)
    if data.size < LONG:  # sweeps cost little here, so they go on to the end
        start, n_iter, kind = turn_pairs(data, start, 30), 0, SWEPT
    else:
        start, n_iter, _ = sweep_most(
            data, start, options.max_iter, stage(progress, 0, _SWEEP_SHARE), some.stride
        )
        kind, progress = NEAR, stage(progress, _SWEEP_SHARE, 1)
    unmixing, steps, converged = refine_densities(
        some, bands, start, kind, options, progress
    )
    return measured(data, unmixing, n_iter + steps, converged)


def refine_densities(
    some: Subsample,
    bands: Bands,
    start: Array,
    kind: Start,
    options: Options,
    progress: Progress,
) -> Refined:
    """Maximise the likelihood with densities of one family, then of any shape."""
    tol, max_iter = options.tol, options.max_iter
    if options.refine == "likelihood":
        return refine_likelihood(some, bands, start, kind, tol, max_iter, progress)
    first = refine_likelihood(
        some, bands, start, kind, tol, max_iter, stage(progress, 0, 0.3)
    )
    second = refine_adaptively(
        some.data,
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
    """Return the sources with their new filters, and with the iterations added."""
    renewed = measured(data, unmixing, n_iter, converged)
    return [
        new._replace(n_iter=old.n_iter + n_iter)
        for old, new in zip(sources, renewed, strict=True)
    ]


def measured(
    data: Array, unmixing: Array, n_iter: int, converged: bool | Array
) -> list[Found]:
    """Return a source for each row, which is a filter of unit length on white data."""
    parts = Subsample(data).views
    with chunk_map(len(parts)) as each:
        sums = each(partial(_fourth_powers, unmixing.astype(data.dtype)), parts)
        kurtoses = sum(sums, np.zeros(len(unmixing))) / data.shape[1] - 3
    flags = np.broadcast_to(converged, len(unmixing)).tolist()
    return [
        Found(w, kurtosis, n_iter, flag)
        for w, kurtosis, flag in zip(unmixing, kurtoses, flags, strict=True)
    ]


def strongest_first(sources: list[Found]) -> list[Found]:
    """Sort by the size of the kurtosis, which is about the order that searches give."""
    return sorted(sources, key=lambda source: -abs(source.kurtosis))


def _fourth_powers(unmixing: Array, part: Array) -> Array:
    squares = unmixing @ part
    squares *= squares
    return np.einsum("it,it->i", squares, squares)
