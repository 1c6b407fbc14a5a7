"""Paths as results record them: relative, so that a study can be moved and shared."""

import hashlib
import mmap
import os
import re
from collections.abc import Iterable
from pathlib import Path

_HOME_PARENTS = "home", "Users"


def portable(path: Path, base: Path) -> str:
    """Return a path as seen from a folder, without the name of any home folder.

    A way that leads into one starts with ``~``, or with a code if it is another user's.
    """
    home = home_of(path)
    if home and not base.is_relative_to(home):
        code = hashlib.sha256(os.fsencode(home.name)).hexdigest()[:4]
        start = "~" if home == _own_home() else f"~{code}"
        return (start / path.relative_to(home)).as_posix()
    if path.drive.lower() != base.drive.lower():  # on Windows, no way leads there
        return path.relative_to(path.anchor).as_posix()
    return Path(os.path.relpath(path, base)).as_posix()


def located(text: str, base: Path) -> Path:
    """Undo ``portable``. Where that cannot be done, no such file will exist."""
    if text.startswith("~/"):
        return _own_home() / text.removeprefix("~/")
    return Path(os.path.normpath(base / text))


def with_portable_paths(message: str, near: Iterable[Path], base: Path) -> str:
    """Rewrite the paths in a message that share a folder with some others."""
    folders = {x for path in near for x in (path, *path.parents) if len(x.parts) > 2}
    for folder in sorted(folders, key=lambda x: len(x.parts), reverse=True):
        # An OSError gives a path with its backslashes doubled.
        forms = "|".join(map(re.escape, (repr(str(folder))[1:-1], str(folder))))
        whole = rf"(?<![\w./~])(?:{forms})(?![\w-])"
        message = portable(folder, base).join(re.split(whole, message))
    return message


def make_parts_portable(folder: Path) -> None:
    """Take a folder's path out of the FIF files that MNE has just split in it.

    Each part names the one before by its whole path. That becomes ``.///name``, which
    is as long, so that no tag of the file moves.
    """
    old = f"{folder.absolute()}{os.sep}".encode("latin1", "xmlcharrefreplace")
    for part in folder.glob("*.fif"):
        with part.open("rb+") as file, mmap.mmap(file.fileno(), 0) as content:
            if (place := content.find(old)) >= 0:
                content[place : place + len(old)] = b".".ljust(len(old), b"/")


def _own_home() -> Path:
    return Path(os.path.expanduser("~")).resolve()  # noqa: PTH111, as Path.home may raise


def home_of(path: Path) -> Path | None:
    """Return the home folder that a path lies in, whichever user's it is."""
    own = _own_home()
    for folder in (path, *path.parents[:-1]):
        if folder == own or folder.parent.name in _HOME_PARENTS:
            return folder
    return None
