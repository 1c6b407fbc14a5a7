"""A cleaner's file: a NumPy archive of arrays, with a JSON header that ties them up.

The member ``header`` holds the format's name and version, the labels, the bad channels,
and the fit as ``schema.py`` lays it out. The file names no class and holds no pickle.
"""

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from mne.utils import logger

from .._checks.data import TooLargeError, check_rate, listed
from .._core.samples import Array
from .._io.archives import declared_sizes, decoded, encoded, read_arrays
from .._io.files import check_target, staged
from .kinds import KINDS
from .model import Model
from .options import check_labels
from .parts import Decisions
from .schema import FORMAT_VERSION, as_document, from_document, migrated

FORMAT_NAME = "mne-robustica cleaner"
_ZIP_SIGNATURE = b"PK"
# Bytes, once unpacked. A cleaner of the most channels that can be fitted takes half of
# the first, and an eighth of the second.
_MOST_BYTES, _MOST_HEADER_BYTES = 2**30, 2**25
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write(decisions: Decisions, fname: str | os.PathLike[str], overwrite: bool) -> None:
    """Save a cleaner, leaving any old file whole until the new one is."""
    if Path(fname).suffix != ".npz":
        raise ValueError(f"The name of {fname} must end in .npz, as in -cleaner.npz.")
    fit, labels, bads = decisions
    target = check_target(fname, overwrite)
    arrays: dict[str, Any] = {}
    header = {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "labels": labels,
        "bads": bads,
        "model": encoded(as_document(fit), arrays),
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    _check_sizes({name: array.nbytes for name, array in arrays.items()}, fname)
    logger.info(f"Writing the cleaner to {target}")
    with staged(target.parent) as scratch, (scratch / target.name).open("wb") as file:
        np.savez_compressed(file, **arrays)


def read(fname: str | os.PathLike[str]) -> Decisions:
    """Return a file's fit, labels and bad channels."""
    damaged = ValueError(
        f"{fname} is damaged or incomplete. Copy it again from its source, or fit and "
        "save the cleaner again."
    )
    with Path(fname).expanduser().open("rb") as file:
        try:
            header, arrays = _read_archive(file, fname)
        except TooLargeError:
            raise
        except _DAMAGE as error:
            raise damaged from error
    if not isinstance(header, dict) or header.get("format") != FORMAT_NAME:
        raise ValueError(
            f"{fname} is not a cleaner's file. Give one that ArtifactCleaner.save "
            "wrote. An ICA file opens with read_ica."
        )
    version = header.get("format_version")
    if not isinstance(version, int):
        raise damaged
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{fname} has format version {version}, from a newer mne-robustica; this "
            f"one reads up to version {FORMAT_VERSION}. Upgrade mne-robustica."
        )
    try:
        fit = from_document(migrated(decoded(header["model"], arrays), version))
        check_rate(fit.info["sfreq"])
        for model in fit.models:
            _check_findings(model)
        if not (unknown := [x for x in fit.models[0].findings if x not in KINDS]):
            labels = check_labels(header["labels"], len(fit.labelling.proposed))
            return Decisions(fit, labels, list(header["bads"]))
    except _DAMAGE as error:
        raise damaged from error
    raise ValueError(
        f"{fname} has kinds of artifact from a newer mne-robustica: {listed(unknown)}. "
        "Upgrade mne-robustica."
    )


def _check_findings(model: Model) -> None:
    """Fail now, and not in a cleaning, if a kind lacks what it has stored."""
    for name, kind in KINDS.items():
        is_known = name in model.findings or name in model.params.kinds
        if is_known and {*kind.array_names} - {*model.findings[name].arrays}:
            raise KeyError(name)


def _read_archive(file: Any, fname: Any) -> tuple[Any, dict[str, Array]]:
    """Return the header, or None for a file of another kind, and the arrays."""
    if not _ZIP_SIGNATURE.startswith(file.read(len(_ZIP_SIGNATURE))):
        return None, {}
    with zipfile.ZipFile(file) as archive:
        if "header.npy" not in archive.namelist():
            return None, {}
        _check_sizes(declared_sizes(archive), fname)
        arrays = read_arrays(archive)
    try:
        return json.loads(arrays["header"].tobytes()), arrays
    except ValueError:
        return None, {}


def _check_sizes(sizes: dict[str, int], fname: Any) -> None:
    total = sum(sizes.values())
    if total > _MOST_BYTES or sizes["header"] > _MOST_HEADER_BYTES:
        raise TooLargeError(
            f"{fname} would take {total >> 20:,} MiB once unpacked. The limit for a "
            f"cleaner's file is {_MOST_BYTES >> 20:,} MiB, of which "
            f"{_MOST_HEADER_BYTES >> 20} for its header. If it is a copy, it is "
            "damaged. Otherwise fit again, on fewer channels or at a lower rate."
        )
