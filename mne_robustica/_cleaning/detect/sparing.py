"""A limit on the brain activity that may go with whole components.

The measure is 8–13 Hz activity, as alpha is the one brain signal that nearly every
recording shows and that artifacts hardly imitate.
"""

import numpy as np

from ..._core.samples import Array
from .components import Components, Evidence

# Shares of the alpha power that may go: at an occipital channel, for components that
# are only partly artifact; and over all channels, for any component.
_OCCIPITAL, _OVERALL = 0.01, 0.4
_NEGLIGIBLE = 0.003  # at an occipital channel, for one component


def spare(components: Components, wanted: dict[int, Evidence]) -> dict[int, str]:
    """Return the components that would overrun a limit, with what they would cost."""
    alpha, patterns = _alpha_covariance(components), components.patterns
    totals = np.maximum((patterns @ alpha * patterns).sum(axis=1), 1e-30)
    watched = _watched(components, totals)
    # A few loud channels, such as those beside the eyes, count as usual ones.
    weights = np.minimum(np.quantile(totals, 0.75) / totals, 1)
    weights /= weights @ totals
    # Otherwise a component's 8–13 Hz power is only the tail of its muscle.
    has_brain = components.share(8, 13) > components.share(25, 30) / 2

    def lost(which: list[int]) -> Array:
        own = patterns[:, which]
        return (own @ alpha[np.ix_(which, which)] * own).sum(axis=1)

    def occipital(which: list[int]) -> Array:
        return (lost(which) / totals)[watched]

    going: list[int] = []
    spared = {}
    for k in sorted(
        wanted, key=lambda k: (not wanted[k].is_pure, occipital([k]).max())
    ):
        own, together = occipital([k]), occipital([*going, k])
        if lost([*going, k]) @ weights > _OVERALL and has_brain[k]:
            share = lost([k]) @ weights
            spared[k] = f"it carries {share:.0%} of the alpha power of all channels"
        elif not wanted[k].is_pure and np.any(
            (together > _OCCIPITAL) & (own > _NEGLIGIBLE)
        ):
            spared[k] = (
                f"it carries {100 * own.max():.2g}% of the occipital alpha power"
            )
        else:
            going.append(k)
    return spared


def _alpha_covariance(components: Components) -> Array:
    """Compute the components' covariance at 8–13 Hz, where the blinks are not."""
    step = max(int(components.sfreq // 30), 1)
    alpha = np.array(
        [components.band_pass(row, 8, 13)[::step] for row in components.data],
        np.float32,
    )
    # A sample counts less where any one component stands out.
    peaks = np.abs(alpha / np.median(np.abs(alpha), axis=1, keepdims=True)).max(axis=0)
    alpha *= np.minimum(8 / peaks, 1)
    return (alpha @ alpha.T).astype(float) / alpha.shape[1]


def _watched(components: Components, totals: Array) -> Array:
    """Flag the occipital channels, or else those whose alpha stands out most."""
    if (occipital := components.layout.occipital).any():
        return occipital
    energy = components.patterns**2
    flanks = energy @ (components.share(4, 7) + components.share(15, 20))
    prominence = totals / np.maximum(flanks, 1e-30)
    return prominence >= np.percentile(prominence, 75)
