"""RobustICA: extract the sources one by one, then refine them if asked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .anchored import MOST_SEARCHED, refine_from_anchors
from .deflation import Remainder
from .joint import fit_jointly, restated, strongest_first
from .long import finish, sample_of
from .options import Options
from .pairs import sweep_most, turn_pairs
from .progress import Progress, stage
from .reference import Reference, follow, matched_filter
from .refine_kurtosis import refine_kurtosis
from .samples import LONG, Array, Samples
from .search import Found, Search
from .starts import Starts, slow_axes
from .whitening import Components
from .wide import fit_wide, is_wide
from .working_copy import WorkingCopy, load

_ROUGH_TOL = 1e-2  # of a search that only gives a start
_SEARCH_SHARE = 0.25  # of the time, if a refinement follows
_LAST_SWEEPS = 2  # at most, after the searches on a dense cap


@dataclass(frozen=True)
class Guidance:
    """What steers the searches, beyond the options."""

    starts: Array | None = None  # one row of an unmixing matrix for each source
    reference: Reference | None = None
    rng: np.random.Generator | None = None
    anchors: Array | None = None  # filters on the components; see ``anchored``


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
    progress: Progress = lambda share: None,
) -> Solution:
    """Separate the principal components. ``progress`` is told the share done."""
    search, single = _precision(options, components, sum(samples.spans))
    new_copy = partial(load, samples, components, options, single)
    copy = new_copy()
    given, correlation = _given_starts(copy, guidance)
    covariance, from_components = copy.covariance, copy.from_components
    task = _Task(options, covariance, search, given, guidance)
    domain = options.domain
    data = _Data(copy.in_domain(domain), lambda: new_copy().in_domain(domain))
    del copy

    if guidance.anchors is not None:
        n = min(MOST_SEARCHED, len(covariance))
        first = replace(options, refine=None, n_sources=n, kurtosis_sign=1)
        exact = _Task(first, covariance, replace(search, tol=1e-7), given, guidance)
        found = _extract(exact, data.take(), stage(progress, 0, _SEARCH_SHARE))
        anchors = guidance.anchors @ np.linalg.inv(from_components)
        sources = refine_from_anchors(data.look(), found, anchors, options.max_iter)
    elif (
        options.is_joint
        and not given.size
        and is_wide(data.look(), options)
        and (fitted := fit_wide(data.look(), options, guidance.rng, progress))
    ):
        sources = fitted
    elif not given.size and (sample := sample_of(data.look(), options)) is not None:
        rough = replace(task, search=replace(search, tol=_ROUGH_TOL, rough_tol=0.0))
        start = _extract(rough, sample, stage(progress, 0, _SEARCH_SHARE))
        del sample
        sources = finish(data.look(), start, options, stage(progress, _SEARCH_SHARE, 1))
    elif options.is_joint:
        slow = slow_axes(data.look())
        axes = _all_starts(task, Remainder(data.look(), covariance), slow)
        sources = fit_jointly(data.look(), axes, slow is not None, options, progress)
        if not given.size:
            sources = strongest_first(sources)
    elif not given.size and is_wide(data.look(), options):
        sources = _separate_wide(task, data, progress)
    elif options.refine == "kurtosis":
        start = _extract(task, data.take(), stage(progress, 0, _SEARCH_SHARE))
        x, final = Remainder(data.take(), covariance), _final(search, options, single)
        sources = refine_kurtosis(x, start, task.signs, final)
    else:
        sources = _extract(task, data.take(), progress)

    filters, kurtosis, n_iter, converged = map(np.array, zip(*sources, strict=True))
    unmixing = filters.conj() @ from_components
    unmixing /= np.sqrt(np.abs(unmixing) ** 2 @ components.variances)[:, None]
    to_components = np.linalg.inv(from_components)
    covariance = to_components @ covariance @ to_components.T
    return Solution(unmixing, covariance, kurtosis, n_iter, converged, correlation)


@dataclass(frozen=True)
class _Task:
    """What the searches need, beside the data."""

    options: Options
    covariance: Array
    search: Search
    given: Array  # the first starts, as columns
    guidance: Guidance

    @property
    def signs(self) -> tuple[int, ...]:
        return self.options.signs(len(self.covariance))


@dataclass
class _Data:
    """The working copy. Deflation overwrites it, and two copies are too many."""

    held: Array | None
    reload: Callable[[], Array]

    def look(self) -> Array:
        """Return the data, to be read only."""
        if self.held is None:
            self.held = self.reload()
        return self.held

    def take(self) -> Array:
        """Return the data and let go of them, so that they may be overwritten."""
        data, self.held = self.look(), None
        return data


def _given_starts(copy: WorkingCopy, guidance: Guidance) -> tuple[Array, float | None]:
    """Return the caller's starts as columns, and how well a reference is matched."""
    if guidance.reference is not None:
        matched, r = matched_filter(copy.signals, copy.covariance, guidance.reference)
        return matched[:, None], r
    if guidance.starts is not None:
        return (guidance.starts @ np.linalg.inv(copy.from_components)).conj().T, None
    return np.empty((len(copy.covariance), 0)), None


