"""Move what other components hold of an artifact into the artifact's own."""

import numpy as np

from ..._core.samples import Array

_HARMLESS = 0.005  # share of a channel's 8–13 Hz power


def sharpening(
    patterns: Array, alpha: Array, own: list[int], signature: Array
) -> Array:
    """Give the matrix that regresses the artifact out of the other components.

    ICA leaves a trace of every source in every component. In the average of many
    blinks, or at the mains frequency, the artifact stands almost alone, so that
    trace can be measured. The artifact's components keep their time courses, and
    their patterns become the measured ones.

    Whatever brain activity those components carry is subtracted along with the
    traces. So the regression is damped until that is harmless at most channels.
    """
    theirs = signature[own]
    allowed = _HARMLESS * patterns**2 @ alpha
    for damping in 2.0 ** np.arange(20):
        gram = theirs @ theirs.T + damping * np.eye(len(own))
        traces = signature @ theirs.T @ np.linalg.inv(gram)
        traces[own] = 0
        if np.mean((patterns @ traces) ** 2 @ alpha[own] > allowed) <= 0.1:
            break
    change = np.eye(len(signature))
    change[:, own] -= traces
    return change
