"""MNE's log level, for the ``verbose`` argument, and progress bars that follow it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from mne.utils import ProgressBar, use_log_level


def log_level(verbose: bool | str | int | None) -> AbstractContextManager[object]:
    """Keep the current level for None, which MNE 1.9 would reset to its default."""
    return nullcontext() if verbose is None else use_log_level(verbose)


@contextmanager
def progress_bar(title: str, shown: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function to tell which share of the work is done."""
    if not shown:
        yield lambda share: None
        return
    # Iterating is the one public way to close the bar without a helper thread.
    ticks = iter(ProgressBar(range(100), mesg=title))
    done = 0

    def advance(share: float) -> None:
        nonlocal done
        for _ in range(done, min(round(100 * share), 100)):
            next(ticks)
            done += 1

    yield advance
    for _ in ticks:
        pass
