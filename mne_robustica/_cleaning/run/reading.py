"""Choose the parts of a long recording, and read them."""

import warnings
from typing import TypeVar

import mne
import numpy as np

from ..._core.samples import Array
from ..._ica.mne_private import resampled_record
from ..base.recording import Span, Spans, as_annotations, end_to_end, good_stretches
from ..base.source import Excerpt

FIT_SECONDS = 720.0  # as much is fitted, and so a recording up to this is loaded whole
STRETCH_SECONDS = 20.0  # many times the high-pass filter's length
_RINGING_SECONDS = 60.0  # at the ends of a resampled channel, which may have 1 Hz

Part = TypeVar("Part", bound=Excerpt)


def fit_length(info: mne.Info) -> int:
    """Return the samples to fit. A very dense cap needs more than the usual time."""
    return max(round(FIT_SECONDS * info["sfreq"]), 2 * int(info["nchan"]) ** 2)


def read_for_fit(raw: mne.io.BaseRaw) -> Excerpt:
    """Read stretches that are spread evenly over the time outside BAD spans."""
    wanted = fit_length(raw.info)
    length = min(round(STRETCH_SECONDS * raw.info["sfreq"]), wanted)
    good = good_stretches(raw) or [(0, length)]  # then the fit says what is wrong
    joined = np.array(end_to_end([stop - start for start, stop in good]))
    total, count = joined[-1, 1], round(wanted / length)
    if total <= count * length:
        return read_part(Excerpt, raw, good)
    shifts = np.array(good)[:, :1] - joined[:, :1]
    spans: Spans = []
    for first in np.linspace(0, total - length, count).astype(int):
        pieces = joined.clip(first, first + length) + shifts
        spans += map(tuple, pieces[pieces[:, 0] < pieces[:, 1]].tolist())
    return read_part(Excerpt, raw, spans)


def read_part(kind: type[Part], raw: mne.io.BaseRaw, spans: Spans) -> Part:
    """Read some spans with their annotations, and join them."""
    places = end_to_end([stop - start for start, stop in spans])
    data = np.empty((raw.info["nchan"], places[-1][1]))
    marks: list[Span] = [(first, first, "EDGE", ()) for first, _ in places[1:]]
    for span, place in zip(spans, places, strict=True):
        data[:, slice(*place)] = read_samples(raw, *span)
        marks += spans_within(raw, raw.annotations, *span, place[0], decimals=2)
    part = kind(data, raw.info.copy(), verbose="error")
    part.samples = np.concatenate([np.arange(*span) for span in spans])
    return part.set_annotations(as_annotations(part, marks), verbose="error")


def spans_within(
    raw: mne.io.BaseRaw,
    annotations: mne.Annotations,
    start: int,
    stop: int,
    first: int,
    decimals: int = 0,
) -> list[Span]:
    """Cut annotations to some samples of a Raw, and count those from ``first``.

    Some ``decimals`` keep a boundary that lies between two samples there.
    """
    onsets = annotations.onset - raw.first_time
    times = np.c_[onsets, onsets + annotations.duration]
    ends = np.round(times * raw.info["sfreq"], decimals)
    inside = (ends[:, 0] < stop) & ((ends[:, 1] > start) | (ends[:, 0] >= start))
    ends = (ends.clip(start, stop) - start + first).astype(float if decimals else int)
    descriptions, names = annotations.description, annotations.ch_names
    return [
        (ends[k, 0].item(), ends[k, 1].item(), str(descriptions[k]), tuple(names[k]))
        for k in np.flatnonzero(inside)
    ]


def read_samples(raw: mne.io.BaseRaw, start: int, stop: int) -> Array:
    """Read samples as they would be if the whole were loaded.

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
