"""What a WFDB signal is, from its name and its unit."""

import re

from ..._sensors.leads import standard_lead
from ..._sensors.names import named_roles, named_sites
from ..._sensors.positions import standard_positions

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
# Plainly no misspelt voltage, so that only a standard lead cannot have them.
_OTHER_UNITS = ("mmhg", "cmh2o", "%", "bpm", "nu", "au", "degc", "ohm", "l/min", "g")
_UNSTATED = "voltage"
_CHEST_LEADS = {f"c{k}" for k in range(1, 7)}  # the IEC's names for V1 to V6
_ROLE_TYPES = {"eye": "eog", "muscle": "emg"}
_MONITOR_LEAD = r"e[ck]g(lead)?(\d*|[a-z])|(e[ck]g)?(mli{1,3}|mcl\d?|v\d?r?|v[xyz])"
# No lead, even if stored as the sensor's voltage. "Chest" or "Abdomen" may be one.
_SIDE_WORD = (
    r"resp[a-z]*|pleth[a-z]*|ppg|pcg|s[apv]o|(et)?co|gsr|eda|temp[a-z]*|markers?"
    r"|n?i?bp|abp|art|pap|cvp|icp|[lr]ap|ua?p|press(ure)?|hrv?|pulse"
    r"|acc(el[a-z]*)?[xyz]?|uc|toco|annotations?"
)


def type_and_factor(name: str, unit: str | None) -> tuple[str, float]:
    """Return MNE's channel type, and the factor that turns a voltage into volts.

    The type is ``_UNSTATED`` where only the other signals can tell.
    """
    words = re.findall(r"[a-z]+", name.lower())
    is_lead = re.fullmatch(_MONITOR_LEAD, re.sub(r"[\W_]", "", name.lower()))
    volts = _in_volts(unit)
    if volts is None:
        if standard_lead(name) or (is_lead and str(unit).lower() not in _OTHER_UNITS):
            raise ValueError(f"unknown unit {unit!r} for {name}. Use V, mV, uV or nV")
        return "misc", 1.0
    if is_lead or {"ecg", "ekg"} & set(words):
        return "ecg", volts
    if stated := [word for word in words if word in ("eeg", "eog", "emg")]:
        return stated[0], volts
    if len(named_sites(name, standard_positions())) == 2:
        return "eeg", volts
    role = named_roles([name])[0]
    if role in _ROLE_TYPES:
        return _ROLE_TYPES[role], volts
    if any(re.fullmatch(_SIDE_WORD, word) for word in words):
        return "misc", volts
    if not unit and role == "other":
        return "misc", volts
    return "ecg" if role == "heart" else _UNSTATED, volts


def channel_types(names: list[str], types: list[str]) -> list[str]:
    """Settle the types that a signal's own name leaves open, by the whole record.

    One site is EEG among other EEG. Any other voltage is a lead, as the format is made
    for those, unless the record is mostly EEG.
    """
    sites = {
        k: found[0]
        for k, name in enumerate(names)
        if types[k] == _UNSTATED and (found := named_sites(name, standard_positions()))
    }
    if _are_on_scalp(set(sites.values()), types):
        types = ["eeg" if k in sites else kind for k, kind in enumerate(types)]
    is_eeg = types.count("eeg") > types.count("ecg") + types.count(_UNSTATED)
    rest = "misc" if is_eeg else "ecg"
    return [rest if kind == _UNSTATED else kind for kind in types]


def quantity(unit: str | None) -> str:
    """Return what a signal's values are in once they are read."""
    return str(unit).lower() if _in_volts(unit) is None else "volts"


def _in_volts(unit: str | None) -> float | None:
    return _VOLTS.get((unit or "mV").lower())  # the format's default, for any signal


def _are_on_scalp(sites: set[str], types: list[str]) -> bool:
    """Tell electrodes from their namesakes: chest leads, and a lone O2 or P1."""
    return (
        "eeg" in types
        or any(site.startswith("fp") or site.endswith("z") for site in sites)
        or len(sites - _CHEST_LEADS) >= 2
        # C3 and C4 are the usual central sites, and seldom the only chest leads.
        or (len(sites) >= 2 and sites & _CHEST_LEADS <= {"c3", "c4"})
    )
