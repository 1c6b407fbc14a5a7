"""A paragraph for a paper's methods section, from what a run did."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._core.options import METHODS, PAPER
from .component_counts import by_kind, one_per_session, reviewed, spared
from .labels import WIENER, Words
from .prose import Results, count, joined, median

_UNRECORDED = "an unrecorded version"
_FAULTS = {"burst": "pops or movements", "channel": "bad channels"}
_FIT_MINUTES = 12  # that are fitted at most, unless a very dense cap needs more
_WHOLE = "Artifact components were subtracted whole from the data as given."
_TARGETED = (
    "Each artifact was subtracted from the data as given, only at the times and "
    "frequencies where it occurred (the targeted mode)."
)
_LEFT_OUT = (
    "BAD spans, dropouts, steps, stimulation pulses, large movements and electrode "
    "faults were left out of the fit."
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
        f"{count(len(results), 'recording')} {were} processed with "
        f"{_software('mne-robustica', versions)} and "
        f"{_software('MNE-Python', versions)}.",
        *describe[command](options, results),
    ]
    if n_failed:
        sentences.append(
            f"{count(n_failed, 'other recording')} could not be processed."
        )
    return " ".join(filter(None, sentences))


def _clean(
    options: dict[str, Any], results: Results, words: dict[str, Words]
) -> list[str]:
    is_targeted = options["mode"] == "targeted"
    counted = "components with an artifact" if is_targeted else "removed components"
    is_per_session = options.get("fit_per", "run") == "session"
    unit = "session" if is_per_session else "recording"
    fits = one_per_session(results) if is_per_session else results
    sentences = [
        *(
            _session_fit(options, fits, results)
            if is_per_session
            else _run_fit(options)
        ),
        _LEFT_OUT * _are_current(results),
        _in_blocks(results, is_per_session),
        *_detection(options, results, words),
        reviewed(fits, unit),
        _TARGETED if is_targeted else _WHOLE,
        _removal(options, results, words) if is_targeted else spared(fits, unit),
        median(f"number of {counted}", fits, "n_removed", unit=unit),
        median("number of components", fits, "n_components", unit=unit),
        *by_kind(options, fits, unit, words),
    ]
    if is_targeted and "channel" in options["kinds"]:
        n = sum(bool(result.get("interpolated")) for result in results)
        how = _INTERPOLATION * (n > 0 and _are_current(results))
        sentences.append(
            f"Bad channels were interpolated in {count(n, 'recording')}{how}."
        )
    return sentences + [
        median(what, results, key, is_share=True) for key, what in _SHARES.items()
    ]


def _run_fit(options: dict[str, Any]) -> list[str]:
    return [
        f"A copy of each recording{_picked(options)} was high-passed at 1 Hz and "
        f"decomposed by {METHODS['likelihood']}, {_size(options)}."
    ]


def _session_fit(
    options: dict[str, Any], sessions: Results, runs: Results
) -> list[str]:
    longest = max(run.get("fit_seconds", 0) for run in runs) / 60
    minutes = f"{longest:.3g}" if longest > _FIT_MINUTES else "twelve"
    return [
        "One decomposition was fitted to the runs of each subject's session "
        f"({count(len(sessions), 'session')}), and applied to each run.",
        median("number of runs in a fit", sessions, "fit_runs", unit="session"),
        f"A copy of at most {minutes} minutes of segments, spread over those runs"
        f"{_picked(options)}, was high-passed at 1 Hz and decomposed by "
        f"{METHODS['likelihood']}, {_size(options)}.",
    ]


def _in_blocks(results: Results, is_per_session: bool) -> str:
    seconds = [result["fit_seconds"] for result in results if "fit_seconds" in result]
    if not seconds:
        return ""
    if is_per_session:
        return "Any long recording was cleaned in overlapping blocks."
    return (
        f"For {count(len(seconds), 'long recording')}, the fit took up to "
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
        f"The software looked for {joined([nouns[kind] for kind in kinds])}"
        + f", and asked for {factor:g} times its default evidence" * (factor != 1)
        + "."
    ]
    if not _are_current(results):
        return sentences
    hertz = options.get("line_freq")
    given = hertz if isinstance(hertz, list) else [hertz]
    line = joined([f"{x:g} Hz" for x in given]) if hertz else "the line frequency"
    return sentences + [
        words[k].detection.format(line=line) for k in kinds if k in words
    ]


def _removal(options: dict[str, Any], results: Results, words: dict[str, Words]) -> str:
    removals = {"burst": WIENER} | {kind: own.removal for kind, own in words.items()}
    used = list(dict.fromkeys(removals[k] for k in removals if k in options["kinds"]))
    return f"This used {joined(used)}." if used and _are_current(results) else ""


def _are_current(results: Results) -> bool:
    """Tell whether none is from before the cleaner, which had other methods."""
    return all("user_labels" in result for result in results)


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
        median("number of sources", results, "n_sources"),
        f"All sources converged in {count(n_converged, 'recording')}.",
    ]


def _atrial(options: dict[str, Any], results: Results) -> list[str]:
    detected = [result for result in results if result["detected"]]
    how = {
        "guided": "in the package's guided method",
        "paper": "in the frequency domain, as published there",
    }[options["method"]]
    return [
        f"Atrial activity was extracted by {PAPER}, {how}.",
        f"Atrial waves were detected in {count(len(detected), 'recording')}.",
        median("dominant frequency in these, in Hz,", detected, "dominant_frequency"),
    ]


def _software(name: str, versions: Sequence[dict[str, str]]) -> str:
    found = sorted({version.get(name, _UNRECORDED) for version in versions})
    is_plain = len(found) == 1 and found != [_UNRECORDED]
    return f"{name} {found[0]}" if is_plain else f"{name} ({joined(found)})"


def _size(options: dict[str, Any]) -> str:
    size = options["n_components"]
    if size is None:
        return "into as many components as the rank of the data"
    if isinstance(size, float):
        return (
            f"within the principal components that held {100 * size:g}% of the variance"
        )
    return f"into {size} components"
