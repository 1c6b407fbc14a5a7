"""Find the gaps in a stream's time stamps, and tell them from jitter.

A loss of samples makes all later stamps late for good. Jitter makes some stamps late,
and the next ones catch up. So the jitter is measured from the catching up alone, which
no gap adds to.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from ..._core.samples import Array

_RATE_ERROR = 0.03  # share of the nominal rate: 256 Hz declared as 250 Hz is within it
_IRREGULAR = 0.01  # sampling periods, by which a step differs at the edge of a packet
_SHORTEST_GAP = 0.5  # sampling periods beyond the usual step, as one lost sample adds 1
# A stamp may be later than any before it by this many times the jitter, as delays have
# a long tail, but by no more than so many seconds.
_MARGIN, _WIDEST_MARGIN = 2.0, 0.25
_HALF_LIFE = 60.0  # seconds, in which the largest jitter is half forgotten
_LONGEST_PACKET = 1.0  # seconds; no packet is longer, and none is held up for longer
_PACKETS_TO_LEARN = (
    20  # whose edges show the jitter; until then the widest margin holds
)
_LONGEST_WAIT = 0.5  # seconds after a jump, in which a catching up would have begun
# Packets that were held up arrive at once. So their stamps gain most of their duration,
# and at least this share of it beyond the known jitter.
_CATCHING_UP = 0.2


class Verdict(Enum):
    """What is known of a jump. A suspicion is followed by one of the other two."""

    SUSPECTED = auto()
    GAP = auto()
    JITTER = auto()


class Jump(NamedTuple):
    """Samples count from the start of the present chunk, and can lie before it."""

    verdict: Verdict
    known_at: int  # the sample whose stamp gave the verdict
    first: int  # the sample after the jump
    stamps: tuple[float, float]  # on either side of the jump


@dataclass
class _Suspect:
    stamps: tuple[float, float]
    excess: float  # seconds beyond one sampling period
    jitter: float  # as it was known then
    age: int = 0  # samples since


class GapFinder:
    """Judges each jump by the stamps before it, and by ``n_ahead`` from it on."""

    def __init__(self, sfreq: float, n_ahead: int) -> None:
        self.period = 1 / sfreq
        self.n_ahead = min(n_ahead, round(_LONGEST_WAIT * sfreq))
        self.decay = 0.5 ** (self.period / _HALF_LIFE)
        self.suspect: _Suspect | None = None
        self.last = math.nan
        # All in seconds: the last two steps beyond a period, what the stamps have just
        # caught up, the most that they have lately, and the age of the present packet.
        self.excesses = (0.0, 0.0)
        self.caught_up = self.jitter = self.in_packet = 0.0
        self.n_to_learn = _PACKETS_TO_LEARN

    def __call__(self, timestamps: Array) -> list[Jump]:
        """Take the next stamps, and return what they show, in order."""
        jumps = []
        for k, stamp in enumerate(timestamps.tolist()):
            excess = stamp - self.last - self.period
            if not math.isfinite(excess):
                excess = 0.0
            if self.suspect:
                self.suspect.age += 1
            if excess > self._tolerance() or excess < -_LONGEST_PACKET:
                if self.suspect:
                    jumps.append(self._settle(self.suspect, k))
                self.suspect = _Suspect((self.last, stamp), excess, self.jitter)
                jumps.append(Jump(Verdict.SUSPECTED, k, k, self.suspect.stamps))
            self._learn(excess)
            if self.suspect and self.suspect.age + 1 >= self.n_ahead:
                jumps.append(self._settle(self.suspect, k))
            self.last = stamp
        return jumps

    def _tolerance(self) -> float:
        """Return the seconds by which the next stamp can be late without a gap."""
        margin = min(_MARGIN * self.jitter, _WIDEST_MARGIN)
        if self.n_to_learn > 0:
            margin = _WIDEST_MARGIN
        # A wrong rate shows at every step. But if a packet's stamps are counted back
        # from its last one at the nominal rate, it shows at the packet's edge alone.
        usual = max(min(self.excesses), 0.0)
        drift = _RATE_ERROR * self.in_packet if self.in_packet < _LONGEST_PACKET else 0
        least = usual + drift + _SHORTEST_GAP * self.period
        return least + self.jitter + margin

    def _learn(self, excess: float) -> None:
        self.excesses = self.excesses[1], min(excess, _WIDEST_MARGIN)
        caught_up = self.caught_up - excess - _RATE_ERROR * self.period
        if excess < -_LONGEST_PACKET:  # the clock was set back
            caught_up = 0.0
        self.caught_up = min(max(caught_up, 0.0), _LONGEST_PACKET)
        self.jitter = max(self.decay * self.jitter, self.caught_up)
        self.in_packet += self.period
        if abs(excess) > _IRREGULAR * self.period:
            self.in_packet = 0.0
            self.n_to_learn = max(self.n_to_learn - 1, 0)
        elif self.in_packet >= _LONGEST_PACKET:  # the stamps are exact
            self.n_to_learn = 0

    def _settle(self, suspect: _Suspect, now: int) -> Jump:
        """Take a jump for a hold-up, if the stamps have since begun to catch up."""
        gained = self.jitter - suspect.jitter
        needed = min(suspect.excess / 2, _CATCHING_UP * suspect.age * self.period)
        is_held_up = 0 < suspect.excess < _LONGEST_PACKET and gained > needed
        self.suspect = None
        verdict = Verdict.JITTER if is_held_up else Verdict.GAP
        return Jump(verdict, now, now - suspect.age, suspect.stamps)
