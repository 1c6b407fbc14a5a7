"""What the text of a channel's unit means."""

import re
import unicodedata

# The names that XDF asks for, by the symbols that the command line takes.
VOLTAGES = {"V": "volts", "mV": "millivolts", "uV": "microvolts"}
_EXPONENTS = {
    "": 0,
    **dict.fromkeys(("m", "milli"), -3),
    # The Greek mu, and both signs for it as UTF-8 that was read as cp1252.
    **dict.fromkeys(("u", "micro", "mu", "μ", "âμ", "î1⁄4"), -6),
    **dict.fromkeys(("n", "nano"), -9),
    **dict.fromkeys(("p", "pico"), -12),
    **dict.fromkeys(("f", "femto"), -15),
}
_UNIT = re.compile(
    r"(?P<number>\d*\.?\d+(e[-+]?\d+)?)?\*?"
    rf"(?P<prefix>{'|'.join(_EXPONENTS)})(v|volts?|t|teslas?)(/(?P<per>[cm]?m))?"
)
_PER_LENGTH = {None: 1.0, "m": 1.0, "cm": 1e2, "mm": 1e3}
_POWER = re.compile(r"(0|-\d\d?)(\.0*)?")  # of ten, as MNE-LSL's outlets state it
_COUNTS = re.compile(r"count|raw|adc|lsb|bit|integer|digit")


def unit_size(text: str) -> float | None:
    """Return a unit in volts, teslas or teslas per metre, if the text names one."""
    text = re.sub(r"[\s_()\[\]]", "", unicodedata.normalize("NFKC", text).lower())
    if _POWER.fullmatch(text):
        return float(10.0 ** float(text))
    if found := _UNIT.fullmatch(re.sub(r"(?<=[a-z])-(?=[vt])", "", text)):
        size = float(found["number"] or 1) * 10.0 ** _EXPONENTS[found["prefix"]]
        return size * _PER_LENGTH[found["per"]] or None
    return None


def is_counts(text: str) -> bool:
    """Tell whether a unit is the steps of a converter, which can have any size."""
    return bool(_COUNTS.search(text.lower()))
