"""Settle a stream's channels, and refuse at once what its description rules out."""

import argparse
from collections import Counter

import mne

from .._checks.data import MAX_RATE, MAX_VALUES, listed
from .._checks.inst import warn
from .._cleaning.base.scalp import channels_to_clean
from .._cleaning.cleaner import ArtifactCleaner, decisions_of
from .._ica.mne_private import DATA_TYPES
from .._io.lsl.channels import channel_names, channel_types, stream_info
from .._io.lsl.description import Description
from .._sensors.roles import mistyped

_GROUPS_OF_TYPES = ("all", "data", "meg")  # which MNE takes as picks too
_NAMES = "Give the names in their order with --ch-names, as in --ch-names Fp1,Fp2,C3."


def settled_info(
    description: Description, arguments: argparse.Namespace, cleaner: ArtifactCleaner
) -> mne.Info:
    """Describe the channels by the stream, the options and any stored cleaner."""
    if description.sfreq > MAX_RATE:
        raise ValueError(
            f"The sampling rate of {description.sfreq:,.0f} Hz is beyond the limit of "
            f"{MAX_RATE:,} Hz. Lower it in the amplifier's software."
        )
    names = _names(description, arguments.ch_names)
    types = _types(description, arguments.ch_types)
    if arguments.cleaner is not None:
        fitted = decisions_of(cleaner).fit.info
        known = dict(zip(fitted["ch_names"], fitted.get_channel_types(), strict=True))
        types = [known.get(x, kind) for x, kind in zip(names, types, strict=True)]
    return stream_info(description, names, types)


def channels_to_calibrate(
    info: mne.Info, stype: str, cleaner: ArtifactCleaner, seconds: float
) -> list[str]:
    """Return the channels that a calibration takes, if it can succeed."""
    names, types = info["ch_names"], info.get_channel_types()
    if not {*types} & {*DATA_TYPES}:
        counts = listed(f"{n} {kind}" for kind, n in Counter(types).items())
        raise ValueError(
            f"The stream is of the type {stype!r}, and has no EEG or MEG among its "
            f"channels ({counts}). If it does hold EEG, pass --ch-types eeg, or a type "
            "for each channel."
        )
    known = {*names, *types, *_GROUPS_OF_TYPES}
    if unknown := [pick for pick in cleaner.picks or () if pick not in known]:
        raise ValueError(
            f"--picks has {listed(unknown)}, which the stream lacks. It has the types "
            f"{listed(dict.fromkeys(types))}, and the channels {listed(names, 64)}."
        )
    try:
        cleaned = channels_to_clean(info, cleaner.picks)
    except ValueError as error:
        raise ValueError(_too_few(info, bool(cleaner.picks))) from error
    _check_size(len(cleaned), info["sfreq"], seconds)
    if isinstance(cleaner.n_components, int) and cleaner.n_components > len(cleaned):
        raise ValueError(
            f"--n-components is {cleaner.n_components}, and only {len(cleaned)} "
            "channels are cleaned. Lower it, or leave it out."
        )
    return cleaned


def channels_of_stored(info: mne.Info, cleaner: ArtifactCleaner) -> list[str]:
    """Return a stored cleaner's channels, if the stream has them, at its rate."""
    fit = decisions_of(cleaner).fit
    names = list(fit.info["ch_names"])
    if missing := [name for name in names if name not in info["ch_names"]]:
        raise ValueError(
            f"The stream lacks channels of the cleaner: {listed(missing)}. It has "
            f"{listed(info['ch_names'])}. If those are the same electrodes, give their "
            "names in order with --ch-names. Otherwise leave out --cleaner, to "
            "calibrate."
        )
    fitted, given = fit.info["sfreq"], info["sfreq"]
    if fit.params.is_targeted and abs(given / fitted - 1) > 1e-6:  # a header's rounding
        raise ValueError(
            f"The cleaner was fitted at a sampling rate of {fitted:g} Hz, and the "
            f"stream has {given:g} Hz. Set the amplifier to {fitted:g} Hz, or leave "
            "out --cleaner, to calibrate."
        )
    return names


def _names(description: Description, given: list[str] | None) -> list[str]:
    if given is not None:
        _check_count("--ch-names", given, description)
        return given
    names, labels = channel_names(description), [x.label for x in description.channels]
    counts = Counter(labels)
    if n_unnamed := counts.pop("", 0):
        warn(
            f"{n_unnamed} of the stream's {len(names)} channels have no label, and are "
            "numbered from 0. With no name or location, an electrode's position is "
            f"unknown, so it is not interpolated, and more artifact remains. {_NAMES}"
        )
    if repeated := [label for label, count in counts.items() if count > 1]:
        warn(
            f"These labels occur more than once, and are numbered: {listed(repeated)}. "
            + _NAMES
        )
    return names


def _types(description: Description, given: list[str] | None) -> list[str]:
    """One given type replaces the commonest, and so leaves triggers and EOG alone."""
    types = channel_types(description)
    if given is None:
        return types
    if len(given) > 1:
        _check_count("--ch-types", given, description)
        return given
    commonest = Counter(types).most_common(1)[0][0]
    return [given[0] if kind == commonest else kind for kind in types]


def _check_count(flag: str, given: list[str], description: Description) -> None:
    if len(given) != description.n_channels:
        raise ValueError(
            f"{flag} has {len(given)} entries, and the stream has "
            f"{description.n_channels} channels: {listed(channel_names(description))}. "
            "Give one for each, in their order."
        )


def _too_few(info: mne.Info, has_picks: bool) -> str:
    text = "Cleaning needs two or more channels of EEG or MEG, and there are fewer"
    text += " among --picks." if has_picks else " in this stream."
    if others := mistyped(info):
        text += f" By their names, these are not EEG: {listed(others)}."
    return f"{text} If names or types are wrong, pass --ch-names or --ch-types."


def _check_size(n_channels: int, sfreq: float, seconds: float) -> None:
    n_times = round(seconds * sfreq)
    if n_times <= n_channels:
        raise ValueError(
            f"A calibration of {seconds:g} s has {n_times} samples, too few for "
            f"{n_channels} channels. Raise --calibrate, to 60 for example."
        )
    if n_times * n_channels > MAX_VALUES:
        raise ValueError(
            f"A calibration of {seconds:g} s is beyond the limit of {MAX_VALUES} "
            "values. Lower --calibrate, to 60 for example."
        )
