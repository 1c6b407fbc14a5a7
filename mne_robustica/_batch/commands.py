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
from .._cleaning.base.params import CHANNEL
from .._cleaning.base.source import Source
from .._cleaning.cleaner import ArtifactCleaner, decisions_of, fit_to
from .._cleaning.matching import Match, matched
from .._cleaning.result import Cleaned, as_cleaned
from .._cleaning.run.blocks import clean_in_blocks, shared_offsets
from .._cleaning.run.failed import failed_channels, failed_note, without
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
    fit_per: str,
    **options: Any,
) -> Outcome:
    """Remove artifacts, by the user's labels where there are any.

    The cleaned samples of a long recording wait in the file ``spool``.
    """
    source = checked_source(inst)
    fitted = read_for_fit(source) if is_long(inst) else source.loaded()
    if fit_per == "session":
        cleaner = review.session_cleaner()
    elif review.job.keeps_fit:
        cleaner = review.edited_cleaner()
    else:
        cleaner = ArtifactCleaner(**options)
        fit_to(cleaner, fitted)
        review.carry_over(cleaner)
    matches = _matched(cleaner, fitted, fit_per)
    if is_long(inst):
        if fit_per == "session":
            matches = _without_failed(matches, source)
        plans, offsets = [own.plan for own in matches], shared_offsets(matches)
        seconds = round(fitted.n_samples / fitted.sfreq)
        del fitted, matches
        outcome = clean_in_blocks(plans, source, offsets, spool)
    else:
        outcome, seconds = clean_copy(matches), None
    for note in decisions_of(cleaner).fit.notes:  # those of a saved fit too
        warn(note.worded(), note.category)
    outcome.warn(COMMAND_LINE)
    cleaned = as_cleaned(cleaner, source, outcome, COMMAND_LINE)
    results: Results = {"n_removed": len(cleaned.reasons)}
    results["spared"] = " ".join(map(str, cleaned.spared))
    for kind, found in cleaned.removed.items():
        results[f"removed_{kind}"] = " ".join(map(str, found))
    for name, value in cleaned.quality.items():
        results[name] = round(float(value), 3) if math.isfinite(value) else ""
    if options["mode"] == "targeted":
        results["interpolated"] = " ".join(cleaned.interpolated)
    results["rank"] = sum(cleaned.rank.values())
    if outcome.responses:
        results |= outcome.responses.results()
    results["user_labels"] = as_words(edits_of(cleaner).labels)
    if seconds is not None:
        results["fit_seconds"] = seconds
    table = review.table_in_use if fit_per == "session" else None
    report = partial(_cleaning_report, cleaned, base.name, seconds, table)
    return Outcome(cleaned.ica, report, results, cleaned)


def _matched(cleaner: ArtifactCleaner, source: Source, fit_per: str) -> list[Match]:
    try:
        return matched(decisions_of(cleaner), source)
    except (ValueError, RuntimeError) as error:
        if fit_per != "session":
            raise
        raise ValueError(
            f"Its session's fit cannot clean it. {error} For a fit of its own, choose "
            "another --out, and pass --fit-per run."
        ) from error


def _without_failed(sample: list[Match], whole: Source) -> list[Match]:
    """Judge by a long run's sample which channels fail for most of it."""
    if CHANNEL in sample[0].plan.model.params.kinds:  # then each block repairs them
        return sample
    if failed := failed_channels(sample, clean_copy(sample, for_report=False).marks):
        warn(failed_note(failed).worded())
        whole.info["bads"] = [*whole.info["bads"], *failed]
        return without(sample, sample[0].source, failed)
    return sample


def _cleaning_report(
    cleaned: Cleaned, title: str, seconds: int | None, session_table: str | None
) -> mne.Report:
    report = cleaned.report(title)
    if session_table:
        html = render("session.html", table=session_table)
        report.add_html(html, "One fit for the session", tags=("summary",))
    if seconds is not None:
        html = render("blocks.html", seconds=None if session_table else seconds)
        report.add_html(html, "A long recording", tags=("summary",))
    if n_added := bool(session_table) + (seconds is not None):
        first, *rest = range(len(report))  # they explain the summary, and so follow it
        report.reorder([first, *rest[-n_added:], *rest[:-n_added]])
    return report


def _atrial(inst: mne.io.BaseRaw, base: Path, **options: Any) -> Outcome:
    from .atrial import atrial

    return Outcome(*atrial(inst, base, **options))


COMMANDS: dict[str, Callable[..., Outcome]] = {
    "fit": fit,
    "clean": clean,
    "atrial": _atrial,
}
