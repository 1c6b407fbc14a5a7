"""Keep a channel that is bad in only some runs.

Left out of the fit, it would be lost in every run, and with many runs so would much of
the cap. So where it is bad, the fit sees in its place what the others predict, by a
regression from the runs in which it is good.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.samples import Array
from ..._ica.channels import fitted_channels
from ..._ica.mne_private import active_projector
from ..._sensors.groups import Sensors
from ..base.checks import checked_segments
from ..base.notes import Note
from ..base.params import Params
from ..base.recording import high_passed
from ..base.reference import averaging
from ..faults.changes import CHANGED_GAIN
from ..faults.channels import find_bad_channels
from ..faults.flat import dead_channels, predicting, usual_covariance
from .alike import UnlikeRunsError
from .runs import Run, Runs

_SHORTEST = 5.0  # seconds of a run, to judge its channels


class State(NamedTuple):
    """What is known of the picked channels in one run."""

    bads: dict[str, str]  # with what is wrong, unless the user marked them
    doubts: dict[str, str]  # the same for those that may be bad
    covariance: Array  # above 1 Hz, and zero at the marked channels


def check_channels(source: Runs, params: Params) -> dict[str, State]:
    """Find each run's bad channels. Where one run leaves a doubt, the others decide."""
    sensors = Sensors.of(source.info, source.picks)
    found = {run.name: _alone(source.only(run), sensors, params) for run in source.runs}
    covariances = np.array([own.covariance for own in found.values()])
    is_doubted = np.array([np.isin(source.names, [*x.doubts]) for x in found.values()])
    is_sound = ~(_flags(source, found) | is_doubted)
    is_known = is_sound.all(axis=0)
    for own, flags in zip(found.values(), is_doubted, strict=True):
        for row in np.flatnonzero(flags & is_sound.any(axis=0)).tolist():
            usual, name = covariances[is_sound[:, row]].mean(axis=0), source.names[row]
            if _has_failed(row, own.covariance, usual, is_known, sensors):
                own.bads[name] = own.doubts[name]
    return found


def with_guesses(source: Runs, found: dict[str, State], is_averaged: bool) -> Runs:
    """Copy the runs that have bad channels, with a guess in place of each.

    A channel that is good in no run stays as it is, for the fit to deal with.
    """
    is_bad = _flags(source, found)
    is_known = is_bad.sum(axis=0) == 0
    is_guessed = ~is_known & ~is_bad.all(axis=0)
    if is_guessed.any() and is_known.sum() < 2:
        raise UnlikeRunsError(
            "fewer than two channels are good in all of them", "Leave the worst out"
        )
    sensors, guesses = Sensors.of(source.info, source.picks), np.eye(len(is_known))
    covariances = np.array([own.covariance for own in found.values()])
    for row in np.flatnonzero(is_guessed).tolist():
        covariance = covariances[~is_bad[:, row]].mean(axis=0)
        guesses[row] = predicting(row, is_known, covariance, sensors)
    # An average reference lacked the bad channels, or held their faults.
    referencing = active_projector(fitted_channels(source.info, source.picks)[1])
    if referencing is None:
        referencing = averaging(sensors.eeg & is_averaged)
    runs = []
    for run, own in zip(source.runs, is_bad, strict=True):
        if (own & is_guessed).any() or {*run.info["bads"]} & {*source.names}:
            matrix = np.where(own[:, None], guesses, np.eye(len(own)))
            run = _mixed(run, source.picks, referencing @ matrix)
        runs.append(run)
    return replace(source, runs=runs)


def bad_in_some_notes(found: dict[str, State]) -> list[Note]:
    """Name the channels that were found bad in some runs, and not in all."""
    described = [
        f"{channel} ({reason}) in {name}"
        for name, own in found.items()
        for channel, reason in own.bads.items()
        if reason and not all(channel in other.bads for other in found.values())
    ]
    text = (
        "These channels are bad in only some runs, and were not fitted there: "
        "{channels}. Look at them, and mark them as bad in those runs."
    )
    return [Note("bad_in_some_runs", text, channels=described)] if described else []


def _alone(run: Runs, sensors: Sensors, params: Params) -> State:
    """Judge the channels of one run. One at zero may be dead, or the reference."""
    is_good = ~np.isin(run.names, run.info["bads"])
    good = replace(run, picks=run.picks[is_good])
    segments = checked_segments(good)
    recording = high_passed(good, segments)
    covariance = usual_covariance(recording, is_good)
    bads = {name: "" for name in run.names if name in run.info["bads"]}
    flat = np.array(run.names)[is_good & (covariance.diagonal() == 0)].tolist()
    doubts = dict.fromkeys(flat, "dead")
    if segments.n_samples >= _SHORTEST * run.sfreq:
        own = Sensors.of(good.info, good.picks, sensors.helmet)
        found, _ = find_bad_channels(recording, own, params.min_evidence)
        for name, (reason, is_certain) in found.items():
            if name not in flat:
                (bads if is_certain else doubts)[name] = reason
    return State(bads, doubts, covariance)


def _has_failed(
    row: int, now: Array, usual: Array, is_known: Array, sensors: Sensors
) -> bool:
    """Compare a channel in two covariances, as a cleaning compares it with the fit."""
    if not is_known.any():
        return False
    if now[row, row] == 0:
        among = is_known | (np.arange(len(is_known)) == row)
        return bool(dead_channels(now, usual, sensors, among))
    others = now.diagonal()[is_known] / usual.diagonal()[is_known]
    gain = np.sqrt(now[row, row] / usual[row, row] / np.median(others))
    return not 1 / CHANGED_GAIN < gain < CHANGED_GAIN


def _flags(source: Runs, found: dict[str, State]) -> Array:
    """Flag the bad channels, as (n_runs, n_picks)."""
    return np.array([np.isin(source.names, [*own.bads]) for own in found.values()])


def _mixed(run: Run, rows: Array, matrix: Array) -> Run:
    blocks = [block.copy() for block in run.blocks]
    for block in blocks:
        block[rows] = matrix @ np.nan_to_num(block[rows], posinf=0, neginf=0)
    return run._replace(blocks=blocks)
