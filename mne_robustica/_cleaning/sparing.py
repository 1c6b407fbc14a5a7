"""A limit on the brain activity that may go with whole components.

Alpha is the one brain signal that nearly every recording shows and that artifacts
hardly imitate. Slow waves are what patients and sleepers have, and of the artifacts
only the eyes have much power there.
"""

import numpy as np

from .._core.samples import Array
from .base.components import Components, Evidence
from .kinds.eyes.detection import is_decisive

# Shares of the power that may go: of alpha at an occipital channel, with the components
# that are only partly artifact, or twice that with part of a blink; and of alpha and of
# slow waves over all channels.
_OCCIPITAL, _OVERALL, _SLOW = 0.01, 0.4, 0.12


def spare(
    components: Components, wanted: dict[int, Evidence], eyes: list[int]
) -> dict[int, str]:
    """Return the components that would overrun a limit, with what they would cost."""
    (slow, alpha), patterns = components.band_covariances, components.patterns

    def power(covariance: Array, which: list[int]) -> Array:
        own = patterns[:, which]
        return (own @ covariance[np.ix_(which, which)] * own).sum(axis=1)

    everything = list(range(len(alpha)))
    totals = np.maximum(power(alpha, everything), 1e-30)
    all_slow = power(slow, [k for k in everything if k not in eyes]).sum() + 1e-30
    watched = _watched(components, totals)
    # A few loud channels, such as those beside the eyes, count as usual ones.
    weights = np.minimum(np.quantile(totals, 0.75) / totals, 1)
    weights /= weights @ totals
    # Otherwise a component's slower power is only the tail of its muscle.
    has_brain = components.share(8, 13) > components.share(25, 30) / 2

    def occipital(which: list[int]) -> float:
        return float((power(alpha, which) / totals)[watched].max())

    # Where their maps tell the eyes from the cortex, their 8–13 Hz is their own.
    certain = eyes if is_decisive(components.sources) else []
    going: list[int] = []
    spared = {}
    for k in sorted(wanted, key=lambda k: (not wanted[k].is_pure, occipital([k]))):
        impure = [j for j in (*going, k) if not wanted[j].is_pure]
        others = [j for j in (*going, k) if j not in eyes and has_brain[j]]
        unsure = [j for j in (*going, k) if j not in certain]
        if has_brain[k] and k in unsure and power(alpha, unsure) @ weights > _OVERALL:
            share = power(alpha, [k]) @ weights
            spared[k] = f"it carries {share:.0%} of the alpha power of all channels"
        elif power(slow, others).sum() > _SLOW * all_slow:
            share = power(slow, [k]).sum() / all_slow
            spared[k] = f"it carries {share:.0%} of the slow waves' power"
        elif occipital(impure) > _OCCIPITAL * (2 if k in eyes else 1):
            share = 100 * occipital([k])
            spared[k] = f"it carries {share:.2g}% of the occipital alpha power"
        else:
            going.append(k)
    return spared


def _watched(components: Components, totals: Array) -> Array:
    """Flag the occipital channels, or else those whose alpha stands out most."""
    if (occipital := components.layout.occipital).any():
        return occipital
    energy = components.patterns**2
    flanks = energy @ (components.share(4, 7) + components.share(15, 20))
    prominence = totals / np.maximum(flanks, 1e-30)
    return prominence >= np.percentile(prominence, 75)
