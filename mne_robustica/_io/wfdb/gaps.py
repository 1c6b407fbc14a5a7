"""Bridge and annotate a record's missing samples, and mark its dead channels."""

import mne
import numpy as np

from ..._checks.data import listed
from ..._checks.inst import warn
from ..._core.samples import Array


def fill_gaps(data: Array, info: mne.Info) -> mne.Annotations:
    """Replace NaN, which would spread in a filter, and say where it was.

    A BAD span hides every channel. So the gaps of a side signal or of a dead lead,
    which should not cost the good leads, get an annotation that is not BAD.
    """
    types = info.get_channel_types()
    unrecorded = np.ones(data.shape[1], bool)
    for row in data:
        unrecorded &= np.isnan(row)
    n_unrecorded = unrecorded.sum()

    bad_times = unrecorded.copy()
    spans: list[tuple[int, int, str, tuple[str, ...]]] = []
    for row, name, kind in zip(data, info["ch_names"], types, strict=True):
        missing = np.isnan(row)
        _bridge(row, missing)
        lost = missing.sum() - n_unrecorded
        is_dead = lost > (len(row) - n_unrecorded) / 2 or not np.ptp(row)
        if is_dead:
            info["bads"].append(name)
        if not is_dead and (kind != "misc" or set(types) == {"misc"}):
            bad_times |= missing
        elif not missing.all():
            spans += [
                (*run, "missing", (name,)) for run in _runs(missing & ~unrecorded)
            ]
    if info["bads"]:
        warn(
            "These leads are flat or mostly missing, and are marked as bad: "
            f"{listed(info['bads'])}."
        )
    spans += [(*run, "BAD_missing", ()) for run in _runs(bad_times)]
    return mne.Annotations(
        [start / info["sfreq"] for start, *_ in spans],
        [(stop - start) / info["sfreq"] for start, stop, *_ in spans],
        [span[2] for span in spans],
        ch_names=[span[3] for span in spans],
    )


def _runs(mask: Array) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _bridge(row: Array, missing: Array) -> None:
    if missing.all():
        row[:] = 0
    elif missing.any():
        beside = np.flatnonzero(~missing & (np.roll(missing, 1) | np.roll(missing, -1)))
        row[missing] = np.interp(np.flatnonzero(missing), beside, row[beside])
