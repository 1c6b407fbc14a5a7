"""Name what is left in the cleaned EEG that is large, and that no brain makes."""

import numpy as np

from ..._checks.data import listed
from ..._core.samples import Array
from ..._ica.maps import channel_filters
from ..base.notes import Note
from ..base.periodic import SWAMPING, Periodic, find_tones, find_trains
from ..base.recording import Recording
from ..base.spans import Mark, Spans
from ..kinds import Heart, LineNoise
from ..plan import Plan

# Volts from peak to peak. Responses to a flicker or to each stimulus stay below them.
_LARGE_TONE, _LARGE_TRAIN = 100e-6, 30e-6
_NOT_CORTICAL = 4.0  # nats for noise over the cortex; discharges reach 2
_TONE = (
    "A steady oscillation at {rate:.{digits}f} Hz runs from {spans}, with "
    "{size:.0f} µV from peak to peak at {where}. The cleaning does not reliably remove "
    "it. Look at the data: it may be a seizure or a response, but one so steady is "
    "more often from a stimulator or another device. "
)
_TRAIN = (
    "A steady train of {rate:.1f} waves a second remains from about {spans}, with "
    "{size:.0f} µV from peak to peak at {where}. Look at the data: they may be "
    "discharges or responses, but waves so steady are more often from walking, the "
    "pulse or a machine. "
)
_REMEDY = "If it is an artifact, mark that time as BAD, or filter it out."


def find_leftovers(
    plan: Plan, before: Recording, after: Recording, is_faulty: Array, is_epochs: bool
) -> tuple[list[Note], Array]:
    """Search the high-passed data. The heart and the mains have their own warnings.

    A tone is sought before the cleaning, which may have chopped it. Also flag the
    columns that a tone swamps, as no other measure means anything there.
    """
    model = plan.model
    is_read = model.sensors.eeg & plan.is_good
    is_heart = np.array(model.labelling.detected) == Heart.name
    filters = np.zeros((len(is_heart), len(is_read)), np.float32)
    filters[:, model.fitted] = channel_filters(model.ica)
    filters = filters[~is_heart] * is_read
    if not filters.any():
        return [], np.zeros_like(is_faulty)

    # Faults cut the segments, and yet time runs on through them.
    gaps = np.flatnonzero(np.diff(after.samples) != 1) + 1
    whole = Spans(zip(np.r_[0, gaps], np.r_[gaps, len(after.samples)], strict=True))
    line = model.findings[LineNoise.name].arrays
    known = line["peaks"][line["is_line"]]
    segments = after.segments if is_epochs else whole
    # Whitening has made a tone that runs throughout as small as any component.
    both = np.vstack([filters, np.eye(len(is_read), dtype=np.float32)[is_read]])
    tones = find_tones(before, segments, both, _LARGE_TONE, known)
    notes = [_note(_TONE, found, after, model.sensors.names) for found in tones]
    huge = Spans(x for tone in tones if tone.sizes.max() > SWAMPING for x in tone.spans)
    is_swamped = huge.contain(np.arange(len(is_faulty)))
    if is_epochs:  # whose evoked responses repeat too
        return notes, is_swamped

    def is_cortical(topography: Array) -> bool:
        sources, own = model.fitted_sensors.sources, topography[model.fitted, None]
        return not sources or sources.log_ratio(own, "noise")[0] < _NOT_CORTICAL

    named = [*Spans.where(is_faulty), *(span for x in tones for span in x.spans)]
    trains = find_trains(after, whole - named, filters, _LARGE_TRAIN, is_cortical)
    notes += [_note(_TRAIN, found, after, model.sensors.names) for found in trains]
    return notes, is_swamped


def _note(text: str, found: Periodic, after: Recording, names: list[str]) -> Note:
    rows = np.argsort(-found.sizes)
    rows = rows[found.sizes[rows] > found.sizes.max() / 2]
    values = {
        "size": 1e6 * found.sizes.max(),
        "rate": found.rate,
        "digits": 1 if found.rate > 2 else 2,
        "where": listed([names[row] for row in rows]),
    }
    marks = [Mark(*span, "periodic") for span in after.on_source(found.spans)]
    return Note(f"periodic_{found.rate:.1f}", text + _REMEDY, values, marks=marks)
