"""RobustICA on plain arrays."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks.data import check_array, check_values, few_samples, flat_channels
from ._checks.options import check_options, check_rng, count_components
from ._checks.result import Doubt, result_doubts
from ._core.moments import Moments, measure
from ._core.options import Options
from ._core.rank import complement, empty_directions, rounding_variance
from ._core.samples import Array, ArraySamples
from ._core.solver import Guidance, solve
from ._core.whitening import (
    Components,
    least_squares_patterns,
    peak_phases,
    principal_axes,
)


@dataclass(frozen=True)
class Separation:
    """The result of :func:`robustica`, which documents the attributes."""

    sources: Array
    unmixing: Array
    mixing: Array
    mean: Array
    kurtosis: Array
    n_iter: Array
    converged: Array


def robustica(
    X: ArrayLike,
    *,
    n_sources: int | None = None,
    kurtosis_sign: ArrayLike = 0,
    n_components: int | float | None = None,
    whiten: bool = True,
    deflation: str = "auto",
    domain: str = "time",
    direction: str = "conjugate",
    refine: str | None = None,
    center: bool = True,
    w_init: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int = 1000,
    rng: Any = None,
) -> Separation:
    """Extract independent sources by exact line search on the kurtosis.

    Parameters
    ----------
    X : array, shape (n_channels, n_times)
        Real or complex mixtures. Never modified.
    n_sources : int | None
        How many sources to extract. ``None`` means one for each entry of
        ``kurtosis_sign`` if that is a sequence, else all.
    kurtosis_sign : int | sequence of int
        ``+1`` for super-Gaussian sources, ``-1`` for sub-Gaussian ones, ``0`` for
        either. A sequence gives one sign for each source, in order.
    n_components : int | float | None
        The number of principal components to work in, or the share of the variance
        that they must hold. ``None`` uses the rank of the data.
    whiten : bool
        Whether to whiten first. Without it, nothing is whitened at any stage.
    deflation : "auto" | "orthogonal" | "regression"
        How a source is kept from being found again. ``"auto"`` is orthogonal on
        whitened data, where the two agree, and regression otherwise. Without
        whitening, ``"orthogonal"`` is right only for a unitary mixing matrix.
    domain : "time" | "frequency"
        Where the contrast is taken. Narrowband sources are strongly
        super-Gaussian in the frequency domain. Sources are returned in time.
    direction : "conjugate" | "gradient"
        The search direction. ``"gradient"`` is the paper's iteration.
    refine : None | "auto" | "kurtosis" | "likelihood" | "adaptive"
        ``None`` is the published method. ``"kurtosis"`` runs each filter again on the
        undeflated data, which suits short blocks with little noise. ``"likelihood"``
        fits all sources and their densities together, which suits EEG and MEG.
        ``"adaptive"`` goes on from there with densities of any shape. These two need
        real, whitened data in the time domain, and cannot target sources. ``"auto"``
        is ``"likelihood"``, unless the data are complex or you set ``n_sources``,
        ``kurtosis_sign``, ``whiten``, ``deflation``, ``domain`` or ``direction``. It
        is then ``None``.
    center : bool
        Whether to remove each channel's mean.
    w_init : array, shape (n_sources, n_channels) | None
        Starting filters, as rows like those of the result's ``unmixing``.
    tol : float | None
        A search stops when one minus the cosine between successive filters is
        below this, and a joint refinement when its steps gain less than this in
        nats per sample and source. ``None`` suits it to the other options. Below
        ``1e-8``, all work is in double precision.
    max_iter : int
        The most iterations for each source, and again for refinement.
    rng : None | int | numpy.random.Generator
        Perturbs the starts. With ``None``, every run gives the same result.

    Returns
    -------
    result : object
        Has these attributes, with the sources in order of extraction.

        ``sources`` : array, shape (n_sources, n_times)
            Of unit variance, and equal to ``unmixing @ (X - mean)``.
        ``unmixing`` : array, shape (n_sources, n_channels)
            The filters.
        ``mixing`` : array, shape (n_channels, n_sources)
            The least-squares patterns. The largest entry of each is positive.
        ``mean`` : array, shape (n_channels, 1)
            The channels' means, or zeros if ``center`` is off.
        ``kurtosis``, ``n_iter``, ``converged`` : arrays, shape (n_sources,)
            The contrast in the chosen domain, and how each search went.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> truth = np.array([rng.laplace(size=2000), rng.uniform(-1, 1, size=2000)])
    >>> result = robustica([[1, 2], [3, 1]] @ truth, kurtosis_sign=[-1])
    >>> bool(abs(np.corrcoef(result.sources[0], truth[1])[0, 1]) > 0.99)
    True
    """
    data = check_array(X)
    options = check_options(
        is_complex=data.dtype.kind == "c",
        n_components=n_components,
        n_sources=n_sources,
        kurtosis_sign=kurtosis_sign,
        whiten=whiten,
        deflation=deflation,
        domain=domain,
        direction=direction,
        refine=refine,
        center=center,
        tol=tol,
        max_iter=max_iter,
    )
    return separate(data, options, w_init, rng)


def separate(
    data: Array,
    options: Options,
    w_init: Any,
    rng: Any,
    *,
    allow_one: bool = False,
    stacklevel: int = 3,
) -> Separation:
    """Separate a checked array, and warn of any doubts."""
    samples = ArraySamples(data)
    moments = measure(samples, options.center)
    place = "in channel {} at sample {}".format
    check_values(samples, moments, place, "Drop those samples, or fill them in.")
    components = _components(moments, options, allow_one)
    n = len(components.variances)

    starts = None
    if w_init is not None:
        rows = _check_starts(w_init, len(options.signs(n)), data)
        patterns = least_squares_patterns(components.projection, moments.covariance)
        starts = rows @ patterns
    solution = solve(samples, components, options, Guidance(starts, rng=check_rng(rng)))

    unmixing = solution.unmixing @ components.projection
    mixing = least_squares_patterns(unmixing, moments.covariance)
    phases = peak_phases(mixing)
    unmixing, mixing = unmixing * phases[:, None], mixing / phases
    mean = moments.mean[:, None]
    sources = np.hstack([unmixing @ (block - mean) for block in samples.blocks()])

    notes = flat_channels(np.flatnonzero(moments.constant).tolist())
    notes += few_samples(moments.n_times, n)
    doubts = result_doubts(solution, options, moments.n_times, sources[:, :2048])
    for doubt in [*map(Doubt, notes), *doubts]:
        warnings.warn(doubt.worded(), doubt.category, stacklevel=stacklevel)
    counts = solution.kurtosis, solution.n_iter, solution.converged
    return Separation(sources, unmixing, mixing, mean, *counts)


def _components(moments: Moments, options: Options, allow_one: bool) -> Components:
    """Find the rank on standardised channels, and the components to work in."""
    live = ~moments.constant
    std = moments.std[live]
    covariance = moments.covariance[live][:, live]
    rounding = rounding_variance(moments.probe[live]) / std**2
    correlation = covariance / np.outer(std, std)
    empty = empty_directions(
        correlation, rounding, np.empty((len(std), 0)), use_gap=False
    )
    rank = len(std) - empty.shape[1]
    # Where the channels' units cannot matter, drop them: they may span 1e-13 to 1.
    units = std if options.whiten and options.n_components in (None, rank) else std**0
    basis = complement(empty * (units / std)[:, None])
    variances, axes = principal_axes(covariance / np.outer(units, units), basis)
    n = count_components(options, variances, rank, allow_one=allow_one)
    projection = np.zeros((n, len(live)), axes.dtype)
    projection[:, live] = axes[:n] / units
    return Components(moments.mean, projection, variances[:n])


def _check_starts(w_init: ArrayLike, n_sources: int, data: Array) -> Array:
    rows = np.atleast_2d(w_init)
    if rows.shape[1:] != data.shape[:1] or len(rows) < n_sources:
        raise ValueError(
            f"w_init must have shape (n_sources, n_channels) = ({n_sources}, "
            f"{len(data)}), got {rows.shape}."
        )
    allowed = "biufc" if data.dtype.kind == "c" else "biuf"
    if rows.dtype.kind not in allowed or not np.isfinite(rows).all():
        raise ValueError(
            "w_init must hold finite numbers, and real ones for real data."
        )
    if not rows.any(axis=1).all():
        raise ValueError("w_init has a row of zeros. Give each source a direction.")
    return rows[:n_sources]
