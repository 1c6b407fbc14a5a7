"""One recording's work, and what came of it."""

from dataclasses import dataclass, field, replace
from typing import Any

from .fingerprints import Fingerprints


@dataclass(frozen=True)
class Job:
    """What to do with one input, and what came of it. Stored as its receipt.

    Until it is done, ``results``, ``outputs`` and ``fit`` are those of the run before.
    """

    input: str
    name: str
    command: str
    options: dict[str, Any]
    status: str = "pending"  # or "done", "failed", "changed"
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)
    inputs: Fingerprints = field(default_factory=dict)
    outputs: Fingerprints = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)  # where it ran
    fit: str = ""  # names the decomposition of the saved cleaner, if there is one
    # With one fit for a session, that has a job too. It names the files of its runs.
    # Those that were fitted are in its results, as "fitted".
    runs: list[str] = field(default_factory=list)
    decisions: str = ""  # names the session's fit with its labels and bad channels

    @property
    def is_session(self) -> bool:
        """Whether this is the fit of a session, and not the work on one recording."""
        return bool(self.runs)

    @property
    def shares_fit(self) -> bool:
        """Whether this is a run that is cleaned by its session's fit."""
        return self.options.get("fit_per") == "session" and not self.is_session

    @property
    def keeps_fit(self) -> bool:
        """Whether the saved cleaner is of this input and these options."""
        return bool(self.inputs and self.fit)

    def failed(self, cause: BaseException | str) -> "Job":
        """Record a failure in one line."""
        return replace(self, status="failed", message=one_line(cause))


def one_line(cause: BaseException | Warning | str) -> str:
    """Word an error, with its type only where the text may not stand alone."""
    text = " ".join(str(cause).split())
    if isinstance(cause, MemoryError):
        return "Out of memory. Run fewer jobs at once, or crop the recording."
    if isinstance(
        cause, str | Warning | ValueError | TypeError | OSError | ImportError
    ):
        return text or type(cause).__name__
    return f"{type(cause).__name__}: {text}"
