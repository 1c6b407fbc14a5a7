"""What the names in a BIDS data set say: its recordings, and their sidecars."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..._checks.data import listed
from ..tables import read_json

DESCRIPTION = "dataset_description.json"
# A BTi recording is a folder, which ends in .pdf or in nothing.
_RECORDING = re.compile(
    r"(?P<entities>sub-[^_]+(_[a-z]+-[^_]+)*)_(?P<datatype>eeg|meg|ieeg)"
    r"(?i:\.(vhdr|edf|bdf|set|cdt|fif|ds|con|sqd|mefd|raw|kdf|pdf))?"
)
_SPLIT = re.compile(r"_split-\d+")


def is_root(path: Path) -> bool:
    """Tell whether a folder is a data set."""
    return (path / DESCRIPTION).is_file()


def root_of(path: Path) -> Path | None:
    """Return the data set of which a path is a recording, if there is one."""
    match = _RECORDING.fullmatch(path.name)
    if match is None or match["datatype"] != path.parent.name:
        return None
    subject = _subject_folder(path)
    is_inside = subject.name == f"sub-{entities(path)['sub']}"
    return subject.parent if is_inside and is_root(subject.parent) else None


def entities(path: Path) -> dict[str, str]:
    """Return the labels in a name, as in ``{"sub": "01", "task": "rest"}``."""
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key: label for key, _, label in pairs}


def within_root(path: Path) -> Path:
    """Return a recording's path as seen from its data set."""
    return path.relative_to(_subject_folder(path).parent)


def base_within_root(path: Path) -> Path:
    """Return that path without the split, the suffix and the ending."""
    return within_root(path).with_name(_SPLIT.sub("", path.name.rpartition("_")[0]))


def session_of(path: Path) -> Path:
    """Return a name for all recordings of one type in a recording's session.

    It has the form of a recording's path, and no such file exists.
    """
    own = entities(path)
    labels = [f"{key}-{own[key]}" for key in ("sub", "ses") if key in own]
    return path.with_name("_".join([*labels, "desc-session", path.parent.name]))


def without_split(name: str) -> str:
    """Return the name that all parts of a split file share."""
    return _SPLIT.sub("", name)


def cleaned_name(file: Path, recording: Path) -> str:
    """Return what a recording, or a sidecar of it, is called after cleaning.

    Only an identical copy may have a name that raw data can have. ``desc`` is for
    derivatives alone, and comes last.
    """
    *labels, ending = without_split(file.name).split("_")
    kept = [label for label in labels if not label.startswith("desc-")]
    return "_".join([*kept, f"desc-{entities(recording).get('desc', '')}clean", ending])


def find_recordings(
    root: Path, subjects: Sequence[str] | None, tasks: Sequence[str] | None
) -> list[Path]:
    """List the chosen EEG and MEG recordings, a split one by its first part."""
    first: dict[tuple[Path, str], Path] = {}
    for pattern in ("sub-*/[em]eg/sub-*", "sub-*/ses-*/[em]eg/sub-*"):
        for path in sorted(root.glob(pattern)):
            if root_of(path) and entities(path).get("acq") != "crosstalk":
                first.setdefault((path.parent, _SPLIT.sub("", path.name)), path)
    found = sorted(first.values())
    if not subjects:  # an empty room has nobody's artifacts
        found = [path for path in found if entities(path)["sub"] != "emptyroom"]
    if not found:
        raise ValueError(
            f"{root} has no EEG or MEG recording. They are looked for as "
            "sub-01/eeg/sub-01_task-rest_eeg.edf, with or without a session."
        )
    return _chosen(_chosen(found, "sub", "subject", subjects), "task", "task", tasks)


def data_files(path: Path) -> list[Path]:
    """List the files and folders that hold a recording's samples and header."""
    own = _SPLIT.sub("", path.name).partition(".")[0]
    return sorted(
        file
        for file in path.parent.iterdir()
        if _SPLIT.sub("", file.name).partition(".")[0] == own
        and file.suffix.lower() not in (".json", ".lock")
    )


def sidecars(path: Path, ending: str) -> list[Path]:
    """List the files such as ``events.tsv`` that apply, from general to specific."""
    own = entities(path).items()
    return [file for file in _above(path, ending) if entities(file).items() <= own]


def position_files(path: Path) -> list[Path]:
    """Return the electrodes' table, if any, and the systems' files that go with it.

    Their ``space`` is not the recording's. Nor need their ``acq`` be, which can name
    the device that measured them.
    """
    own = entities(path)
    others = {entities(x).get("acq") for x in path.parent.iterdir() if root_of(x)}

    def applies(file: Path, labels: dict[str, str]) -> bool:
        return all(
            labels.get(key) == label
            or key == "space"
            or (key == "acq" and label not in others)
            for key, label in entities(file).items()
        )

    def rank(file: Path) -> tuple[bool, bool]:
        labels = entities(file)
        is_own = labels.get("acq") in (None, own.get("acq"))
        return is_own, labels.get("space") == "CapTrak"  # which is fixed to the head

    tables = [file for file in _above(path, "electrodes.tsv") if applies(file, own)]
    systems = [file for file in _above(path, "coordsystem.json") if applies(file, own)]
    if not tables:
        return [file for file in systems if rank(file)[0]][-1:]
    table = sorted(tables, key=rank)[-1]
    for key in ("space", "acq"):
        label = entities(table).get(key, own.get(key))
        fitting = [x for x in systems if entities(x).get(key) in (None, label)]
        systems = fitting if fitting or label else systems[-1:]
    return [table, *systems]


def inherited(path: Path, ending: str) -> dict[str, Any]:
    """Merge the JSON sidecars that apply."""
    files = sidecars(path, ending)
    return {key: value for file in files for key, value in read_json(file).items()}


def _above(path: Path, ending: str) -> list[Path]:
    """List such files from the root down to a recording, the general ones first."""
    pattern = "".join(f"[{c}{c.upper()}]" for c in ending)
    found = []
    for folder in path.parents[: len(within_root(path).parts)][::-1]:
        files = [*folder.glob(pattern), *sorted(folder.glob(f"*_{pattern}"))]
        found += sorted(files, key=lambda file: len(entities(file)))
    return found


def _subject_folder(path: Path) -> Path:
    folder = path.parent.parent
    return folder.parent if folder.name.startswith("ses-") else folder


def _chosen(
    paths: list[Path], key: str, word: str, wishes: Sequence[str] | None
) -> list[Path]:
    if not wishes:
        return paths
    words = (word.strip() for wish in wishes for word in wish.split(","))
    labels = {label.removeprefix(f"{key}-") for label in words if label}
    present = {entities(path).get(key, "") for path in paths}
    if not labels or labels - present:
        raise ValueError(
            f"No recording has the {word} {listed(sorted(labels - present))}. Choose "
            f"among: {listed(sorted(present - {''})) or 'none'}."
        )
    return [path for path in paths if entities(path).get(key) in labels]
