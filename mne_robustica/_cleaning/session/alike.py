"""Refuse runs that cannot share a fit, and say what differs."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from itertools import combinations
from typing import Any

import mne
import numpy as np

from ..._checks.data import listed
from ..._ica.filtering import HIGH_PASS
from ..._ica.mne_private import active_projector, with_fields
from ..._logging import log_level
from ..._sensors.groups import Sensors
from ..._sensors.helmet import is_maxwell_filtered
from ..base.amplitudes import measure_amplitudes
from ..base.checks import PLAUSIBLE, unit_exponent
from ..base.notes import Note
from ..base.reference import AVERAGE, find_reference, is_average_projector
from ..base.scalp import channels_to_clean
from ..base.source import Source
from .runs import Runs

_MOVED = 0.01  # metres by which the head can move before its topographies differ


class UnlikeRunsError(ValueError):
    """What differs between runs, and how to make them alike."""

    def __init__(self, difference: str, remedy: str) -> None:
        super().__init__(difference, remedy)
        self.difference = f"The runs cannot share a fit, as {difference}."
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.difference} {self.remedy}, or fit each run alone."


def shared_info(runs: Mapping[str, Source], picks: Any) -> mne.Info:
    """Describe the channels that all runs have, if their headers agree.

    A channel to clean is bad if it is so in every run. Any other, such as an EOG, is
    bad if it is so in one.
    """
    for what, (describe, remedy) in _FACTS.items():
        _check_same({name: describe(run) for name, run in runs.items()}, what, remedy)
    stated = {name: run.info["line_freq"] for name, run in runs.items()}
    lines = {name: value for name, value in stated.items() if value}
    described = {name: f"{value:g} Hz" for name, value in lines.items()}
    _check_same(described, "line frequencies", "Correct the wrong one")
    _check_projectors(runs)
    infos = [run.info for run in runs.values()]
    with log_level("warning"):
        wanted = {name for info in infos for name in channels_to_clean(info, picks)}
    rows = _shared_rows(runs, wanted)
    info = mne.pick_info(infos[0], rows, verbose="error")
    bads = {name for own in infos for name in own["bads"]} - wanted
    info["bads"] = [name for name in info["ch_names"] if name in bads]
    info["line_freq"] = next(iter(lines.values()), None)
    return with_fields(info, projs=[_for_all(own, infos) for own in info["projs"]])


def check_signals(source: Runs, bads: Mapping[str, list[str]]) -> bool:
    """Refuse different units or references. Tell whether the reference is the average.

    ``bads`` has each run's bad channels.
    """
    sensors = Sensors.of(source.info, source.picks)
    references, sizes = {}, {}
    for run in source.runs:
        own, projector = source.only(run), None
        if run.info["projs"]:
            rows = [run.info["ch_names"].index(name) for name in source.names]
            projector = active_projector(mne.pick_info(run.info, rows, verbose="error"))
        references[run.name] = find_reference(
            own, run.segments, sensors, bads[run.name], projector
        )
        quiet = measure_amplitudes(own, run.segments).levels().quiet
        sizes[run.name] = np.where(np.isin(own.names, bads[run.name]), 0, quiet)
    _check_units(sizes, sensors)
    words = {}
    for run in source.runs:
        if references[run.name]:
            words[run.name] = references[run.name]
        elif {*references.values()}.isdisjoint(bads[run.name]):  # or it cannot be seen
            is_changed = run.info["custom_ref_applied"]
            words[run.name] = "another one" if is_changed else "as recorded"
    remedy = "Mark a channel that is only flat as bad, give all the same reference"
    _check_same(words, "EEG references", remedy)
    return AVERAGE in words.values()


def head_position_notes(runs: Mapping[str, Source]) -> list[Note]:
    """Say if the head lay at different places in the MEG's helmet."""
    origins = {
        name: np.linalg.inv(run.info["dev_head_t"]["trans"])[:3, 3]
        for name, run in runs.items()
        if run.info["dev_head_t"] and "meg" in run.inst
    }
    distances = {
        (one, other): float(np.linalg.norm(origins[one] - origins[other]))
        for one, other in combinations(origins, 2)
    }
    if max(distances.values(), default=0) <= _MOVED:
        return []
    pair = max(distances, key=lambda pair: distances[pair])
    text = (
        "The head moved by {mm:.0f} mm between {one} and {other}, so their artifacts "
        "have different topographies, and more of them can remain. Fit each run "
        "alone, or first Maxwell-filter all to one destination."
    )
    values = {"mm": 1e3 * distances[pair], "one": pair[0], "other": pair[1]}
    return [Note("head_moved", text, values)]


def _epoch_times(run: Source) -> str:
    times = run.inst.times if run.is_epochs else [0]
    return f"{times[0]:.4g} to {times[-1]:.4g} s"


