"""Dense caps, on which a search for each source would take longest.

With n dimensions the searches read the data some 10 n times, at the memory's pace. What
moves all filters at once needs about as many matrix products for any n. So the paper's
method sweeps over all pairs first, and a joint fit tries the starts of ``fit_wide``.
"""

from dataclasses import replace

import numpy as np

from .bands import split_bands
from .envelopes import separate_by_envelopes
from .fixed_point import Separation, separate_by_densities
from .joint import fit_jointly, measured, refine_densities, strongest_first
from .likelihood import NEAR
from .newton import finish_by_newton
from .options import Options
from .progress import Progress, stage
from .samples import Array, mix, thinned
from .search import Found
from .starts import slow_axes
from .subsample import subsample_of
from .whitening import orthonormal_rows

_LEAST_DIMENSIONS = 96  # below which the searches are as fast
_LEAST_VALUES = 2**22  # below which a fit is brief anyway
_MOSTLY = 0.8  # the share of the sources that a start must find
_CORRELATED = 0.07  # of two outputs; independent sources stay below it by chance
# The spread of the power of the data's steps over all axes, as a share of its mean, up
# to which the sources share a spectrum. Chance gives 0.1, and EEG over 0.4.
_ONE_SPECTRUM, _STEPS_EACH = 0.3, 64
_START_SHARE = 0.4  # of the time, if a refinement follows


def is_wide(data: Array, options: Options) -> bool:
    """Tell whether sweeps may, and should, take the place of most searches."""
    return (
        options.allows_sweeps(len(data))
        and data.dtype.kind != "c"
        and len(data) >= _LEAST_DIMENSIONS
        and data.size >= _LEAST_VALUES
    )


def fit_wide(
    data: Array, options: Options, rng: np.random.Generator | None, progress: Progress
) -> list[Found] | None:
    """Fit all sources together in a few passes, if they prove to be independent.

    Each step checks that. Real EEG mostly fails the first, and starts from its spectra.
    """
    n = len(data)
    start = np.eye(n) if rng is None else np.linalg.qr(rng.standard_normal((n, n)))[0]
    found = _if_mostly(separate_by_envelopes(data, start))
    if found is None and _have_one_spectrum(data):
        found = _if_mostly(separate_by_densities(data, start))
    if found is None:
        return None
    start, is_rest = found.unmixing, ~found.is_found
    if is_rest.sum() > 1:
        start[is_rest] = _fit_among(data, start[is_rest], options)
    unmixing, n_iter, converged = finish_by_newton(
        data, start, is_rest, options.max_iter
    )
    if not converged:
        return None
    progress(_START_SHARE)
    # A pop in other outputs hardly changes their likelihood, but it correlates them.
    correlations = (unmixing @ unmixing.T - np.eye(n))[~is_rest]
    if options.refine != "likelihood" or np.abs(correlations).max() > _CORRELATED:
        some, bands = subsample_of(data), split_bands(data)
        unmixing, steps, converged = refine_densities(
            some, bands, unmixing, NEAR, options, stage(progress, _START_SHARE, 1)
        )
        n_iter += steps
    progress(1)
    return strongest_first(measured(data, unmixing, n_iter, converged))


def _fit_among(data: Array, rows: Array, options: Options) -> Array:
    """Separate the outputs of a few filters, as a recording of their own."""
    rows = orthonormal_rows(rows)
    outputs = mix(rows, data)
    slow = slow_axes(outputs)
    axes = np.eye(len(rows)) if slow is None else slow.T
    options = replace(options, refine="likelihood")
    sources = fit_jointly(outputs, axes, slow is not None, options, lambda share: None)
    return np.array([source.w for source in sources]) @ rows


def _if_mostly(found: Separation | None) -> Separation | None:
    return found if found and found.is_found.mean() >= _MOSTLY else None


def _have_one_spectrum(data: Array) -> bool:
    n, n_times = data.shape
    count = min(_STEPS_EACH * n, n_times // 8)
    steps = thinned(data[:, 1:], count)
    steps -= thinned(data[:, :-1], count)
    powers = np.linalg.eigvalsh(steps @ steps.T)
    return bool(powers.std() < _ONE_SPECTRUM * powers.mean())
