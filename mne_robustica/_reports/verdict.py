"""What the log, the report and the review say of one component."""

from typing import NamedTuple

BRAIN = "brain"  # the label of a component that is kept
SPARED = "spared"  # what tables call an artifact that is kept; it acts as BRAIN


class Verdict(NamedTuple):
    """A label, with what the label "brain" leaves unsaid: it only means "keep"."""

    label: str  # as in ``cleaner.labels``
    proposed: str  # the cleaner's own
    found: str  # what the fit took it for, whether or not that is to be removed
    grounds: str  # of the fit
    evidence: float  # as a multiple of what a removal needs by default

    @property
    def is_kept(self) -> bool:
        """Whether its label leaves it in the data."""
        return self.label == BRAIN

    @property
    def is_users(self) -> bool:
        """Whether the user changed its label."""
        return self.label != self.proposed

    @property
    def is_spared(self) -> bool:
        """Whether it is an artifact that the cleaner itself leaves in."""
        return self._was_spared and not self.is_users

    @property
    def proposal(self) -> str:
        """What the cleaner calls it."""
        return f"{self.found}, spared" if self._was_spared else self.proposed

    @property
    def name(self) -> str:
        """What it is called, once the user has had their say."""
        return self.label if self.is_users else self.proposal

    @property
    def cells(self) -> dict[str, str]:
        """Its label and the cleaner's own, as tables give them."""
        proposed = SPARED if self._was_spared else self.proposed
        return {
            "label": self.label if self.is_users else proposed,
            "proposed": proposed,
        }

    @property
    def reason(self) -> str:
        """Why it is called so."""
        if self.is_users:
            return f"labelled by the user; it was {self.proposal} ({self.grounds})"
        return self.grounds

    @property
    def _was_spared(self) -> bool:
        """Whether the cleaner proposed to keep an artifact, whatever the user did."""
        return self.proposed == BRAIN != self.found
