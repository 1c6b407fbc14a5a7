"""A paragraph for a paper's methods section, from what a run did."""

import statistics
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._core.options import METHODS, PAPER
from .labels import WIENER, Words

Results = Sequence[dict[str, Any]]
_UNRECORDED = "an unrecorded version"
_FAULTS = {"burst": "pops or movements", "channel": "bad channels"}
_WHOLE = "Artifact components were subtracted whole from the data as given."
_TARGETED = (
    "Each artifact was subtracted from the data as given, only at the times and "
    "frequencies where it occurred (the targeted mode)."
)
_LEFT_OUT = (
    "BAD spans, dropouts, steps, stimulation pulses, large movements and electrode "
    "faults were left out of the fit."
)
_SPARED = (
    "Artifact components were left in where too much brain signal would have been "
    "removed with them, in {}."
)
_INTERPOLATION = (
    ", by regression on the good channels under the covariance of cortical sources in "
    "a spherical head, or under the recording's own where one failed only for a time"
)
_SHARES = {
    "usable_before": "share of usable seconds before cleaning",
    "usable_after": "share after cleaning",
    "eog_removed": "reduction in blink amplitude",
    "brain_removed": "estimated loss of brain signal in the worst ten seconds",
    "brain_error": "error in the topographies of model brain sources",
}


def methods_paragraph(
    command: str,
    options: dict[str, Any],
    results: Results,
    versions: Sequence[dict[str, str]],
    n_failed: int,
    words: dict[str, Words],
) -> str:
    """Describe the finished recordings, which have one entry each in both lists."""
    if not results:
        return ""
    were = "was" if len(results) == 1 else "were"
    describe: dict[str, Callable[..., list[str]]] = {
        "clean": partial(_clean, words=words),
        "fit": _fit,
        "atrial": _atrial,
    }
    sentences = [
        f"{_count(len(results), 'recording')} {were} processed with "
        f"{_software('mne-robustica', versions)} and "
        f"{_software('MNE-Python', versions)}.",
        *describe[command](options, results),
    ]
    if n_failed:
        sentences.append(
            f"{_count(n_failed, 'other recording')} could not be processed."
        )
    return " ".join(filter(None, sentences))


def _clean(
    options: dict[str, Any], results: Results, words: dict[str, Words]
) -> list[str]:
    is_targeted = options["mode"] == "targeted"
    counted = "components with an artifact" if is_targeted else "removed components"
    sentences = [
        f"A copy of each recording{_picked(options)} was high-passed at 1 Hz and "
        f"decomposed by {METHODS['likelihood']}, {_size(options)}.",
        _LEFT_OUT * _are_current(results),
        _in_blocks(results),
        *_detection(options, results, words),
        _review(results),
        _TARGETED if is_targeted else _WHOLE,
        _removal(options, results, words),
        _median(f"number of {counted}", results, "n_removed"),
        _median("number of components", results, "n_components"),
    ]
    if is_targeted and "channel" in options["kinds"]:
        n = sum(bool(result.get("interpolated")) for result in results)
        how = _INTERPOLATION * (n > 0 and _are_current(results))
        sentences.append(
            f"Bad channels were interpolated in {_count(n, 'recording')}{how}."
        )
    return sentences + [
        _median(what, results, key, is_share=True) for key, what in _SHARES.items()
    ]


def _in_blocks(results: Results) -> str:
    seconds = [result["fit_seconds"] for result in results if "fit_seconds" in result]
    if not seconds:
        return ""
    return (
        f"For {_count(len(seconds), 'long recording')}, the fit took up to "
        f"{max(seconds) / 60:.3g} minutes of evenly spaced segments, and was "
        "applied to the whole in overlapping blocks."
    )


def _detection(
    options: dict[str, Any], results: Results, words: dict[str, Words]
) -> list[str]:
    nouns = {kind: own.noun for kind, own in words.items()} | _FAULTS
    kinds = [kind for kind in nouns if kind in options["kinds"]]
    factor = options.get("min_evidence", 1)
    sentences = [
        f"The software looked for {_joined([nouns[kind] for kind in kinds])}"
        + f", and asked for {factor:g} times its default evidence" * (factor != 1)
        + "."
    ]
    if not _are_current(results):
        return sentences
    hertz = options.get("line_freq")
    given = hertz if isinstance(hertz, list) else [hertz]
    line = _joined([f"{x:g} Hz" for x in given]) if hertz else "the line frequency"
    return sentences + [
        words[k].detection.format(line=line) for k in kinds if k in words
    ]


def _removal(options: dict[str, Any], results: Results, words: dict[str, Words]) -> str:
    if options["mode"] != "targeted":
        n = sum(bool(result.get("spared")) for result in results)
        return _SPARED.format(_count(n, "recording")) if n else ""
    removals = {"burst": WIENER} | {kind: own.removal for kind, own in words.items()}
    used = list(dict.fromkeys(removals[k] for k in removals if k in options["kinds"]))
    return f"This used {_joined(used)}." if used and _are_current(results) else ""


def _are_current(results: Results) -> bool:
    """Tell whether none is from before the cleaner, which had other methods."""
    return all("user_labels" in result for result in results)


def _review(results: Results) -> str:
    counts = [len(result.get("user_labels", "").split()) for result in results]
    if not any(counts):
        return "No automatic label was changed."
    return (
        f"On review, the automatic label of {_count(sum(counts), 'component')} was "
        f"changed, in {_count(sum(map(bool, counts)), 'recording')}."
    )


def _picked(options: dict[str, Any]) -> str:
    picks = options.get("picks")
    return f" (channels: {', '.join(picks)})" if picks else ""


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
        f"Each recording was {filtered}decomposed by {METHODS[options['refine']]}, "
        f"{_size(options)} ({', '.join(stated)}).",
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
        f"Atrial activity was extracted by {PAPER}, {how}.",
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
