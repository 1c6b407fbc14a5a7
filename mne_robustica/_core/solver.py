"""RobustICA: extract the sources one by one, then refine them if asked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .deflation import Remainder
from .likelihood import refine_likelihood
from .options import Options
from .pairs import turn_pairs
from .reference import Reference, follow, matched_filter
from .refine_kurtosis import refine_kurtosis
from .samples import Array, Samples, chunks, mix, thinned
from .search import Found, Search
from .starts import Starts
from .whitening import Components
from .working_copy import load

_LONG = 2**17  # values from which the arithmetic costs more than calling it


@dataclass(frozen=True)
class Guidance:
    """What steers the searches, beyond the options."""

    starts: Array | None = None  # one row of an unmixing matrix for each source
    reference: Reference | None = None
    rng: np.random.Generator | None = None


@dataclass(frozen=True)
class Solution:
    """Sources, as filters on the principal components, in order of extraction."""

    unmixing: Array  # gives sources of unit variance
    covariance: Array  # of the components, with outliers down-weighted
    kurtosis: Array
    n_iter: Array
    converged: Array
    reference_correlation: float | None


def solve(
    samples: Samples,
    components: Components,
    options: Options,
    guidance: Guidance,
    progress: Callable[[float], None] = lambda share: None,
) -> Solution:
    """Separate the principal components. ``progress`` is told the share done."""
    n = len(components.variances)
    search, single = _precision(options, components, sum(samples.spans))
    signs = options.signs(n)
    copy = load(samples, components, options, single)
    covariance, from_components = copy.covariance, copy.from_components
    to_components = np.linalg.inv(from_components)

    given, correlation = np.empty((n, 0)), None
    if guidance.starts is not None:
        given = (guidance.starts @ to_components).conj().T
    if guidance.reference is not None:
        matched, correlation = matched_filter(
            copy.signals, covariance, guidance.reference
        )
        given = matched[:, None]

    data = copy.in_domain(options.domain)
    # The likelihood needs only a rough start. On a short block, turning pairs gives
    # one with no search. A quarter of a long recording is as good as all of it.
    jointly = options.refine == "likelihood"
    no_search = jointly and data.size < _LONG
    on_part = jointly and not no_search and data.shape[1] > max(24 * n * n, 2**15)
    x = Remainder(thinned(data, data.shape[1] // 4) if on_part else data, covariance)
    starts = Starts(x, given, options.whiten, guidance.rng)
    share, has_reference = 0.25 if options.refine else 1.0, correlation is not None
    if no_search:
        sources = [Found(w, np.nan, 0, False) for w in starts.take_all()]
    else:
        sources = []
        for source in _deflate(x, signs, starts, search, options, has_reference):
            sources.append(source)
            progress(share * len(sources) / len(signs))
    del x, starts

    if options.refine and not (no_search or on_part):
        del data, copy  # deflation overwrote the data, and two copies are too many
        data = load(samples, components, options, single).in_domain(options.domain)
    if jointly:
        sources = _refine_jointly(
            data, sources, options, lambda done: progress(share + (1 - share) * done)
        )
    elif options.refine == "kurtosis":
        final = _final(search, options, single)
        sources = refine_kurtosis(Remainder(data, covariance), sources, signs, final)

    filters, kurtosis, n_iter, converged = map(np.array, zip(*sources, strict=True))
    unmixing = filters.conj() @ from_components
    unmixing /= np.sqrt(np.abs(unmixing) ** 2 @ components.variances)[:, None]
    covariance = to_components @ covariance @ to_components.T
    return Solution(unmixing, covariance, kurtosis, n_iter, converged, correlation)


def _deflate(
    x: Remainder,
    signs: tuple[int, ...],
    starts: Starts,
    search: Search,
    options: Options,
    has_reference: bool,
) -> Iterator[Found]:
    """Find one source after another. Yield filters for the undeflated data."""
    for k, wanted in enumerate(signs):
        w, sign = starts.take(wanted)
        found = (
            follow(x, w, sign, search)
            if has_reference and not k
            else search(x, w, sign)
        )
        yield Found(x.filters.dot(found.w), *found[1:])
        if k + 1 < len(signs):
            starts.deflate(x.remove(found.w, options.regression), found.kurtosis)


def _refine_jointly(
    data: Array,
    sources: list[Found],
    options: Options,
    progress: Callable[[float], None],
) -> list[Found]:
    """Turn pairs, refine by likelihood, and restate the kurtoses and counts."""
    # A short block's start comes from the sweeps alone, and is nearer to the end.
    max_sweeps, first_stage = (30, 2) if data.size < _LONG else (2, 5)
    start = turn_pairs(data, np.array([source.w for source in sources]), max_sweeps)
    unmixing, n_iter, converged = refine_likelihood(
        data, start, first_stage, options.tol, options.max_iter, progress
    )
    # The filters have unit length and the data are white, so E{y²} is 1.
    fourth = np.zeros(len(start))
    for part in chunks(data):
        squares = np.square(mix(unmixing, part))
        fourth += np.einsum("it,it->i", squares, squares) / data.shape[1]
    return [
        Found(w, moment - 3, source.n_iter + n_iter, converged)
        for w, moment, source in zip(unmixing, fourth, sources, strict=True)
    ]


def _precision(
    options: Options, components: Components, n_times: int
) -> tuple[Search, bool]:
    """Choose the tolerance, and whether single precision can deliver it."""
    variances = components.variances
    single = (
        len(variances) * n_times >= _LONG
        and (options.tol is None or options.tol >= 1e-8)
        and (options.whiten or variances[-1] > 1e-7 * variances[0])
    )
    conjugate = options.direction == "conjugate"
    search = Search(0.0, options.max_iter, conjugate, options.whiten)
    if options.refine == "likelihood":
        return replace(search, tol=1e-2), single  # this is only the start
    if options.tol is None and options.whiten and conjugate:
        # The filters' sampling error, about n/T, is larger than what more steps gain.
        rough = min(len(variances) / n_times, 1e-3)
        return replace(search, tol=1e-6, rough_tol=rough), single
    return _final(search, options, single), single


def _final(search: Search, options: Options, single: bool) -> Search:
    """Tighten a search to the user's tolerance, or to what the precision allows."""
    default = 1e-8 if single else 1e-12
    tol = default if options.tol is None else options.tol
    return replace(search, tol=tol, rough_tol=0.0)
