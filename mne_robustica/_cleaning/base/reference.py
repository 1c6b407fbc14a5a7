"""Tell the EEG's reference from the data, as a filter for one is wrong for another."""

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._core.samples import Array, thinned
from ..._sensors.groups import Sensors
from .source import Source
from .spans import Spans

AVERAGE = "the average"
_ZERO = 1e-6  # of the channels' median power, which one at the rail does not raise
_MOST_SEGMENTS, _MOST_SAMPLES = 20, 2000  # that are looked at
# A broken average is off by what so many channels add, up to this share of one.
_FAILED, _UNSHARED = 3, 0.2


def find_reference(
    source: Source,
    segments: Spans,
    sensors: Sensors,
    bads: list[str],
    projector: Array | None,
    expected: str = "",
) -> str:
    """Name what is zero at all times: the average, one channel, or two together.

    An ``expected`` average may be off by as much as a failed channel or two make.
    """
    some = segments[:: len(segments) // _MOST_SEGMENTS + 1]
    parts = [thinned(source.view(span), _MOST_SAMPLES // len(some)) for span in some]
    data = np.hstack([part - part[:, :1] for part in parts])
    data = np.nan_to_num(data[source.picks])
    if projector is not None:
        data = projector @ data
    shared = sensors.eeg & sensors.referential
    data, names = data[shared], np.array(sensors.names)[shared]
    is_good = ~np.isin(names, bads)
    if is_good.sum() < 3 or not data.any():
        return ""
    zero = _ZERO * np.median(np.sum(data[is_good] ** 2, axis=1))
    for rows in (slice(None), is_good, ~np.isin(names, source.info["bads"])):
        if np.sum(data[rows].mean(axis=0) ** 2) < zero:
            return AVERAGE
    if expected == AVERAGE and _is_nearly_average(np.diff(data[is_good])):
        return AVERAGE
    products, names = data[is_good] @ data[is_good].T, names[is_good]
    powers = products.diagonal()
    pairs = np.argwhere(powers[:, None] + powers + 2 * products < zero)
    return " and ".join(names[np.unique(pairs)])


def is_average_projector(projection: mne.Projection) -> bool:
    """Tell whether a projector, active or not, is the EEG's average reference."""
    return bool(projection["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF)


def averaging(averaged: Array) -> Array:
    """Return the matrix that refers the flagged channels to their average."""
    return np.eye(len(averaged)) - np.outer(averaged, averaged) / max(averaged.sum(), 1)


def _is_nearly_average(data: Array) -> bool:
    """Tell whether the mean is mostly small, but for what one noisy channel adds."""
    mean, sizes = data.mean(axis=0), np.median(np.abs(data), axis=1)
    rest = np.median(np.abs(mean - data / len(data)), axis=1).min()
    return bool(rest < min(_FAILED / len(data), _UNSHARED) * np.median(sizes))
