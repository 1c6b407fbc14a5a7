"""NumPy archives from anywhere, read only once their sizes are known to be harmless."""

import math
import zipfile
from typing import IO, Any

import numpy as np

from .._core.samples import Array

# With any other, zipfile inflates past the size that a member declares.
_COMPRESSIONS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED


def declared_sizes(archive: zipfile.ZipFile) -> dict[str, int]:
    """Return the bytes that each member takes in memory. None is unpacked for this."""
    sizes = {}
    for member in archive.infolist():
        if member.compress_type not in _COMPRESSIONS:
            raise zipfile.BadZipFile(f"NumPy did not compress {member.filename}.")
        with archive.open(member) as file:
            sizes[_key(member)] = max(member.file_size, _array_size(file))
    return sizes


def read_arrays(archive: zipfile.ZipFile) -> dict[str, Array]:
    """Return the arrays by name, if their checksums are right and none is a pickle."""
    arrays = {}
    for member in {_key(x): x for x in archive.infolist()}.values():
        with archive.open(member) as file:
            arrays[_key(member)] = np.lib.format.read_array(file, allow_pickle=False)
            if file.read(1):  # the checksum is compared at the member's end
                raise zipfile.BadZipFile(f"{member.filename} holds more than an array.")
    return arrays


def _key(member: zipfile.ZipInfo) -> str:
    return member.filename.removesuffix(".npy")


def _array_size(file: IO[bytes]) -> int:
    if np.lib.format.read_magic(file) != (1, 0):  # later ones allow a header of 4 GiB
        raise zipfile.BadZipFile("A member is not a plain array.")
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    return abs(math.prod(shape)) * max(dtype.itemsize, 1)


def encoded(value: Any, arrays: dict[str, Array]) -> Any:
    """Return plain values in JSON's types. Their arrays are added to ``arrays``.

    What JSON has no type for is an object with one key, such as ``{"array": "3"}`` for
    the member of that name. So is every dictionary.
    """
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        name = str(len(arrays))
        arrays[name] = value
        return {"array": name}
    if isinstance(value, dict):
        return {"fields": {key: encoded(item, arrays) for key, item in value.items()}}
    if isinstance(value, slice):
        return {"slice": encoded([value.start, value.stop, value.step], arrays)}
    items = [encoded(item, arrays) for item in value]
    return {"tuple": items} if isinstance(value, tuple) else items


def decoded(value: Any, arrays: dict[str, Array]) -> Any:
    """Undo ``encoded``. Older files also have dictionaries as pairs, or other tags."""
    if isinstance(value, list):
        return [decoded(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "array":
        return arrays[content]
    if isinstance(content, dict):
        return {key: decoded(item, arrays) for key, item in content.items()}
    items = decoded(content, arrays)
    return (
        slice(*items) if tag == "slice" else {"dict": dict, "tuple": tuple}[tag](items)
    )
