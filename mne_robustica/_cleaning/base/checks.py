"""Refuse data that cannot be fitted or cleaned, and warn of doubtful ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..._checks.data import MAX_VALUES, check_rate, check_size
from ..._checks.inst import check_fittable
from ..._core.samples import Array, as_slice, chunks
from ..._sensors.groups import Sensors
from ..._sensors.positions import misplaced
from .notes import Note
from .source import Inst, Source
from .spans import Spans

PLAUSIBLE = 150.0  # the factor by which real data can differ from a typical amplitude
_FEWEST_SAMPLES = 2  # in a row, to have a spectrum at all
_PREFIXES = {3: "m", 6: "µ", 9: "n", 12: "p", 15: "f"}


def checked_source(inst: Inst, events: Any = None) -> Source:
    """Accept Raw or Epochs, at a sampling rate within the limit, and any events."""
    if isinstance(inst, list | tuple):
        raise TypeError(
            "inst must be one object, got a list. Pass each item alone. For several "
            "runs to share a fit, make cleaner = ArtifactCleaner().fit(runs), and call "
            "cleaner.apply(run) or remove_artifacts(run, cleaner=cleaner) for each."
        )
    check_fittable(inst)
    check_rate(inst.info["sfreq"])
    source = Source.of(inst)
    return source if events is None else replace(source, events=_events(source, events))


def checked_runs(insts: Sequence[Inst], events: Any = None) -> dict[str, Source]:
    """Accept a list of runs, and any events of each. Name them from "run 1" on."""
    if not insts:
        raise ValueError("The list of runs is empty. Give one Raw or Epochs, or more.")
    if events is None:
        events = [None] * len(insts)
    elif not isinstance(events, list | tuple) or len(events) != len(insts):
        raise ValueError(
            "With a list of runs, events must be a list that has an array for each of "
            f"the {len(insts)}. None in it takes that run's own events."
        )
    runs = {}
    for number, (inst, own) in enumerate(zip(insts, events, strict=True), 1):
        try:
            runs[f"run {number}"] = checked_source(inst, own)
        except (TypeError, ValueError) as error:
            raise type(error)(f"Run {number} of {len(insts)}: {error}") from None
    return runs


def _events(source: Source, given: Any) -> Array:
    events = np.asarray(given) if isinstance(given, np.ndarray | list) else np.zeros(1)
    events = events if events.size else np.zeros((0, 3), int)
    if events.ndim != 2 or events.shape[1] != 3 or events.dtype.kind not in "iu":
        raise ValueError(
            "events must be an array of integers with three columns, as find_events "
            "returns it. Of mne.events_from_annotations, pass the first result."
        )
    if source.is_epochs:
        if len(events) not in (0, len(source.inst.events)):
            raise ValueError(
                f"There are {len(events)} events for {len(source.inst.events)} epochs. "
                "Epochs have their own events, so leave events out."
            )
    elif len(events):
        first, last = source.inst.first_samp, source.inst.last_samp
        if not np.any((events[:, 0] >= first) & (events[:, 0] <= last)):
            raise ValueError(
                f"No event lies within the recording's samples, {first} to {last}. As "
                "in MNE, an event's sample includes raw.first_samp."
            )
    return events.astype(int)


def check_limit(n_channels: int, n_times: int) -> None:
    """Refuse to fit a recording over the size limit, before it is loaded."""
    if n_channels * n_times > MAX_VALUES:
        raise ValueError(
            f"{n_channels} channels × {n_times} samples are beyond the limit of "
            f"{MAX_VALUES} values. Fit an ArtifactCleaner on a part, and apply it to "
            "the rest, or use the command line, which cleans a file block by block."
        )


def checked_segments(source: Source) -> Spans:
    """List the segments outside BAD spans, if they hold real and finite numbers."""
    segments = source.good_segments()
    if not segments:
        raise ValueError(
            "All epochs were dropped, which leaves no data to clean. See "
            "epochs.drop_log for why, and loosen reject or flat."
            if source.is_epochs
            else "BAD annotations leave no data to clean. Remove some of them."
        )
    if max(segments.lengths) < _FEWEST_SAMPLES:
        raise ValueError(
            f"No epoch or good span has {_FEWEST_SAMPLES} samples, which is too short "
            "to tell an artifact. Clean the data before you cut them so short."
        )
    if source.view(segments[0]).dtype.kind == "c":
        raise ValueError("The data are complex. Clean them before apply_hilbert.")
    remedy = "Cover that span with a BAD annotation"
    if source.is_epochs:
        remedy = "Drop that epoch"
    for start, stop in segments:
        for part in chunks(source.view((start, stop))):
            is_finite = np.isfinite(part[as_slice(source.picks)])
            if not is_finite.all():
                times, rows = np.nonzero(~is_finite.T)
                raise ValueError(
                    "The data hold NaN or infinity, first in channel "
                    f"{source.names[rows[0]]} at {source.when(start + times[0])}. "
                    f"{remedy}, or mark the channel as bad."
                )
            start += part.shape[1]
    return segments


def check_length(n_channels: int, segments: Spans) -> None:
    """Refuse to fit too few samples."""
    remedy = "Give a longer recording, or annotate less of it as BAD."
    check_size(n_channels, segments.n_samples, remedy)


def varying_channels(source: Source, segments: Spans) -> int:
    """Count the picked channels that are not constant."""
    varies = np.zeros(len(source.picks), bool)
    for segment in segments:
        varies |= np.ptp(source.view(segment), axis=1)[source.picks] != 0
    return int(varies.sum())


def check_variance(source: Source, segments: Spans) -> None:
    """Refuse to fit constants."""
    if not varying_channels(source, segments):
        raise ValueError(
            "The data have no variance: every channel is constant. Check that the "
            "right channels and times were chosen."
        )


def unit_exponent(ratio: float) -> int:
    """Return the multiple of three that is nearest to a ratio's power of ten."""
    return int(3 * round(np.log10(ratio) / 3))


