"""Run the detectors, and settle which kind each component is."""

from dataclasses import dataclass

from .components import Evidence, Findings
from .ecg import find_heart
from .eog import SLOW, find_eyes
from .line_noise import find_line
from .muscle import find_muscle

# A component that looks like two kinds belongs to the first of these.
_DETECTORS = {
    "line": find_line,
    "eog": find_eyes,
    "ecg": find_heart,
    "muscle": find_muscle,
}


@dataclass(frozen=True)
class Verdicts:
    """What each detector found, and the one kind of each artifact component."""

    findings: dict[str, Findings]
    kind_of: dict[int, str]

    def components(self, kind: str) -> list[int]:
        """List the components of a kind."""
        return sorted(k for k, own in self.kind_of.items() if own == kind)

    def reason(self, k: int) -> str:
        """Say why a component is of its kind."""
        return self.findings[self.kind_of[k]].reasons[k]

    def reasons(self, kinds: list[str]) -> dict[int, str]:
        """Give the reason for every component of some kinds."""
        return {
            k: self.reason(k) for k in sorted(self.kind_of) if self.kind_of[k] in kinds
        }

    def is_mixed(self, k: int) -> bool:
        """Tell whether a component may hold brain activity too."""
        return k in self.findings[self.kind_of[k]].mixed


def judge(evidence: Evidence) -> Verdicts:
    """Look for every kind, so that one which was not asked for is not mistaken."""
    findings = {kind: detect(evidence) for kind, detect in _DETECTORS.items()}
    kind_of: dict[int, str] = {}
    for kind, found in findings.items():
        kind_of = dict.fromkeys(found.reasons, kind) | kind_of
    # The forehead's muscles twitch with each blink, which does not make them eyes.
    is_fast = evidence.share(0, SLOW) < 0.5
    for k in findings["eog"].mixed & findings["muscle"].reasons.keys():
        if kind_of[k] == "eog" and is_fast[k]:
            kind_of[k] = "muscle"
    return Verdicts(findings, kind_of)
