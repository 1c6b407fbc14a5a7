"""Settle each channel's unit, from the description, the options and the amplitudes."""

from collections import Counter

import mne
import numpy as np
from mne.io.constants import FIFF

from .._checks.data import listed
from .._cleaning.base.amplitudes import WINDOW
from .._cleaning.base.checks import PLAUSIBLE
from .._core.samples import Array
from .._io.lsl.description import Channel
from .._io.lsl.units import VOLTAGES, is_counts, unit_size
from .._sensors.groups import GROUPS
from .._sensors.roles import channel_roles
from .printing import say

_TYPICAL = {kind: x.typical for group in GROUPS for kind, x in group.limits.items()}
# Times the typical amplitude, within which a unit is taken that nobody stated. The next
# unit is then at least 50 times off.
_SURE = 20.0
_FEWEST = 3  # channels of one unit, for a fault not to look like a wrong unit
_COUNTS = (
    "If the samples are a converter's counts, add the size of one with --scale, as in "
    "--unit uV --scale 0.02235."
)


def amplitudes(data: Array, sfreq: float) -> Array:
    """Return the median peak-to-peak amplitude of (n_channels, n_times). 0 is flat."""
    n_windows = max(round(data.shape[1] / sfreq / WINDOW), 1)
    windows = np.array_split(np.where(np.isfinite(data), data, np.nan), n_windows, 1)
    sizes = [np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1) for x in windows]
    return np.median(np.nan_to_num(sizes), axis=0)


def settled_units(
    channels: list[Channel],
    info: mne.Info,
    cleaned: list[str],
    opening: Array,
    unit: str | None,
    scale: float | None,
) -> list[Channel]:
    """Return the channels with true units, or refuse. ``opening`` is some samples."""
    is_cleaned = np.isin(info["ch_names"], cleaned)
    is_voltage = np.array([x["unit"] == FIFF.FIFF_UNIT_V for x in info["chs"]])
    is_voltage &= is_cleaned | (channel_roles(info) != "other")
    electrodes = np.flatnonzero(is_voltage & is_cleaned)
    stated = [channels[k].unit for k in electrodes]
    known = Counter(text for text in stated if unit_size(text))
    if unit:
        common = VOLTAGES[unit]
    elif known:
        common = known.most_common(1)[0][0]
    else:
        common = ""
    channels = list(channels)
    # The options are about the EEG, and about whatever is described as the EEG is.
    for k in np.flatnonzero(is_voltage):
        is_unknown = unit_size(channels[k].unit) is None
        is_like_eeg = is_unknown or channels[k].unit in stated
        if common and (is_unknown or (unit and is_like_eeg)):
            channels[k] = channels[k]._replace(unit=common)
        if scale and is_like_eeg:
            channels[k] = channels[k]._replace(scaling=scale)
    sizes = amplitudes(opening, info["sfreq"])
    if len(electrodes) and not common:
        own = [channels[k] for k in electrodes]
        common = _guess(own, opening[electrodes], sizes[electrodes])
        say(f"The stream states no unit. By its amplitude, the EEG is in {common}.")
        for k in np.flatnonzero(is_voltage):
            if unit_size(channels[k].unit) is None:
                channels[k] = channels[k]._replace(unit=common)
    _check(channels, info, np.where(is_cleaned, sizes, 0))
    return channels


def to_si(channels: list[Channel], info: mne.Info) -> Array:
    """Return each channel's factor from samples to SI units. A trigger has none."""
    factors = np.array([(unit_size(x.unit) or 1) * x.scaling for x in channels])
    return np.where(np.isin(info.get_channel_types(), "stim"), 1.0, factors)


def _guess(channels: list[Channel], values: Array, sizes: Array) -> str:
    """Choose among units that are 1,000 times apart, unless the values are counts."""
    scaled = sizes * np.abs([x.scaling for x in channels])
    found = np.median(scaled[scaled > 0])
    is_whole = ~(np.abs(values - np.rint(values)) > 0).any(axis=1)
    is_unscaled = [x.scaling == 1 for x in channels]
    are_counts = (is_whole | [is_counts(x.unit) for x in channels]) & is_unscaled
    for name in VOLTAGES.values():
        ratio = found * (unit_size(name) or 1) / _TYPICAL["eeg"]
        if 1 / _SURE < ratio < _SURE and are_counts.mean() < 0.5:
            return name
    text = Counter(x.unit for x in channels).most_common(1)[0][0]
    raise ValueError(
        (f"The EEG's unit {text!r} is no voltage" if text else "The EEG has no unit")
        + f", and its amplitude of {found:.3g} does not tell one. Give the unit with "
        f"--unit, such as --unit uV. {_COUNTS}"
    )


def _check(channels: list[Channel], info: mne.Info, sizes: Array) -> None:
    """Refuse a unit that gives channels of some amplitude one that no head produces."""
    sizes, types = sizes * np.abs(to_si(channels, info)), info.get_channel_types()
    groups: dict[tuple[str, float | None], list[int]] = {}
    for k in np.flatnonzero(sizes > 0).tolist():
        groups.setdefault((types[k], unit_size(channels[k].unit)), []).append(k)
    fewest = min(_FEWEST, max(map(len, groups.values()), default=0))
    for (kind, _), rows in groups.items():
        if len(rows) < fewest or kind not in _TYPICAL:
            continue
        ratio = np.median(sizes[rows]) / _TYPICAL[kind]
        if 1 / PLAUSIBLE < ratio < PLAUSIBLE:
            continue
        remedy = f"Give the true one with --unit, such as --unit uV. {_COUNTS}"
        if kind != "eeg":
            remedy = "Correct it in the program that sends the stream."
        raise ValueError(
            f"In the unit {channels[rows[0]].unit!r}, the {kind} channels are about "
            f"{float(f'{max(ratio, 1 / ratio):.1g}'):,.0f} times too "
            f"{'large' if ratio > 1 else 'small'} for a head: "
            f"{listed((info['ch_names'][k] for k in rows), 4)}. If the sensors are in "
            f"place, that unit is wrong. {remedy}"
        )
