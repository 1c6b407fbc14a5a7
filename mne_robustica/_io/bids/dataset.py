"""The files of a BIDS derivative that belong to no single recording."""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..files import staged, write_text
from ..portable import portable
from ..storable import storable
from ..tables import MISSING, as_json, as_tsv, read_json, read_tsv
from . import names
from .events import read_events
from .positions import read_electrodes
from .writing import SOURCE, source_uri

SOFTWARE = "mne-robustica"
_BIDS_VERSION = "1.10.0"
_NOT_IN_BIDS = (
    *("index.html", "summary.csv", "*_report.html"),
    *("*_ica.fif", "*_components.tsv", "*_epo.fif"),
    *("*_cleaner.npz", "*_repairs.tsv", "*-edited-*"),
    # The schema has no name for changed EEG positions.
    *("*desc-*_electrodes.*", "*desc-*_coordsystem.json"),
)
_README = """\
Results of mne-robustica. dataset_description.json has the version, the options and the
source data set. Open index.html to see which recordings need a look. Beside each
recording's decomposition (*_ica.fif) lies a table of its components (*_components.tsv).
After clean, you can change a label in it, and run the same command again.
"""
REWRITTEN = (names.DESCRIPTION, "participants.tsv", "participants.json")


def source_link(folder: Path) -> str | None:
    """Return the source of a derivative that we wrote, or None for any other folder."""
    try:
        fields = read_json(folder / names.DESCRIPTION)
        is_ours = fields["GeneratedBy"][0]["Name"] == SOFTWARE
        return fields["DatasetLinks"][SOURCE] if is_ours else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def link_to(root: Path, out: Path) -> str:
    """Return a derivative's link to its source, as a relative URI."""
    return quote(os.fsencode(portable(root, out)))


def check_outside(root: Path, out: Path) -> None:
    """Refuse a folder in a data set, other than one below its ``derivatives``."""
    if out.is_relative_to(root) and root / "derivatives" not in out.parents:
        raise ValueError(
            f"{out} is part of the data set, which is never written to. Choose an "
            f"--out elsewhere, or {root / 'derivatives' / SOFTWARE}."
        )


def describe(out: Path, root: Path, runs: list[dict[str, Any]], scratch: Path) -> None:
    """Write the description. ``runs`` has each version with its options."""
    source = _lenient(root / names.DESCRIPTION)
    fields = {
        "Name": f"{source.get('Name') or root.name}, by {SOFTWARE}",
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": SOFTWARE} | run for run in runs],
        "SourceDatasets": [{"URL": source_uri("")}],
        "DatasetLinks": {SOURCE: link_to(root, out)},
    } | {key: source[key] for key in ("License", "HEDVersion") if key in source}
    # What the user has added, such as the authors, stays.
    earlier = _lenient(out / names.DESCRIPTION)
    fields["Name"] = earlier.get("Name", fields["Name"])
    write_text(out / names.DESCRIPTION, as_json(earlier | fields), scratch)
    if not (out / "README").exists():
        write_text(out / "README", _README, scratch)
    ignore = out / ".bidsignore"
    lines = ignore.read_text("utf-8", "replace").splitlines() if ignore.exists() else []
    if absent := [pattern for pattern in _NOT_IN_BIDS if pattern not in lines]:
        write_text(ignore, "\n".join([*lines, *absent, ""]), scratch)


def list_participants(out: Path, root: Path, scratch: Path) -> None:
    """Copy the source's table, or its rows of those who have results, if not all do."""
    table, columns = root / "participants.tsv", root / "participants.json"
    try:
        rows = read_tsv(table, ("participant_id",))
    except (OSError, ValueError):  # the table is optional
        rows = []
    stated = {row["participant_id"]: row for row in rows}
    subjects = sorted(path.name for path in out.glob("sub-*") if path.is_dir())
    if not subjects:
        return
    is_whole = set(subjects) <= stated.keys() <= {*subjects, "sub-emptyroom"}
    if is_whole and _says_the_same(table, as_tsv(rows)):
        _copy(table, out / table.name, scratch)
    else:
        own = [{"participant_id": name} | stated.get(name, {}) for name in subjects]
        write_text(out / table.name, as_tsv(own), scratch)
    fields = _lenient(columns)
    if _says_the_same(columns, as_json(fields)):
        _copy(columns, out / columns.name, scratch)
    elif fields:
        write_text(out / columns.name, as_json(fields), scratch)


