"""Decide which times and channels stay out of a fit."""

from collections import Counter

import numpy as np

from ..._checks.data import listed
from ..._sensors.layout import Layout
from ..base.components import Components
from ..base.recording import Inst, Recording, Span, Spans, flagged, outside, when
from ..params import Params
from .channels import Fault, find_bad_channels
from .scan import Survey


def calm_stretches(inst: Inst, found: Survey) -> tuple[Spans, dict[str, str]]:
    """Leave all that was found out of the fit, so that no filter smears it.

    Where that would cost over half of the time, the worst channels go instead. They are
    returned with their faults.
    """
    usable = flagged(inst, found.stretches) & ~flagged(inst, found.cuts) & ~found.gross
    faults, unusable = found.channel_faults, {}
    while np.sum(usable & flagged(inst, faults)) > usable.sum() / 2:
        name = _by_duration(faults)[0]
        own = [fault for fault in faults if fault[3] == (name,)]
        unusable[name] = (
            f"{own[0][2]} from {when(inst, own[0][0], 1)} to "
            f"{when(inst, own[-1][1] - 1, 1)}"
        )
        faults = [fault for fault in faults if fault not in own]
    return outside(found.stretches, ~usable | flagged(inst, faults)), unusable


def _by_duration(faults: list[Span]) -> list[str]:
    """List the channels of some faults, from the one with the most time."""
    totals: Counter[str] = Counter()
    for start, stop, _, (name,) in faults:
        totals[name] += stop - start
    return [name for name, _ in totals.most_common()]


def worst_electrodes(components: Components, faults: list[Span]) -> list[int]:
    """List the fitted channels with faults, up to a quarter of the components."""
    names = components.layout.names
    rows = [names.index(name) for name in _by_duration(faults) if name in names]
    return rows[: len(components.data) // 4]


def faulty_channels(
    recording: Recording, layout: Layout, params: Params, unusable: dict[str, str]
) -> tuple[dict[str, str], list[str]]:
    """Choose the channels to leave out of the fit, and name those beyond doubt."""
    found, notes = find_bad_channels(recording, layout, params.min_evidence)
    found |= {name: Fault(kind, True) for name, kind in unusable.items()}
    interpolates = "channel" in params.kinds
    faults = {
        name: found[name].kind
        for name in layout.names
        if name in found and (interpolates or found[name].is_plain)
    }
    if len(layout.names) - len(faults) < 2:
        raise ValueError(
            f"Cleaning needs two or more good channels, and {listed(list(faults))} are "
            "bad for most of the time. Crop the recording to where they work."
        )
    if plain := [f"{name} ({faults[name]})" for name in faults if found[name].is_plain]:
        fate = (
            "are interpolated where that is possible"
            if interpolates
            else "are not cleaned, and go into info['bads']"
        )
        notes.append(
            f"These channels are bad: {listed(plain)}. They were left out of the fit, "
            f"and {fate}."
        )
    return faults, notes if interpolates or plain else []
