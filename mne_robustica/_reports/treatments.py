"""What was done about each kind of artifact, beside what was measured of it.

The three can differ. The targeted mode repairs some kinds that have no component, a
component's artifact may not occur in the data that are cleaned, and a metric falls with
whatever is removed. So each kind has one row, in which the repairs say what was done.
"""

import math
from typing import NamedTuple

import mne
import numpy as np

from .labels import Words
from .summary import Context
from .verdict import Verdict

FAULTS = {
    "burst": "Movements and pops",
    "channel": "Bad channels",
    "BAD_unrepaired": "Not repaired",
    "BAD_gross": "Gross artifacts",
    "BAD_flat": "Flat",
    "BAD_step": "Steps",
    "BAD_pulse": "Pulses",
    "BAD_channel": "Channel not repaired",
}
_SHOWN = 0.005  # the share up to which a percentage is printed as 0


class Treatment(NamedTuple):
    """A row of the report's table."""

    artifact: str
    components: str
    done: str
    measured: str


def is_changed(repairs: mne.Annotations) -> bool:
    """Tell whether anything was removed or repaired, and not only marked as BAD."""
    return any(not kind.startswith("BAD") for kind in repairs.description)


def treatments(
    quality: dict[str, float], repairs: mne.Annotations, context: Context
) -> list[Treatment]:
    """Return a row for each kind that has components, and for the faults that occur."""
    rows, verdicts = [], context.summary.verdicts
    for kind, words in context.words.items():
        labelled = [k for k, own in verdicts.items() if own.label == kind]
        kept = {k: x for k, x in verdicts.items() if x.is_kept and x.found == kind}
        is_treated = kind in repairs.description
        if not is_treated:
            done = _why_not(kind, bool(labelled), list(kept.values()), context)
        elif context.is_targeted:
            done = f"Subtracted {_during(repairs, kind, context)}"
            done += "." if labelled else ", which needed no component."
        else:
            done = "Removed with its components, throughout."
        share = quality.get(f"{kind}_removed", math.nan)
        measured = _measured(share, words, is_treated)
        rows.append(Treatment(words.title, _numbers(labelled, kept), done, measured))
    if "burst" in repairs.description:
        done = f"Repaired {_during(repairs, 'burst', context)}."
        rows.append(Treatment(FAULTS["burst"], "", done, ""))
    if "channel" in repairs.description:
        rows.append(Treatment(FAULTS["channel"], "", _channels(repairs, context), ""))
    for kind, title in FAULTS.items():
        if kind.startswith("BAD") and kind in repairs.description:
            done = f"Marked as {kind} {_during(repairs, kind, context)}."
            rows.append(Treatment(title, "", done, ""))
    return rows


def _numbers(labelled: list[int], kept: dict[int, Verdict]) -> str:
    groups = {
        "": labelled,
        "spared: ": [k for k, own in kept.items() if own.is_spared],
        "kept by the user: ": [k for k, own in kept.items() if own.is_users],
    }
    listed = [name + ", ".join(map(str, own)) for name, own in groups.items() if own]
    return "; ".join(listed) or "none"


def _why_not(kind: str, has_label: bool, kept: list[Verdict], context: Context) -> str:
    if has_label:
        return "Not treated: it has a component, but no repair was made in these data."
    if kind not in context.summary.kinds:
        return "Not treated: it is not among the kinds that were asked for."
    if any(own.is_spared for own in kept):
        return "Not treated: too much brain activity would be removed with it."
    if kept:
        return "Not treated: the user kept its components."
    if context.is_targeted:
        return "Not treated: none was identified."
    return "Not treated: it has no component."


def _measured(share: float, words: Words, is_treated: bool) -> str:
    """Word a metric, which is also 0 if the amplitude rose."""
    heading, of_what = words.metric
    if not math.isfinite(share):
        return "Not measurable in these data."
    if share <= _SHOWN:
        return "No measurable reduction."
    if is_treated:
        return f"{heading}: {share:.0%} {of_what}."
    return f"As a side effect, the other steps took {share:.0%} {of_what}."


def _during(repairs: mne.Annotations, kind: str, context: Context) -> str:
    share = _seconds(repairs, repairs.description == kind) / context.extent[1]
    if share >= 1 - _SHOWN:
        return "throughout"
    amount = f"{share:.0%}" if share > _SHOWN else "under 1%"
    return f"during {amount} of the recording"


def _channels(repairs: mne.Annotations, context: Context) -> str:
    """Part the channels that were replaced from those that failed for a time."""
    is_own = repairs.description == "channel"
    whole, partly = [], []
    for name in dict.fromkeys(x for own in repairs.ch_names[is_own] for x in own):
        is_named = np.array([name in own for own in repairs.ch_names])
        seconds = _seconds(repairs, is_own & is_named)
        if seconds >= (1 - _SHOWN) * context.extent[1]:
            whole.append(name)
        else:
            partly.append(f"{name} ({seconds:.1f} s)")
    groups = {"throughout": whole, "for a time": partly}
    return " ".join(
        f"Interpolated {when}: {', '.join(names)}."
        for when, names in groups.items()
        if names
    )


def _seconds(repairs: mne.Annotations, flags: np.ndarray) -> float:
    """Add up the time that some repairs cover. They are sorted, and may overlap."""
    starts = repairs.onset[flags]
    stops = np.maximum.accumulate(starts + repairs.duration[flags])
    return float(np.sum(stops - np.maximum(starts, np.r_[-np.inf, stops[:-1]])))
