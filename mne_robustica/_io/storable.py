"""Change, with a warning, what a FIF file cannot hold."""

import unicodedata

import mne

from .._checks.data import listed
from .._checks.inst import warn

_LAST_SECOND = 2**31 - 1  # before or after 1970


def storable(name: str) -> str:
    """Drop accents, and replace the FIF format's separator and other letters."""
    letters = unicodedata.normalize("NFKD", name.replace(":", "-"))
    plain = (c if c.isascii() else "_" for c in letters if not unicodedata.combining(c))
    return "".join(plain)


def make_storable(inst: mne.io.BaseRaw | mne.BaseEpochs) -> bool:
    """Alter a recording's date and names in place. Tell whether a name changed."""
    date = inst.info["meas_date"]
    if date is not None and abs(date.timestamp()) > _LAST_SECOND:
        warn(
            f"Left out the date of the recording, {date.date()}: a FIF file holds "
            "only dates from 1902 to 2037."
        )
        inst.set_meas_date(None)
    renamed = {name: storable(name) for name in inst.ch_names if storable(name) != name}
    if renamed:
        changes = listed(map(" to ".join, renamed.items()))
        warn(f"Renamed what an ICA file cannot hold: {changes}.")
        inst.rename_channels(renamed)
    return bool(renamed)
