"""The commands on many files: fit, clean and atrial."""

import argparse
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

from .._batch import runners
from .._batch.destination import STATE_FOLDER, TABLE, Destination
from .._batch.inputs import relocated, with_twin_named
from .._batch.job import Job
from .._batch.ledger import Ledger
from .._batch.overview import PAGE, SUMMARY, Overview
from .._batch.receipts import read_receipts
from .._batch.sessions import Sessions, mark_outdated, retire_sessions
from .._io.files import exclusive
from .printing import complain, progress_bar, say
from .resuming import check_method
from .usage import Request

_OVERVIEW_EVERY = 10  # seconds


def run_batch(arguments: argparse.Namespace, request: Request) -> int:
    """Do what is not done yet, and print a line for each input."""
    given, options, destination = request
    command, overwrite = arguments.command, arguments.overwrite
    (destination.out / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
    with exclusive(destination.out / STATE_FOLDER / "lock"):
        receipts = relocated(read_receipts(destination), list(given), destination)
        check_method(receipts, list(given), arguments)
        ledger = Ledger(destination, receipts)
        overview = Overview(ledger, command, options, overwrite)
        overview.begin()
        absent = [
            x for x in receipts if Path(x.input) not in given and not x.is_session
        ]
        sessions, counts = Sessions(ledger, given, options), Counter[str]()

        def announce(job: Job, status: str) -> None:
            counts[status] += 1
            place = f"[{counts.total()}/{len(given)}] {given[Path(job.input)]}"
            if job.status != "done":
                complain(f"{place}: {status}: {job.message}")
                return
            notes = [job.message] if job.message else []
            state = "done" if status == "done" else "skipped, as it is done"
            say(f"{place}: {state}: {_gist(job.results)}")
            for warning in job.warnings if status == "done" else notes:
                complain(f"{place}: warning: {warning}")

        written = -float("inf")
        try:
            wanted = ledger.jobs_for(list(given), command, options)
            _fit_sessions(sessions, wanted, arguments)
            mark_outdated(ledger, absent)
            jobs = ledger.plan([sessions.prepared(job) for job in wanted], overwrite)
            pending = [job for job in jobs if job.status == "pending"]
            for job in jobs:
                if job.status != "pending":
                    announce(job, "skipped" if job.status == "done" else job.status)
            with (
                progress_bar(len(pending)) as bar,
                closing(_run(pending, destination, arguments)) as finished,
            ):
                for job in map(sessions.finished, finished):
                    job = with_twin_named(overview.with_shared_files(job), absent)
                    ledger.record(job)
                    announce(job, job.status)
                    bar.update()
                    if time.monotonic() > written + _OVERVIEW_EVERY:
                        overview.write()
                        written = time.monotonic()
            for warning in retire_sessions(ledger):
                complain(f"warning: {warning}")
        finally:
            unwritten = overview.write()
            for name, cause in unwritten.items():
                complain(f"Could not write {arguments.out / name}: {cause}")
    totals = ", ".join(f"{count} {status}" for status, count in counts.items())
    pages = [str(arguments.out / n) for n in (PAGE, SUMMARY) if n not in unwritten]
    say(f"{totals}. See {' and '.join(pages)}" if pages else f"{totals}.")
    return int(bool(counts.keys() - {"done", "skipped"}))


def _fit_sessions(
    sessions: Sessions, runs: list[Job], arguments: argparse.Namespace
) -> None:
    """Fit the sessions, or take in their edits. Their runs report any failure."""
    destination, jobs = sessions.ledger.destination, sessions.plan(arguments.overwrite)
    pending = [job for job in jobs if job.status == "pending"]
    kept = {job.input for job in pending if job.keeps_fit}
    for job in jobs:
        if job.status == "done" and job.message:
            complain(f"warning: {job.message}")
    for job in runs:  # so that the study's table has them, if this is interrupted
        sessions.ledger.states.setdefault(job.input, job)
    with (
        progress_bar(len(pending), "session") as bar,
        closing(_run(pending, destination, arguments)) as finished,
    ):
        for count, job in enumerate(finished, 1):
            sessions.record(job)
            bar.update()
            if job.status == "done":
                table = arguments.out / destination.file(job, TABLE)
                some = f"{len(job.results['fitted'])} of {len(job.runs)} runs"
                state = "read the labels" if job.input in kept else f"fitted {some}"
                say(f"[session {count}/{len(pending)}] {state}: {table}")


def _run(
    jobs: list[Job], out: Destination, arguments: argparse.Namespace
) -> runners.Finished:
    if jobs and arguments.scheduler:
        return runners.run_on_cluster(jobs, out, arguments.scheduler, complain)
    if arguments.jobs > 1:
        return runners.run_in_processes(jobs, out, arguments.jobs)
    return runners.run_here(jobs, out)


def _gist(results: dict[str, Any]) -> str:
    if "detected" in results:
        found = f"atrial waves at {results['dominant_frequency']} Hz"
        verdict = found if results["detected"] else "no atrial waves detected"
        return f"{verdict} (confidence {results['confidence']:.2f})"
    if "n_removed" in results:
        verb = "found artifacts in" if "interpolated" in results else "removed"
        own = results.get("user_labels")
        return (
            f"{verb} {results['n_removed']} of {results['n_components']} components"
            + f", with your labels {own}" * bool(own)
        )
    return f"{results['n_sources']} sources from {results['n_channels']} channels"
