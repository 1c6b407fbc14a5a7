"""Decide which channels are cleaned: by their types, their names and their signals.

Many readers and streams type every channel as EEG. One that is not scalp EEG passes
through unchanged, which can do no harm. So a doubt is settled that way.
"""

from typing import Any

import mne
import numpy as np
from mne.utils import logger

from ..._checks.data import listed
from ..._core.samples import Array
from ..._ica.mne_private import DATA_TYPES, pick_indices
from ..._sensors.layout import describe
from ..._sensors.roles import channel_roles, mistyped, spare_inputs
from .notes import Note
from .snippets import correlations, read_snippets, slow_coefficients
from .source import Source

_FEWEST = 3  # channels, for their median to be an electrode
# A marker or a counter runs straight for this share of the time: it bends less than
# this share of what the median channel does.
_MOSTLY, _STRAIGHT = 0.9, 0.01
# Seconds from the foot of a QRS complex to its peak. Its bend over that time is so many
# times the channel's usual bend, and so many times the median channel's largest.
_QRS_RISE, _SHARP, _LARGE = 0.016, 12.0, 3.0
_SHARED = 0.4  # an electrode's least correlation with another


def scalp_only(source: Source, picks: Any) -> tuple[Source, list[Note]]:
    """Narrow the ``channels_to_clean`` by their signals, and name the doubtful."""
    info, names = source.info, source.names
    others = dict.fromkeys(_picked(info, picks, spare_inputs(info)), "by its name")
    others |= _by_signal(source)
    for name in _named_in(picks):
        others.pop(name, None)
    names = [name for name in names if name not in others]
    _check_count(names)
    if others:  # the plain ones alone get a log line
        plain = [name for name in mistyped(info) if name not in names]
        others |= dict.fromkeys(_picked(info, picks, plain), "by its name")
    text = (
        "These channels are typed as EEG, but do not seem to be scalp EEG: {channels}. "
        "They are left unchanged. To have one cleaned, give it its standard name, or "
        "list it by name among the picks. An ECG or EOG helps the cleaning once it has "
        "that type or name."
    )
    described = [f"{name} ({why})" for name, why in others.items()]
    notes = [Note("not_scalp", text, channels=described)] if others else []
    return source.pick(names), notes


def channels_to_clean(info: mne.Info, picks: Any) -> list[str]:
    """Pick the good data channels, less those whose names say that they are not EEG."""
    others = mistyped(info)
    for name in {*spare_inputs(info)} & {*_named_in(picks)}:
        del others[name]
    if others:
        roles = listed(f"{name} ({role})" for name, role in others.items())
        logger.info(f"By their names, these are not EEG, and are not cleaned: {roles}")
    types = zip(info["ch_names"], info.get_channel_types(), strict=True)
    data = [name for name, kind in types if kind in DATA_TYPES and name not in others]
    if not (data := _picked(info, picks, data)):
        message = "The data have no EEG or MEG channels to clean"
        if picks is not None:
            message += " among the picks"
        if others:
            message += f": the names of {listed(others)} say that they are not EEG"
        message += (
            ". If names or types are wrong, correct them with rename_channels or "
            "set_channel_types."
        )
        if "heart" in channel_roles(info):
            message += (
                " For an ECG, see extract_atrial_activity, or the atrial command."
            )
        raise ValueError(message)
    good = [name for name in data if name not in info["bads"]]
    _check_count(good)
    return good


def _picked(info: mne.Info, picks: Any, names: list[str]) -> list[str]:
    if picks is None:
        return names
    chosen = {info["ch_names"][k] for k in pick_indices(info, picks, False)}
    return [name for name in names if name in chosen]


def _named_in(picks: Any) -> list[str]:
    """List the channels that the user vouches for, and any types among the picks."""
    is_list = isinstance(picks, list | tuple | np.ndarray)
    return [name for name in picks if isinstance(name, str)] if is_list else []


def _check_count(good: list[str]) -> None:
    if len(good) < 2:
        raise ValueError(
            f"Cleaning needs two or more good channels, and the data have {len(good)}. "
            "Give more channels, or take some out of info['bads']."
        )


def _by_signal(source: Source) -> dict[str, str]:
    """Judge the EEG channels whose site is unknown. One with a site can only be bad."""
    layout = describe(source.info, source.picks)
    names, is_placed = np.array(layout.names)[layout.eeg], layout.positioned[layout.eeg]
    if is_placed.all() or len(names) < _FEWEST:
        return {}
    eeg = source.pick(names.tolist())
    snippets, sfreq = read_snippets(eeg, eeg.good_segments())
    lag = max(round(_QRS_RISE * sfreq), 1)
    if snippets.shape[2] <= 2 * lag:
        return {}
    # Without a cap to compare with, any other channel is left to the search for faults.
    is_cap = is_placed.sum() >= max(_FEWEST, len(names) / 2)
    among = is_placed if is_cap else np.ones(len(names), bool)
    bends = _bends(snippets, lag)
    reasons = {
        "an ECG": _is_ecg(bends, among),
        "a marker or a counter": _is_straight(bends, among) & snippets.any(axis=(0, 2)),
    }
    if is_cap:
        shared = correlations(slow_coefficients(snippets, sfreq))[:, among].max(axis=1)
        is_apart = (shared < _SHARED) & (np.median(shared[among]) > _SHARED)
        reasons["it shares no signal with the cap"] = is_apart
    found: dict[str, str] = {}
    for reason, flags in reasons.items():
        for name in names[flags & ~is_placed].tolist():
            found.setdefault(name, reason)
    return found


def _bends(snippets: Array, lag: int) -> Array:
    """Compute the sizes of the second differences over some samples."""
    slopes = snippets[:, :, lag:] - snippets[:, :, :-lag]
    return np.abs(slopes[:, :, lag:] - slopes[:, :, :-lag])


def _is_ecg(bends: Array, among: Array) -> Array:
    """Flag the channels with a sharp peak in most seconds, far above the EEG's."""
    peaks = np.median(bends.max(axis=2), axis=0)
    usual = np.median(np.median(bends, axis=2), axis=0)
    is_sharp = (peaks > _SHARP * usual) & (usual > _STRAIGHT * np.median(usual[among]))
    return np.asarray(is_sharp & (peaks > _LARGE * np.median(peaks[among])))


def _is_straight(bends: Array, among: Array) -> Array:
    sizes = np.array([np.quantile(own, _MOSTLY) for own in bends.swapaxes(0, 1)])
    return np.asarray(sizes < _STRAIGHT * np.median(sizes[among]))
