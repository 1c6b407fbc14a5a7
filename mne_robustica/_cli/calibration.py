"""Record some seconds of a stream, to fit a cleaner to or to check one."""

import mne
import numpy as np

from .._checks.data import listed
from .._checks.inst import warn
from .._cleaning.base.spans import Spans
from .._cleaning.run.gaps import GapFinder, Verdict
from .._core.samples import Array
from .._io.lsl.source import Source
from .live_messages import Status
from .live_relay import chunks

_MOSTLY_MISSING = 0.1  # of the time at which other channels have values
_WRONG_RATE = 0.1  # share of the nominal rate; a crystal or a rounding is far within it
_TO_TELL_RATE = 10.0  # seconds, in which jitter is far below that share


def record(source: Source, seconds: float, status: Status) -> tuple[Array, Array]:
    """Return (n_channels, n_times) and time stamps, with one NaN for each absence."""
    sfreq, parts, stamps, count = source.description.sfreq, [], [], 0
    absence = np.full((1, source.description.n_channels), np.nan), np.full(1, np.nan)
    for chunk in chunks(source, status):
        data, timestamps = chunk or absence
        parts.append(data)
        stamps.append(timestamps)
        count += len(data)
        if count >= seconds * sfreq:
            break
        status(f"Recorded {count / sfreq:.0f} of {seconds:g} s")
    return np.vstack(parts, dtype=float).T, np.concatenate(stamps)


def split_at_gaps(data: Array, timestamps: Array, sfreq: float) -> Array:
    """Put a sample of NaN into each gap, and warn of gaps and of a wrong rate."""
    finder = GapFinder(sfreq, len(timestamps))
    jumps = finder(timestamps)
    # A jump at the very end has no verdict, and so counts as a gap.
    firsts = {x.first for x in jumps}
    firsts -= {x.first for x in jumps if x.verdict is Verdict.JITTER}
    gaps = np.array(sorted(firsts), int)
    steps = np.diff(timestamps, prepend=np.nan)
    if len(gaps):
        lost = np.maximum(steps[gaps] - 1 / sfreq, 0).sum()
        count = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
        warn(
            f"The calibration's time stamps have {count}, of {lost:.3g} s in all, as "
            "samples were lost on the way or not read in time. Nothing is filtered "
            "across a gap. If it recurs, check the amplifier's connection and this "
            "computer's load."
        )
    steps[gaps] = np.nan
    if np.nansum(steps) > _TO_TELL_RATE:
        rate = 1 / np.nanmean(steps)
        if abs(rate / sfreq - 1) > _WRONG_RATE:
            warn(
                f"The stream states {sfreq:g} Hz, but its time stamps show {rate:.0f} "
                "Hz, so artifacts are sought at wrong frequencies. Correct the rate in "
                "the program that sends it."
            )
    return np.insert(data, gaps, np.nan, axis=1)


def calibration_raw(data: Array, info: mne.Info) -> mne.io.BaseRaw:
    """Take (n_channels, n_times) in SI units, and mark what is missing as bad."""
    info, missing = info.copy(), ~np.isfinite(data)
    present = ~missing.all(axis=0)
    is_bad = missing[:, present].sum(axis=1) > _MOSTLY_MISSING * present.sum()
    info["bads"] = np.array(info["ch_names"])[is_bad].tolist()
    if is_bad.any():
        warn(f"These channels often have no value: {listed(info['bads'])}.")
    raw = mne.io.RawArray(np.where(missing, 0, data), info, verbose="error")
    for start, stop in Spans.where(missing[~is_bad].any(axis=0)):
        onset, duration = np.array([start, stop - start]) / info["sfreq"]
        raw.annotations.append(onset, duration, "BAD_missing")
    return raw
