"""Decide what to clean, and make the working copy that everything is measured on."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import mne
import numpy as np
from mne.utils import logger

from .._checks.data import check_size, listed
from .._core.samples import Array, chunks
from .._ica.mne_private import DATA_TYPES
from .._sensors.layout import Layout, describe
from .._sensors.roles import channel_roles, mistyped
from .detect.bad_segments import gross_samples
from .recording import (
    Inst,
    Recording,
    Spans,
    good_stretches,
    high_passed_copy,
    split,
    view,
    when,
)

MORE_DATA = "Give a longer recording, or annotate less of it as BAD."


@dataclass(frozen=True)
class Prepared:
    """The channels to clean, outside the BAD spans."""

    picks: Array
    layout: Layout
    stretches: Spans  # of the recording, cut where a gross disturbance starts or ends
    recording: Recording
    gross: Array  # flags for its columns
    flat: Array
    side: dict[str, dict[str, Array]]  # eye and heart channels, by role and name

    @contextmanager
    def picked(self, flags: Array, info: mne.Info) -> Iterator["Prepared"]:
        """Keep some channels for a while. Their rows move up, to need no copy."""
        data, kept, picks = (
            self.recording.data,
            np.flatnonzero(flags),
            self.picks[flags],
        )
        others = data[~flags]
        for new, old in enumerate(kept):
            data[new] = data[old]
        recording = replace(self.recording, data=data[: len(kept)])
        yield replace(
            self, picks=picks, layout=describe(info, picks), recording=recording
        )
        for new, old in reversed(list(enumerate(kept))):
            data[old] = data[new]
        data[~flags] = others


def channels_to_clean(info: mne.Info) -> Array:
    """Pick the good data channels, less those that are typed as EEG by mistake."""
    others = mistyped(info)
    if others:
        taken = listed(f"{name} ({role})" for name, role in others.items())
        logger.info(
            f"Going by their names, these are not EEG, and stay as they are: {taken}"
        )
    data = [
        name
        for name, kind in zip(info["ch_names"], info.get_channel_types(), strict=True)
        if kind in DATA_TYPES and name not in others
    ]
    if not data:
        is_ecg = "heart" in channel_roles(info)
        raise ValueError(
            "The data have no EEG or MEG channels to clean"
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
    return mne.pick_channels(info["ch_names"], good)


def prepare(inst: Inst, picks: Array) -> Prepared:
    """Check and filter preloaded data. Nothing gross leaks into the rest."""
    stretches = good_stretches(inst)
    _check_samples(inst, picks, stretches)
    layout = describe(inst.info, picks)
    gross, flat = gross_samples(inst, picks, layout, stretches)
    stretches = split(split(stretches, gross), flat)
    recording = high_passed_copy(inst, picks, stretches)
    gross, flat = gross[recording.samples], flat[recording.samples]
    check_size(len(picks), int(np.sum(~gross & ~flat)), MORE_DATA)

    side: dict[str, dict[str, Array]] = {"eye": {}, "heart": {}}
    for pick, role in enumerate(channel_roles(inst.info)):
        name = inst.ch_names[pick]
        if role in side and name not in inst.info["bads"]:
            with np.errstate(invalid="ignore"):
                values = high_passed_copy(inst, np.array([pick]), stretches).data[0]
            if np.isfinite(values).all() and np.ptp(values):
                values = values.astype(float)
                side[role][name] = (values - values.mean()) / values.std()
    return Prepared(picks, layout, stretches, recording, gross, flat, side)


def _check_samples(inst: Inst, picks: Array, stretches: Spans) -> None:
    is_epochs = isinstance(inst, mne.BaseEpochs)
    if not stretches:
        raise ValueError(
            "All epochs were dropped, which leaves no data to clean. See "
            "epochs.drop_log for why, and loosen reject or flat."
            if is_epochs
            else "BAD annotations leave no data to clean. Remove some of them."
        )
    check_size(len(picks), sum(stop - start for start, stop in stretches), MORE_DATA)
    varies = False
    for stretch in stretches:
        sample = stretch[0]
        for part in chunks(view(inst, stretch)):
            values = part[picks]
            if values.dtype.kind == "c":
                raise ValueError(
                    "The data are complex. Clean them before apply_hilbert."
                )
            times, rows = np.nonzero(~np.isfinite(values.T))
            if len(times):
                remedy = (
                    "Drop that epoch"
                    if is_epochs
                    else "Cover that span with a BAD annotation"
                )
                raise ValueError(
                    f"The data hold NaN or infinity, first in channel "
                    f"{inst.ch_names[picks[rows[0]]]} at "
                    f"{when(inst, sample + int(times[0]))}. {remedy}, or mark the "
                    "channel as bad."
                )
            varies |= bool(np.ptp(values, axis=1).any())
            sample += values.shape[1]
    if not varies:
        raise ValueError(
            "The data have no variance: every channel is constant. Check that the "
            "right channels and times were chosen."
        )
