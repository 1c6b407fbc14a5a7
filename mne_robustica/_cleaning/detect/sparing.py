"""A limit on the brain activity that may go with whole components.

The measure is 8–13 Hz activity between blinks, as alpha is the one brain signal that
nearly every recording shows and that artifacts hardly imitate.
"""

import numpy as np

from ..._core.samples import Array
from .blinks import REACH
from .components import Evidence

# Shares of an occipital channel's alpha, up to which doubtful components go. Part of a
# blink is worth more, as it is many times larger than any other artifact.
OCCIPITAL, OCCIPITAL_FOR_BLINKS = 0.01, 0.02
_NEGLIGIBLE = 0.003
_OVERALL = 0.4  # share of all channels' alpha, even for a certain artifact


def alpha_covariance(evidence: Evidence, blinks: Array) -> Array:
    """Give the components' covariance at 8–13 Hz, away from the blinks."""
    between = np.ones(evidence.sources.shape[1], bool)
    reach = round(REACH / 2 * evidence.sfreq)
    for blink in blinks:
        between[max(blink - reach, 0) : blink + reach] = False
    columns = np.flatnonzero(between)[:: max(int(evidence.sfreq // 30), 1)]
    alpha = np.empty((len(evidence.sources), len(columns)), np.float32)
    for row, source in zip(alpha, evidence.sources, strict=True):
        row[:] = evidence.band_pass(source, 8, 13)[columns]
    return (alpha @ alpha.T).astype(float) / len(columns)


def too_costly(
    evidence: Evidence,
    patterns: Array,
    alpha: Array,
    certain: list[int],
    mixed: dict[int, float],
) -> dict[int, str]:
    """Give the components that would overrun a limit, each with its price.

    ``mixed`` has the occipital limit of each component that may hold brain activity.
    """
    totals = np.maximum((patterns @ alpha * patterns).sum(axis=1), 1e-30)
    watched = _watched(evidence, totals)

    def lost(components: list[int]) -> Array:
        own = patterns[:, components]
        return (own @ alpha[np.ix_(components, components)] * own).sum(axis=1)

    def occipital(components: list[int]) -> Array:
        return (lost(components) / totals)[watched]

    going: list[int] = []
    spared = {}
    for k in [
        *certain,
        *sorted(mixed, key=lambda k: (-mixed[k], occipital([k]).max())),
    ]:
        own, together = occipital([k]), occipital([*going, k])
        if lost([*going, k]).sum() > _OVERALL * totals.sum() and _has_brain(
            evidence, k
        ):
            share = lost([k]).sum() / totals.sum()
            spared[k] = f"it carries {share:.0%} of the alpha power of all channels"
        elif k in mixed and ((together > mixed[k]) & (own > _NEGLIGIBLE)).any():
            spared[k] = (
                f"it carries {100 * own.max():.2g}% of the occipital alpha power"
            )
        else:
            going.append(k)
    return spared


def _has_brain(evidence: Evidence, k: int) -> bool:
    """Tell whether a component's 8–13 Hz power is more than the tail of its muscle."""
    return bool(evidence.share(8, 13)[k] > evidence.share(25, 30)[k] / 2)


def _watched(evidence: Evidence, totals: Array) -> Array:
    """Flag the occipital channels, or else those whose alpha stands out most."""
    if (occipital := evidence.layout.occipital).any():
        return occipital
    energy = evidence.patterns**2
    flanks = energy @ (evidence.share(4, 7) + evidence.share(15, 20))
    prominence = totals / np.maximum(flanks, 1e-30)
    return prominence >= np.percentile(prominence, 75)
