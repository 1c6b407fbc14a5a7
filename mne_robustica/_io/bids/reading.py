"""Open a recording of a BIDS data set, with what its sidecars say.

MNE-BIDS puts lock files beside the sidecars that it reads, and does not merge the
inherited ones. So it is shown a temporary data set of this one recording. Channels and
scalp positions are applied here, as it takes unknown coordinates for the head's, and
its refusals name no row.
"""

import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import mne

from ..._checks.inst import warn
from ..._extras import import_extra
from ..annotations import boundaries, mark_joins, unmarked
from ..edf import read_clock
from ..pauses import EVENTS_KEPT, before_retiming, mark_pauses, retime_annotations
from ..tables import MISSING, Row, as_json, as_tsv, number, read_json, read_tsv
from . import names
from .channels import apply_channels
from .events import TIMES, events_to_annotate, name_channels, read_events
from .positions import apply_positions, read_electrodes
from .timing import onto_samples

# Sound data sets raise these, which would mark every recording as needing a look.
_OF_NO_CONCERN = (
    "Did not find any events.tsv",
    "Did not find any channels.tsv",
    "bids_path has no task",
    "There are channels without locations",
    "Not setting position",
    "HED annotations were detected",  # the tags are then kept in the extras
)
_WITH_BOUNDARIES = (".vhdr", ".set", ".fif", ".edf", ".bdf")  # among their annotations


class SidecarError(ValueError):
    """A refusal that names the sidecar, and needs no more words."""


def import_mne_bids() -> ModuleType:
    """Import MNE-BIDS, or say how to install it."""
    return import_extra("mne_bids", "bids", "A recording in a BIDS data set")


def sidecar_files(path: Path) -> list[Path]:
    """List the sidecars whose change makes a recording's results outdated."""
    files = names.position_files(path)
    for ending in ("channels.tsv", "events.tsv"):
        files += names.sidecars(path, ending)[-1:]
    for ending in (f"{path.parent.name}.json", "events.json", "channels.json"):
        files += names.sidecars(path, ending)
    return files


def recording_fields(path: Path) -> dict[str, Any]:
    """Return what a recording's JSON sidecars say."""
    fields: dict[str, Any] = {}
    key = "PowerLineFrequency"
    for file in names.sidecars(path, f"{path.parent.name}.json"):
        own = read_json(file)
        if own.get(key) is not None:
            what = f"{key} in {file.name}"
            own[key] = hertz = number(str(own[key]), what)
            if not isinstance(hertz, str) and hertz <= 0:
                raise ValueError(f"{what} is {hertz:g}. Make it 50, 60 or {MISSING}.")
        fields |= own
    return fields


