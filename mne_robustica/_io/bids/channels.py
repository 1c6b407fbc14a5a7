"""``channels.tsv``: the order, types, units and status of a recording's channels."""

import re
from collections.abc import Sequence
from pathlib import Path

import mne
from mne.io.constants import FIFF

from ..._checks.data import listed
from ..._checks.inst import warn
from ..tables import MISSING, Row, keyword, read_tsv, with_points

# BIDS's types, by MNE's type for them.
_TYPES = {
    **{kind.upper(): kind for kind in ("eeg", "eog", "ecg", "emg", "resp", "gsr")},
    **{kind.upper(): kind for kind in ("seeg", "ecog", "dbs", "eyegaze", "pupil")},
    **{"TRIG": "stim", "VEOG": "eog", "HEOG": "eog", "TEMP": "temperature"},
    **dict.fromkeys(("NIRSCWAMPLITUDE", "NIRS"), "fnirs_cw_amplitude"),
    **dict.fromkeys(("MISC", "OTHER", "REF", "AUDIO", "ADC", "DAC", "PD"), "misc"),
    **dict.fromkeys(("PPG", "SYSCLOCK", "LATENCY", "ACCEL", "ANGACCEL"), "misc"),
    **dict.fromkeys(("GYRO", "JNTANG", "MAGN", "ORNT", "POS", "VEL"), "misc"),
}
_OF_THE_DEVICE = ("MEG", "HLU", "FITERR")  # its own file tells these more exactly
_EYE_COILS = {
    "eyegaze": FIFF.FIFFV_COIL_EYETRACK_POS,
    "pupil": FIFF.FIFFV_COIL_EYETRACK_PUPIL,
}
_NUMBERS = ("low_cutoff", "high_cutoff", "sampling_frequency")
_OPTIONAL = ("units", "status", "status_description", "description", *_NUMBERS)


def read_channels(file: Path) -> list[Row]:
    """Return the rows, with each type and status as BIDS spells them."""
    rows = read_listing(file, ("type",), _OPTIONAL)
    for row in rows:
        with_points(row, _NUMBERS)
        if (kind := keyword(row["type"])) != MISSING:
            row["type"] = kind.upper()
        if "status" in row:
            if keyword(row["status"]) not in ("good", "bad", MISSING):
                raise row.error("status", f"Make it good, bad or {MISSING}.")
            row["status"] = keyword(row["status"])
    if not any(is_known(row["type"]) for row in rows):
        raise rows[0].error(
            "type", "No other row has a type of BIDS either. Give each one, as EEG."
        )
    return rows


def read_listing(
    file: Path, required: Sequence[str], optional: Sequence[str]
) -> list[Row]:
    """Return a table that has one row for each name."""
    rows = read_tsv(file, ("name", *required), optional)
    if not rows:
        raise ValueError(f"{file.name} lists no channel. Give it a row for each.")
    seen = set()
    for row in rows:
        if row["name"] in seen:
            raise row.error("name", "An earlier row has that too. Give each its own.")
        seen.add(row["name"])
    return rows


def by_channel(rows: Sequence[Row], ch_names: Sequence[str]) -> dict[str, Row]:
    """Return the rows that name a channel, in their order, under the channel's name."""
    alike: dict[str, list[str]] = {}
    for name in set(ch_names) - {row["name"] for row in rows}:
        for spelling in {keyword(name), keyword(re.sub(r"-\d{3,}$", "", name))}:
            alike.setdefault(spelling, []).append(name)  # CTF adds the device's number
    found = {}
    for row in rows:
        names = alike.pop(keyword(row["name"]), []) if alike else []
        if row["name"] in ch_names:
            found[row["name"]] = row
        elif len(names) == 1:
            found[names[0]] = row
    return found


def apply_channels(inst: mne.io.BaseRaw | mne.BaseEpochs, file: Path) -> None:
    """Give a recording what its table says."""
    from mne_bids.config import UNITS_BIDS_TO_FIFF_MAP

    rows = read_channels(file)
    stated = by_channel(rows, inst.ch_names)
    _check_names(file, rows, stated, inst.ch_names)
    if len(stated) == len(inst.ch_names) and list(stated) != inst.ch_names:
        inst.reorder_channels(list(stated))
    unknown = []
    for channel, old in zip(inst.info["chs"], inst.get_channel_types(), strict=True):
        row = stated.get(name := channel["ch_name"])
        if row is None or old == "ref_meg" or row["type"].startswith(_OF_THE_DEVICE):
            continue
        if not is_known(row["type"]):
            if old in ("mag", "grad"):
                continue
            unknown.append(row)
        if (new := _TYPES.get(row["type"], "misc")) != old:
            channel["unit"] = FIFF.FIFF_UNIT_NONE  # MNE refuses to replace some units
            inst.set_channel_types({name: new}, on_unit_change="ignore")
            channel["coil_type"] = _EYE_COILS.get(new, channel["coil_type"])
        channel["unit"] = UNITS_BIDS_TO_FIFF_MAP.get(row.get("units"), channel["unit"])
    if unknown:
        warn(
            f"In {unknown[0].place}, {unknown[0]['type']!r} is no type of BIDS. These "
            f"count as misc, and are not cleaned: {listed(x['name'] for x in unknown)}."
        )
    if "status" in rows[0]:
        bads = [name for name, row in stated.items() if row["status"] == "bad"]
        inst.info["bads"] = [x for x in inst.info["bads"] if x not in stated] + bads


def is_known(kind: str) -> bool:
    """Tell whether a type is one of BIDS."""
    return kind in _TYPES or kind.startswith(_OF_THE_DEVICE)


def _check_names(
    file: Path, rows: list[Row], stated: dict[str, Row], ch_names: list[str]
) -> None:
    """Refuse a row that misspells a channel. Warn of one that is lacking or spare."""
    used = {row["name"] for row in stated.values()}
    spare = [row for row in rows if row["name"] not in used]
    # Some readers make up a trigger channel.
    lacking = [name for name in ch_names if name not in stated and name != "STI 014"]
    if spare and lacking:
        raise spare[0].error(
            "name",
            "The table does not have the names that the recording has, such as "
            f"{listed(lacking, 4)}. Make them agree, with one row for each channel.",
        )
    if spare:
        names = listed(row["name"] for row in spare)
        warn(f"{file.name} lists channels that the recording lacks: {names}.")
    if lacking:
        warn(
            f"{file.name} has no row for {listed(lacking)}, so the type and status are "
            "those of the recording's own file."
        )
