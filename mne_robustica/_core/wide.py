"""Dense caps, on which a search for each source would take longest.

With n dimensions the searches read the data some 10 n times, at the memory's pace. What
moves all filters at once needs about as many matrix products for any n. So the paper's
method sweeps over all pairs first, and a joint fit tries the starts of ``fit_wide``.
"""

import numpy as np

from .bands import split_bands
from .envelopes import separate_by_envelopes
from .fixed_point import Separation, separate_by_densities
from .joint import measured, refine_densities, strongest_first
from .likelihood import NEAR
from .newton import finish_by_newton
from .options import Options
from .pairs import turn_pairs
from .progress import Progress, stage
from .samples import Array, thinned
from .search import Found
from .subsample import subsample_of
from .whitening import whitener

_LEAST_DIMENSIONS = 96  # below which the searches are as fast
_LEAST_VALUES = 2**22  # below which a fit is brief anyway
_MOSTLY = 0.7  # the share of the sources that a start must find
_MOST_SWEEPS = 10  # for the others
# The spread of the power of the data's steps over all axes, as a share of its mean, up
# to which the sources share a spectrum. Chance gives 0.1, and EEG over 0.4.
_ONE_SPECTRUM, _STEPS_EACH = 0.3, 64
_START_SHARE = 0.4  # of the time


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
    """Fit all sources together, if a start finds most of them.

    That is so where they are independent. Otherwise their spectra are the better start.
    """
    n = len(data)
    start = np.eye(n) if rng is None else np.linalg.qr(rng.standard_normal((n, n)))[0]
    found = _if_mostly(separate_by_envelopes(data, start))
    if found is None and _have_one_spectrum(data):
        found = _if_mostly(separate_by_densities(data, start))
    if found is None:
        return None
    start, rest = found.unmixing, np.flatnonzero(~found.is_found)
    if len(rest) > 1:  # those are of another kind, or still mixed among themselves
        rows = whitener(start[rest] @ start[rest].T) @ start[rest]
        start[rest] = turn_pairs(data, rows, _MOST_SWEEPS)
    progress(_START_SHARE)
    unmixing, n_iter, converged = finish_by_newton(data, start, options.max_iter)
    if not converged or options.refine != "likelihood":
        some, bands = subsample_of(data), split_bands(data)
        unmixing, steps, converged = refine_densities(
            some, bands, unmixing, NEAR, options, stage(progress, _START_SHARE, 1)
        )
        n_iter += steps
    progress(1)
    return strongest_first(measured(data, unmixing, n_iter, converged))


def _if_mostly(found: Separation | None) -> Separation | None:
    return found if found and found.is_found.mean() >= _MOSTLY else None


def _have_one_spectrum(data: Array) -> bool:
    n, n_times = data.shape
    count = min(_STEPS_EACH * n, n_times // 8)
    steps = thinned(data[:, 1:], count)
    steps -= thinned(data[:, :-1], count)
    powers = np.linalg.eigvalsh(steps @ steps.T)
    return bool(powers.std() < _ONE_SPECTRUM * powers.mean())
