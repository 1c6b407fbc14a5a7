"""Warn if a cleaning repaired far more of one condition's trials than of another's."""

import math
from itertools import combinations
from typing import NamedTuple

from scipy import stats

from ..._reports.response_data import ANY, MARKED, MUCH, ConditionRow, Share
from ..base.notes import Note
from ..base.params import BURST, CHANNEL
from ..kinds import Eyes, Muscle

# The repairs that only some trials get. Line noise and the heartbeat are in all.
REPAIRS = {
    Eyes.name: "eye artifacts",
    Muscle.name: "muscle",
    BURST: "movements and pops",
    CHANNEL: "failing channels",
}
# A warning needs both: this difference between two conditions' shares, and so small a
# chance of any such difference in a recording whose conditions are alike.
_LARGE, _CHANCE = 0.25, 0.001
_CONFOUND = (
    "What a repair leaves or removes can then pass for an effect. If you compare these "
    "conditions, look at their averages in {report}, and check that the effect holds "
    "in the trials without that artifact."
)
_SELECTION = (
    "If you compare these conditions, allow for their unequal losses, and look at "
    "their averages in {report}."
)


class _Difference(NamedTuple):
    """Two conditions' shares of one kind of repair, the larger first."""

    chance: float
    kind: str
    names: tuple[str, str]
    shares: tuple[Share, Share]


def balance_notes(rows: list[ConditionRow]) -> list[Note]:
    """Name the surest large difference, by Fisher's exact test and Bonferroni."""
    compared = [row for row in rows if row.is_compared]
    differences, n_tests = [], 0
    for first, second in combinations(compared, 2):
        for kind in first.shares:
            if first.shares[kind].total and second.shares[kind].total:
                n_tests += 1
                differences += _large_difference(kind, first, second)
    sure = [own for own in differences if own.chance * n_tests < _CHANCE]
    if not sure:
        return []
    # One kind says more than all kinds together.
    return [_note(min(sure, key=lambda own: (own.kind in (ANY, MUCH), own.chance)))]


def _large_difference(kind: str, *rows: ConditionRow) -> list[_Difference]:
    less, more = sorted(rows, key=lambda row: row.shares[kind].value)
    shares = more.shares[kind], less.shares[kind]
    if shares[0].value - shares[1].value < _LARGE:
        return []
    # The test is slow, and its result is no less than the chance of this very table.
    hits, total = (sum(counts) for counts in zip(*shares, strict=True))
    ways = math.prod(math.comb(own.total, own.hits) for own in shares)
    if ways / math.comb(total, hits) >= _CHANCE:
        return []
    table = [(own.hits, own.total - own.hits) for own in shares]
    chance = stats.fisher_exact(table).pvalue
    return [_Difference(chance, kind, (more.name, less.name), shares)]


def _note(difference: _Difference) -> Note:
    if difference.kind == MARKED:
        done, risk = "was marked as BAD", _SELECTION
    elif difference.kind in REPAIRS:
        done, risk = f"was repaired for {REPAIRS[difference.kind]}", _CONFOUND
    else:
        done = "had a large repair" if difference.kind == MUCH else "was repaired"
        risk = _CONFOUND
    text = (
        f"The conditions were cleaned unequally: the share of trials that {done} is "
        f"{{more}} for {{first!r}}, and {{less}} for {{second!r}}. {risk}"
    )
    (first, second), (more, less) = difference.names, map(str, difference.shares)
    values = {"first": first, "second": second, "more": more, "less": less}
    return Note("unequal_conditions", text, values)
