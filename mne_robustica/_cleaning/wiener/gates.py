"""Decide which patterns exceed the background, so that a clean frame stays as it is.

A pattern's strength is its fitted power against the brain's. Its gate multiplies its
variance, and opens gradually from half of the strength that is needed.
"""

import numpy as np

from ..._core.samples import Array
from ..base.signals import ramp
from .covariance import BEYOND_BETA, FAST, CovarianceModel
from .gaussian import Frames

# The strengths needed: of a pop, of the eyes, and of a muscle.
_POP, _EYES, _MUSCLE = 4.0, 1.8, 0.1
# A source that is unlike all of the cortex needs no event, but this strength. Its
# variance is then raised by a margin. A larger one takes more of temporal spikes.
_DISTINCT, _DISTINCT_MARGIN = 2.0, 10.0
# From this slow strength it is plain, and its weaker sharp part goes too.
_PLAIN, _PLAIN_MARGIN = 6.0, 30.0
_MUSCLE_MATTERS = 0.1  # its power in a frame, over the usual power of a channel
_MUSCLE_SLOPE = 2.0  # muscle's power in the beta band is at most this times that above
# The eyes' slow variance is raised once they have surely moved, and so is that of a
# certain source. The Wiener estimate would otherwise leave a part of each.
_EYE_MARGIN, _CERTAIN_MARGIN = 20.0, 100.0


def gated(
    model: CovarianceModel, fits: list[Frames], ocular: Array, min_evidence: float
) -> tuple[list[Frames], Array]:
    """Gate each band's variances. Also flag the pops, as (n_frames, n_channels).

    ``ocular`` says for each frame, from 0 to 1, how surely its pattern is the eyes'.
    """
    strengths, pops = [], []
    for band, fit in zip(model.bands, fits, strict=True):
        guard = band.gaussian.least / fit.levels[:, None]  # low in a large brain event
        own = fit.variances * band.gaussian.sensitivity * guard / min_evidence
        strengths.append(own)
        pops.append(ramp(own[:, model.channels] / _POP))
    n_slow = sum(band.low < FAST for band in model.bands)
    popped = np.any(pops[:n_slow], axis=0)

    # A second is treated as a blink or a saccade if its events are the eyes', and
    # are strong in the slowest band. That then holds for the others too.
    each = strengths[0][:, model.sources]
    together = each.sum(axis=1, keepdims=True)
    is_strong = ramp(together / _EYES) * ramp(each)
    moved = ocular[:, None] * is_strong

    muscles, matters = _muscle_gates(model, fits, strengths, min_evidence)
    result = []
    for k, fit in enumerate(fits):
        gate = np.zeros(fit.variances.shape, np.float32)
        gate[:, model.channels] = pops[k]
        if model.group.separates_artifacts:
            own = strengths[k][:, model.sources]
            gate[:, model.sources] = _DISTINCT_MARGIN * ramp(own / _DISTINCT)
            if model.bands[k].low < BEYOND_BETA:
                gate[:, model.sources] += _PLAIN_MARGIN * ramp(each / _PLAIN)
        elif model.bands[k].low < BEYOND_BETA:  # a sharp blink reaches so far
            gate[:, model.sources] = _EYE_MARGIN * moved
        if k >= n_slow:
            gate[:, model.channels] *= np.maximum(popped, matters)
            muscle = muscles[k] * matters
            gate[:, model.local] = np.maximum(gate[:, model.local], muscle)
        gate[:, model.sources][:, model.is_certain] = _CERTAIN_MARGIN
        result.append(fit._replace(variances=fit.variances * gate))
    return result, popped


def _muscle_gates(
    model: CovarianceModel,
    fits: list[Frames],
    strengths: list[Array],
    min_evidence: float,
) -> tuple[dict[int, Array], Array]:
    """Gate the local patterns in each fast band, and rate where muscle matters at all.

    Muscle is judged from the top down, as beta rhythms lie in its lowest band.
    """
    gates, ceiling, usual = {}, None, 0.0
    excess = np.zeros_like(fits[0].variances[:, model.local])
    strongest = np.zeros(len(excess))
    for k, band in reversed(list(enumerate(model.bands))):
        n_bins = band.bins.stop - band.bins.start
        usual += n_bins * band.quiet.sum() / len(model.basis)
        if band.low < FAST:
            continue
        variances, own = fits[k].variances[:, model.local], strengths[k][:, model.local]
        gates[k] = ramp(own / _MUSCLE)
        if band.low >= BEYOND_BETA:
            ceiling = _MUSCLE_SLOPE * variances
            strongest = np.maximum(strongest, own.max(axis=1, initial=0))
        elif ceiling is None:  # the data have no band above
            gates[k][:, model.channels] = 0
        else:
            gates[k] *= np.minimum(ceiling / np.maximum(variances, 1e-20), 1)
        excess += n_bins * variances * gates[k]
    matters = ramp(
        excess.max(axis=1, initial=0) / usual / (_MUSCLE_MATTERS * min_evidence)
    )
    return gates, (matters * ramp(strongest))[:, None]
