"""Add to annotations of any class, and tell which of them are boundaries."""

import math
import re
from collections.abc import Iterable, Sequence

import mne

# Where EEGLAB has cut data out, and where BrainVision has paused or reset its offsets.
CUT = re.compile(r"boundary$|new segment|dc correction", re.IGNORECASE)
# MNE's pair for a join: epochs across the first are dropped, filters stop at the other.
JOIN = "BAD boundary", "EDGE boundary"
_ROUNDING = 0.01  # samples, by which an onset may have moved in a file


def append_annotations(
    annotations: mne.Annotations,
    onsets: Sequence[float],
    durations: Sequence[float],
    descriptions: Sequence[str],
    ch_names: Sequence[Sequence[str]] | None = None,
) -> None:
    """Append in place. Among HED annotations, the new ones have no tags."""
    if not len(onsets):
        return
    tags = {"hed_string": ""} if hasattr(annotations, "hed_string") else {}
    annotations.append(
        onset=onsets,
        duration=durations,
        description=descriptions,
        ch_names=ch_names,
        **tags,
    )


def sample_after_cut(seconds: float, sfreq: float) -> int:
    """Return the first sample after a cut, which may lie between two samples."""
    return math.ceil(seconds * sfreq - _ROUNDING)


def boundaries(raw: mne.io.BaseRaw) -> set[int]:
    """Return the samples that, by the annotations, do not follow on the one before."""
    sfreq, given = raw.info["sfreq"], raw.annotations
    samples = set()
    for onset, text in zip(
        given.onset - raw.first_time, given.description, strict=True
    ):
        if CUT.match(text):
            samples.add(sample_after_cut(onset, sfreq))
        elif text.startswith(JOIN):
            samples.add(round(onset * sfreq))
    return {sample for sample in samples if 0 < sample < raw.n_times}


def unmarked(raw: mne.io.BaseRaw, samples: Iterable[int]) -> list[int]:
    """List those of some inner samples that have no boundary within one sample."""
    known = boundaries(raw)
    return [
        sample
        for sample in sorted(samples)
        if 0 < sample < raw.n_times and not known & {sample - 1, sample, sample + 1}
    ]


def mark_joins(raw: mne.io.BaseRaw, samples: Iterable[int]) -> None:
    """Annotate a join before each of some samples, as ``concatenate_raws`` does."""
    onsets = [raw.first_time + sample / raw.info["sfreq"] for sample in samples]
    for text in JOIN:
        count = len(onsets)
        append_annotations(raw.annotations, onsets, [0.0] * count, [text] * count)
