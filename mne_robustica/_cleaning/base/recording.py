"""The working copy of a recording: its good stretches, high-passed and joined."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import mne
import numpy as np
from scipy import signal

from ..._core.samples import Array, block_length
from ..._ica.filtering import HIGH_PASS
from ..._ica.mne_private import loaded_data
from ..._ica.reading import good_spans
from .source import Excerpt

Inst: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs
# A recording has one time axis. That of Epochs runs through one after another.
Spans = list[tuple[int, int]]
Span = tuple[int, int, str, tuple[str, ...]]  # with a description, and channels

ANNOTATED = "annotated"
# Where EEGLAB has cut data out, and where BrainVision has paused or reset its offsets.
_BOUNDARY = re.compile(r"boundary$|new segment|dc correction", re.IGNORECASE)
_FILTERED_VALUES = 2**17  # at a time, to keep the filter's own copies small


def good_stretches(inst: Inst, names: Sequence[str] | None = None) -> Spans:
    """List the spans that are continuous in time, and not annotated as BAD.

    ``names`` are the channels of interest, by default all. An annotation of single
    channels leaves the others good, unless it has over a quarter of them, or NaN.
    """
    if isinstance(inst, mne.BaseEpochs):
        length = len(inst.times)
        return [(k * length, (k + 1) * length) for k in range(len(inst))]
    names = inst.ch_names if names is None else names
    marks = _marks(inst, names)
    return good_spans(sorted(x[:2] for x in marks if not x[3]), 0, int(inst.n_times))


def annotated_channels(inst: Inst, names: Sequence[str]) -> list[Span]:
    """List the spans in which only some of these channels are annotated as BAD."""
    marks = _marks(inst, names) if isinstance(inst, mne.io.BaseRaw) else []
    return [
        (a, b, ANNOTATED, (name,)) for a, b, _, own in marks for name in own if b > a
    ]


def _marks(raw: mne.io.BaseRaw, names: Sequence[str]) -> Iterator[Span]:
    """Yield the BAD spans and the edges, with their channels if not all are meant."""
    sfreq, marks = raw.info["sfreq"], raw.annotations
    for onset, duration, text, own in zip(
        marks.onset - raw.first_time,
        marks.duration,
        marks.description,
        marks.ch_names,
        strict=True,
    ):
        meant = tuple(name for name in own if name in names)
        if _BOUNDARY.match(text):  # between two samples; its duration was cut out
            edge = int(np.ceil(onset * sfreq - 0.01))
            yield edge, edge, text, ()
        elif text.upper().startswith(("BAD", "EDGE")) and (meant or not own):
            start, stop = (max(round(t * sfreq), 0) for t in (onset, onset + duration))
            stop = min(stop, int(raw.n_times))
            is_partial = 0 < len(meant) <= len(names) / 4 and start < stop
            if is_partial:
                rows = [raw.ch_names.index(name) for name in meant]
                is_partial = np.isfinite(raw.get_data(rows, start, stop)).all()
            yield start, stop, text, meant if is_partial else ()


def n_samples(inst: Inst) -> int:
    """Return the length of the time axis."""
    return len(inst.times) * (len(inst) if isinstance(inst, mne.BaseEpochs) else 1)


def pieces(inst: Inst) -> Array:
    """Return all samples without a copy, as (n_epochs or 1, n_channels, n_times)."""
    data = loaded_data(inst)
    return data if data.ndim == 3 else data[None]


def view(inst: Inst, span: tuple[int, int]) -> Array:
    """Return all channels within a stretch, without a copy."""
    data, (start, stop) = pieces(inst), span
    epoch, first = divmod(start, data.shape[2])
    return data[epoch, :, first : first + stop - start]


def when(inst: Inst, sample: int, decimals: int = 3) -> str:
    """Say where in the recording a sample lies."""
    if isinstance(inst, mne.BaseEpochs):
        epoch, sample = divmod(sample, len(inst.times))
        return f"{inst.times[sample]:.3f} s of epoch {epoch}"
    if isinstance(inst, Excerpt):
        sample = inst.samples[min(sample, len(inst.samples) - 1)]
    return f"{sample / inst.info['sfreq']:.{decimals}f} s"


def runs(flags: Array) -> Spans:
    """List where the flags are set without a break."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def split(stretches: Spans, flags: Array) -> Spans:
    """Cut stretches wherever the flags, one for each sample, change."""
    pieces: Spans = []
    for start, stop in stretches:
        cuts = (start + 1 + np.flatnonzero(np.diff(flags[start:stop]))).tolist()
        pieces += zip([start, *cuts], [*cuts, stop], strict=True)
    return pieces


