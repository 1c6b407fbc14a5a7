"""``--fit-per session``: a job that fits each session, and then one for each run.

The session's job keeps the table and the cleaner, and takes in the user's edits. A
run's job only applies that cleaner, and is done again when its decisions change.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._io.bids import names as bids_names
from .edits import Review
from .job import Job
from .ledger import Ledger, as_changed, what_changed

_NOT_FITTED = (
    "It was cleaned by the earlier fit of the session's other runs, which keeps any "
    "labels of yours. To fit it too, and review the new components, delete the "
    "session's components.tsv and cleaner.npz, and run the command again."
)
_OUTDATED = (
    "Its session's fit or labels have changed since it was cleaned. Run the command "
    "again without --tasks."
)


class Sessions:
    """The sessions of some recordings in a data set, if each is to have one fit."""

    def __init__(self, ledger: Ledger, paths: Iterable[Path], options: dict[str, Any]):
        self.ledger, self.options = ledger, options
        self.runs: dict[Path, list[Path]] = {}
        for path in paths if options.get("fit_per") == "session" else ():
            self.runs.setdefault(bids_names.session_of(path), []).append(path)
        self._news: dict[str, list[str]] = {}  # the warnings of this command's fits

    def plan(self, overwrite: bool) -> list[Job]:
        """Return each session's job: pending if it is to run, else with why not."""
        jobs = []
        for path, runs in self.runs.items():
            names = self._to_fit(path, runs)
            job = Job(str(path), path.name, "clean", self.options, runs=names)
            jobs.append(job if overwrite else self._unless_fitted_apart(job, runs))
        return self.ledger.plan(jobs, overwrite)

    def record(self, session: Job) -> None:
        """Store what came of a session's job."""
        self.ledger.record(session)
        self._news[session.input] = session.warnings

    def prepared(self, job: Job) -> Job:
        """Give a run the decisions that it must apply, or its session's failure."""
        if (session := self._of(job)) is None:
            return job
        if session.status == "done":
            return replace(job, decisions=session.decisions)
        job = replace(job, status=session.status, message=session.message)
        if job.status == "failed" and job.input not in self.ledger.receipts:
            self.ledger.record(job)  # so that the study's table keeps its row
        return job

    def finished(self, job: Job) -> Job:
        """Add what a cleaned run's row says of its session."""
        if (session := self._of(job)) is None or job.status != "done":
            return job
        fitted, path = session.results["fitted"], Path(job.input)
        results = job.results | {"session": session.name, "fit_runs": len(fitted)}
        if "fit_seconds" in results:
            results["fit_seconds"] = session.results["fit_seconds"]
        warnings = self._news.get(session.input, []) + job.warnings
        if path.name not in fitted and not _is_noise(path):
            warnings.append(_NOT_FITTED)
        return replace(job, results=results, warnings=warnings)

    def _of(self, job: Job) -> Job | None:
        path = bids_names.session_of(Path(job.input)) if self.runs else None
        return self.ledger.states[str(path)] if path in self.runs else None

    def _unless_fitted_apart(self, job: Job, runs: list[Path]) -> Job:
        """Spare a first fit, if a run's results are in its way."""
        for run in runs if job.input not in self.ledger.receipts else ():
            earlier = self.ledger.receipts.get(str(run))
            if earlier and earlier.outputs and not earlier.shares_fit:
                why = what_changed(earlier, job)
                return as_changed(job, why, is_judged=bool(earlier.fit))
        return job

    def _to_fit(self, path: Path, given: list[Path]) -> list[str]:
        """List the given runs, and those that the folder has from other commands."""
        done = [
            Path(job.input)
            for job in self.ledger.receipts.values()
            if job.shares_fit and job.status == "done"
        ]
        runs = sorted(
            {*given, *(x for x in done if x.parent == path.parent and x.exists())}
        )
        return [run.name for run in [x for x in runs if not _is_noise(x)] or runs]


def mark_outdated(ledger: Ledger, others: Iterable[Job]) -> None:
    """Show which runs beyond this command no longer follow their session."""
    for job in others:
        path = Path(job.input)
        if not (job.shares_fit and job.status == "done" and path.exists()):
            continue
        session = ledger.states.get(str(bids_names.session_of(path)))
        if session and session.status == "changed":
            ledger.states[job.input] = replace(
                job, status="changed", message=session.message
            )
        elif session and session.decisions not in ("", job.decisions):
            ledger.states[job.input] = replace(job, status="changed", message=_OUTDATED)


def retire_sessions(ledger: Ledger) -> list[str]:
    """Delete the fits whose runs all have their own now. Return what to tell."""
    runs = [job for job in ledger.receipts.values() if not job.is_session]
    told = []
    for session in [job for job in ledger.receipts.values() if job.is_session]:
        own = [x for x in runs if Path(x.input).parent == Path(session.input).parent]
        if own and all(x.status == "done" and not x.shares_fit for x in own):
            review = Review(session, ledger.destination)
            if review.may_have_edits():
                scratch = ledger.destination.scratch(session)
                told.append(review.set_aside(scratch, "each run now has its own fit"))
            ledger.forget(session)
    return told


def _is_noise(path: Path) -> bool:
    """Tell whether a recording is of the empty room, which has nobody's artifacts."""
    return bids_names.entities(path).get("task") == "noise"
