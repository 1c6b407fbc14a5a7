"""The sentences of a methods section that count components.

They count ``fits``: one result for each decomposition. The ``unit`` is what one was
fitted to, a recording or a session.
"""

from typing import Any

from .labels import Words
from .prose import Results, count, joined, mean_and_range

_NEED_NO_COMPONENT = "ecg", "muscle", "line"  # for the targeted mode to remove them
_SPARED = (
    "Artifact components were left in where too much brain signal would have been "
    "removed with them, in {}."
)


def one_per_session(results: Results) -> Results:
    """Take the first run of each session, as its runs share their components."""
    firsts: dict[Any, dict[str, Any]] = {}
    for place, result in enumerate(results):
        firsts.setdefault(result.get("session") or place, result)
    return list(firsts.values())


def by_kind(
    options: dict[str, Any], fits: Results, unit: str, words: dict[str, Words]
) -> list[str]:
    """Count the components of each kind that was sought, or that a user labelled."""
    known = [fit for fit in fits if any(f"removed_{kind}" in fit for kind in words)]
    counts = {
        kind: [len(str(fit.get(f"removed_{kind}", "")).split()) for fit in known]
        for kind in words
    }
    kinds = [kind for kind in words if kind in options["kinds"] or any(counts[kind])]
    if not (known and kinds):
        return []
    is_targeted = options["mode"] == "targeted"
    notes = ["mean ± SD"] if any(len({*counts[kind]}) > 1 for kind in kinds) else []
    if len(known) < len(fits):
        notes.append(f"known for {count(len(known), unit)}")
    each = [f"{mean_and_range(counts[kind])} for {words[kind].noun}" for kind in kinds]
    sentences = [
        f"The number of components {'identified' if is_targeted else 'removed'}"
        + f" per {unit}" * (len(fits) > 1)
        + f" ({'; '.join(notes)})" * bool(notes)
        + f" was {joined(each)}."
    ]
    direct = [words[x].noun for x in _NEED_NO_COMPONENT if x in options["kinds"]]
    if is_targeted and direct:
        sentences.append(
            f"Removal of {joined(direct)} did not require a component, and could also "
            "take place where none was identified."
        )
    return sentences


def spared(fits: Results, unit: str) -> str:
    """Say in how many fits an artifact was left in."""
    n = sum(bool(fit.get("spared")) for fit in fits)
    return _SPARED.format(count(n, unit)) if n else ""


def reviewed(fits: Results, unit: str) -> str:
    """Say how many labels the user changed."""
    counts = [len(fit.get("user_labels", "").split()) for fit in fits]
    if not any(counts):
        return "No automatic label was changed."
    return (
        f"On review, the automatic label of {count(sum(counts), 'component')} was "
        f"changed, in {count(sum(map(bool, counts)), unit)}."
    )