def _all_starts(task: _Task, x: Remainder, slow: Array | None) -> Array:
    """Return the orthogonal matrix from which sweeps over pairs start."""
    starts = Starts(x, task.given, task.options.whiten, task.guidance.rng)
    return starts.take_all(slow)


def _separate_wide(task: _Task, data: _Data, progress: Progress) -> list[Found]:
    """Sweep over all pairs, search among the sources that are left, and sweep again."""
    x, max_iter = Remainder(data.look(), task.covariance), task.options.max_iter
    start = _all_starts(task, x, slow_axes(x.data))
    unmixing, n_iter, settled = sweep_most(
        x.data, start, max_iter, stage(progress, 0, 0.6)
    )
    sources = [Found(w, np.nan, n_iter, True) for w in unmixing[settled]]
    if not settled.all():
        x = Remainder(data.take(), task.covariance)
        x.restrict(unmixing[~settled].T)
        rest = replace(task, given=np.empty((x.size, 0)))
        sources += _deflate(rest, x, stage(progress, 0.6, 0.8))
    del x
    # A source can look settled while part of it is spread over many that are not.
    filters, _, _, converged = map(np.array, zip(*sources, strict=True))
    unmixing = turn_pairs(data.look(), filters, _LAST_SWEEPS)
    progress(1)
    return strongest_first(restated(data.look(), sources, unmixing, 0, converged))


def _extract(task: _Task, data: Array, progress: Progress) -> list[Found]:
    """Find one source after another, overwriting the data. Filters are undeflated."""
    return _deflate(task, Remainder(data, task.covariance), progress)


def _deflate(task: _Task, x: Remainder, progress: Progress) -> list[Found]:
    signs = task.signs[: x.size]
    starts = Starts(x, task.given, task.options.whiten, task.guidance.rng)
    sources = []
    for k, wanted in enumerate(signs):
        w, sign = starts.take(wanted)
        is_guided = k == 0 and task.guidance.reference is not None
        found = (
            follow(x, w, sign, task.search) if is_guided else task.search(x, w, sign)
        )
        sources.append(Found(x.filters.dot(found.w), *found[1:]))
        if k + 1 < len(signs):
            starts.deflate(x.remove(found.w, task.options.regression), found.kurtosis)
        progress(len(sources) / len(signs))
    return sources


def _precision(
    options: Options, components: Components, n_times: int
) -> tuple[Search, bool]:
    """Choose the tolerance, and whether single precision can deliver it."""
    variances = components.variances
    single = (
        len(variances) * n_times >= LONG
        and (options.tol is None or options.tol >= 1e-8)
        and (options.whiten or variances[-1] > 1e-7 * variances[0])
    )
    conjugate = options.direction == "conjugate"
    search = Search(0.0, options.max_iter, conjugate, options.whiten)
    if options.is_joint:
        return replace(search, tol=_ROUGH_TOL), single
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
