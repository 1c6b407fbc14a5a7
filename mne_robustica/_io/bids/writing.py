"""Write a cleaned recording and its sidecars, as a BIDS derivative has them."""

import warnings
from pathlib import Path
from types import ModuleType
from typing import Any

import mne
from mne.io.constants import FIFF

from ..._extras import import_extra
from ..storable import storable
from ..tables import MISSING, Table, as_json, as_tsv, number, read_tsv
from . import names
from .reading import recording_fields

SOURCE = "source"  # what the derivative's links call the data set that it came from
_SPLIT_BYTES = 2_000_000_000
_SPLIT_SHARE = 0.9  # of that size: more samples than this may not fit beside the header
_TYPES = {"stim": "TRIG", "mag": "MEGMAG", "grad": "MEGGRADPLANAR"}
_PLAIN_TYPES = ("eeg", "eog", "ecg", "emg", "resp", "gsr", "seeg", "ecog", "dbs")
_UNITS = {FIFF.FIFF_UNIT_S: "S", FIFF.FIFF_UNIT_CEL: "oC"}


def import_pybv() -> ModuleType:
    """Import the BrainVision writer, or say how to install it."""
    return import_extra("pybv", "bids", "A BIDS derivative")


def write_cleaned(
    source: Path,
    before: mne.io.BaseRaw | mne.BaseEpochs,
    after: mne.io.BaseRaw | mne.BaseEpochs,
    interpolated: list[str],
    folder: Path,
) -> None:
    """Write EEG as BrainVision, since BIDS allows FIF for MEG alone."""
    datatype = source.parent.name
    is_fif = datatype == "meg" or source.suffix == ".fif"
    is_raw = isinstance(after, mne.io.BaseRaw)
    n_bytes = 4 * after.info["nchan"] * len(after.times)
    base = _cleaned_base(source, is_fif and n_bytes > _SPLIT_SHARE * _SPLIT_BYTES)

    def write(ending: str, text: str) -> None:
        (folder / f"{base}_{ending}").write_bytes(text.encode())

    if not is_raw:  # BIDS has no place for epochs, and their file says it all
        after.save(folder / f"{base}_epo.fif")
        return
    channels = _channels(source, after.info, interpolated)
    if is_fif:
        with mne.utils.use_log_level("error"):  # about the name's ending
            path = folder / f"{base}_{datatype}.fif"
            after.save(path, split_size=_SPLIT_BYTES, split_naming="bids")
    else:
        units = _write_brainvision(after, folder, f"{base}_{datatype}")
        for row, unit in zip(channels, units, strict=True):
            row["units"] = unit
    write("channels.tsv", as_tsv(channels))
    write(f"{datatype}.json", as_json(_fields(source)))
    if events := _events(source, before, after, is_fif):
        write("events.tsv", as_tsv(events))
        if columns := names.inherited(source, "events.json"):
            write("events.json", as_json(columns))


def _cleaned_base(source: Path, may_split: bool) -> str:
    # MNE puts ``split`` last in a name, where BIDS wants it before ``desc``.
    key = "proc" if may_split else "desc"
    base = names.base_within_root(source).name
    last = base.rpartition("_")[2]
    is_taken = last.startswith((f"{key}-", "desc-"))
    return f"{base}clean" if is_taken else f"{base}_{key}-clean"


def _write_brainvision(raw: mne.io.BaseRaw, folder: Path, name: str) -> list[str]:
    """Write single precision, and give the units. Trigger codes are not scaled."""
    units = [
        "µV"
        if channel["unit"] == FIFF.FIFF_UNIT_V and kind != "stim"
        else _UNITS.get(channel["unit"], MISSING)
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported")  # those units
        import_pybv().write_brainvision(
            data=raw.get_data(),
            sfreq=raw.info["sfreq"],
            ch_names=raw.ch_names,
            fname_base=name,
            folder_out=folder,
            resolution=1.0,
            unit=[unit if unit == "µV" else MISSING for unit in units],
            meas_date=raw.info["meas_date"],
        )
    return units


def _channels(source: Path, info: mne.Info, interpolated: list[str]) -> Table:
    """Keep all that the source's table says, and bring the status up to date."""
    files = names.sidecars(source, "channels.tsv")[-1:]
    given = [row for file in files for row in read_tsv(file, ("name",))]
    stated = {storable(row["name"]): row for row in given}
    rows = []
    for name, kind in zip(info["ch_names"], info.get_channel_types(), strict=True):
        kind = kind.upper() if kind in _PLAIN_TYPES else _TYPES.get(kind, "MISC")
        row = {"name": name, "type": kind, "units": MISSING} | stated.get(name, {})
        row |= {"name": name, "status": "bad" if name in info["bads"] else "good"}
        if name in interpolated:
            row["status_description"] = "found bad, and interpolated"
        rows.append(row)
    return rows


def _fields(source: Path) -> dict[str, Any]:
    fields = recording_fields(source)
    if rooms := fields.get("AssociatedEmptyRoom"):
        rooms = [rooms] if isinstance(rooms, str) else rooms
        fields["AssociatedEmptyRoom"] = [_link(room) for room in rooms]
    return fields | {
        "Description": "Cleaned of artifacts by mne-robustica.",
        "Sources": [_link(names.within_root(source).as_posix())],
    }


def _link(path: str) -> str:
    path = path.removeprefix("bids::")
    return path if path.startswith("bids:") else f"bids:{SOURCE}:{path}"


def _events(
    source: Path, before: mne.io.BaseRaw, after: mne.io.BaseRaw, is_fif: bool
) -> Table:
    """Keep the source's rows and columns, and add the spans that it does not list."""
    files = names.sidecars(source, "events.tsv")[-1:]
    rows: Table = [row for file in files for row in read_tsv(file, ("onset",))]
    listed = _annotated(before) if rows else []
    if not is_fif:  # MNE-BIDS takes these from the recording's own file
        listed = [row for row in listed if row["trial_type"] != "BAD_ACQ_SKIP"]
    known = {tuple(row.values()) for row in listed}
    added = [row for row in _annotated(after) if tuple(row.values()) not in known]
    if not added:
        return rows
    if all(row.get("trial_type", MISSING) == MISSING for row in rows):
        # MNE-BIDS drops the rows without a type as soon as one row has a type.
        for row in rows:
            row["trial_type"] = row.get("stim_type") or row.get("value") or "event"
    return sorted(rows + added, key=_onset)


def _annotated(raw: mne.io.BaseRaw) -> Table:
    return [
        {
            "onset": str(round(float(span["onset"] - raw.first_time), 6)),
            "duration": str(round(float(span["duration"]), 6)),
            "trial_type": str(span["description"]),
        }
        for span in raw.annotations
    ]


def _onset(row: dict[str, str]) -> float:
    onset = number(row["onset"], "An onset")
    return float("inf" if onset == MISSING else onset)
