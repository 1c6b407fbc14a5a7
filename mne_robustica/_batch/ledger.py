"""What an output folder already holds, so that a run can resume."""

import functools
import shutil
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._checks.data import listed
from .._io.bids.names import root_of
from .._io.bids.reading import sidecar_files
from .._io.portable import located
from .destination import CLEANER, STATE_FOLDER, TABLE, Destination
from .edits import Review
from .fingerprints import added, changed
from .inputs import input_names
from .job import Job
from .receipts import receipt_of, write_receipt

_START_OVER = (
    "Pass --overwrite to replace the earlier results, or choose another --out."
)
_EDITS_KEPT = (
    " Your labels are kept if the same components are found, and else copied aside."
)
_NO_NEW_LABEL = "{} was edited, but no label in it was. Only the labels overrule."
_NO_CLEANER = (
    "{} was edited, to no effect: the version that wrote it saved no cleaner. Pass "
    "--overwrite, which keeps a copy of your table, and edit the new one."
)


class Ledger:
    """The receipts of an output folder, and this run's state of each input."""

    def __init__(self, destination: Destination, receipts: list[Job]) -> None:
        self.destination, self.out = destination, destination.out
        self.receipts = {job.input: job for job in receipts}
        self.states = dict(self.receipts)
        for leftover in (self.out / STATE_FOLDER).glob("*.partial*"):  # of a killed run
            shutil.rmtree(leftover, ignore_errors=True)
        for job in receipts:  # in today's format, and with today's paths
            write_receipt(job, destination)

    def jobs_for(
        self, paths: list[Path], command: str, options: dict[str, Any]
    ) -> list[Job]:
        """Return a new job for each input, under the name that it has here."""
        names = input_names(paths, list(self.receipts.values()))
        return [Job(str(path), name, command, options) for path, name in names.items()]

    def plan(self, wanted: list[Job], overwrite: bool) -> list[Job]:
        """Return each job as pending if it is to run, and else with why not."""
        listing = functools.cache(self._listing)
        paths = [Path(job.input) for job in wanted]
        ours = {path.name for path in paths if path.parent == self.out}
        jobs = []
        claims: dict[str, Path] = {}
        for path, job in zip(paths, wanted, strict=True):
            base = self.destination.base(job)
            start = base.as_posix().lower()
            there = [
                file for file, low in listing(base.parent) if low.startswith(start)
            ]
            there = [file for file in there if self.destination.owns(job, file)]
            if inputs := ours.intersection(there):
                job = job.failed(
                    f"Its results would replace the input {listed(inputs)}. "
                    "Choose another --out."
                )
            elif claims.setdefault(start, path) != path:
                job = job.failed(
                    f"Its results would replace those of {claims[start].name}. Keep "
                    "each recording in the data set in one format only."
                )
            elif job.status == "pending" and not overwrite:
                job = self._resumed(job, there)
            if job.status == "pending":
                if earlier := self.receipts.get(job.input):
                    job = replace(
                        job,
                        results=earlier.results,
                        outputs=earlier.outputs,
                        fit=earlier.fit,
                    )
                # Written first, so that files which a kill leaves are known as ours.
                self.record(job)
            self.states[job.input] = job
            jobs.append(job)
        return jobs

    def record(self, job: Job) -> None:
        """Store a receipt. A finished job also takes its outdated files away."""
        earlier = self.receipts.get(job.input)
        if earlier and job.status == "done":
            self._delete(job, earlier.outputs.keys() - job.outputs.keys())
        elif earlier:
            job = replace(job, outputs=earlier.outputs | job.outputs)
        self.receipts[job.input] = self.states[job.input] = job
        write_receipt(job, self.destination)
        shutil.rmtree(self.destination.scratch(job), ignore_errors=True)

    def forget(self, job: Job) -> None:
        """Delete a job's files and its receipt."""
        self._delete(job, job.outputs)
        receipt_of(job, self.destination).unlink()
        del self.receipts[job.input], self.states[job.input]

    def _delete(self, job: Job, files: Iterable[str]) -> None:
        """Delete those of some files that a job may write."""
        for name in files:
            if self.destination.owns(job, name):
                (self.out / name).unlink(missing_ok=True)

    def _listing(self, folder: Path) -> list[tuple[str, str]]:
        """Return a folder's files as seen from the top, also in a form to match."""
        present = (self.out / folder).iterdir() if (self.out / folder).is_dir() else ()
        names = [(folder / file.name).as_posix() for file in present]
        return [(name, self.destination.unsplit(name).lower()) for name in names]

    def _resumed(self, job: Job, there: list[str]) -> Job:
        """Decide, without --overwrite, on a job whose files may be there already."""
        earlier = self.receipts.get(job.input)
        foreign = sorted(set(there) - set(earlier.outputs if earlier else ()))
        if foreign and (earlier is None or earlier.status == "failed"):
            return job.failed(f"{listed(foreign)} is in the way. {_START_OVER}")
        if earlier is None or not there:
            return job
        if earlier.status != "done" and not earlier.keeps_fit:
            return job
        if why := what_changed(earlier, job):
            return as_changed(
                job, why, is_judged=bool(earlier.fit or earlier.decisions)
            )
        return self._completed(job, earlier, there, foreign)

    def _completed(
        self, job: Job, earlier: Job, there: list[str], foreign: list[str]
    ) -> Job:
        """Decide on a job whose input and options are those of its earlier results."""
        table, cleaner = (self.destination.file(job, end) for end in (TABLE, CLEANER))
        has_fit = earlier.keeps_fit and cleaner in there
        again = job
        if has_fit:
            again = replace(job, inputs=earlier.inputs, versions=earlier.versions)
        if earlier.status != "done":
            return again
        theirs = {table, cleaner} if job.command == "clean" else set()
        edited = self._edited(earlier, theirs.intersection(there))
        try:
            is_relabelled = bool(edited) and (
                cleaner in edited
                or (has_fit and Review(earlier, self.destination).has_new_labels())
            )
        except (ValueError, OSError) as error:
            return job.failed(error)
        is_relabelled |= job.shares_fit and job.decisions != earlier.decisions
        report = set() if job.is_session else {self.destination.report(job)}
        wanted = earlier.outputs.keys() - report
        wanted |= report if self.destination.reports else set()
        if not is_relabelled and wanted <= earlier.outputs.keys() & there:
            note = _NO_NEW_LABEL if has_fit else _NO_CLEANER
            return replace(earlier, message=note.format(Path(table).name) * len(edited))
        cause = (
            "Its labels were edited" if is_relabelled else "Some results are missing"
        )
        if others := self._edited(earlier, set(there) - theirs):
            why = f"{cause}, and {listed(others)} has changed"
        elif in_the_way := wanted.intersection(foreign):
            why = f"{listed(sorted(in_the_way))} is in the way"
        else:
            return again
        return as_changed(job, why)

    def _edited(self, job: Job, files: set[str]) -> list[str]:
        """List those of some files that are no longer as a job wrote them."""
        known = {name: was for name, was in job.outputs.items() if name in files}
        return sorted(changed(known, self.out))


