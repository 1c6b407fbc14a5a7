"""Write a cleaned recording and its sidecars, as a BIDS derivative has them."""

import warnings
from pathlib import Path
from types import ModuleType
from typing import Any

import mne
from mne.io.constants import FIFF

from ..._extras import import_extra
from ..files import staged
from ..storable import storable
from ..tables import MISSING, Table, as_json, as_tsv
from . import names
from .channels import by_channel, is_known, read_channels
from .events import TIMES, cleaned_events
from .reading import recording_fields
from .splits import save_fif

SOURCE = "source"  # what the derivative's links call the data set that it came from
_BLOCK_VALUES = 2**21  # written at a time
_TYPES = {"stim": "TRIG", "mag": "MEGMAG", "grad": "MEGGRADPLANAR"}
_TYPES |= {"chpi": "HLU", "temperature": "TEMP"}
_REFERENCES = "MEGREFMAG", "MEGREFGRADAXIAL"  # MNE-BIDS makes any other type misc
_PLAIN_TYPES = (
    *("eeg", "eog", "ecg", "emg", "resp", "gsr"),
    *("seeg", "ecog", "dbs", "eyegaze", "pupil"),
)
_NO_EVENTS = (*TIMES, "trial_type")  # MNE-BIDS fails on an empty table with fewer
_UNITS = {FIFF.FIFF_UNIT_S: "S", FIFF.FIFF_UNIT_CEL: "oC"}


def import_pybv() -> ModuleType:
    """Import the BrainVision writer, or say how to install it."""
    return import_extra("pybv", "bids", "A BIDS derivative")


def write_cleaned(
    source: Path,
    before: mne.io.BaseRaw | mne.BaseEpochs,
    after: mne.io.BaseRaw | mne.BaseEpochs,
    interpolated: list[str],
    fields: dict[str, Any],
    folder: Path,
) -> None:
    """Write EEG as BrainVision, since BIDS allows FIF for MEG alone.

    The ``fields`` are added to the recording's sidecar.
    """
    datatype = source.parent.name
    is_fif = datatype == "meg" or source.suffix == ".fif"
    base = names.cleaned_name(source, source).rpartition("_")[0]

    def write(ending: str, text: str) -> None:
        (folder / f"{base}_{ending}").write_bytes(text.encode())

    if isinstance(after, mne.BaseEpochs):  # BIDS has no sidecars for them
        save_fif(after, folder / f"{base}_epo.fif")
        return
    channels = _channels(source, after.info, interpolated)
    if is_fif:
        save_fif(after, folder / f"{base}_{datatype}.fif")
    else:
        units = _write_brainvision(after, folder, f"{base}_{datatype}")
        for row, unit in zip(channels, units, strict=True):
            if unit != MISSING or row["units"].endswith("V"):
                row["units"] = unit
    write("channels.tsv", as_tsv(channels))
    write(f"{datatype}.json", as_json(_fields(source) | fields))
    if columns := names.inherited(source, "channels.json"):
        write("channels.json", as_json(_with_levels(columns, channels)))
    events = cleaned_events(source, before, after, is_fif)
    # With no table of its own, run 2 would inherit that of a recording without a run.
    if events or names.entities(source).keys() - {"sub", "ses", "task", "split"}:
        write("events.tsv", as_tsv(events, TIMES if events else _NO_EVENTS))
        if columns := names.inherited(source, "events.json"):
            write("events.json", as_json(_with_levels(columns, events)))


def _write_brainvision(raw: mne.io.BaseRaw, folder: Path, name: str) -> list[str]:
    """Write single precision, and give the units. Trigger codes are not scaled."""
    units = [
        "µV"
        if channel["unit"] == FIFF.FIFF_UNIT_V and kind != "stim"
        else _UNITS.get(channel["unit"], MISSING)
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    step, file = max(_BLOCK_VALUES // len(units), 1), f"{name}.eeg"
    # pybv takes one array. It writes in the order of time, so blocks can be joined.
    with staged(folder) as parts, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported")  # those units
        for start in range(0, int(raw.n_times), step):
            import_pybv().write_brainvision(
                data=raw.get_data(start=start, stop=min(start + step, raw.n_times)),
                sfreq=raw.info["sfreq"],
                ch_names=raw.ch_names,
                fname_base=name,
                folder_out=parts,
                overwrite=True,
                resolution=1.0,
                unit=[unit if unit == "µV" else MISSING for unit in units],
                meas_date=raw.info["meas_date"],
            )
            with (folder / file).open("ab") as whole:
                whole.write((parts / file).read_bytes())
            (parts / file).unlink()
    return units


def _channels(source: Path, info: mne.Info, interpolated: list[str]) -> Table:
    """Keep all that the source's table says, and bring the status up to date."""
    files = names.sidecars(source, "channels.tsv")[-1:]
    given = [row for file in files for row in read_channels(file)]
    for own in given:
        own["name"] = storable(own["name"])
    stated = by_channel(given, info["ch_names"])
    rows = []
    for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True):
        name = channel["ch_name"]
        row = {"name": name, "type": "", "units": MISSING} | stated.get(name, {})
        if kind == "ref_meg" and row["type"] not in _REFERENCES:
            row["type"] = _REFERENCES["GRAD" in row["type"] + str(channel["coil_type"])]
        elif not is_known(row["type"]):
            plain = kind.upper() if kind in _PLAIN_TYPES else "MISC"
            row["type"] = _TYPES.get(kind, plain)
        row |= {"name": name, "status": "bad" if name in info["bads"] else "good"}
        if name in interpolated:
            row["status_description"] = "found bad, and interpolated"
        rows.append(row)
    return rows


def _with_levels(columns: dict[str, Any], rows: Table) -> dict[str, Any]:
    """Add to a table's description the values that a cleaning may have written."""
    for name in ("trial_type", "channel", "type", "status", "status_description"):
        about = columns.get(name)
        if isinstance(about, dict) and isinstance(about.get("Levels"), dict):
            for cell in sorted({row.get(name, MISSING) for row in rows} - {MISSING}):
                about["Levels"].setdefault(cell, cell)
    return columns


def _fields(source: Path) -> dict[str, Any]:
    fields = recording_fields(source)
    if rooms := fields.get("AssociatedEmptyRoom"):
        rooms = [rooms] if isinstance(rooms, str) else rooms
        fields["AssociatedEmptyRoom"] = [source_uri(room) for room in rooms]
    return fields | {
        "Description": "Cleaned of artifacts by mne-robustica.",
        "Sources": [source_uri(names.within_root(source).as_posix())],
    }


def source_uri(path: str) -> str:
    """Return the derivative's name for a file of its source."""
    path = path.removeprefix("bids::")
    return path if path.startswith("bids:") else f"bids:{SOURCE}:{path}"
