"""Take the brain's background out of a topography that was measured in an average.

In MEG the background is as large as the artifacts, so an average of tens of events
still holds much of it. The measured topography is taken as the sum of three Gaussian
parts: one that the source's model can have, one in which the model is wrong at each
sensor on its own, and the background. The sizes of the first two are fitted by maximum
likelihood (MacKay, 1992), and the result is their posterior mean.
"""

import numpy as np

from ..._core.samples import Array
from ..base.components import Components

# The background comes from spectra that hold the artifact too, so only a part counts.
_OF_SPECTRUM = 0.5
_ROUNDS = 12


def without_background(
    components: Components, sources: list[str], measured: Array, noise: Array
) -> Array:
    """Take weights as (n_components,), and the variance of the background in each."""
    (group,) = components.sensors.groups
    assert group.head
    modelled = np.hstack([group.artifact_maps(source) for source in sources])
    parts = modelled, np.diag(group.head.units)
    priors = [seen @ seen.T for seen in (components.filters @ part for part in parts)]
    sizes = np.array([measured @ measured / np.trace(prior) for prior in priors])
    for _ in range(_ROUNDS):
        signal = sizes[0] * priors[0] + sizes[1] * priors[1]
        precision = np.linalg.inv(signal + _OF_SPECTRUM * np.diag(noise))
        weighted = precision @ measured
        sizes *= [weighted @ x @ weighted / np.vdot(precision, x) for x in priors]
    return np.asarray(signal @ weighted)
