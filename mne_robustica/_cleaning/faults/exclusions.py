"""Decide which times and channels are left out of a fit."""

from collections import Counter

import numpy as np

from ..._checks.data import listed
from ..._sensors.groups import Sensors
from ..base.notes import Note
from ..base.params import CHANNEL, Params
from ..base.periodic import SWAMPING, find_tones
from ..base.recording import Recording
from ..base.source import Source
from ..base.spans import Mark, Spans
from .channels import BadChannel, find_bad_channels
from .scan import Faults

_RAMP = 3.0  # seconds on each side, in which a stimulator may fade in and out
_ENOUGH = 30.0  # seconds for a fit


def calm_segments(source: Source, faults: Faults) -> tuple[Spans, dict[str, str]]:
    """Leave out all faults but the bridged gaps, so that no filter smears them.

    Where that would cost over half of the time, the worst channels are left out
    instead. They are returned too, with what is wrong.
    """
    usable = faults.segments - faults.cuts - faults.gross
    marks, unusable = faults.at_channels, {}
    while (usable - marks).n_samples < usable.n_samples / 2:
        name = by_duration(marks)[0]
        own = [mark for mark in marks if mark.channel == name]
        start, stop = source.when(own[0].start, 1), source.when(own[-1].stop - 1, 1)
        unusable[name] = f"{own[0].kind} from {start} to {stop}"
        marks = [mark for mark in marks if mark.channel != name]
    return usable - marks, unusable


def stimulation(recording: Recording, sensors: Sensors) -> Spans:
    """List the spans that a huge sinusoid swamps, as in tACS, if enough else remains.

    A filter that was fitted to suppress it would amplify everything else.
    """
    rows = np.eye(len(sensors.names), dtype=np.float32)[sensors.eeg]
    if not len(rows):
        return Spans()
    tones = find_tones(recording, recording.segments, rows, SWAMPING, np.zeros(0))
    samples, margin = recording.samples, round(_RAMP * recording.sfreq)
    spans = Spans(
        (start - margin, stop + margin)
        for tone in tones
        for start, stop in recording.on_source(tone.spans)
    ).merged()
    rest = np.sum(~spans.contain(samples)) / recording.sfreq
    return spans if rest >= _ENOUGH else Spans()


def by_duration(marks: list[Mark]) -> list[str]:
    """List the channels of some marks, from the one with the most time."""
    totals: Counter[str] = Counter()
    for mark in marks:
        totals[mark.channel] += mark.stop - mark.start
    return [name for name, _ in totals.most_common()]


def bad_channels(
    recording: Recording, sensors: Sensors, params: Params, unusable: dict[str, str]
) -> tuple[dict[str, str], list[Note]]:
    """Return the channels to leave out, with what is wrong, and any warnings.

    A doubtful channel is left out only if it will be interpolated.
    """
    found, notes = find_bad_channels(recording, sensors, params.min_evidence)
    found |= {name: BadChannel(reason, True) for name, reason in unusable.items()}
    interpolates = CHANNEL in params.kinds
    bad = {
        name: found[name].reason
        for name in sensors.names
        if name in found and (interpolates or found[name].is_certain)
    }
    if len(sensors.names) - len(bad) < 2:
        raise ValueError(
            f"Cleaning needs two or more good channels, and {listed(bad)} are bad for "
            "most of the time. Crop the recording to where they work."
        )
    if certain := [f"{name} ({bad[name]})" for name in bad if found[name].is_certain]:
        text = "These channels are bad: {channels}. They were left out of the fit, and "
        if interpolates:
            text += "are interpolated where that is possible."
        else:
            text += "are not cleaned, and go into info['bads']."
        notes.append(Note("bad_channels", text, channels=certain))
    return bad, notes if interpolates or certain else []
