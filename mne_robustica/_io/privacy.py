"""Keep whose recording it was, and when and where, out of the files made from it."""

from typing import Any

import mne

# All of an info that describes the sensors. Any other field may hold a name or a date.
SENSOR_KEYS = (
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
    return mne.Info({**empty, **{key: fields[key] for key in (*SENSOR_KEYS, *also)}})
