"""Load a recording once its header shows it to be within the limits, or leave it."""

from contextlib import suppress
from pathlib import Path

import mne

from .._cleaning.base.source import Inst
from .._cleaning.sampling import fit_length
from .._ica.channels import fitted_channels
from .._ica.excerpts import must_be_read_whole, read_samples
from .._io.recordings import check_limits, open_recording


def read_recording(path: Path) -> Inst:
    """Return all of a recording, in memory."""
    with open_recording(path, load) as (inst, _):
        return inst


def load(inst: Inst, picks: list[str] | None = None, decim: int | None = None) -> None:
    """Load all samples. ``picks`` and ``decim`` tell how many will be fitted."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    n_times = int(inst.n_times) if is_raw else len(inst.events) * len(inst.times)
    check_limits(
        _n_fitted(inst.info, picks), n_times // (decim or 1), inst.info["sfreq"]
    )
    inst.load_data()


def is_long(inst: Inst) -> bool:
    """Tell whether a recording is fitted on segments, and cleaned in blocks."""
    return isinstance(inst, mne.io.BaseRaw) and inst.n_times > fit_length(inst.info)


def load_unless_long(inst: Inst, picks: list[str] | None) -> None:
    """Leave a long recording on disk, where its format allows."""
    if not is_long(inst) or must_be_read_whole(inst):
        load(inst, picks)
    else:
        leave_on_disk(inst, picks)


def leave_on_disk(inst: Inst, picks: list[str] | None) -> None:
    """Check a recording of which only segments will be fitted."""
    check_limits(_n_fitted(inst.info, picks), fit_length(inst.info), inst.info["sfreq"])
    if isinstance(inst, mne.io.BaseRaw):  # to refuse a cut file at once
        read_samples(inst, inst.n_times - 1, inst.n_times)


def _n_fitted(info: mne.Info, picks: list[str] | None) -> int:
    with suppress(ValueError):  # the fit says what is wrong with the picks
        return len(fitted_channels(info, picks)[0])
    return int(info["nchan"])
