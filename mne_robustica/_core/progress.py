"""Tell the caller which share of a fit is done."""

from collections.abc import Callable

Progress = Callable[[float], None]


def stage(progress: Progress, begins: float, ends: float) -> Progress:
    """Let a step report its own share, as a part of the whole."""
    return lambda share: progress(begins + (ends - begins) * share)