def read_bids(
    path: Path, root: Path, load: Callable[[Any], object], view: Path
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Open a recording with its types, bads, line frequency, positions and events.

    ``load`` gets it next. Its samples are read through ``view``, an empty folder.
    """
    inside, clock, told = view / names.within_root(path), read_clock(path), EVENTS_KEPT
    with _of_sidecars():
        fields, events = recording_fields(path), read_events(path)
        # MNE-BIDS cuts trials at their samples, where the table has them.
        is_timed = bool(events) and not (_is_epoched(fields) and "sample" in events[0])
        if is_timed and clock is not None:
            told = onto_samples(events, path, clock)
        _fill_view(path, view, fields, events)
    with _as_at(root, view):
        with before_retiming(clock):
            inst = _open(inside, fields)
        if isinstance(inst, mne.BaseEpochs):
            if is_timed and clock is not None:
                warn(f"The recording was paused. {told}")
        elif clock is not None:
            if not events:
                retime_annotations(inst, path, clock)
            mark_pauses(inst, clock.pauses, told)
        elif events:
            _restore_boundaries(inst, inside)
        with _of_sidecars():
            _apply_tables(inst, path)
        load(inst)
    return inst


def _open(path: Path, fields: dict[str, Any]) -> mne.io.BaseRaw | mne.BaseEpochs:
    mne_bids = import_mne_bids()
    bids_path = mne_bids.get_bids_path_from_fname(path, check=False)
    if not path.suffix:
        bids_path.update(extension=".pdf")
    if path.suffix == ".fif":
        return mne_bids.read_raw_bids(bids_path, {"allow_maxshield": False})
    if _is_epoched(fields):
        return mne_bids.read_epochs_bids(bids_path)
    return mne_bids.read_raw_bids(bids_path)


def _is_epoched(fields: dict[str, Any]) -> bool:
    return fields.get("RecordingType") == "epoched"


def _restore_boundaries(raw: mne.io.BaseRaw, path: Path) -> None:
    """Mark the file's own boundaries, which MNE-BIDS drops if the events lack them."""
    if path.suffix.lower() in _WITH_BOUNDARIES:
        own = boundaries(mne.io.read_raw(path, verbose="error"))
        mark_joins(raw, unmarked(raw, own))


def _apply_tables(inst: mne.io.BaseRaw | mne.BaseEpochs, path: Path) -> None:
    if files := names.sidecars(path, "channels.tsv"):
        apply_channels(inst, files[-1])
        names.inherited(path, "channels.json")  # to refuse it before any work
    else:
        warn("Found no channels.tsv, so the types are those of the recording's file.")
    files = names.position_files(path)
    if files and files[0].suffix.lower() == ".tsv" and path.parent.name != "ieeg":
        apply_positions(inst, files)
    if isinstance(inst, mne.io.BaseRaw):
        name_channels(inst, names.inherited(path, "events.json"))


def _fill_view(
    path: Path, view: Path, fields: dict[str, Any], events: list[Row]
) -> None:
    """Link the samples, and write each sidecar as it applies."""
    inside = view / names.within_root(path)
    inside.parent.mkdir(parents=True)
    for file in names.data_files(path):
        _link(file, inside.with_name(file.name))

    def write(name: str, text: str) -> None:
        inside.with_name(name).write_bytes(text.encode())

    base, datatype = names.base_within_root(path).name, path.parent.name
    write(f"{base}_{datatype}.json", as_json(fields))
    write(f"{base}_events.json", as_json(names.inherited(path, "events.json")))
    if events:
        write(f"{base}_events.tsv", as_tsv(events_to_annotate(events), TIMES))
    for file in names.position_files(path) if datatype == "ieeg" else ():
        space = names.entities(file).get("space")
        start = f"{base}_space-{space}" if space else base
        if file.suffix.lower() == ".json":
            write(f"{start}_coordsystem.json", as_json(read_json(file)))
        else:
            write(f"{start}_electrodes.tsv", as_tsv(read_electrodes(file)))
    for file in path.parent.parent.glob("sub-*_scans.tsv"):
        # It gives only the date, and MNE-BIDS fails if it lacks the recording.
        for row in read_tsv(file, ("filename",), ("acq_time",)):
            row["filename"] = row["filename"].replace("\\", "/")
            if row["filename"] == f"{datatype}/{path.name}":
                inside.parent.with_name(file.name).write_bytes(as_tsv([row]).encode())
    subject = f"sub-{names.entities(path)['sub']}"
    (view / "participants.tsv").write_bytes(f"participant_id\n{subject}\n".encode())


def _link(file: Path, link: Path) -> None:
    try:
        link.symlink_to(file, file.is_dir())
    except OSError:  # Windows allows links only to some users
        if file.is_dir():
            shutil.copytree(file, link, copy_function=shutil.copyfile)
        else:
            shutil.copyfile(file, link)


@contextmanager
def _of_sidecars() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SidecarError(str(error)) from error


@contextmanager
def _as_at(root: Path, view: Path) -> Iterator[None]:
    """Make errors and warnings name the user's files."""

    def reworded(text: Any) -> Any:
        return text.replace(str(view), str(root)) if isinstance(text, str) else text

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except Exception as error:
            error.args = tuple(map(reworded, error.args))
            raise
    for warning in caught:
        text = reworded(str(warning.message))
        if not text.startswith(_OF_NO_CONCERN):
            text = text.partition("The search strings")[0]
            warnings.warn(text, warning.category, stacklevel=2)
