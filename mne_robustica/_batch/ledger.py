"""What an output folder already holds, so that a run can resume.

Format 2: the folder ``.mne-robustica`` has one JSON receipt for each input, with
the fields of ``Job`` and ``format_version``. Only the process that was started from
the command line writes them. Format 1 lacks ``versions``.
"""

import functools
import json
import re
import shutil
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from .._checks.data import listed
from .._io.files import write_text
from .._io.paths import stem
from .destination import STATE_FOLDER, Destination
from .fingerprints import changed
from .job import Job

FORMAT_VERSION = 2
# What a receipt means that was written before an option existed.
IMPLIED = {"mode": "components"}
_START_OVER = (
    "Pass --overwrite to replace the earlier results, or choose another --out."
)


class Ledger:
    """The receipts of an output folder, and this run's state of each input."""

    def __init__(self, destination: Destination) -> None:
        self.destination, self.out = destination, destination.out
        state = self.out / STATE_FOLDER
        self.receipts = dict(map(_read, sorted(state.glob("*.json"))))
        self.states = dict(self.receipts)
        for leftover in state.glob(".partial-*"):  # from a killed run
            shutil.rmtree(leftover, ignore_errors=True)

    def plan(
        self, paths: list[Path], command: str, options: dict[str, Any], overwrite: bool
    ) -> list[Job]:
        """Return each input's job: pending if it is to run, else with why not."""
        listing = functools.cache(self._listing)
        ours = {path.name for path in paths if path.parent == self.out}
        jobs = []
        claims: dict[str, Path] = {}
        for path, name in self._names(paths).items():
            job = Job(str(path), name, command, options)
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
            elif not overwrite:
                job = self._resumed(job, there)
            if job.status == "pending":
                # Written first, so that files which a kill leaves are known as ours.
                earlier = self.receipts.get(job.input)
                self.record(replace(job, outputs=earlier.outputs if earlier else {}))
            self.states[job.input] = job
            jobs.append(job)
        return jobs

    def record(self, job: Job) -> None:
        """Store a receipt. A finished job also takes its outdated files away."""
        earlier = self.receipts.get(job.input)
        if earlier and job.status == "done":
            for name in earlier.outputs.keys() - job.outputs.keys():
                if self.destination.owns(job, name):
                    (self.out / name).unlink(missing_ok=True)
        elif earlier:
            job = replace(job, outputs=earlier.outputs)
        self.receipts[job.input] = self.states[job.input] = job
        text = json.dumps({"format_version": FORMAT_VERSION} | asdict(job), indent=1)
        write_text(self.out / STATE_FOLDER / f"{job.name}.json", text)
        shutil.rmtree(self.destination.scratch(job), ignore_errors=True)

    def _listing(self, folder: Path) -> list[tuple[str, str]]:
        """Return a folder's files as seen from the top, also in lower case."""
        present = (self.out / folder).iterdir() if (self.out / folder).is_dir() else ()
        names = [(folder / file.name).as_posix() for file in present]
        return [(name, name.lower()) for name in names]

    def _names(self, paths: list[Path]) -> dict[Path, str]:
        """Keep known names. Tell namesakes apart by their folders, or else a number."""
        names = {Path(job.input): job.name for job in self.receipts.values()}
        taken = {name.lower() for name in names.values()}
        new = [path for path in paths if path not in names]
        for depth in range(5):
            wishes = {
                path: _long_name(path, depth) for path in new if path not in names
            }
            counts = Counter(wish.lower() for wish in wishes.values())
            for path, wish in wishes.items():
                if counts[wish.lower()] == 1 and wish.lower() not in taken:
                    names[path] = wish
                    taken.add(wish.lower())
        for path in (path for path in new if path not in names):
            numbered = (f"{_long_name(path, 0)}_{k}" for k in range(1, len(taken) + 2))
            names[path] = next(name for name in numbered if name.lower() not in taken)
            taken.add(names[path].lower())
        return {path: names[path] for path in paths}

    def _resumed(self, job: Job, there: list[str]) -> Job:
        """Decide, without --overwrite, on a job whose files may be there already."""
        earlier = self.receipts.get(job.input)
        foreign = sorted(set(there) - set(earlier.outputs if earlier else ()))
        if foreign and (earlier is None or earlier.status == "failed"):
            return job.failed(f"{listed(foreign)} is in the way. {_START_OVER}")
        if earlier is None or earlier.status != "done" or not there:
            return job
        old = IMPLIED | {"command": earlier.command} | earlier.options
        new = {"command": job.command} | job.options
        differences = [
            f"{key.replace('_', '-')} was {old.get(key)}, and is now {new[key]}"
            for key in (["command"] if old["command"] != job.command else new)
            if old.get(key) != new[key]
        ]
        report = {self.destination.report(job)}
        wanted = earlier.outputs.keys() - report
        wanted |= report if self.destination.reports else set()
        if differences:
            why = f"The options have changed: {listed(differences)}"
        elif files := changed(earlier.inputs, Path(job.input).parent):
            why = f"The input has changed: {listed(files)}"
        elif wanted <= earlier.outputs.keys() & there:
            return earlier
        elif edited := set(changed(earlier.outputs, self.out)).intersection(there):
            why = f"Some results are missing, and {listed(sorted(edited))} has changed"
        elif in_the_way := wanted.intersection(foreign):
            why = f"{listed(sorted(in_the_way))} is in the way"
        else:
            return job
        return replace(job, status="changed", message=f"{why}. {_START_OVER}")


def _read(file: Path) -> tuple[str, Job]:
    try:
        fields = json.loads(file.read_text(encoding="ascii"))
        version = fields.pop("format_version")
        if version <= FORMAT_VERSION:
            return fields["input"], Job(**fields | {"name": file.stem})
    except (ValueError, TypeError, KeyError, AttributeError):
        raise ValueError(
            f"The receipt {file} is damaged. Delete it, and pass --overwrite."
        ) from None
    raise ValueError(
        f"{file} has format version {version}, from a newer mne-robustica. Upgrade, "
        "or choose another --out."
    )


def _long_name(path: Path, depth: int) -> str:
    folders = path.parent.parts[1:][-depth:] if depth else ()
    name = "_".join([*folders, stem(path)]).encode(errors="replace")
    # Room for the endings, within the 255 bytes that file systems allow.
    return re.sub(r"[\x00-\x1f]", "_", name[-200:].decode(errors="ignore"))