def _high_pass(run: Source) -> str:
    """Up to the fit's own high-pass, it makes no difference."""
    edge = run.info["highpass"]
    return f"{edge:g} Hz" if edge > HIGH_PASS else f"{HIGH_PASS:g} Hz or less"


def _projectors(run: Source) -> str:
    active = sorted(own["desc"] for own in run.info["projs"] if own["active"])
    return " + ".join(active) or "none"


# What the runs must share: how to word it, and the remedy.
_FACTS: dict[str, tuple[Callable[[Source], str], str]] = {
    "types": (
        lambda run: "Epochs" if run.is_epochs else "Raw",
        "Give only Raw or only Epochs",
    ),
    "sampling rates": (lambda run: f"{run.sfreq:g} Hz", "Resample them to one rate"),
    "epochs' times": (_epoch_times, "Crop them to the same times"),
    "high-pass filters": (_high_pass, "Filter them alike"),
    "low-pass filters": (
        lambda run: f"{run.info['lowpass']:.3g} Hz",
        "Filter them alike",
    ),
    "active projectors": (_projectors, "Apply the same ones to all"),
    "compensation grades": (
        lambda run: str(run.info.compensation_grade or 0),
        "Give all one grade with apply_gradient_compensation",
    ),
    "Maxwell filters": (
        lambda run: "applied" if is_maxwell_filtered(run.info) else "not applied",
        "Maxwell-filter all or none",
    ),
}


def _check_same(values: Mapping[str, str], what: str, remedy: str) -> None:
    having: dict[str, list[str]] = {}
    for name, value in values.items():
        having.setdefault(value, []).append(name)
    if len(having) > 1:
        cases = (f"{value} in {listed(names, 3)}" for value, names in having.items())
        raise UnlikeRunsError(f"their {what} differ: {'; '.join(cases)}", remedy)


def _check_projectors(runs: Mapping[str, Source]) -> None:
    """Compare the vectors too. Those of an average reference follow the bads."""
    first: dict[str, tuple[str, Any]] = {}
    for name, run in runs.items():
        for own in run.info["projs"]:
            if not own["active"] or is_average_projector(own):
                continue
            values = own["data"]["data"]
            other, known = first.setdefault(own["desc"], (name, values))
            is_same = known.shape == values.shape and np.allclose(
                known, values, 0, 1e-4
            )
            if other != name and not is_same:
                raise UnlikeRunsError(
                    f"the projector {own['desc']} differs between {other} and {name}",
                    "Apply the same ones to all",
                )


def _for_all(projection: mne.Projection, infos: list[mne.Info]) -> mne.Projection:
    """Extend an average reference to the channels that it has in any run."""
    if not is_average_projector(projection):
        return projection
    alike = [
        x for own in infos for x in own["projs"] if x["desc"] == projection["desc"]
    ]
    names = list(dict.fromkeys(name for x in alike for name in x["data"]["col_names"]))
    extended = deepcopy(projection)
    vector = np.full((1, len(names)), 1 / np.sqrt(len(names)))
    extended["data"].update(col_names=names, ncol=len(names), data=vector)
    return extended


def _shared_rows(runs: Mapping[str, Source], wanted: set[str]) -> list[int]:
    """List the first run's channels that all have. The wanted must be among them."""
    types = {
        name: dict(zip(run.info["ch_names"], run.info.get_channel_types(), strict=True))
        for name, run in runs.items()
    }
    for name, own in types.items():
        if missing := sorted(wanted - own.keys()):
            raise UnlikeRunsError(
                f"{name} lacks channels that another has: {listed(missing)}",
                "Mark bad channels instead of dropping them, leave those out of picks",
            )
    for channel in sorted(wanted):
        kinds = {name: own[channel] for name, own in types.items()}
        _check_same(kinds, f"types of {channel}", "Give it one with set_channel_types")
    first, *others = types.values()
    return [
        row
        for row, (channel, kind) in enumerate(first.items())
        if all(own.get(channel) == kind for own in others)
    ]


def _check_units(sizes: Mapping[str, Any], sensors: Sensors) -> None:
    """Compare each run's quiet amplitudes, in which 0 is no measure."""
    for kind in dict.fromkeys(sensors.types.tolist()):
        of_kind = {name: own[sensors.types == kind] for name, own in sizes.items()}
        typical = {name: np.median(x[x > 0]) for name, x in of_kind.items() if x.any()}
        order = sorted(typical, key=lambda name: typical[name])
        if order and (ratio := typical[order[-1]] / typical[order[0]]) > PLAUSIBLE:
            raise UnlikeRunsError(
                f"their units differ: the {kind} channels are about "
                f"{10 ** unit_exponent(ratio):,} times larger in {order[-1]} than in "
                f"{order[0]}",
                "Scale them alike",
            )
