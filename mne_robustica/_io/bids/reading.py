"""Open a recording of a BIDS data set, with what its sidecars say.

MNE-BIDS puts lock files beside the sidecars that it reads, and does not merge the
inherited ones. So it is shown a temporary data set of this one recording.
"""

import shutil
import tempfile
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any

import mne

from ..._extras import import_extra
from ..tables import Row, as_json, as_tsv, number, read_json, read_tsv
from . import names

_ANY_ORDER = {"on_ch_mismatch": "reorder"}  # of the rows of channels.tsv
# Sound data sets raise these, which would mark every recording as needing a look.
_OF_NO_CONCERN = (
    "Did not find any events.tsv",
    "bids_path has no task",
    "There are channels without locations",
    "Not setting position",
    "The unit for channel",
)


def import_mne_bids() -> ModuleType:
    """Import MNE-BIDS, or say how to install it."""
    return import_extra("mne_bids", "bids", "A recording in a BIDS data set")


def sidecar_files(path: Path) -> list[Path]:
    """List the sidecars whose change makes a recording's results outdated."""
    files = names.position_files(path)
    for ending in ("channels.tsv", "events.tsv"):
        files += names.sidecars(path, ending)[-1:]
    for ending in (f"{path.parent.name}.json", "events.json"):
        files += names.sidecars(path, ending)
    return files


def recording_fields(path: Path) -> dict[str, Any]:
    """Return what a recording's JSON sidecars say."""
    ending, key = f"{path.parent.name}.json", "PowerLineFrequency"
    fields = names.inherited(path, ending)
    if isinstance(fields.get(key), str):
        fields[key] = number(fields[key], f"{key} in its {ending}")
    return fields


def read_bids(path: Path, root: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Load a recording with its types, bads, line frequency, positions and events."""
    mne_bids = import_mne_bids()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        view = Path(name).resolve()
        fields = _fill_view(path, view)
        bids_path = mne_bids.get_bids_path_from_fname(
            view / names.within_root(path), check=False
        )
        if not path.suffix:
            bids_path.update(extension=".pdf")
        is_fif, is_cut = path.suffix == ".fif", fields.get("RecordingType") == "epoched"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                if is_cut and not is_fif:
                    inst = mne_bids.read_epochs_bids(bids_path, **_ANY_ORDER)
                else:
                    extra = {"allow_maxshield": False} if is_fif else None
                    inst = mne_bids.read_raw_bids(bids_path, extra, **_ANY_ORDER)
                inst.load_data()
            except Exception as error:
                error.args = tuple(_as_at(root, view, part) for part in error.args)
                raise
    for warning in caught:
        text = _as_at(root, view, str(warning.message))
        if not text.startswith(_OF_NO_CONCERN):
            text = text.partition("The search strings")[0]
            warnings.warn(text, warning.category, stacklevel=2)
    return inst


def _fill_view(path: Path, view: Path) -> dict[str, Any]:
    """Link the samples, and write each sidecar as it applies. Return the JSON one."""
    inside = view / names.within_root(path)
    inside.parent.mkdir(parents=True)
    for file in names.data_files(path):
        _link(file, inside.with_name(file.name))

    def write(name: str, text: str) -> None:
        inside.with_name(name).write_bytes(text.encode())

    base, datatype = names.base_within_root(path).name, path.parent.name
    fields = recording_fields(path)
    write(f"{base}_{datatype}.json", as_json(fields))
    write(f"{base}_events.json", as_json(names.inherited(path, "events.json")))
    for file in names.sidecars(path, "channels.tsv")[-1:]:
        write(f"{base}_channels.tsv", as_tsv(_listing(file, "type")))
    for file in names.sidecars(path, "events.tsv")[-1:]:
        if events := _events(file):
            write(f"{base}_events.tsv", as_tsv(events))
    for file in names.position_files(path):
        space = names.entities(file).get("space")
        start = f"{base}_space-{space}" if space else base
        if file.suffix == ".json":
            write(f"{start}_coordsystem.json", as_json(read_json(file)))
        else:
            write(f"{start}_electrodes.tsv", as_tsv(_listing(file, "x", "y", "z")))
    for file in path.parent.parent.glob("sub-*_scans.tsv"):
        # It gives only the date, and MNE-BIDS fails if it lacks the recording.
        scans = read_tsv(file, ("filename",))
        if any(row["filename"] == f"{datatype}/{path.name}" for row in scans):
            inside.parent.with_name(file.name).write_bytes(as_tsv(scans).encode())
    subject = f"sub-{names.entities(path)['sub']}"
    (view / "participants.tsv").write_bytes(f"participant_id\n{subject}\n".encode())
    return fields


def _listing(file: Path, *columns: str) -> list[Row]:
    rows = read_tsv(file, ("name", *columns))
    if not rows:
        raise ValueError(f"{file.name} lists no channel. Give it a row for each.")
    return rows


def _events(file: Path) -> list[Row]:
    rows = read_tsv(file, ("onset", "duration"))
    for row in rows:
        for column in ("onset", "duration"):
            row[column] = str(
                number(row[column], f"An event's {column} in {file.name}")
            )
    return rows


def _link(file: Path, link: Path) -> None:
    try:
        link.symlink_to(file, file.is_dir())
    except OSError:  # Windows allows links only to some users
        if file.is_dir():
            shutil.copytree(file, link, copy_function=shutil.copyfile)
        else:
            shutil.copyfile(file, link)


def _as_at(root: Path, view: Path, text: Any) -> Any:
    """Make a message name the user's files."""
    return text.replace(str(view), str(root)) if isinstance(text, str) else text
