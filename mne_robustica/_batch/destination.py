"""Where in the output folder each job's files go."""

import hashlib
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from .._io.bids import names as bids_names
from .._io.portable import portable, with_portable_paths
from .job import Job

STATE_FOLDER = ".mne-robustica"
TABLE, CLEANER, ICA = "components.tsv", "cleaner.npz", "ica.fif"
_ANYWHERE = r"ica\.fif|cleaner\.npz|(components|repairs)\.tsv|report\.html"
_ENDINGS = rf"-({_ANYWHERE}|(clean|atrial)(_raw|-epo)(-\d+)?\.fif)"
_BIDS_ENDINGS = (
    rf"_({_ANYWHERE})"
    r"|(_desc-|_proc-)?clean_(eeg|meg|epo(-\d+)?|channels|events)\.\w+"  # proc: 0.2.0
)


@dataclass(frozen=True)
class Destination:
    """An output folder: flat, or a BIDS derivative of the data set at ``source``."""

    out: Path
    source: Path | None = None
    reports: bool = True

    @property
    def study(self) -> Path:
        """The folder from which the inputs' paths are recorded."""
        return self.source or self.out

    def recorded_path(self, path: Path) -> str:
        """Return a path as the receipts, the summary and the study page give it."""
        return portable(path, self.study)

    def as_recorded(self, job: Job) -> Job:
        """Return a job with no absolute path, in its messages either."""
        near = Path(job.input), self.out
        message, *warnings = (
            with_portable_paths(text, near, self.study) if text else text
            for text in (job.message, *job.warnings)
        )
        path = self.recorded_path(Path(job.input))
        return replace(job, input=path, message=message, warnings=warnings)

    def base(self, job: Job) -> Path:
        """Return the start of the paths of a job's files, as seen from ``out``."""
        if self.source is None:
            return Path(job.name)
        return bids_names.base_within_root(Path(job.input))

    def file(self, job: Job, ending: str) -> str:
        """Return one of those paths."""
        joint = "-" if self.source is None else "_"
        return f"{self.base(job).as_posix()}{joint}{ending}"

    def file_of_fit(self, job: Job, ending: str) -> str:
        """Return the path of the table or cleaner that holds a job's labels."""
        if job.shares_fit:
            job = replace(job, input=str(bids_names.session_of(Path(job.input))))
        return self.file(job, ending)

    def report(self, job: Job) -> str:
        """Return the path of a job's report."""
        return self.file(job, "report.html")

    def owns(self, job: Job, file: str) -> bool:
        """Tell whether a job may write a file."""
        endings = _ENDINGS if self.source is None else _BIDS_ENDINGS
        pattern = f"{re.escape(self.base(job).as_posix())}({endings})"
        return bool(re.fullmatch(pattern, self.unsplit(file), re.IGNORECASE))

    def unsplit(self, file: str) -> str:
        """Return a file's path, in a derivative without the number of its part."""
        return file if self.source is None else bids_names.without_split(file)

    def scratch(self, job: Job) -> Path:
        """Return the place where a job's files lie until all are whole."""
        # Not by its name, which each file has too: Windows allows 260 characters.
        code = hashlib.sha256(os.fsencode(job.name)).hexdigest()[:8]
        return self.out / STATE_FOLDER / f"{code}.partial"
