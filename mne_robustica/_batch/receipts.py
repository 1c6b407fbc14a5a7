"""Receipts: the folder ``.mne-robustica`` has one JSON file for each job.

Format 4 has ``format_version`` and the fields of ``Job``, with every path relative.
Only the process that was started from the command line writes them. Format 3 lacks
``runs`` and ``decisions``, which are empty unless a session has one fit. ``_migrated``
knows how the earlier formats differ.
"""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from .._cleaning.cleaner import read_cleaner
from .._ica.loading import read_ica
from .._io.bids import names as bids_names
from .._io.bids.reading import sidecar_files
from .._io.files import write_text
from .._io.portable import located, portable
from .components import fit_id
from .destination import CLEANER, ICA, STATE_FOLDER, Destination
from .fingerprints import added, changed, fingerprints
from .job import Job

FORMAT_VERSION = 4
# What clean did before it had these options.
_IMPLIED = {
    "mode": "components",
    "kinds": ["ecg", "eog", "line", "muscle"],
    "n_components": None,
    "picks": None,
    "line_freq": None,
    "min_evidence": 1.0,
    "fit_per": "run",
}


def read_receipts(destination: Destination) -> list[Job]:
    """Return what an output folder has seen, with each input where it should be."""
    files = sorted((destination.out / STATE_FOLDER).glob("*.json"))
    return [_read(file, destination) for file in files]


def receipt_of(job: Job, destination: Destination) -> Path:
    """Return the path of a job's receipt."""
    return destination.out / STATE_FOLDER / f"{job.name}.json"


def write_receipt(job: Job, destination: Destination) -> None:
    """Store a job, unless its receipt says the same already."""
    fields = {"format_version": FORMAT_VERSION} | asdict(destination.as_recorded(job))
    file = receipt_of(job, destination)
    text = json.dumps(fields, indent=1)
    if not (file.is_file() and file.read_bytes() == text.encode()):
        write_text(file, text)


def _read(file: Path, destination: Destination) -> Job:
    try:
        fields: dict[str, Any] = json.loads(file.read_text(encoding="ascii"))
        version = fields.pop("format_version")
        if version <= FORMAT_VERSION:
            job = replace(Job(**fields), name=file.stem)
            if job.command == "clean":
                job = replace(job, options=_IMPLIED | job.options)
            if version < 3:
                return _migrated(job, destination)
            return replace(job, input=str(located(job.input, destination.study)))
    except (ValueError, TypeError, KeyError, AttributeError):
        raise ValueError(
            f"The receipt {file} is damaged. Delete it, and pass --overwrite."
        ) from None
    raise ValueError(
        f"{file} has format version {version}, from a newer mne-robustica. Upgrade, "
        "or choose another --out."
    )


def _migrated(job: Job, destination: Destination) -> Job:
    """Bring format 1 or 2 up to date. Both have absolute paths, and no ``fit``.

    Format 1 also has no ``versions``.
    """
    path = Path(job.input)
    inputs = {
        portable(path.parent / name, path.parent): was
        for name, was in job.inputs.items()
    }
    if destination.source is not None:
        path = destination.source / bids_names.within_root(path)
    if inputs and bids_names.root_of(path) and "MNE-BIDS" not in job.versions:
        # Fewer kinds of sidecar were listed. Those older than the results are not new.
        written = min((was["stamp"][1] for was in job.outputs.values()), default=0)
        unlisted = added(inputs, sidecar_files(path), path.parent)
        old = [x for x in unlisted if x.is_file() and x.lstat().st_ctime_ns <= written]
        inputs |= fingerprints(old, path.parent)
    job = replace(job, input=str(path), inputs=inputs)
    if "user_labels" in job.results:  # then a cleaner was saved
        job = replace(job, fit=_saved_fit(job, destination))
    return job


def _saved_fit(job: Job, destination: Destination) -> str:
    """Name a job's decomposition, from a file that is still as the job wrote it."""
    for ending in (CLEANER, ICA):
        name = destination.file(job, ending)
        if name not in job.outputs or changed(
            {name: job.outputs[name]}, destination.out
        ):
            continue
        with suppress(OSError, ValueError):
            if ending == CLEANER:
                return fit_id(read_cleaner(destination.out / name).ica_)
            return fit_id(read_ica(destination.out / name, verbose="error"))
    return "unknown"
