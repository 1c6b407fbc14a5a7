"""Which of the streams in reach is the user's amplifier, at first and after a loss.

A name and a source ID need not be unique: OpenBCI's GUI gives all amplifiers the same.
Only a UID is, and it changes whenever the stream is started again.
"""

import shlex
from typing import Any, NamedTuple, Self

from .description import decoded


class Identity(NamedTuple):
    """What tells streams apart. In a user's choice, None stands for any."""

    name: str
    source_id: str | None = None
    host: str | None = None
    uid: str | None = None

    @classmethod
    def of(cls, stream: Any) -> Self:
        """Read a ``StreamInfo``."""
        return cls(
            decoded(lambda: stream.name),
            decoded(lambda: stream.source_id),
            decoded(lambda: stream.hostname),
            stream.uid,
        )

    def admits(self, other: Self) -> bool:
        """Tell whether a stream has all that is chosen."""
        return all(x in (None, y) for x, y in zip(self, other, strict=True))

    def is_like(self, other: Self) -> bool:
        """Tell whether two streams differ in no more than their UID."""
        return self._replace(uid=None).admits(other)

    def flag_among(self, others: list[Self]) -> str:
        """Return the option that chooses this stream, a lasting one if there is any."""
        for field in ("source_id", "host"):
            own = getattr(self, field)
            if own and all(getattr(x, field) != own for x in others if x != self):
                return f"--{field.replace('_', '-')}={shlex.quote(own)}"
        return f"--uid={self.uid}"


class Chooser:
    """Remembers the amplifier, and the streams that are known to be others'."""

    def __init__(self, wanted: Identity) -> None:
        self.wanted = wanted
        self.chosen: Identity | None = None
        self.others: set[Identity] = set()

    def choose(self, streams: dict[Identity, Any]) -> Identity | None:
        """Return the stream to read, if it is in reach. Refuse to guess."""
        named = [x for x in streams if x.name == self.wanted.name]
        if self.chosen is None:
            found = [x for x in named if self.wanted.admits(x)]
            if len(found) > 1:
                raise ValueError(
                    f"{len(found)} streams are named {self.wanted.name!r}, and one may "
                    f"be another person's. Choose yours: {_choices(found, streams)}."
                )
        elif self.chosen in named:
            found = [self.chosen]
        else:
            found = self._successor(self.chosen, named, streams)
        if found:
            self.others |= set(named) - set(found)
        return found[0] if found else None

    def _successor(
        self, chosen: Identity, named: list[Identity], streams: dict[Identity, Any]
    ) -> list[Identity]:
        """Take a new stream for the lost one, if it can be no other amplifier's."""
        new = [x for x in named if x not in self.others]
        alike = [x for x in new if chosen.is_like(x)]
        has_twin = any(chosen.is_like(x) for x in self.others)
        if len(alike) == 1 and not has_twin:
            return alike
        if doubtful := new or [x for x in named if chosen.is_like(x)]:
            self.others |= set(new) if len(alike) > 1 else set()
            raise ValueError(
                f"A stream named {chosen.name!r} is in reach, but it may be another "
                "person's, so it is not used. If it is yours, start this command "
                f"again with {_choices(doubtful, streams)}."
            )
        return []


def _choices(found: list[Identity], streams: dict[Identity, Any]) -> str:
    """Name each stream's option. On one host, they are in the order of their start."""
    named = [x for x in streams if x.name == found[0].name]
    choices = []
    for own in sorted(found, key=lambda x: (x.host, streams[x].created_at)):
        starts = sorted(streams[x].created_at for x in found if x.host == own.host)
        about = f"on {own.host}"
        if len(starts) > 1:
            later = streams[own].created_at - starts[0]
            about += f", started {later:.0f} s later" if later else ", started first"
        choices.append(f"{own.flag_among(named)} ({about})")
    return " or ".join(choices)
