"""The data to fit or to clean, on one time axis, whether Raw or Epochs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import mne
import numpy as np

from ..._core.samples import Array, chunks
from ..._ica.excerpts import read_excerpt, read_samples
from ..._ica.mne_private import loaded_data
from ..._ica.reading import good_spans
from ..._io.annotations import CUT, append_annotations, sample_after_cut
from ..._io.pauses import warn_of_hidden_pauses
from .evoked import Conditions
from .spans import Mark, Span, Spans
from .stim import triggers

Inst: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs
Offsets: TypeAlias = dict[str, float]  # by channel

ANNOTATED = "annotated"
MOST_BAD = 0.25  # share of the channels; beyond it the rest are no reliable majority


@dataclass(frozen=True)
class Source:
    """Some channels of a recording. The time axis runs through all epochs in turn.

    The samples must be in memory, except for ``good_segments``, ``excerpt``, ``fetch``
    and ``conditions``.
    """

    inst: Inst
    picks: Array  # the channels of interest, among those of ``inst``
    # If this is an excerpt: where each sample lies in the recording, and those of its
    # two ends beyond which the recording goes on.
    origin: Array | None = None
    seams: tuple[int, ...] = ()
    events: Array | None = None  # as MNE lists them, in place of the recording's own

    @classmethod
    def of(cls, inst: Inst) -> "Source":
        """Take all channels, and warn if their file has pauses that are not marked."""
        warn_of_hidden_pauses(inst)
        return cls(inst, np.arange(inst.info["nchan"]))

    @property
    def info(self) -> mne.Info:
        """Of all channels, picked or not."""
        return self.inst.info

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return float(self.info["sfreq"])

    @cached_property
    def names(self) -> list[str]:
        """Of the picked channels."""
        return [self.info["ch_names"][pick] for pick in self.picks]

    @property
    def is_epochs(self) -> bool:
        """Whether the data are epochs: judged one by one, and never annotated."""
        return isinstance(self.inst, mne.BaseEpochs)

    @cached_property
    def epoch_length(self) -> int:
        """In samples. Continuous data count as one epoch."""
        return len(self.inst.times) if self.is_epochs else int(self.inst.n_times)

    @property
    def n_samples(self) -> int:
        """The length of the time axis."""
        return self.epoch_length * (len(self.inst.events) if self.is_epochs else 1)

    @property
    def epochs(self) -> Array:
        """All channels without a copy, as (n_epochs, n_channels, epoch_length)."""
        data = loaded_data(self.inst)
        return data if self.is_epochs else data[None]

    def pick(self, names: Iterable[str]) -> "Source":
        """Choose other channels of the same data."""
        picks = [self.info["ch_names"].index(name) for name in names]
        return replace(self, picks=np.array(picks, int))

    def loaded(self) -> "Source":
        """Return the same if the samples are in memory, or else a loaded copy."""
        if self.inst.preload:
            return self
        return replace(self, inst=self.inst.copy().load_data())

    def copy(self) -> "Source":
        """Copy the samples."""
        return replace(self, inst=self.inst.copy())

    def block_at(self, sample: int) -> Span:
        """Return the span around a sample that one ``view`` can have: its epoch."""
        first = sample // self.epoch_length * self.epoch_length
        return first, first + self.epoch_length

    def view(self, span: Span) -> Array:
        """Return all channels within one epoch's span, without a copy."""
        start, stop = span
        epoch, first = divmod(start, self.epoch_length)
        return self.epochs[epoch, :, first : first + stop - start]

    def fetch(self, span: Span) -> Array:
        """Return the same, but read it from the file if it is not in memory."""
        return self.view(span) if self.inst.preload else read_samples(self.inst, *span)

    def read(self, span: Span) -> Array:
        """Copy the picked channels within one epoch's span, as (n_picks, n_times)."""
        return self.view(span)[self.picks]

    def excerpt(self, spans: Sequence[Span]) -> "Source":
        """Copy some spans into memory, end to end. Epochs are copied whole."""
        origin = np.concatenate([np.arange(start, stop) for start, stop in spans])
        if not self.is_epochs:
            return Source(read_excerpt(self.inst, spans), self.picks, origin)
        epochs = np.unique(origin // self.epoch_length)
        origin = np.add.outer(epochs * self.epoch_length, range(self.epoch_length))
        return Source(self.inst[epochs].copy(), self.picks, origin.ravel())

    def may_hold_below(self, frequency: float) -> bool:
        """Tell whether no stated high-pass has removed all below a frequency in Hz."""
        is_baselined = self.is_epochs and self.inst.baseline is not None
        return self.info["highpass"] < frequency or is_baselined

    def offsets(self, segments: Spans) -> Offsets:
        """Compute each picked channel's mean. Epochs share none, and get zeros."""
        if self.is_epochs:
            return dict.fromkeys(self.names, 0.0)
        sums = np.sum([self.view(segment).sum(axis=1) for segment in segments], axis=0)
        means = np.nan_to_num(sums[self.picks], posinf=0, neginf=0) / segments.n_samples
        return dict(zip(self.names, means.tolist(), strict=True))

    def mix(self, matrix: Array, shifts: Array | float = 0) -> None:
        """Multiply the picked channels by a matrix in place, and add (n_picks, 1).

        Samples with NaN stay as they are.
        """
        changed = (matrix != np.eye(len(matrix))).any(axis=1)
        used = matrix[changed].any(axis=0)
        shifts = np.broadcast_to(shifts, (len(matrix), 1))[changed]
        for epoch in self.epochs if changed.any() else ():
            for part in chunks(epoch):
                values, old = part[self.picks[used]], part[self.picks[changed]]
                with np.errstate(invalid="ignore"):
                    new = matrix[np.ix_(changed, used)] @ values + shifts
                is_finite = np.isfinite(values).all(axis=0)
                part[self.picks[changed]] = np.where(is_finite, new, old)

    def good_segments(self) -> Spans:
        """List the spans that are continuous in time, and not annotated as BAD."""
        if self.is_epochs:
            starts = range(0, self.n_samples, self.epoch_length)
            return Spans((start, start + self.epoch_length) for start in starts)
        bad = Spans(mark for mark in self._bad_annotations() if not mark.channels)
        return Spans(good_spans(list(bad), 0, self.n_samples))

    def conditions(self) -> Conditions:
        """List the given events, or else the epochs, annotations and triggers."""
        inst, given = self.inst, self.events
        if self.is_epochs:
            starts = np.arange(0, self.n_samples, self.epoch_length)
            codes = (inst.events if given is None else given)[:, 2]
            onsets = starts[: len(codes)] - round(inst.tmin * self.sfreq)
            event_id = inst.event_id if given is None else {}
            return Conditions.of_codes(onsets, codes, event_id)
        if given is not None:
            return Conditions.of_codes(given[:, 0] - inst.first_samp, given[:, 2], {})
        texts = [str(text) for text in inst.annotations.description]
        is_event = [not (_is_bad(x) or CUT.match(x)) for x in texts]
        onsets = (inst.annotations.onset - inst.first_time)[is_event] * self.sfreq
        names = [text for text, own in zip(texts, is_event, strict=True) if own]
        rises, values = triggers(self.info, self.n_samples, self.fetch)
        onsets = np.round(np.r_[onsets, rises]).astype(int)
        return Conditions.of_names(onsets, names + values)

    def annotated_channels(self) -> list[Mark]:
        """List the BAD annotations of only a few channels, as one mark for each."""
        marks = () if self.is_epochs else self._bad_annotations()
        return [
            Mark(mark.start, mark.stop, ANNOTATED, (name,))
            for mark in marks
            for name in mark.channels
        ]

    def _bad_annotations(self) -> Iterator[Mark]:
        """Yield the BAD spans and the edges. Only those of a few channels name them."""
        raw, given = self.inst, self.inst.annotations
        onsets = given.onset - raw.first_time
        columns = onsets, given.duration, given.description, given.ch_names
        for onset, duration, text, names in zip(*columns, strict=True):
            meant = tuple(name for name in names if name in self.names)
            if CUT.match(text):  # between two samples; its duration was cut out
                edge = sample_after_cut(onset, self.sfreq)
                yield Mark(edge, edge, text)
            elif _is_bad(text) and (meant or not names):
                start = max(round(onset * self.sfreq), 0)
                stop = min(max(round((onset + duration) * self.sfreq), 0), raw.n_times)
                is_few = 0 < len(meant) <= MOST_BAD * len(self.names) and start < stop
                if is_few:
                    rows = self.pick(meant).picks
                    is_few = np.isfinite(raw.get_data(rows, start, stop)).all()
                yield Mark(start, int(stop), text, meant if is_few else ())

    def in_recording(self, sample: int) -> int:
        """Return where a sample lies in the recording, of which this may be a part."""
        return sample if self.origin is None else int(self.origin[sample])

    def when(self, sample: int, decimals: int = 3) -> str:
        """Say that in words."""
        sample = self.in_recording(sample)
        if self.is_epochs:
            epoch, sample = divmod(sample, self.epoch_length)
            return f"{self.inst.times[sample]:.3f} s of epoch {epoch}"
        return f"{sample / self.sfreq:.{decimals}f} s"

    def as_annotations(self, marks: list[Mark]) -> mne.Annotations:
        """Return annotations that ``set_annotations`` of a Raw puts at these marks."""
        date = None if self.is_epochs else self.info["meas_date"]
        offset = 0.0 if date is None else self.inst.first_time
        return mne.Annotations(
            [offset + mark.start / self.sfreq for mark in marks],
            [(mark.stop - mark.start) / self.sfreq for mark in marks],
            [mark.kind for mark in marks],
            date,
            [mark.channels for mark in marks],
        )

    def annotate_bad(self, marks: list[Mark]) -> None:
        """Add the BAD marks to a Raw's annotations, which are not rounded for that."""
        if self.is_epochs:
            return
        bad = [mark for mark in marks if mark.is_bad]
        append_annotations(
            self.inst.annotations,
            [self.inst.first_time + mark.start / self.sfreq for mark in bad],
            [(mark.stop - mark.start) / self.sfreq for mark in bad],
            [mark.kind for mark in bad],
            [mark.channels for mark in bad],
        )


def restore_baseline(inst: mne.BaseEpochs | mne.Evoked) -> None:
    """Correct the baseline again, if there is one that has not been cropped away."""
    if inst.baseline is not None:
        (start, stop), slack = inst.baseline, 1 / inst.info["sfreq"]
        if inst.times[0] - slack <= start and stop <= inst.times[-1] + slack:
            inst.apply_baseline(inst.baseline, verbose="error")


def _is_bad(description: str) -> bool:
    return description.upper().startswith(("BAD", "EDGE"))
