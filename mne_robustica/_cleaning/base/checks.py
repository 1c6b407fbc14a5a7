"""Decide what to clean, and check that it can be."""

from typing import Any

import mne
import numpy as np
from mne.utils import logger

from ..._checks.data import MAX_VALUES, check_size, listed
from ..._core.samples import Array, chunks
from ..._ica.mne_private import DATA_TYPES, pick_indices
from ..._sensors.roles import channel_roles, mistyped
from .recording import Inst, Spans, good_stretches, high_passed_copy, view, when

MORE_DATA = "Give a longer recording, or annotate less of it as BAD."


def channels_to_clean(info: mne.Info, picks: Any) -> Array:
    """Pick the good data channels, less those that are typed as EEG by mistake."""
    others = mistyped(info)
    if others:
        taken = listed(f"{name} ({role})" for name, role in others.items())
        logger.info(
            f"Going by their names, these are not EEG, and stay as they are: {taken}"
        )
    names, types = info["ch_names"], info.get_channel_types()
    chosen = range(len(names)) if picks is None else pick_indices(info, picks, False)
    data = [names[k] for k in chosen if types[k] in DATA_TYPES]
    data = [name for name in data if name not in others]
    if not data:
        is_ecg = "heart" in channel_roles(info)
        raise ValueError(
            "The data have no EEG or MEG channels to clean"
            + " among the picks" * (picks is not None)
            + (
                f": the names of {listed(others)} say that they are not EEG. "
                if others
                else ". "
            )
            + "If names or types are wrong, correct them with rename_channels or "
            "set_channel_types."
            + " For an ECG, see extract_atrial_activity, or the atrial command."
            * is_ecg
        )
    good = [name for name in data if name not in info["bads"]]
    if len(good) < 2:
        raise ValueError(
            f"Cleaning needs two or more good channels, and the data have {len(good)}. "
            "Give more channels, or take some out of info['bads']."
        )
    return np.unique([names.index(name) for name in good])


def side_channels(inst: Inst, role: str, stretches: Spans) -> dict[str, Array]:
    """Return the usable eye or heart channels, high-passed, by name."""
    found = {}
    for pick in np.flatnonzero(channel_roles(inst.info) == role):
        name = inst.ch_names[pick]
        with np.errstate(invalid="ignore"):
            values = high_passed_copy(inst, np.array([pick]), stretches).data[0]
        is_usable = np.isfinite(values).all() and np.ptp(values)
        if is_usable and name not in inst.info["bads"]:
            found[name] = values.astype(float)
    return found


def checked_stretches(inst: Inst, picks: Array) -> Spans:
    """List the stretches outside BAD spans, if they hold real and finite numbers."""
    is_epochs = isinstance(inst, mne.BaseEpochs)
    stretches = good_stretches(inst, [inst.ch_names[pick] for pick in picks])
    if not stretches:
        raise ValueError(
            "All epochs were dropped, which leaves no data to clean. See "
            "epochs.drop_log for why, and loosen reject or flat."
            if is_epochs
            else "BAD annotations leave no data to clean. Remove some of them."
        )
    remedy = "Drop that epoch" if is_epochs else "Cover that span with a BAD annotation"
    for stretch in stretches:
        sample = stretch[0]
        for part in chunks(view(inst, stretch)):
            if part.dtype.kind == "c":
                raise ValueError(
                    "The data are complex. Clean them before apply_hilbert."
                )
            times, rows = np.nonzero(~np.isfinite(part)[picks].T)
            if len(times):
                raise ValueError(
                    f"The data hold NaN or infinity, first in channel "
                    f"{inst.ch_names[picks[rows[0]]]} at "
                    f"{when(inst, sample + int(times[0]))}. {remedy}, or mark the "
                    "channel as bad."
                )
            sample += part.shape[1]
    return stretches


def check_limit(inst: Inst, picks: Any) -> None:
    """Refuse a recording over the size limit, before it is loaded."""
    names = [inst.ch_names[pick] for pick in channels_to_clean(inst.info, picks)]
    if isinstance(inst, mne.BaseEpochs):
        n_times = len(inst.events) * len(inst.times)
    else:
        n_times = sum(stop - start for start, stop in good_stretches(inst, names))
    if len(names) * n_times > MAX_VALUES:
        raise ValueError(
            f"{len(names)} channels × {n_times} samples are beyond the limit of "
            f"{MAX_VALUES} values. Fit an ArtifactCleaner on a part, and apply it to "
            "the rest, or use the command line, which cleans a file block by block."
        )


def check_enough(inst: Inst, picks: Array, stretches: Spans) -> None:
    """Refuse to fit too few samples, or constant ones."""
    check_size(len(picks), sum(stop - start for start, stop in stretches), MORE_DATA)
    if not any(np.ptp(view(inst, span), axis=1)[picks].any() for span in stretches):
        raise ValueError(
            "The data have no variance: every channel is constant. Check that the "
            "right channels and times were chosen."
        )
