"""Checks on MNE's objects, and on the arguments that go with them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import mne
import numpy as np

from .._core.samples import Array
from .data import listed
from .options import plain


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Warn as MNE does: subject to its log level, and pointing at the user's line."""
    mne.utils.warn(message, category, "mne_robustica", ("mne", "mne_robustica"))


def check_fittable(inst: Any) -> None:
    """Refuse anything but Raw and Epochs."""
    if isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        return
    hint = ""
    if isinstance(inst, mne.Evoked):
        hint = " Fit on the epochs, then apply the result to their average."
    elif isinstance(inst, np.ndarray):
        hint = " For an array, use mne_robustica.robustica."
    raise TypeError(f"inst must be Raw or Epochs, got {type(inst).__name__}.{hint}")


def preprocessing_doubts(
    inst: Any, raw_only: Mapping[str, Any], only_ecg: bool
) -> list[str]:
    """Word the doubts that stock ICA has, with the phrases that users filter on."""
    notes = []
    # MNE records a filter only if it ran on data channels, which ECG leads are not.
    if np.isclose(inst.info["highpass"], 0) and not only_ecg:
        notes.append(
            "The data has not been high-pass filtered. Slow drifts spoil ICA, so fit "
            "on a copy filtered at about 1 Hz."
        )
    if isinstance(inst, mne.BaseEpochs):
        if inst.baseline is not None:
            notes.append(
                "The epochs you passed to ICA.fit() were baseline-corrected. Fit on "
                "epochs made with baseline=None from high-pass filtered data."
            )
        if ignored := [name for name, value in raw_only.items() if value is not None]:
            notes.append(
                "The following parameters passed to ICA.fit() will be ignored, as "
                f"they only affect raw data: {listed(ignored)}. For epochs, use "
                "crop and drop_bad."
            )
    return notes


def check_types(info: mne.Info, allowed: tuple[str, ...]) -> None:
    """Refuse channels that ICA has no business with, such as triggers."""
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    if wrong := [
        f"{name} ({kind})" for name, kind in types.items() if kind not in allowed
    ]:
        raise ValueError(
            f"Invalid channel types for ICA: {listed(wrong)}. Leave these out of "
            "picks, or give them their true type with set_channel_types."
        )


def check_thresholds(info: mne.Info, reject: Any, flat: Any, tstep: Any) -> None:
    """Refuse rejection settings that are not one limit for each channel type."""
    known = mne.channel_indices_by_type(info)
    for name, limits in {"reject": reject, "flat": flat}.items():
        if limits is not None and not (
            isinstance(limits, dict) and set(limits) <= set(known)
        ):
            raise ValueError(
                f"{name} must map channel types to limits, as in dict(eeg=200e-6), "
                f"got {limits!r}."
            )
    if not (isinstance(tstep, Real) and 0 < float(tstep) < np.inf):
        raise ValueError(f"tstep must be a positive number of seconds, got {tstep!r}.")


def check_noise_cov(noise_cov: Any) -> None:
    """Refuse anything but a Covariance, such as the stand-in that a file leaves."""
    if noise_cov is not None and not isinstance(noise_cov, mne.Covariance):
        raise TypeError(
            f"noise_cov must be an mne.Covariance or None, got {noise_cov!r}. A saved "
            "ICA does not keep it, so set ica.noise_cov before fitting again."
        )


def check_reference(
    reference: Any, names: list[str], shape: tuple[int, ...]
) -> int | Array:
    """Return a channel's index, or the signal in the shape of one channel."""
    if isinstance(reference, str):
        if reference not in names:
            raise ValueError(
                f"reference={reference!r} is not a channel of the data. "
                f"Choose from {listed(names, 80)}."
            )
        return names.index(reference)
    signal = np.asarray(reference)
    if signal.dtype.kind not in "biuf" or signal.squeeze().shape not in (
        tuple(n for n in shape if n > 1),
        (np.prod(shape),),
    ):
        raise ValueError(
            "reference must be a channel name, or real numbers with one value for each "
            f"sample, in shape {shape}. Got {signal.dtype} in shape {signal.shape}."
        )
    return signal.astype(float, copy=False).reshape(shape)


def odd_channels(names: Array, excess: Array) -> list[str]:
    """Word the doubt about channels whose scale is far from that of their type."""
    odd = [f"{names[k]} ({excess[k]:.2g} times)" for k in np.flatnonzero(excess != 1)]
    if not odd:
        return []
    return [
        f"These channels are far from the amplitude of their type: {listed(odd)}. "
        "They were rescaled for the fit. Check their unit, or mark them as bad."
    ]


def check_components(name: str, given: Any, n_components: int) -> list[int]:
    """Return a list of component numbers, all of which exist."""
    numbers = np.ravel(plain([] if given is None else given))
    if (
        numbers.dtype.kind not in "iuf"
        or not np.isin(numbers, range(n_components)).all()
    ):
        raise ValueError(
            f"{name} must hold component numbers from 0 to {n_components - 1}, "
            f"got {given!r}."
        )
    return numbers.astype(int).tolist()


def check_has_channels(inst: Any, fitted: list[str]) -> None:
    """Refuse data that lack a fitted channel."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        raise TypeError(
            f"inst must be Raw, Epochs or Evoked, got {type(inst).__name__}."
        )
    present = set(inst.ch_names)
    if missing := [name for name in fitted if name not in present]:
        raise ValueError(
            f"The data lack channels that the ICA was fitted on: {listed(missing)}. "
            "Apply it before dropping or renaming channels, or fit again without them."
        )


def check_storable(ch_names: list[str], texts: list[str]) -> None:
    """Refuse the characters that an ICA file cannot hold, or uses as separators."""
    if wrong := [name for name in ch_names if ":" in name]:
        raise ValueError(
            f"An ICA file cannot hold ':' in a channel name: {listed(wrong)}. Rename "
            "them, as in raw.rename_channels(lambda name: name.replace(':', '-')), "
            "and fit again."
        )
    if wrong := [n for n in ch_names if not (n[:15].isascii() and max(n) <= "\xff")]:
        raise ValueError(
            f"A FIF file cannot hold the special characters in {listed(wrong)}. "
            "Give these channels plain ASCII names, and fit again."
        )
    if wrong := [repr(text) for text in texts if ";" in text]:
        raise ValueError(
            f"An ICA file cannot hold ';' in a label or a reference: {listed(wrong)}. "
            "Rename it before saving."
        )