def unit_notes(sensors: Sensors, amplitudes: Array) -> list[Note]:
    """Say if a type's peak-to-peak amplitudes are hundreds of times off."""
    notes = []
    is_judged = (amplitudes > 0) & np.isfinite(sensors.limits.typical)
    for kind in dict.fromkeys(sensors.types[is_judged].tolist()):
        rows = np.flatnonzero(is_judged & (sensors.types == kind))
        found, typical = np.median(amplitudes[rows]), sensors.limits.typical[rows[0]]
        if 1 / PLAUSIBLE < found / typical < PLAUSIBLE:
            continue
        power, unit = unit_exponent(found / typical), sensors.limits.unit[rows[0]]
        guess = (
            f"in {_PREFIXES[power]}{unit}" if power in _PREFIXES else "scaled wrongly"
        )
        text = (
            f"The {kind} channels have {found:.2g} {unit} from peak to peak, which no "
            f"head produces, so their unit seems wrong. They may be {guess}, where "
            f"MNE expects {'volts' if unit == 'V' else unit}. Limits on amplitude "
            f"then do not hold: multiply the data by 1e{-power}."
        )
        notes.append(Note(f"unit_of_{kind}", text))
    return notes


def coil_notes(sensors: Sensors) -> list[Note]:
    """Say if MEG has no model."""
    text = (
        "The MEG has no model of the head, which needs eight sensors or more with a "
        "position and a coil that MNE knows. So bad sensors and jumps are not sought, "
        "more of the artifacts can stay, and the cost to the brain's signal is not "
        "measured. If there are that many, give them the original recording's info."
    )
    lacks_model = any(group.can_jump and not group.head for group in sensors.groups)
    return [Note("no_coils", text)] if lacks_model else []


def position_notes(info: mne.Info) -> list[Note]:
    """Say if the names of electrodes were trusted over their positions."""
    names = np.array(info["ch_names"])[misplaced(info)].tolist()
    text = (
        "The names and the positions of these electrodes disagree: {channels}. The "
        "names were used. Check the axes of the montage, and set it again."
    )
    return [Note("positions", text, channels=names)] if names else []
