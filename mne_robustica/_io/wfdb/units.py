"""What a WFDB signal is, from its name and its unit."""

import re

from ..._sensors.leads import standard_lead
from ..._sensors.names import named_roles, named_sites
from ..._sensors.positions import standard_positions

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
# Plainly no misspelt voltage, so that only a standard lead cannot have them.
_OTHER_UNITS = ("mmhg", "cmh2o", "%", "bpm", "nu", "au", "degc", "ohm", "l/min", "g")
_ROLE_TYPES = {"eye": "eog", "muscle": "emg"}
_MONITOR_LEAD = r"e[ck]g(lead)?(\d*|[a-z])|(e[ck]g)?(mli{1,3}|mcl\d?|v\d?r?|v[xyz])"
# No lead, even if stored as the sensor's voltage. "Chest" or "Abdomen" may be one.
_SIDE_WORD = (
    r"resp[a-z]*|pleth[a-z]*|ppg|pcg|s[apv]o|(et)?co|gsr|eda|temp[a-z]*|markers?"
    r"|n?i?bp|abp|art|pap|cvp|icp|[lr]ap|ua?p|press(ure)?|hrv?|pulse"
    r"|acc(el[a-z]*)?[xyz]?|uc|toco|annotations?"
)


def type_and_factor(name: str, unit: str | None) -> tuple[str, float]:
    """Return MNE's channel type, and the factor that turns a voltage into volts."""
    words = re.findall(r"[a-z]+", name.lower())
    is_lead = re.fullmatch(_MONITOR_LEAD, re.sub(r"[\W_]", "", name.lower()))
    volts = _VOLTS.get((unit or "mV").lower())  # the format's default
    if volts is None:
        if standard_lead(name) or (is_lead and str(unit).lower() not in _OTHER_UNITS):
            raise ValueError(f"unknown unit {unit!r} for {name}. Use V, mV, uV or nV")
        return "misc", 1.0
    if is_lead or {"ecg", "ekg"} & set(words):
        return "ecg", volts
    if stated := [word for word in words if word in ("eeg", "eog", "emg")]:
        return stated[0], volts
    # One site alone may be a chest lead, as C1 to C6 are.
    if len(named_sites(name, standard_positions())) == 2:
        return "eeg", volts
    role = named_roles([name])[0]
    if role in _ROLE_TYPES:
        return _ROLE_TYPES[role], volts
    if any(re.fullmatch(_SIDE_WORD, word) for word in words):
        return "misc", volts if unit else 1.0
    if not unit and role == "other":
        return "misc", 1.0
    return "ecg", volts
