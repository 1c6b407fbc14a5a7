"""The files about a whole output folder: its table, its page and its description."""

import csv
import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import __version__
from .._cleaning.kinds import kind_words
from .._io.bids import dataset as bids_dataset
from .._io.files import write_text
from .._io.tables import as_text
from .._reports.methods import methods_paragraph
from .._reports.study import GENERATOR, Row, study_page
from .destination import STATE_FOLDER
from .job import Job, one_line
from .ledger import Ledger

SUMMARY, PAGE = "summary.csv", "index.html"


@dataclass(frozen=True)
class Overview:
    """Writes those files from the ledger, for a run with this command and options."""

    ledger: Ledger
    command: str
    options: dict[str, Any]
    overwrite: bool

    def begin(self) -> None:
        """Mark a derivative as one, before it holds anything else."""
        self._describe()

    def with_shared_files(self, job: Job) -> Job:
        """Add to a derivative the positions and stimuli of a cleaned recording."""
        root, out = self.ledger.destination.source, self.ledger.out
        if root is None or (job.command, job.status) != ("clean", "done"):
            return job
        try:
            for copy in (bids_dataset.copy_positions, bids_dataset.copy_stimuli):
                copy(Path(job.input), out, root, self.overwrite, self._scratch)
        except (OSError, ValueError) as error:
            return replace(job, status="failed", message=one_line(error))
        return job

    def write(self) -> dict[str, str]:
        """Write each file that can be written. Return the others, with the cause."""
        unwritten = {}
        for name, write in (
            (SUMMARY, self._write_summary),
            (PAGE, self._write_page),
            ("dataset_description.json", self._describe),
            ("participants.tsv", self._list_participants),
        ):
            try:
                write()
            except FileExistsError as error:
                unwritten[name] = str(error)
            except OSError as error:
                unwritten[name] = (
                    f"{error.strerror or error}. If it is open or locked in another "
                    "program, close it. The same command then writes it, and repeats "
                    "no work."
                )
        return unwritten

    @property
    def _scratch(self) -> Path:
        return self.ledger.out / STATE_FOLDER

    @property
    def _jobs(self) -> list[Job]:
        jobs = [job for _, job in sorted(self.ledger.states.items())]
        jobs = [job for job in jobs if not job.is_session]
        return [x if x.status == "done" else replace(x, results={}) for x in jobs]

    def _write_summary(self) -> None:
        rows = [
            {"input": job.input, "name": job.name, "status": job.status}
            | job.results
            | {"message": job.message, "warnings": " ".join(job.warnings)}
            for job in map(self.ledger.destination.as_recorded, self._jobs)
        ]
        last = ["message", "warnings"]
        first = dict.fromkeys(key for row in rows for key in row if key not in last)
        text = io.StringIO(newline="")
        writer = csv.DictWriter(text, [*first, *last])
        writer.writeheader()
        writer.writerows({k: as_text(v) for k, v in row.items()} for row in rows)
        write_text(self.ledger.out / SUMMARY, text.getvalue(), self._scratch)

    def _write_page(self) -> None:
        page = self.ledger.out / PAGE
        if page.is_file() and not self.overwrite:
            with page.open("rb") as file:
                if GENERATOR.encode() not in file.read(1000):
                    raise FileExistsError(
                        "it is not from this program. Move it away: the same command "
                        "then writes it, and repeats no work."
                    )
        jobs = self._jobs
        alike = [job for job in jobs if self._is_alike(job)]
        done = [job for job in alike if job.status == "done"]
        methods = methods_paragraph(
            self.command,
            self.options,
            [job.results for job in done],
            [job.versions for job in done],
            sum(job.status == "failed" for job in alike),
            kind_words(),
        )
        title = self.ledger.destination.study.name
        rows = [self._row(job) for job in jobs]
        text = study_page(title, self.command, rows, methods, kind_words())
        write_text(page, text, self._scratch)

    def _is_alike(self, job: Job) -> bool:
        """Tell whether a job has this run's command and options."""
        return (job.command, job.options) == (self.command, self.options)

    def _row(self, job: Job) -> Row:
        report = None
        if job.status == "done":
            name = self.ledger.destination.report(job)
            is_there = name in job.outputs and (self.ledger.out / name).is_file()
            report = name if is_there else None
        job = self.ledger.destination.as_recorded(job)
        warnings = job.warnings
        if job.status == "done" and not self._is_alike(job):
            warnings = [*warnings, "Made with other options than the last run's."]
        return Row(
            job.name, job.input, job.status, job.message, warnings, job.results, report
        )

    def _describe(self) -> None:
        """Name the versions and options that made the results, or else this run's."""
        root = self.ledger.destination.source
        if root is None:
            return
        runs = []
        for job in self.ledger.receipts.values():
            version = job.versions.get(bids_dataset.SOFTWARE)
            run = _generated_by(version, job.command, job.options)
            if job.status == "done" and run not in runs:
                runs.append(run)
        runs = runs or [_generated_by(__version__, self.command, self.options)]
        bids_dataset.describe(self.ledger.out, root, runs, self._scratch)

    def _list_participants(self) -> None:
        if root := self.ledger.destination.source:
            bids_dataset.list_participants(self.ledger.out, root, self._scratch)


def _generated_by(
    version: str | None, command: str, options: dict[str, Any]
) -> dict[str, Any]:
    stated = ", ".join(f"{name}={value}" for name, value in options.items())
    return {
        "Version": version,
        "Description": f"mne-robustica {command}, with {stated}",
        "Command": command,
        "Options": options,
    }