def as_changed(job: Job, why: str, is_judged: bool = False) -> Job:
    """Refuse a job whose earlier results, perhaps with labels, it would replace."""
    remedy = _START_OVER + _EDITS_KEPT * is_judged
    return replace(job, status="changed", message=f"{why}. {remedy}")


def what_changed(earlier: Job, job: Job) -> str:
    """Say why earlier results are not this job's, if they are not."""
    old = {"command": earlier.command} | earlier.options
    new = {"command": job.command} | job.options
    if differences := [
        f"{key.replace('_', '-')} was {old.get(key)}, and is now {new[key]}"
        for key in (["command"] if old["command"] != job.command else new)
        if old.get(key) != new[key]
    ]:
        return f"The options have changed: {listed(differences)}"
    folder = Path(job.input).parent
    files = changed(earlier.inputs, folder)
    if job.is_session:  # whose fit still holds when a run is taken away
        files = [name for name in files if located(name, folder).exists()]
        return f"The session's input has changed: {listed(files)}" if files else ""
    if files:
        return f"The input has changed: {listed(files)}"
    if files := _new_sidecars(earlier):
        return f"The input has changed: {listed(files)} is new"
    return ""


def _new_sidecars(job: Job) -> list[str]:
    """List the sidecars that apply now, and that a finished job did not read."""
    path = Path(job.input)
    if not root_of(path):
        return []
    return [x.name for x in added(job.inputs, sidecar_files(path), path.parent)]