def outside(stretches: Spans, flags: Array) -> Spans:
    """Leave the flagged samples out of some stretches."""
    return [part for part in split(stretches, flags) if not flags[part[0]]]


def flagged(inst: Inst, spans: Sequence[Span | tuple[int, int]]) -> Array:
    """Flag the samples of some spans."""
    flags = np.zeros(n_samples(inst), bool)
    for span in spans:
        flags[span[0] : span[1]] = True
    return flags


def end_to_end(lengths: list[int]) -> Spans:
    """List where parts of some lengths lie once they are joined."""
    return list(pairwise([0, *np.cumsum(lengths).tolist()]))


def as_annotations(inst: Inst, spans: list[Span]) -> mne.Annotations:
    """Return annotations that ``set_annotations`` of a Raw puts at these samples."""
    sfreq = inst.info["sfreq"]
    origin = inst.info["meas_date"] if isinstance(inst, mne.io.BaseRaw) else None
    offset = 0.0 if origin is None else inst.first_time
    return mne.Annotations(
        [offset + start / sfreq for start, *_ in spans],
        [(stop - start) / sfreq for start, stop, *_ in spans],
        [kind for *_, kind, _ in spans],
        origin,
        [names for *_, names in spans],
    )


@dataclass(frozen=True)
class Recording:
    """Some channels in single precision. Only the ``parts`` of them are read."""

    data: Array  # (n_channels, n_columns)
    sfreq: float
    samples: Array  # where each column lies in the recording
    parts: Spans  # columns that are continuous in time

    @property
    def spans(self) -> list[int]:
        return [stop - start for start, stop in self.parts]

    def blocks(self) -> Iterator[Array]:
        step = block_length(*self.data.shape)
        for start in range(0, len(self.columns), step):
            columns = self.columns[start : start + step]
            yield self.data.take(columns, axis=1).astype(float)

    @cached_property
    def columns(self) -> Array:
        """The columns of all the parts."""
        return np.concatenate([np.arange(*part) for part in self.parts])

    def without(self, flags: Array) -> "Recording":
        """Leave out the flagged columns."""
        return replace(self, parts=outside(self.parts, flags))

    def windows(self, length: int, hop: int | None = None) -> Array:
        """Return the first columns of windows that lie within one part."""
        starts = [np.arange(a, b - length + 1, hop or length) for a, b in self.parts]
        return np.concatenate(starts)


def high_passed_copy(inst: Inst, picks: Array, stretches: Spans) -> Recording:
    """Filter each stretch on its own, so that nothing leaks from one to the next."""
    parts = end_to_end([stop - start for start, stop in stretches])
    data = np.empty((len(picks), parts[-1][1]), np.float32)
    sfreq, is_epochs = inst.info["sfreq"], isinstance(inst, mne.BaseEpochs)
    needed = inst.info["highpass"] < HIGH_PASS or getattr(inst, "baseline", None)
    high_pass = _high_pass(sfreq, short=is_epochs) if needed else None
    for stretch, (start, stop) in zip(stretches, parts, strict=True):
        step = max(_FILTERED_VALUES // (stop - start), 1)
        for row in range(0, len(picks), step):
            values = view(inst, stretch)[picks[row : row + step]]
            if high_pass:
                values = high_pass(values - values[:, :1])
            data[row : row + step, start:stop] = values
    samples = np.concatenate([np.arange(*stretch) for stretch in stretches])
    return Recording(data, sfreq, samples, parts)


def _high_pass(sfreq: float, short: bool) -> Callable[[Array], Array]:
    """Return MNE's usual filter, or its IIR filter for stretches as short as epochs."""
    if short:
        sections = signal.butter(4, HIGH_PASS, "highpass", fs=sfreq, output="sos")
        return lambda x: signal.sosfiltfilt(
            sections, x, padtype="even", padlen=x.shape[1] - 1
        )
    taps = mne.filter.create_filter(None, sfreq, HIGH_PASS, None, verbose="error")

    def convolve(x: Array) -> Array:
        padded = np.pad(x, [(0, 0), (len(taps) // 2,) * 2], "reflect")
        return signal.oaconvolve(padded, taps[None], "valid", axes=1)

    return convolve
