"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def staged(folder: Path, within: Path | None = None) -> Iterator[Path]:
    """Return a scratch folder whose files move into ``folder`` if nothing fails.

    Files keep their names, which MNE checks, and which link a split recording.
    """
    # Not by tempfile: on Windows its folders are for their owner alone, and a file
    # keeps those permissions when it moves. A plain folder inherits its parent's.
    scratch = (within or folder) / f".partial-{secrets.token_hex(4)}"
    scratch.mkdir()
    try:
        yield scratch
        written = sorted(scratch.iterdir())
        for path in written:
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        folder.mkdir(parents=True, exist_ok=True)
        for path in written:
            if (folder / path.name).is_file():
                shutil.copymode(folder / path.name, path)
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: Path, text: str, within: Path | None = None) -> None:
    """Write UTF-8 as given, escaping the bytes of a file's name that are not text."""
    with staged(path.parent, within) as scratch:
        (scratch / path.name).write_bytes(text.encode(errors="backslashreplace"))


@contextmanager
def exclusive(lock: Path) -> Iterator[None]:
    """Hold a lock that ends with this process, or refuse if another has it."""
    import filelock

    try:
        try:
            held = filelock.FileLock(lock).acquire(timeout=0)
        except filelock.Timeout:
            raise
        except OSError:  # some cluster file systems have no locks, so a file stands in
            held = filelock.SoftFileLock(lock.with_suffix(".pid")).acquire(timeout=0)
    except filelock.Timeout as error:
        raise OSError(
            f"Another run is writing to {lock.parents[1]}. Wait for it, or choose "
            "another folder. If none is running, one was killed on a file system "
            f"without locks: delete {error.lock_file}, and run the command again."
        ) from None
    with held:
        yield


def check_target(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Refuse to replace a file unasked, or to write into a missing folder."""
    target = Path(path).expanduser().resolve()
    if target.exists() and not overwrite:
        raise FileExistsError(f"{target} exists. Pass overwrite=True to replace it.")
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"The folder {target.parent} does not exist. Create it."
        )
    return target
