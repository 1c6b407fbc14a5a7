"""Make a recording of a stream's samples, to fit a cleaner to or to check one."""

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._cleaning.base.spans import Spans
from .._core.samples import Array

_MOSTLY_MISSING = 0.1  # of the time at which other channels have values
# Volts from one sample to the next, as the median: EEG lies well between these.
_PLAUSIBLE = 1e-8, 1e-3


def calibration_raw(data: Array, info: mne.Info) -> mne.io.BaseRaw:
    """Turn (n_channels, n_times) into SI units, and mark what is missing as bad."""
    info = info.copy()
    data = data * [[10.0 ** channel["unit_mul"]] for channel in info["chs"]]
    for channel in info["chs"]:
        channel["unit_mul"] = mne.io.constants.FIFF.FIFF_UNITM_NONE
    missing = ~np.isfinite(data)
    present = ~missing.all(axis=0)
    is_bad = missing[:, present].sum(axis=1) > _MOSTLY_MISSING * present.sum()
    info["bads"] = np.array(info["ch_names"])[is_bad].tolist()
    if is_bad.any():
        warn(f"These channels often have no value: {listed(info['bads'])}.")
    data = np.where(missing, 0, data)
    _check_unit(data[np.array(info.get_channel_types()) == "eeg"])
    raw = mne.io.RawArray(data, info, verbose="error")
    for start, stop in Spans.where(missing[~is_bad].any(axis=0)):
        onset, duration = np.array([start, stop - start]) / info["sfreq"]
        raw.annotations.append(onset, duration, "BAD_missing")
    return raw


def _check_unit(eeg: Array) -> None:
    """Refuse a wrong unit, as many streams state none, and the limits are in volts."""
    steps = np.abs(np.diff(eeg))
    if steps.any() and not (
        _PLAUSIBLE[0] < (usual := np.median(steps[steps > 0])) < _PLAUSIBLE[1]
    ):
        raise ValueError(
            f"The EEG changes by {usual:.2g} V from sample to sample, so its unit "
            "cannot be right. Give the true one with --unit, such as --unit uV."
        )
