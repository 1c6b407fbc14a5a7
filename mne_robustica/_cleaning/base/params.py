"""The options of a cleaning, once they are checked."""

from dataclasses import dataclass
from typing import Any

BRAIN = "brain"  # the label of a component that is kept
# The kinds of artifact that have no component: bad channels; movements and pops.
CHANNEL, BURST = "channel", "burst"
MUCH_BRAIN = 0.14  # of the brain's amplitude; more is not removed without a warning


@dataclass(frozen=True)
class Params:
    """The arguments of ``ArtifactCleaner``, which documents them, as plain values."""

    kinds: list[str]
    mode: str
    picks: Any
    line_freq: float | list[float] | None
    n_components: int | float | None
    min_evidence: float

    @property
    def is_targeted(self) -> bool:
        """Whether artifacts are removed only at their own times and frequencies."""
        return self.mode == "targeted"
