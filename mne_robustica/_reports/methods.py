"""A paragraph for a paper's methods section, from what a run did."""

import statistics
from collections.abc import Sequence
from typing import Any

Results = Sequence[dict[str, Any]]
_ROBUSTICA = "RobustICA (Zarzoso & Comon, 2010)"
_UNRECORDED = "an unrecorded version"
_KINDS = {
    "eog": "eye artifacts",
    "ecg": "heartbeat",
    "muscle": "muscle activity",
    "line": "line noise",
    "burst": "pops or movements",
    "channel": "bad channels",
}


def methods_paragraph(
    command: str,
    options: dict[str, Any],
    results: Results,
    versions: Sequence[dict[str, str]],
    n_failed: int,
) -> str:
    """Describe the finished recordings, which have one entry each in both lists."""
    if not results:
        return ""
    were = "was" if len(results) == 1 else "were"
    sentences = [
        f"{_count(len(results), 'recording')} {were} processed with "
        f"{_software('mne-robustica', versions)} and "
        f"{_software('MNE-Python', versions)}.",
        *{"clean": _clean, "fit": _fit, "atrial": _atrial}[command](options, results),
    ]
    if n_failed:
        sentences.append(
            f"{_count(n_failed, 'other recording')} could not be processed."
        )
    return " ".join(filter(None, sentences))


def _clean(options: dict[str, Any], results: Results) -> list[str]:
    kinds = _joined([word for kind, word in _KINDS.items() if kind in options["kinds"]])
    if options["mode"] == "targeted":
        how = (
            f"In the targeted mode, {kinds} were found automatically. Only the "
            "artifact was subtracted, at the times and frequencies where it occurred."
        )
        counted = "components with an artifact"
    else:
        how = (
            f"Components that held {kinds} were found automatically, and were "
            "subtracted whole from the data as given."
        )
        counted = "removed components"
    sentences = [
        f"A copy of each recording was high-passed at 1 Hz and decomposed by "
        f"{_ROBUSTICA} with a maximum-likelihood refinement, {_size(options)}.",
        how,
        _median(f"number of {counted}", results, "n_removed"),
        _median("number of components", results, "n_components"),
    ]
    if options["mode"] == "targeted" and "channel" in options["kinds"]:
        n = sum(bool(result.get("interpolated")) for result in results)
        sentences.append(f"Channels were interpolated in {_count(n, 'recording')}.")
    return [
        *sentences,
        _median(
            "share of usable seconds before cleaning", results, "usable_before", True
        ),
        _median("share after cleaning", results, "usable_after", True),
        _median("reduction in blink amplitude", results, "eog_removed", True),
        _median(
            "error in the maps of model brain sources", results, "brain_error", True
        ),
    ]


def _fit(options: dict[str, Any], results: Results) -> list[str]:
    edge = options["high_pass"]
    filtered = f"high-passed at {edge:g} Hz and " if edge else ""
    told = ("high_pass", "n_components")
    stated = [
        f"{name}={value}"
        for name, value in options.items()
        if name not in told and value is not None
    ]
    n_converged = sum(bool(result["converged"]) for result in results)
    return [
        f"Each recording was {filtered}decomposed by {_ROBUSTICA}, {_size(options)} "
        f"({', '.join(stated)}).",
        _median("number of sources", results, "n_sources"),
        f"All sources converged in {_count(n_converged, 'recording')}.",
    ]


def _atrial(options: dict[str, Any], results: Results) -> list[str]:
    detected = [result for result in results if result["detected"]]
    how = {
        "guided": "in the package's guided method",
        "paper": "in the frequency domain, as published there",
    }[options["method"]]
    return [
        f"Atrial activity was extracted by {_ROBUSTICA}, {how}.",
        f"Atrial waves were detected in {_count(len(detected), 'recording')}.",
        _median("dominant frequency in these, in Hz,", detected, "dominant_frequency"),
    ]


def _software(name: str, versions: Sequence[dict[str, str]]) -> str:
    found = sorted({version.get(name, _UNRECORDED) for version in versions})
    is_plain = len(found) == 1 and found != [_UNRECORDED]
    return f"{name} {found[0]}" if is_plain else f"{name} ({_joined(found)})"


def _size(options: dict[str, Any]) -> str:
    size = options["n_components"]
    if size is None:
        return "into as many components as the rank of the data"
    if isinstance(size, float):
        return (
            f"within the principal components that held {100 * size:g}% of the variance"
        )
    return f"into {size} components"


def _median(what: str, results: Results, key: str, is_share: bool = False) -> str:
    values = [result.get(key) for result in results]
    known = [v for v in values if isinstance(v, int | float) and v == v]
    if not known:
        return ""
    middle, low, high = (
        f"{value:.0%}" if is_share else f"{value:.4g}"
        for value in (statistics.median(known), min(known), max(known))
    )
    details = [f"range {low} to {high}"] if low != high else []
    if len(known) < len(values):
        details.append(f"measured in {_count(len(known), 'recording')}")
    detail = f" ({'; '.join(details)})" if details else ""
    return f"The {'median ' * (len(known) > 1)}{what} was {middle}{detail}."


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
