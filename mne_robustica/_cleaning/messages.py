"""Word what a cleaning left undone, with its cause and a remedy that the caller has."""

import mne

from .._checks.data import listed
from .._core.samples import Array
from .detect.bad_channels import FEWEST_TO_REBUILD
from .fitting import Analysis
from .recording import Inst, Recording, Spans, runs, when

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
TOO_MANY_BAD = (
    "More than a quarter of the EEG channels look bad, and only the worst were dealt "
    "with. Look at the data, and put the bad channels in info['bads']."
)


def still_there(
    kind: str,
    share: float,
    analysis: Analysis,
    spared: dict[int, str],
    is_targeted: bool,
) -> str:
    """Say that an artifact was seen and is still there, and why."""
    own = analysis.verdicts.components(kind)
    start = f"{_NAMES[kind]}, at {share:.0%} of the amplitude"
    if is_targeted:
        return (
            f"{start}: the rest cannot be told from brain activity. {_REMEDIES[kind]}."
        )
    if kept := [k for k in own if k in spared]:
        return (
            f"{start}: component {listed(kept)} stayed in, as too much brain activity "
            "would go with it. Use the targeted mode, which takes the artifact alone."
        )
    why = (
        f"the components that went ({listed(own)}) hold only part of it"
        if own
        else "it is spread over components that are mostly brain activity"
    )
    return f"{start}: {why}. {_REMEDIES[kind]}, or use the targeted mode."


def gross_disturbances(inst: Inst, recording: Recording, gross: Array) -> str:
    """Say where the data are beyond what one spatial filter can clean."""
    starts = [when(inst, int(recording.samples[start])) for start, _ in runs(gross)]
    return (
        f"{gross.sum() / recording.sfreq:.1f} s hold gross disturbances, from "
        f"{listed(starts, 5)}. They were left out of the fit, and are still in the "
        "data. Annotate them as BAD, or use the targeted mode."
    )


def large_error(error: float, is_targeted: bool) -> str:
    """Say that the brain's signal paid much for the cleaning."""
    remedy = "Remove fewer kinds" if is_targeted else "The targeted mode costs far less"
    return (
        f"The cleaning changes the scalp maps of brain sources by about {error:.0%}. "
        f"{remedy}."
    )


def skipped_steps(kinds: list[str]) -> str:
    """Say what needs positions."""
    steps = {
        "channel": "bad channels are not rebuilt",
        "burst": "movements are not repaired",
    }
    skipped = [step for kind, step in steps.items() if kind in kinds]
    skipped += ["large brain events are less well protected"]
    return (
        f"The EEG channels have no positions, so {', '.join(skipped)}, and the brain "
        "error is not estimated. Give them positions with set_montage."
    )


def not_rebuilt(channels: list[str]) -> str:
    """Name the bad channels that were only marked."""
    return bool(channels) * (
        f"These channels are bad, and are now in info['bads']: {listed(channels)}. "
        "Rebuilding them needs positions, a common reference, and "
        f"{FEWEST_TO_REBUILD - 1} good channels."
    )


def not_repaired(inst: Inst, spans: Spans) -> str:
    """Say where the data are beyond repair."""
    if not spans:
        return ""
    if isinstance(inst, mne.BaseEpochs):
        length = len(inst.times)
        epochs = {
            k for a, b in spans for k in range(a // length, (b - 1) // length + 1)
        }
        return (
            f"Epochs {listed(sorted(epochs))} hold disturbances that could not be "
            "repaired. Drop them. The repairs list them all, as BAD_unrepaired."
        )
    seconds = sum(stop - start for start, stop in spans) / inst.info["sfreq"]
    return (
        f"{seconds:.1f} s could not be repaired, from "
        f"{listed([when(inst, start) for start, _ in spans], 5)}. They are annotated "
        "as BAD_unrepaired."
    )
