"""Read a WFDB record as Raw."""

import os
from pathlib import Path

import mne

from ..._checks.data import listed
from ..._checks.inst import warn
from ..._logging import log_level
from .files import header_path, signal_files
from .gaps import fill_gaps
from .header import Header, read_header
from .layout import Layout, lay_out, segment_headers
from .samples import read_samples
from .units import channel_types


def read_raw_wfdb(
    fname: str | os.PathLike[str], *, verbose: bool | str | int | None = None
) -> mne.io.BaseRaw:
    """Read a record in PhysioNet's WFDB format. Needs the ``wfdb`` extra.

    Parameters
    ----------
    fname : path-like
        The header (``.hea``), a signal file (``.dat``, ``.mat``), or their path
        with no suffix. For a record of several segments, the header that lists them.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    raw : mne.io.Raw
        Leads as ``ecg`` and 10–20 sites as ``eeg``, in volts, and signals such as
        blood pressure as ``misc``, all at the rate of the fastest. Missing
        samples and gaps between segments are bridged by a line and annotated
        ``BAD_missing``, or ``missing`` if every good lead has them. A lead that is
        flat, or mostly missing, is marked as bad. The header's comments are in
        ``info["description"]``.
    """
    with log_level(verbose):
        header = _find_header(fname)
        layout = lay_out(header)
        _warn_of_guesses(header, layout)
        data = read_samples(layout)
        names = [channel.name for channel in layout.channels]
        types = channel_types(names, [channel.type for channel in layout.channels])
        info = mne.create_info(names, header.frame_rate * layout.per_frame, types)
        info["description"] = "\n".join(header.comments)
        gaps = fill_gaps(data, info)
        raw = mne.io.RawArray(data, info, verbose="warning")
        raw.set_meas_date(header.date)
        return raw.set_annotations(gaps)


def record_files(fname: str | os.PathLike[str]) -> list[Path]:
    """List a record's header, those of its segments, and all their signal files."""
    header = _find_header(fname)
    files = [header.path, *signal_files(header)]
    stored = {segment.name for segment in header.segments if segment.n_frames}
    for name, part in segment_headers(header).items():
        files += [part.path, *(signal_files(part) if name in stored else ())]
    return list(dict.fromkeys(files))


def _find_header(fname: str | os.PathLike[str]) -> Header:
    path = header_path(fname)
    if path is None:
        raise FileNotFoundError(
            f"Found no WFDB header for {fname}. A record needs its .hea file beside "
            "its signal file."
        )
    return read_header(path)


def _warn_of_guesses(header: Header, layout: Layout) -> None:
    if header.unread_date:
        warn(
            f"{header.place}: ignoring the date {header.unread_date!r}. It should be "
            "like '13:05:00 25/12/2020', between 1902 and 2037."
        )
    signals = [s for piece in layout.pieces for s in piece.rows if not s.is_calibrated]
    if signals:
        warn(
            f"{signals[0].place}: {listed(dict.fromkeys(s.name for s in signals))} is "
            "not calibrated, so WFDB's default gain of 200 is used."
        )
