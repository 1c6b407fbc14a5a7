"""Read parts of a continuous recording, as they would be if all of it were loaded."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from .._core.samples import Array
from .mne_private import resampled_record

_RINGING_SECONDS = 60.0  # at the ends of a resampled channel, which may have 1 Hz
_ALL_OR_NOTHING = (".gz", ".set")


def must_be_read_whole(raw: mne.io.BaseRaw) -> bool:
    """Tell whether any part of a recording's file costs as much to read as all."""
    return Path(raw.filenames[0] or "").suffix.lower() in _ALL_OR_NOTHING


def read_excerpt(
    raw: mne.io.BaseRaw, spans: Sequence[tuple[int, int]]
) -> mne.io.BaseRaw:
    """Join some spans of samples, with their annotations and an edge between two."""
    sfreq, given = raw.info["sfreq"], raw.annotations
    data = np.empty((raw.info["nchan"], sum(stop - start for start, stop in spans)))
    excerpt = mne.io.RawArray(data, raw.info.copy(), verbose="error")
    # Two decimals keep a boundary that lies between two samples there.
    onsets = np.round((given.onset - raw.first_time) * sfreq, 2)
    ends = np.round((given.onset - raw.first_time + given.duration) * sfreq, 2)
    done = 0
    for start, stop in spans:
        if done:
            excerpt.annotations.append(done / sfreq, 0, "EDGE")
        data[:, done : done + stop - start] = read_samples(raw, start, stop)
        inside = (onsets < stop) & ((ends > start) | (onsets >= start))
        first, last = onsets[inside].clip(start, stop), ends[inside].clip(start, stop)
        excerpt.annotations.append(
            (first - start + done) / sfreq,
            (last - first) / sfreq,
            given.description[inside],
            given.ch_names[inside],
        )
        done += stop - start
    return excerpt


def read_samples(raw: mne.io.BaseRaw, start: int, stop: int) -> Array:
    """Read all channels, as (n_channels, n_times).

    MNE resamples the slower channels of an EDF file anew for each read. Those come out
    at their right times only from whole data records, and they ring at both ends.
    """
    record = resampled_record(raw)
    if record is None:
        return raw.get_data(start=start, stop=stop)
    margin = round(_RINGING_SECONDS * raw.info["sfreq"])
    first = max(start - margin, 0) // record * record
    last = min(-(-(stop + margin) // record) * record, int(raw.n_times))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loading an EDF with mixed sampling")
        return raw.get_data(start=first, stop=last)[:, start - first : stop - first]
