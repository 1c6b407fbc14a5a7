"""What each command finds in one recording."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mne

from .._checks.inst import warn
from .._cleaning.base.checks import checked_source
from .._cleaning.base.notes import COMMAND_LINE
from .._cleaning.cleaner import ArtifactCleaner, decisions_of, fit_to
from .._cleaning.matching import matched
from .._cleaning.result import Cleaned, as_cleaned
from .._cleaning.run.blocks import clean_in_blocks, shared_offsets
from .._cleaning.run.offline import clean_copy
from .._cleaning.sampling import read_for_fit
from .._ica.channels import fitted_channels
from .._ica.estimator import RobustICA
from .._ica.filtering import high_passed
from .._reports.html import render
from .edits import Review, as_words, edits_of
from .loading import is_long

Results = dict[str, Any]


class Outcome(NamedTuple):
    """What a command found. Its report is drawn only if it is wanted."""

    ica: RobustICA
    report: Callable[[], mne.Report]
    results: Results
    cleaned: Cleaned | None = None


def fit(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    base: Path,
    *,
    picks: list[str] | None,
    decim: int | None,
    high_pass: float,
    **options: Any,
) -> Outcome:
    """Decompose a high-passed copy."""
    from .._reports.commands import fit_report

    if high_pass:
        inst = high_passed(inst, fitted_channels(inst.info, picks)[0], high_pass)
    ica = RobustICA(**options).fit(inst, picks, decim=decim)
    results = {"n_sources": ica.n_sources_, "converged": bool(ica.converged_.all())}
    return Outcome(ica, partial(fit_report, ica, inst, base.name), results)


def clean(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    base: Path,
    *,
    review: Review,
    spool: Path,
    **options: Any,
) -> Outcome:
    """Remove artifacts, by the user's labels where there are any.

    The cleaned samples of a long recording wait in the file ``spool``.
    """
    source = checked_source(inst)
    fitted = read_for_fit(source) if is_long(inst) else source.loaded()
    if review.job.keeps_fit:
        cleaner = review.edited_cleaner()
    else:
        cleaner = ArtifactCleaner(**options)
        fit_to(cleaner, fitted)
        review.carry_over(cleaner)
    matches = matched(decisions_of(cleaner), fitted)
    if is_long(inst):
        plans, offsets = [own.plan for own in matches], shared_offsets(matches)
        seconds = round(fitted.n_samples / fitted.sfreq)
        del fitted, matches
        outcome = clean_in_blocks(plans, source, offsets, spool)
    else:
        outcome, seconds = clean_copy(matches), None
    for note in decisions_of(cleaner).fit.notes:  # those of a saved fit too
        warn(note.worded(), note.category)
    outcome.warn(COMMAND_LINE)
    cleaned = as_cleaned(cleaner, outcome, COMMAND_LINE)
    results: Results = {"n_removed": len(cleaned.reasons)}
    results["spared"] = " ".join(map(str, cleaned.spared))
    for kind, found in cleaned.removed.items():
        results[f"removed_{kind}"] = " ".join(map(str, found))
    for name, value in cleaned.quality.items():
        results[name] = round(float(value), 3) if math.isfinite(value) else ""
    if options["mode"] == "targeted":
        results["interpolated"] = " ".join(cleaned.interpolated)
    results["user_labels"] = as_words(edits_of(cleaner).labels)
    if seconds is not None:
        results["fit_seconds"] = seconds
    report = partial(_cleaning_report, cleaned, base.name, seconds)
    return Outcome(cleaned.ica, report, results, cleaned)


def _cleaning_report(cleaned: Cleaned, title: str, seconds: int | None) -> mne.Report:
    report = cleaned.report(title)
    if seconds is not None:
        html = render("blocks.html", seconds=seconds)
        report.add_html(html, "A long recording", tags=("summary",))
    return report


def _atrial(inst: mne.io.BaseRaw, base: Path, **options: Any) -> Outcome:
    from .atrial import atrial

    return Outcome(*atrial(inst, base, **options))


COMMANDS: dict[str, Callable[..., Outcome]] = {
    "fit": fit,
    "clean": clean,
    "atrial": _atrial,
}
