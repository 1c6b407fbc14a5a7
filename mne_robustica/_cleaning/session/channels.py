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
from ..base.params import CHANNEL, Params
from ..base.recording import high_passed
from ..faults.channels import find_bad_channels
from ..faults.flat import dead_channels, predicting, usual_covariance
from .alike import UnlikeRunsError
from .runs import Run, Runs

_SHORTEST = 5.0  # seconds of a run, to judge its channels


class State(NamedTuple):
    """What is known of the picked channels in one run."""

    bads: dict[str, str]  # with what is wrong, unless the user marked them
    covariance: Array  # above 1 Hz, and zero at the marked channels


def check_channels(source: Runs, params: Params) -> dict[str, State]:
    """Find each run's bad channels."""
    sensors = Sensors.of(source.info, source.picks)
    found = {run.name: _alone(source.only(run), sensors, params) for run in source.runs}
    # A channel at zero is dead or the reference, which only the other runs can tell.
    is_bad = _flags(source, found)
    is_flat = np.array([own.covariance.diagonal() == 0 for own in found.values()])
    covariances = np.array([own.covariance for own in found.values()])
    is_known = ~(is_bad | is_flat).any(axis=0)
    for k, row in np.argwhere(is_flat & ~is_bad).tolist():
        if (is_alive := ~(is_bad | is_flat)[:, row]).any():
            usual = covariances[is_alive].mean(axis=0)
            among = is_known | (np.arange(len(is_known)) == row)
            for name in dead_channels(covariances[k], usual, sensors, among):
                found[source.runs[k].name].bads[name] = "dead"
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
        averaged = sensors.eeg & is_averaged
        referencing = np.eye(len(averaged))
        referencing -= np.outer(averaged, averaged) / max(averaged.sum(), 1)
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
    """Judge the channels of one run, as its own fit would, but for those at zero."""
    is_good = ~np.isin(run.names, run.info["bads"])
    good = replace(run, picks=run.picks[is_good])
    segments = checked_segments(good)
    covariance = usual_covariance(run, segments, is_good)
    bads = {name: "" for name in run.names if name in run.info["bads"]}
    if segments.n_samples >= _SHORTEST * run.sfreq:
        own = Sensors.of(good.info, good.picks, sensors.helmet)
        found, _ = find_bad_channels(
            high_passed(good, segments), own, params.min_evidence
        )
        for name, (reason, is_certain) in found.items():
            is_flat = covariance.diagonal()[run.names.index(name)] == 0
            if (is_certain or CHANNEL in params.kinds) and not is_flat:
                bads[name] = reason
    return State(bads, covariance)


def _flags(source: Runs, found: dict[str, State]) -> Array:
    """Flag the bad channels, as (n_runs, n_picks)."""
    return np.array([np.isin(source.names, [*own.bads]) for own in found.values()])


def _mixed(run: Run, rows: Array, matrix: Array) -> Run:
    blocks = [block.copy() for block in run.blocks]
    for block in blocks:
        block[rows] = matrix @ np.nan_to_num(block[rows], posinf=0, neginf=0)
    return run._replace(blocks=blocks)
