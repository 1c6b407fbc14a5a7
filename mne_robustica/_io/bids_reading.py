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

from .._extras import import_extra
from . import bids_names as names
from .tables import as_json, as_tsv, read_tsv

_COLUMNS = {"channels.tsv": ("name", "type"), "events.tsv": ("onset", "duration")}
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
    for ending in _COLUMNS:
        files += names.sidecars(path, ending)[-1:]
    for ending in (f"{path.parent.name}.json", "events.json"):
        files += names.sidecars(path, ending)
    return files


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
                    inst = mne_bids.read_epochs_bids(bids_path)
                else:
                    extra = {"allow_maxshield": False} if is_fif else None
                    inst = mne_bids.read_raw_bids(bids_path, extra)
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
    """Link the samples, and write each sidecar as it applies. Give the JSON one."""
    inside = view / names.within_root(path)
    inside.parent.mkdir(parents=True)
    for file in names.data_files(path):
        _link(file, inside.with_name(file.name))

    def write(name: str, text: str) -> None:
        inside.with_name(name).write_bytes(text.encode())

    base, datatype = names.base_within_root(path).name, path.parent.name
    fields = names.inherited(path, f"{datatype}.json")
    write(f"{base}_{datatype}.json", as_json(fields))
    write(f"{base}_events.json", as_json(names.inherited(path, "events.json")))
    for ending, columns in _COLUMNS.items():
        for file in names.sidecars(path, ending)[-1:]:
            if table := read_tsv(file, columns):
                write(f"{base}_{ending}", as_tsv(table))
    for file in names.position_files(path):
        space = names.entities(file).get("space")
        parts = [base, f"space-{space}"] if space else [base]
        name = "_".join([*parts, file.name.rpartition("_")[2]])
        shutil.copyfile(file, inside.with_name(name))
    for file in path.parent.parent.glob("sub-*_scans.tsv"):
        shutil.copyfile(file, inside.parent.with_name(file.name))
    subject = f"sub-{names.entities(path)['sub']}"
    (view / "participants.tsv").write_bytes(f"participant_id\n{subject}\n".encode())
    return fields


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
