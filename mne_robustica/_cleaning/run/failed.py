"""Deal with a channel that was good in the fit, and fails for most of a recording.

Where it cannot be repaired, its BAD spans would cost most epochs. So it goes into
``info["bads"]``, as it would after that recording's own fit.
"""

from collections.abc import Iterable

from ..base.notes import Note
from ..base.source import Source
from ..base.spans import Mark
from ..faults.rules import BAD_CHANNEL
from ..matching import Match, match
from ..plan import Plan

_MOSTLY = 0.5  # share of the good time, as in ``calm_segments``
_FEWEST_LEFT = 2  # channels, to clean


def failed_channels(matches: list[Match], marks: Iterable[Mark]) -> list[str]:
    """List the channels that a cleaning marked as BAD for most of the time."""
    unrepaired = [mark for mark in marks if mark.kind == BAD_CHANNEL]
    failed = []
    for plan, _, segments in matches:
        good = [name for name in plan.good_names if name in plan.model.ica.ch_names]
        own = [
            name
            for name in good
            if (segments & [x for x in unrepaired if name in x.channels]).n_samples
            > _MOSTLY * segments.n_samples
        ]
        failed += own if len(good) - len(own) >= _FEWEST_LEFT else []
    return failed


def without(matches: list[Match], source: Source, failed: list[str]) -> list[Match]:
    """Match the plans again, once the channels are in the bads of the source."""
    source.info["bads"] = [*source.info["bads"], *failed]
    return [match(Plan(own.plan.part, source.info), source) for own in matches]


def failed_note(failed: list[str]) -> Note:
    """Say what became of them."""
    text = (
        "These channels were good in the fit, and are bad for most of this recording: "
        "{channels}. They are not cleaned, and are now in info['bads']."
    )
    return Note("failed_channels", text, channels=failed)
