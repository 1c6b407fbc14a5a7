"""A cleaner's file: a NumPy archive of arrays, with a JSON header that ties them up.

In format 1 the member ``header`` holds the format's name and version, the labels, the
bad channels and the fields of ``Model``. What JSON has no type for is an object with
one key, such as ``{"array": "3"}`` for the member of that name. The file names no
class and holds no pickle. Of the recording's info it keeps what describes the sensors,
and nothing about the subject or the date.

A new field of ``Model`` needs a step in ``_migrated``, so that older files still open,
and a new format version, so that an older package refuses the file in plain words.
"""

import dataclasses
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any, get_args, get_type_hints

import mne
import numpy as np
from mne.utils import logger

from .._checks.data import TooLargeError, check_rate
from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._io.archives import declared_sizes, read_arrays
from .._io.files import check_target, staged
from .._io.privacy import SENSOR_KEYS, sensor_info
from .model import Decisions, Model
from .options import check_labels

FORMAT_NAME = "mne-robustica cleaner"
FORMAT_VERSION = 1
# Besides its fitted attributes, whose names end in an underscore.
_ICA_STATE = ("n_components", "fit_params", "info", "ch_names", "current_fit")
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


def write(
    decisions: Decisions,
    fname: str | os.PathLike[str],
    overwrite: bool,
) -> None:
    """Save a cleaner, leaving any old file whole until the new one is."""
    if Path(fname).suffix != ".npz":
        raise ValueError(f"The name of {fname} must end in .npz, as in -cleaner.npz.")
    model, labels, bads = decisions
    target = check_target(fname, overwrite)
    arrays: dict[str, Any] = {}
    header = {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "labels": labels,
        "bads": bads,
        "model": _encode(model, arrays),
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    _check_sizes({name: array.nbytes for name, array in arrays.items()}, fname)
    logger.info(f"Writing the cleaner to {target}")
    with staged(target.parent) as scratch, (scratch / target.name).open("wb") as file:
        np.savez_compressed(file, **arrays)


def read(fname: str | os.PathLike[str]) -> tuple[Model, list[str], list[str]]:
    """Return a file's model, labels and bad channels."""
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
        model = _decode(_migrated(header["model"]), Model, arrays)
        check_rate(model.info["sfreq"])
        labels = check_labels(header["labels"], len(model.proposed))
        return model, labels, list(header["bads"])
    except _DAMAGE as error:
        raise damaged from error


def _migrated(model: dict[str, Any]) -> dict[str, Any]:
    """Give a stored model the fields that an older file lacks."""
    fields = model["fields"]
    if "recorded" not in fields:
        channels = (dict(x["dict"]) for x in fields["info"]["info"]["chs"])
        fields["recorded"] = [channel["ch_name"] for channel in channels]
    return model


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


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    """Return a value in JSON's types. Its arrays are added to ``arrays``."""

    def each(items: Any) -> list[Any]:
        return [_encode(item, arrays) for item in items]

    def named(items: dict[str, Any]) -> dict[str, Any]:
        return dict(zip(items, each(items.values()), strict=True))

    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        name = str(len(arrays))
        arrays[name] = value
        return {"array": name}
    if dataclasses.is_dataclass(value):
        fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
        return {"fields": named(fields)}
    if isinstance(value, RobustICA):
        return {"ica": named(_ica_state(value))}
    if isinstance(value, mne.Info):
        return {"info": named({key: value[key] for key in SENSOR_KEYS})}
    if isinstance(value, dict):
        return {"dict": [each(pair) for pair in value.items()]}
    if isinstance(value, slice):
        return {"slice": each((value.start, value.stop, value.step))}
    if isinstance(value, tuple):
        return {"tuple": each(value)}
    return each(value)  # a list, or picks of any other kind


def _decode(value: Any, hint: Any, arrays: dict[str, Array]) -> Any:
    """Undo ``_encode``. The class of a dataclass comes from its field's annotation."""
    if isinstance(value, list):
        return [_decode(item, hint, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return arrays[content]
    if kind == "fields":
        (cls,) = _dataclasses_in(hint)
        hints = get_type_hints(cls)
        return cls(**{k: _decode(v, hints[k], arrays) for k, v in content.items()})
    if kind in ("ica", "info"):
        state = {k: _decode(v, None, arrays) for k, v in content.items()}
        return _restore_ica(state) if kind == "ica" else _restore_info(state)
    items = _decode(content, hint, arrays)
    return (
        slice(*items)
        if kind == "slice"
        else {"dict": dict, "tuple": tuple}[kind](items)
    )


def _dataclasses_in(hint: Any) -> set[Any]:
    if dataclasses.is_dataclass(hint):
        return {hint}
    return {cls for part in get_args(hint) for cls in _dataclasses_in(part)}


def _ica_state(ica: RobustICA) -> dict[str, Any]:
    """Return what a fit has set. An ICA file would round it, and refuse some names."""
    state = {k: v for k, v in vars(ica).items() if k in _ICA_STATE or k.endswith("_")}
    if any(map(callable, (state["reject_"] or {}).values())):
        state["reject_"] = None  # functions cannot be stored, and only plots use this
    return state


def _restore_ica(state: dict[str, Any]) -> RobustICA:
    ica = RobustICA(state.pop("n_components"), fit_params=state.pop("fit_params"))
    ica.__dict__.update(state)
    ica._name_components()
    return ica


def _restore_info(state: dict[str, Any]) -> mne.Info:
    state["projs"] = [mne.Projection(**fields) for fields in state["projs"]]
    if (to_head := state["dev_head_t"]) is not None:
        state["dev_head_t"] = mne.Transform(
            to_head["from"], to_head["to"], to_head["trans"]
        )
    return sensor_info(state)
