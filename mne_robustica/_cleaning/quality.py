"""The figures by which a cleaning accounts for itself."""

import numpy as np

from .._core.samples import Array
from .._sensors.head import ADULT, model_head
from .._sensors.layout import Layout
from .outcome import State, shares_left

# Hz, with weights: slow activity, alpha and the faster rhythms count alike.
_RHYTHMS = {3.0: 2, 10.0: 2, 20.0: 1, 35.0: 1}
LARGE_ERROR = 0.5


def brain_error(layout: Layout, operators: dict[float, Array]) -> float:
    """Give the RMS error in the maps of model sources, relative to those maps.

    ``operators`` has what the cleaning does to the EEG on average, from each
    frequency on. The reference does not count.
    """
    head = model_head(layout, ADULT, lowest=0.0)
    if head is None:
        return np.nan
    referential = (head.placed & head.referential).astype(float)
    centring = np.diag(head.placed) - np.outer(referential, referential) / max(
        referential.sum(), 1
    )
    sizes = np.square(centring @ head.maps).sum(axis=0)
    seen = sizes > 1e-3 * sizes.mean()
    errors = []
    for frequency in _RHYTHMS:
        operator = operators[max(low for low in operators if low <= frequency)]
        change = centring @ (operator @ head.maps - head.maps)
        errors.append(np.mean(np.square(change).sum(axis=0)[seen] / sizes[seen]))
    return float(np.sqrt(np.average(errors, weights=list(_RHYTHMS.values()))))


def figures(before: State, after: State, error: float) -> dict[str, float]:
    """Give every figure, with NaN for one that does not apply."""
    left = shares_left(before, after)
    quality = {
        "brain_error": error,
        "usable_before": before.usable,
        "usable_after": after.usable,
    }
    for kind in ("eog", "ecg", "muscle", "line"):
        quality[f"{kind}_removed"] = 1 - left.get(kind, np.nan)
    return quality
