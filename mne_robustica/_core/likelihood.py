"""Joint maximum-likelihood refinement of a full separation of white data.

Each component's density is fitted to it, and again as the separation improves.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .bands import Bands
from .density import Densities, fit_densities, peak_terms, spacing_entropy
from .descent import Objective, Refined, descend
from .progress import Progress
from .samples import Array, chunks, mix, thinned
from .subsample import Subsample, packed
from .threads import Map, chunk_map
from .whitening import unit_rows

_SECOND_STAGE = 10
_BAND_SHARE = 0.03  # of the loss: more gains on other runs, and loses on the fitted one
_FIT_VALUES = 2**18
_CHECK_SAMPLES = 16384


class Start(NamedTuple):
    """How near a start is, and so how much its densities can be trusted."""

    first_stage: int  # steps before the densities are fitted again
    fit_samples: int  # at most
    last_gain: float = 0.0  # of n²/T: see ``descend``


SWEPT, NEAR = Start(2, 2**13), Start(5, 2**15, 0.2)


def refine_likelihood(
    some: Subsample,
    bands: Bands,
    start: Array,
    kind: Start,
    tol: float | None,
    max_iter: int,
    progress: Progress,
) -> Refined:
    """Improve an unmixing matrix, or give it back if that proves worse.

    A stage is the steps that are taken before the densities are fitted again. The
    stages read ``some`` of the samples. The rest follow if they change the result.
    """
    data = some.data
    n, n_times = data.shape
    # Sampling noise alone is worth n²/2T of likelihood: smaller gains mean little.
    min_gain = 0.02 * n * n / n_times if tol is None else n * tol
    n_probe = min(kind.fit_samples, max(n_times * kind.fit_samples // 2**17, 2048))
    last_gain = kind.last_gain * n * n / n_times
    stages = (kind.first_stage, _SECOND_STAGE, max_iter)
    unmixing, n_iter, converged = start, 0, False
    with chunk_map(len(chunks(data))) as each:
        for done, budget in enumerate(stages, 1):
            if n_iter == max_iter:
                converged = False
                break
            # Thinned anew, as a sample kept during the descent would raise the peak.
            densities = densities_of(unmixing, thinned(data, n_probe))
            objective, slope = _objective(some, bands, densities, unmixing, each)
            budget = min(budget, max_iter - n_iter)
            unmixing, steps, converged = descend(
                objective, unmixing, slope, min_gain, budget, last_gain
            )
            unmixing = unit_rows(unmixing)
            n_iter += steps
            progress(done / len(stages))
            last_gain = 0.0
            # Near the end, new densities would be the same.
            if converged and (steps <= 2 if done > 1 else kind is NEAR):
                break
        if converged and some.stride > 1:
            exact, _ = _objective(Subsample(data), bands, densities, unmixing, each)
            if not some.is_enough(exact, objective, unmixing, slope):
                unmixing, steps, converged = descend(
                    exact, unmixing, slope, min_gain, max_iter - n_iter
                )
                unmixing = unit_rows(unmixing)
                n_iter += steps
    probe = thinned(data, min(_CHECK_SAMPLES, max(n_times // 4, 4096)))
    probe = probe.astype(np.float32, copy=False)
    rise = _dependence(probe, unmixing) - _dependence(probe, start)
    if rise + _BAND_SHARE * (bands.loss(unmixing) - bands.loss(start)) > 0:
        unmixing = start
    return Refined(unmixing, n_iter, converged)


def _objective(
    some: Subsample, bands: Bands, densities: Densities, unmixing: Array, each: Map
) -> tuple[Objective, Array]:
    """Return the loss of the densities and the bands, and its slope near a matrix."""
    own = partial(loss_and_gradient, some, densities=densities, each=each)
    return bands.blend(_BAND_SHARE, own, densities.slope, unmixing)


def densities_of(unmixing: Array, probe: Array) -> Densities:
    """Fit those of the outputs, a few at a time to save memory."""
    step = max(_FIT_VALUES // probe.shape[1], 1)
    groups = (unmixing[k : k + step] for k in range(0, len(unmixing), step))
    fits = [fit_densities(mix(rows, probe)) for rows in groups]
    return Densities(*map(np.concatenate, zip(*fits, strict=True)))


def loss_and_gradient(
    some: Subsample, unmixing: Array, densities: Densities, each: Map = map
) -> tuple[float, Array]:
    """Compute the negative log-likelihood per sample, and E{ψ(y)yᵀ} − I."""
    a, b, c, _ = densities
    n, n_times = len(unmixing), some.n_times
    scaled = some.sphered(b[:, None] * unmixing).astype(some.data.dtype)
    logs, cross = np.zeros(n), np.zeros((n, n))
    terms = each(lambda view: peak_terms(scaled, packed(view)), some.views)
    for part_logs, part_cross in terms:
        logs += part_logs
        cross += part_cross
    # The data are white, so the Gaussian factor needs no pass over them.
    gaussian = c[:, None] * unmixing
    loss = (logs.dot(a / b) / n_times + np.vdot(gaussian, unmixing)) / 2
    gradient = (a[:, None] / n_times * some.sphered(cross) + gaussian).dot(unmixing.T)
    gradient.flat[:: n + 1] -= 1
    return loss - np.linalg.slogdet(unmixing)[1], gradient


def _dependence(data: Array, unmixing: Array) -> float:
    """Estimate the outputs' mutual information, up to a constant, with no model."""
    k = min(1 + data.size // 2**15, 4, len(data))  # groups of rows, to save memory
    entropy = sum(spacing_entropy(mix(unmixing[i::k], data)).sum() for i in range(k))
    return entropy - np.linalg.slogdet(unmixing)[1]
