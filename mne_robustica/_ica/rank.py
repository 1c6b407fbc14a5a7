"""The rank of a recording, from what its info knows and from its spectrum."""

import mne
import numpy as np

from .._core.moments import Moments
from .._core.rank import complement, empty_directions, rounding_variance
from .._core.samples import Array
from .._sensors.layout import projection_vectors
from .._sensors.leads import LIMB_LEADS, standard_lead

# What may be left of a unit vector that a projector removes. MNE's own limit for
# projection vectors that depend on each other is the same.
_PROJECTED_AWAY = 1e-2


def empty_filters(info: mne.Info, moments: Moments, live: Array) -> Array:
    """Return, as columns, the filters whose output is no signal. Flat channels lead."""
    std = moments.std[live]
    covariance = moments.covariance[np.ix_(live, live)]
    correlation = covariance / np.outer(std, std)
    names = np.array(info["ch_names"])[live]
    types = np.array(info.get_channel_types())[live]

    rounding = rounding_variance(moments.probe[live])
    for vector in _cancelling_filters(info, names, types):
        # What is left of an exact cancellation shows how coarsely the channels were
        # stored, even after filtering has hidden the grid.
        left = vector @ covariance @ vector
        if left < 1e-4 * (vector**2 @ std**2):
            used = vector != 0
            rounding[used] = np.maximum(rounding[used], left / (vector @ vector))

    limb = (types == "ecg") & [standard_lead(name) in LIMB_LEADS for name in names]
    known = [_beyond_rank(correlation, limb, 2, gap=3)]  # all are sums of I and II
    if n_free := _sss_rank(info):
        meg = np.isin(types, ("mag", "grad"))
        known.append(_beyond_rank(correlation, meg, n_free, gap=10))
    empty = empty_directions(
        correlation, rounding / std**2, np.hstack(known), use_gap=True
    )

    filters = np.zeros((len(live), empty.shape[1]))
    filters[live] = empty / std[:, None]
    return np.hstack([np.eye(len(live))[:, ~live], filters])


def empty_once_projected(empty: Array, projector: Array, live: Array) -> Array:
    """Return the empty filters of the projected data. Flat channels lead."""
    remains = (projector @ complement(empty))[live]
    vectors, lengths, _ = np.linalg.svd(remains)
    rank = int((lengths > _PROJECTED_AWAY).sum())
    filters = np.zeros((len(live), live.sum() - rank))
    filters[live] = vectors[:, rank:]
    return np.hstack([np.eye(len(live))[:, ~live], filters])


def _cancelling_filters(info: mne.Info, names: Array, types: Array) -> list[Array]:
    """List the filters that a usual reference, or a projection, turns to zero."""
    vectors = [types == kind for kind in ("eeg", "ecog", "seeg", "dbs")]
    for pair in (("M1", "M2"), ("A1", "A2"), ("TP9", "TP10")):  # linked mastoids
        vectors.append(np.isin(np.char.upper(names), pair))
    vectors += list(projection_vectors(info, names.tolist()).T)
    return [vector.astype(float) for vector in vectors if vector.any()]


def _sss_rank(info: mne.Info) -> int | None:
    for step in info.get("proc_history") or ():
        if n_free := step.get("max_info", {}).get("sss_info", {}).get("nfree"):
            return int(n_free)
    return None


def _beyond_rank(correlation: Array, group: Array, rank: int, gap: float) -> Array:
    """Return a group's weakest directions, if the data bear out its known rank."""
    variances, vectors = np.linalg.eigh(correlation[np.ix_(group, group)])
    extra = len(variances) - rank
    if extra <= 0 or gap * variances[extra - 1] > variances[extra]:
        extra = 0
    filters = np.zeros((len(group), extra))
    filters[group] = vectors[:, :extra]
    return filters
