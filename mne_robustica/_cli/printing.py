"""Lines for a log file, and a progress bar for a terminal."""

import sys

from tqdm import tqdm


def say(line: str) -> None:
    """Print above any progress bar."""
    tqdm.write(printable(line), sys.stdout)
    sys.stdout.flush()


def complain(line: str) -> None:
    """Print a problem."""
    tqdm.write(printable(line), sys.stderr)


def progress_bar(total: int, unit: str = "file") -> tqdm:
    """Return a bar that shows only on a terminal."""
    return tqdm(total=total, unit=unit, disable=None if total else True, leave=False)


def printable(line: str) -> str:
    """Keep a file's name from breaking the line, or steering the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
