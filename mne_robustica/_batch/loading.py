"""Load a recording, once its header shows that it is within the limits."""

from contextlib import suppress
from pathlib import Path

import mne

from .._cleaning.recording import Inst
from .._ica.channels import fitted_channels
from .._io.recordings import check_limits, open_recording


def read_recording(path: Path) -> Inst:
    """Return all of a recording, in memory."""
    with open_recording(path, load) as (inst, _):
        return inst


def load(inst: Inst, picks: list[str] | None = None, decim: int | None = None) -> None:
    """Load all samples. ``picks`` and ``decim`` tell how many will be fitted."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    n_times = int(inst.n_times) if is_raw else len(inst.events) * len(inst.times)
    check_limits(_n_fitted(inst.info, picks), n_times // (decim or 1))
    inst.load_data()


def _n_fitted(info: mne.Info, picks: list[str] | None) -> int:
    with suppress(ValueError):  # the fit says what is wrong with the picks
        return len(fitted_channels(info, picks)[0])
    return int(info["nchan"])
