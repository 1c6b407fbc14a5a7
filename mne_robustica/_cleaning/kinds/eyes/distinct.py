"""The eyes' topographies, for sensors that tell them from all of the cortex.

There the model can vouch for a topography. Averages are held to it, and a component
that fits it is the eyes' even with no events: slow movements have none.
"""

import numpy as np

from ...._sensors.groups import DECISIVE
from ...base.components import SLOW, Components
from ..kind import Evidence
from ..shrinkage import without_background
from .topographies import Topography, is_new, slow_step

_SOURCES = ["vertical", "horizontal"]
# Nats for a component with no events. The nearest cortex reaches about half of that.
_ALONE = 2 * DECISIVE
_MOST = 4  # components


def by_model(components: Components, measured: list[Topography]) -> list[Topography]:
    """Refine the measured topographies, and add the ICA's own that they lack."""
    sources, (freqs, power) = components.sensors.sources, components.spectra
    assert sources
    rate = components.sfreq / slow_step(components.sfreq)
    background = (
        power[:, (freqs >= SLOW[0]) & (freqs <= SLOW[1])].mean(axis=1) * rate / 2
    )
    found = []
    for topography in measured:
        weights, evidence, average = topography
        assert average
        field = components.topographies @ weights[:, None]
        if evidence.is_pure or sources.log_ratios(field, _SOURCES).max() > DECISIVE:
            noise = background / len(average.columns)
            weights = without_background(components, _SOURCES, weights, noise)
            found.append(topography._replace(weights=weights))

    ratios = sources.log_ratios(components.topographies, _SOURCES).max(axis=0)
    each = np.eye(len(ratios))
    for k in np.argsort(-ratios)[: np.sum(ratios > _ALONE)]:
        if len(found) < _MOST and is_new(components.contrasts, each[k], found):
            reason = (
                "its topography is the eyes' and not the cortex's (log-likelihood "
                f"ratio {ratios[k]:.0f})"
            )
            found.append(
                Topography(each[k], Evidence(ratios[k] / _ALONE, reason, True))
            )
    return found
