"""Annotate what was repaired, and what could not be."""

import mne
import numpy as np

from ..._core.samples import Array
from ..preprocess import Prepared
from ..recording import Inst, Recording, Span, runs
from .repair import Repairs

UNREPAIRED, FLAT = "BAD_unrepaired", "BAD_flat"
_STILL_LARGE = 3.0  # a disturbed span's amplitude after the repair, over the usual


def bad_spans(
    prepared: Prepared,
    left_out: Array,
    after: Recording,
    scales: Array,
    repairs: Repairs,
) -> list[Span]:
    """List the disturbances that remain or took the brain with them, and flat spans."""
    power = np.zeros(after.data.shape[1])
    for row, scale in zip(after.data, scales, strict=True):
        power += np.square(row / scale)
    length = round(after.sfreq / 2)
    power = np.convolve(power, np.ones(min(length, len(power))), "same")
    usual = np.median(power[~left_out])
    flags = np.zeros((2, prepared.stretches[-1][1]), bool)
    for start, stop in runs(left_out & ~prepared.flat):
        if power[start:stop].max() > _STILL_LARGE**2 * usual:
            flags[0, after.samples[start:stop]] = True
    for start, stop in repairs.gutted:
        flags[0, start:stop] = True
    flags[1, after.samples] = prepared.flat
    return [
        (start, stop, description, ())
        for description, row in zip((UNREPAIRED, FLAT), flags, strict=True)
        for start, stop in runs(row)
    ]


def as_annotations(inst: Inst, spans: list[Span]) -> mne.Annotations:
    """Give annotations that ``set_annotations`` of a Raw puts at the right samples."""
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


def mark(inst: Inst, spans: list[Span]) -> None:
    """Add to the annotations of a Raw. Those of Epochs have no effect."""
    sfreq = inst.info["sfreq"]
    for start, stop, description, _ in (
        spans if isinstance(inst, mne.io.BaseRaw) else []
    ):
        inst.annotations.append(
            inst.first_time + start / sfreq, (stop - start) / sfreq, description
        )
