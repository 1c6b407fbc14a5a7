"""The kinds of artifact that have components. ``kind.py`` says how to write one."""

from ..._reports.labels import Words
from .eyes import Eyes
from .heart import Heart
from .kind import Kind
from .line_noise import LineNoise
from .muscle import Muscle

# By name, in the order in which users see them.
KINDS: dict[str, type[Kind]] = {
    Eyes.name: Eyes,
    Heart.name: Heart,
    Muscle.name: Muscle,
    LineNoise.name: LineNoise,
}


def kind_words() -> dict[str, Words]:
    """Return what the reports call each kind."""
    return {name: kind.words for name, kind in KINDS.items()}
