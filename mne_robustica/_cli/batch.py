"""The commands on many files: fit, clean and atrial."""

import argparse
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Any

from .._batch import runners
from .._batch.inputs import identity
from .._batch.job import STATE_FOLDER, Job
from .._batch.ledger import SUMMARY, Ledger
from .._checks.options import check_options
from .._files import exclusive
from ..artifacts._removal import check_kinds
from .arguments import RUN_ARGUMENTS
from .printing import complain, progress_bar, say

_SUMMARY_EVERY = 10  # seconds


def check_usage(arguments: argparse.Namespace) -> None:
    """Refuse options that no file could satisfy, before anything is written."""
    options, out = _options(arguments), arguments.out.expanduser()
    for name in ("kinds", "mode", "method", "picks", "decim", "high_pass"):
        options.pop(name, None)
    check_options(has_reference=options.pop("reference", None) is not None, **options)
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must be a folder, but {out} is a file.")
    is_ours = (out / STATE_FOLDER).is_dir()
    if (out / SUMMARY).exists() and not (is_ours or arguments.overwrite):
        raise ValueError(
            f"{out / SUMMARY} is not from this program. Pass --overwrite to replace "
            "it, or choose another --out."
        )


def run_batch(arguments: argparse.Namespace) -> int:
    """Do what is not done yet, and print a line for each input."""
    out = arguments.out.expanduser().resolve()
    given = {identity(path): path for path in arguments.files}
    (out / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
    with exclusive(out / STATE_FOLDER / "lock"):
        ledger = Ledger(out)
        options = _options(arguments)
        jobs = ledger.plan(list(given), arguments.command, options, arguments.overwrite)
        pending = [job for job in jobs if job.status == "pending"]
        counts: Counter[str] = Counter()

        def announce(job: Job, status: str) -> None:
            counts[status] += 1
            place = f"[{counts.total()}/{len(jobs)}] {given[Path(job.input)]}"
            if job.status != "done":
                complain(f"{place}: {status}: {job.message}")
                return
            state = "done" if status == "done" else "skipped, as it is done"
            say(f"{place}: {state}: {_gist(job.results)}")
            for warning in job.warnings if status == "done" else ():
                complain(f"{place}: warning: {warning}")

        for job in jobs:
            if job.status != "pending":
                announce(job, "skipped" if job.status == "done" else job.status)
        written = -float("inf")
        try:
            with (
                progress_bar(len(pending)) as bar,
                closing(_run(pending, out, arguments)) as finished,
            ):
                for job in finished:
                    ledger.record(job)
                    announce(job, job.status)
                    bar.update()
                    if time.monotonic() > written + _SUMMARY_EVERY:
                        ledger.write_summary()
                        written = time.monotonic()
        finally:
            ledger.write_summary()
    totals = ", ".join(f"{count} {status}" for status, count in counts.items())
    say(f"{totals}. See {arguments.out / SUMMARY}")
    return int(bool(counts.keys() - {"done", "skipped"}))


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {k: v for k, v in vars(arguments).items() if k not in RUN_ARGUMENTS}
    if "kinds" in options:
        options["kinds"] = sorted(check_kinds(options["kinds"], options["mode"]))
    return options


def _run(jobs: list[Job], out: Path, arguments: argparse.Namespace) -> runners.Finished:
    if jobs and arguments.scheduler:
        return runners.run_on_cluster(jobs, out, arguments.scheduler)
    if arguments.jobs > 1:
        return runners.run_in_processes(jobs, out, arguments.jobs)
    return runners.run_here(jobs, out)


def _gist(results: dict[str, Any]) -> str:
    if "detected" in results:
        found = f"atrial waves at {results['dominant_frequency']} Hz"
        verdict = found if results["detected"] else "no atrial waves detected"
        return f"{verdict} (confidence {results['confidence']:.2f})"
    if "n_removed" in results:
        verb = "took artifacts from" if "interpolated" in results else "removed"
        return f"{verb} {results['n_removed']} of {results['n_components']} components"
    return f"{results['n_sources']} sources from {results['n_channels']} channels"
