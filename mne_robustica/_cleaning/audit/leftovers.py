"""Name what is left in the cleaned EEG that is large, and that no brain makes."""

import numpy as np

from ..._checks.data import listed
from ..._core.samples import Array
from ..._ica.maps import channel_filters
from ..base.notes import Note
from ..base.periodic import Periodic, find_tones, find_trains
from ..base.recording import Recording
from ..base.spans import Mark, Spans
from ..kinds import Heart, LineNoise
from ..plan import Plan

# Volts from peak to peak. Responses to a flicker or to each stimulus stay below them.
_LARGE_TONE, _LARGE_TRAIN = 100e-6, 30e-6
_NOT_CORTICAL = 4.0  # nats for noise over the cortex; discharges reach 2
_TONE = (
    "An oscillation of {size:.0f} µV at {rate:.1f} Hz runs from {spans}, at {where}. "
    "It is steadier than a brain rhythm, as from a stimulator or a device, and the "
    "cleaning does not reliably remove it. "
)
_TRAIN = (
    "A wave of {size:.0f} µV that repeats {rate:.1f} times a second remains from about "
    "{spans}, at {where}. It is steadier than a brain rhythm, as from walking, a "
    "pulse or a machine. "
)
_REMEDY = (
    "Look at the data, as it may also be a response or a discharge. If it is an "
    "artifact, mark that time as BAD, or filter it out."
)


def leftover_notes(
    plan: Plan, before: Recording, after: Recording, is_faulty: Array, is_epochs: bool
) -> list[Note]:
    """Search the high-passed data. The heart and the mains have their own warnings.

    A tone is sought before the cleaning, which may have chopped it.
    """
    model = plan.model
    is_read = model.sensors.eeg & plan.is_good
    is_heart = np.array(model.labelling.detected) == Heart.name
    filters = np.zeros((len(is_heart), len(is_read)), np.float32)
    filters[:, model.fitted] = channel_filters(model.ica)
    filters = filters[~is_heart] * is_read
    if not filters.any():
        return []

    # Faults cut the segments, and yet time runs on through them.
    gaps = np.flatnonzero(np.diff(after.samples) != 1) + 1
    whole = Spans(zip(np.r_[0, gaps], np.r_[gaps, len(after.samples)], strict=True))
    line = model.findings[LineNoise.name].arrays
    segments, known = (
        after.segments if is_epochs else whole,
        line["peaks"][line["is_line"]],
    )
    tones = find_tones(before, segments, filters, _LARGE_TONE, known)
    notes = [_note(_TONE, found, after, model.sensors.names) for found in tones]
    if is_epochs:  # whose evoked responses repeat too
        return notes

    def is_cortical(topography: Array) -> bool:
        sources, own = model.fitted_sensors.sources, topography[model.fitted, None]
        return not sources or sources.log_ratio(own, "noise")[0] < _NOT_CORTICAL

    named = [*Spans.where(is_faulty), *(span for x in tones for span in x.spans)]
    trains = find_trains(after, whole - named, filters, _LARGE_TRAIN, is_cortical)
    return notes + [_note(_TRAIN, x, after, model.sensors.names) for x in trains]


def _note(text: str, found: Periodic, after: Recording, names: list[str]) -> Note:
    rows = np.argsort(-found.sizes)
    rows = rows[found.sizes[rows] > found.sizes.max() / 2]
    values = {
        "size": 1e6 * found.sizes.max(),
        "rate": found.rate,
        "where": listed([names[row] for row in rows]),
    }
    samples = after.samples
    marks = [Mark(samples[a], samples[b - 1] + 1, "periodic") for a, b in found.spans]
    return Note(f"periodic_{found.rate:.1f}", text + _REMEDY, values, marks=marks)
