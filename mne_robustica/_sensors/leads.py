"""The standard ECG leads, however their names are spelled."""

import re

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
STANDARD_LEADS = (*LIMB_LEADS, "V1", "V2", "V3", "V4", "V5", "V6")

_SPELLINGS = {lead.lower(): lead for lead in STANDARD_LEADS}
_SPELLINGS |= {
    "d1": "I",
    "d2": "II",
    "d3": "III",
    "di": "I",
    "dii": "II",
    "diii": "III",
}


def standard_lead(name: str) -> str | None:
    """Return "aVR" for "avr" or "ECG lead AVR", and None for any other channel."""
    return _SPELLINGS.get(re.sub(r"ecg|ekg|lead|ref|[\W_]", "", name.lower()))