def copy_positions(
    recording: Path, out: Path, root: Path, overwrite: bool, scratch: Path
) -> None:
    """Copy the positions, which the recordings of a session share.

    If one of their files has to change, all get ``desc``, so that they still match.
    """
    texts = _position_texts(recording)
    is_copy = all(_says_the_same(file, text) for file, text in texts.items())
    for file, text in texts.items():
        as_raw = out / file.relative_to(root).with_suffix(file.suffix.lower())
        as_changed = as_raw.with_name(names.cleaned_name(as_raw, recording))
        target, other = (as_raw, as_changed) if is_copy else (as_changed, as_raw)
        if other.is_file() and not target.exists():
            other.rename(target)  # of an earlier run, and perhaps edited since
        if target.exists() and not overwrite:
            continue
        if text is None:
            target.unlink(missing_ok=True)
        elif is_copy:
            _copy(file, target, scratch)
        else:
            write_text(target, text, scratch)


def _position_texts(recording: Path) -> dict[Path, str | None]:
    """Return what each file must say in a derivative, or None if it is not needed."""
    texts: dict[Path, str | None] = {}
    for file in names.position_files(recording):
        if file.suffix.lower() == ".json":
            texts[file] = as_json(_with_links(read_json(file), file))
            continue
        rows = [row | {"name": storable(row["name"])} for row in read_electrodes(file)]
        texts[file] = as_tsv(rows, ("name", "x", "y", "z"))
        described = file.with_suffix(".json")
        fields = _lenient(described)
        if "space" in names.entities(file):  # then a derivative must have this field
            fields.setdefault("SpatialReference", MISSING)
        texts[described] = as_json(fields) if fields else None
    return texts


def copy_stimuli(
    recording: Path, out: Path, root: Path, overwrite: bool, scratch: Path
) -> None:
    """Copy the files that a recording's events name, as a data set must have them."""
    for name in {row.get("stim_file", MISSING) for row in read_events(recording)}:
        within = Path("stimuli", name)
        if within.is_absolute() or ".." in within.parts:
            continue
        if (root / within).is_file() and (overwrite or not (out / within).exists()):
            _copy(root / within, out / within, scratch)


def _copy(file: Path, target: Path, scratch: Path) -> None:
    with staged(target.parent, scratch) as folder:
        shutil.copyfile(file, folder / target.name)


def _says_the_same(file: Path, text: str | None) -> bool:
    """Tell whether a file has that content, in a form that BIDS allows."""
    if text is None:
        return True
    with suppress(OSError, ValueError):
        if file.suffix == ".json":
            return bool(json.loads(file.read_text("utf-8")) == json.loads(text))
        if file.suffix == ".tsv":
            return file.read_text("utf-8-sig").splitlines() == text.splitlines()
    return False


def _with_links(fields: dict[str, Any], file: Path) -> dict[str, Any]:
    """Point a coordinate system's images at the source, where they stay."""
    if images := fields.get("IntendedFor"):
        subject = f"sub-{names.entities(file).get('sub')}/"  # where old paths start
        fields["IntendedFor"] = [
            source_uri(subject * (not x.startswith(("bids:", "sub-"))) + x)
            for x in map(str, images if isinstance(images, list) else [images])
        ]
    return fields


def _lenient(path: Path) -> dict[str, Any]:
    """Read a file that no result depends on."""
    try:
        return read_json(path)
    except (OSError, ValueError):
        return {}
