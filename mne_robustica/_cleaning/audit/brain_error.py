"""What a cleaning does to faint sources all over the cortex, on average over time."""

import numpy as np

from ..._core.samples import Array
from ..._sensors.head import Head

# Hz, with weights: slow activity, alpha and the faster rhythms count alike.
_RHYTHMS = {3.0: 2, 10.0: 2, 20.0: 1, 35.0: 1}


def brain_error(head: Head, operators: dict[float, Array]) -> float:
    """Compute the relative RMS error in the topographies of model sources.

    ``operators`` has what the cleaning does to the head's channels on average, from
    each frequency on. The reference and external fields do not count.
    """
    topographies = head.maps[:, head.is_upper]
    sizes = np.square(head.centring @ topographies).sum(axis=0)
    is_seen = sizes > 1e-3 * sizes.mean()
    errors = []
    for frequency in _RHYTHMS:
        operator = operators[max(low for low in operators if low <= frequency)]
        operator = operator * head.units / head.units[:, None]
        change = head.centring @ (operator @ topographies - topographies)
        errors.append(np.mean(np.square(change).sum(axis=0)[is_seen] / sizes[is_seen]))
    return float(np.sqrt(np.average(errors, weights=list(_RHYTHMS.values()))))
