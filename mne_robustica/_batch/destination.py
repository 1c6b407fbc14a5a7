"""Where in the output folder each job's files go."""

import re
from dataclasses import dataclass
from pathlib import Path

from .._io.bids import names as bids_names
from .job import Job

STATE_FOLDER = ".mne-robustica"
TABLE, CLEANER = "components.tsv", "cleaner.npz"
_ANYWHERE = r"ica\.fif|cleaner\.npz|(components|repairs)\.tsv|report\.html"
_ENDINGS = rf"-({_ANYWHERE}|(clean|atrial)(_raw|-epo)(-\d+)?\.fif)"
_BIDS_ENDINGS = (
    rf"_({_ANYWHERE})"
    r"|(_desc-|_proc-)?clean(_split-\d+)?_(eeg|meg|epo(-\d+)?|channels|events)\.\w+"
)


@dataclass(frozen=True)
class Destination:
    """An output folder: flat, or a BIDS derivative of the data set at ``source``."""

    out: Path
    source: Path | None = None
    reports: bool = True

    def base(self, job: Job) -> Path:
        """Return the start of the paths of a job's files, as seen from ``out``."""
        if self.source is None:
            return Path(job.name)
        return bids_names.base_within_root(Path(job.input))

    def file(self, job: Job, ending: str) -> str:
        """Return one of those paths."""
        joint = "-" if self.source is None else "_"
        return f"{self.base(job).as_posix()}{joint}{ending}"

    def report(self, job: Job) -> str:
        """Return the path of a job's report."""
        return self.file(job, "report.html")

    def owns(self, job: Job, file: str) -> bool:
        """Tell whether a job may write a file."""
        endings = _ENDINGS if self.source is None else _BIDS_ENDINGS
        pattern = f"{re.escape(self.base(job).as_posix())}({endings})"
        return bool(re.fullmatch(pattern, file, re.IGNORECASE))

    def scratch(self, job: Job) -> Path:
        """Return the place where a job's files lie until all are whole."""
        return self.out / STATE_FOLDER / f"{job.name}.partial"
