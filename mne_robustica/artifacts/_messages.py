"""Word what a cleaning left undone, with its cause and a remedy that the caller has."""

from .._checks.data import listed
from .._core.samples import Array
from ._analysis import Analysis
from ._recording import Inst, Recording, runs, when

_NAMES = {
    "eog": "Blinks remain",
    "ecg": "The heartbeat remains",
    "line": "Mains hum remains",
}
_REMEDIES = {
    "eog": "Reject the epochs with blinks",
    "ecg": "If it matters, record an ECG channel",
    "line": "Use a notch filter",
}


def still_there(
    kind: str, share: float, analysis: Analysis, spared: dict[int, str]
) -> str:
    """Say that an artifact was seen and is still there, and why."""
    own = analysis.verdicts.components(kind)
    start = f"{_NAMES[kind]}, at {share:.0%} of the amplitude"
    if kept := [k for k in own if k in spared]:
        return (
            f"{start}: component {listed(kept)} stayed in, as too much brain activity "
            f"would go with it. To remove it all the same, add it to the ICA's exclude "
            "and apply that."
        )
    why = (
        f"the components that went ({listed(own)}) hold only part of it"
        if own
        else "it is spread over components that are mostly brain activity"
    )
    return f"{start}: {why}. {_REMEDIES[kind]}."


def gross_disturbances(inst: Inst, recording: Recording, gross: Array) -> str:
    """Say where the data are beyond what one spatial filter can clean."""
    starts = [when(inst, int(recording.samples[start])) for start, _ in runs(gross)]
    return (
        f"{gross.sum() / recording.sfreq:.1f} s hold gross disturbances, from "
        f"{listed(starts, 5)}. They were left out of the fit, and are still in the "
        "data. Annotate them as BAD, or drop them."
    )
