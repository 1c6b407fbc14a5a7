"""Keep whose recording it was, and when and where, out of the files made from it."""

from typing import Any

import mne

# All of an info that describes the sensors. Any other field may hold a name or a date.
_SENSOR_KEYS = (
    "sfreq",
    "chs",
    "bads",
    "projs",
    "dig",
    "dev_head_t",
    "highpass",
    "lowpass",
    "line_freq",
    "custom_ref_applied",
)


def sensor_info(fields: dict[str, Any] | mne.Info, *also: str) -> mne.Info:
    """Make an info of the fields that describe the sensors, and any that are named."""
    names = [channel["ch_name"] for channel in fields["chs"]]
    empty = mne.create_info(names, fields["sfreq"])
    return mne.Info({**empty, **{key: fields[key] for key in (*_SENSOR_KEYS, *also)}})


def info_state(info: mne.Info) -> dict[str, Any]:
    """Return the fields that describe the sensors, to be stored."""
    return {key: info[key] for key in _SENSOR_KEYS}


def info_from_state(state: dict[str, Any]) -> mne.Info:
    """Undo ``info_state``, once MNE's classes have become plain dictionaries."""
    projs = [mne.Projection(**fields) for fields in state["projs"]]
    if (to_head := state["dev_head_t"]) is not None:
        to_head = mne.Transform(to_head["from"], to_head["to"], to_head["trans"])
    return sensor_info(state | {"projs": projs, "dev_head_t": to_head})
