"""A paragraph for a paper's methods section, from what a run did."""

import statistics
from collections.abc import Sequence
from typing import Any

from .._core.options import METHODS, PAPER

Results = Sequence[dict[str, Any]]
_UNRECORDED = "an unrecorded version"
_KINDS = {
    "eog": "eye artifacts",
    "ecg": "heartbeat",
    "muscle": "muscle activity",
    "line": "line noise",
    "burst": "pops or movements",
    "channel": "bad channels",
}
_SIGNS = {
    "eog": "Blinks and saccades were identified by the waveform of their average and, "
    "where the montage allowed, by its scalp map, for which a dipole model of the eyes "
    "was compared with a model of the cortex.",
    "ecg": "Heartbeat was identified by the share of a component that repeated with "
    "each beat.",
    "muscle": "Muscle activity was identified by broadband power above 22 Hz, "
    "relative to that at 3 to 13 Hz.",
    "line": "Line noise was identified by narrow peaks at {line} and its harmonics.",
}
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
    "Artifact components were left in where too much brain signal would have gone with "
    "them, in {}."
)
_REMOVALS = {
    "a multichannel Wiener filter on short-time spectra": {"eog", "muscle", "burst"},
    "a template of the heartbeat": {"ecg"},
    "sinusoids fitted to the line noise": {"line"},
}
_INTERPOLATION = (
    ", by regression on the good channels under the covariance of cortical sources in "
    "a spherical head, or under the recording's own where one failed only for a time"
)
_SHARES = {
    "usable_before": "share of usable seconds before cleaning",
    "usable_after": "share after cleaning",
    "eog_removed": "reduction in blink amplitude",
    "brain_removed": "estimated loss of brain signal in the worst ten seconds",
    "brain_error": "error in the maps of model brain sources",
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
    is_targeted = options["mode"] == "targeted"
    counted = "components with an artifact" if is_targeted else "removed components"
    sentences = [
        f"A copy of each recording{_picked(options)} was high-passed at 1 Hz and "
        f"decomposed by {METHODS['likelihood']}, {_size(options)}.",
        _LEFT_OUT * _are_current(results),
        _in_blocks(results),
        *_detection(options, results),
        _review(results),
        _TARGETED if is_targeted else _WHOLE,
        _removal(options, results),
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
        f"{max(seconds) / 60:.3g} minutes of evenly spaced stretches, and was "
        "applied to the whole in overlapping blocks."
    )


def _detection(options: dict[str, Any], results: Results) -> list[str]:
    kinds = [kind for kind in _KINDS if kind in options["kinds"]]
    factor = options.get("min_evidence", 1)
    sentences = [
        f"The software looked for {_joined([_KINDS[kind] for kind in kinds])}"
        + f", and asked for {factor:g} times its default evidence" * (factor != 1)
        + "."
    ]
    if not _are_current(results):
        return sentences
    hertz = options.get("line_freq")
    line = f"{hertz:g} Hz" if hertz else "the line frequency"
    return sentences + [_SIGNS[k].format(line=line) for k in kinds if k in _SIGNS]


def _removal(options: dict[str, Any], results: Results) -> str:
    if options["mode"] != "targeted":
        n = sum(bool(result.get("spared")) for result in results)
        return _SPARED.format(_count(n, "recording")) if n else ""
    used = [how for how, kinds in _REMOVALS.items() if kinds & set(options["kinds"])]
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
