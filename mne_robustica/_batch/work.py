"""Do a job: here, in another process or on a cluster."""

import shutil
import threading
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .. import __version__
from .._io.bids.names import root_of
from .._io.bids.reading import import_mne_bids
from .._io.files import staged
from .destination import Destination
from .fingerprints import fingerprints
from .job import Job, one_line

if TYPE_CHECKING:
    from .edits import Review

# MNE's log level, warnings and BLAS threads belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


def run_job(job: Job, destination: Destination) -> Job:
    """Write a job's files. No error leaves this function."""
    import mne
    from threadpoolctl import threadpool_limits

    from .edits import Review
    from .session_fit import fit_session

    path, scratch = Path(job.input), destination.scratch(job)
    target = destination.out / destination.base(job).parent
    work = fit_session if job.is_session else _do_recording
    kept: list[str] = []
    with (
        _ONE_AT_A_TIME,
        threadpool_limits(1),  # so that the result does not depend on where it ran
        mne.utils.use_log_level("warning"),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("ignore")
        for category in (RuntimeWarning, UserWarning):
            warnings.simplefilter("always", category)
        try:
            if not scratch.parent.is_dir():  # as on a worker without the files
                raise FileNotFoundError(
                    "There is no such file or output folder here. Each worker must see "
                    "them under the same paths."
                )
            scratch.mkdir(exist_ok=True)
            review = Review(job, destination)
            with staged(target, scratch) as folder:
                done = work(job, destination, folder, review)
                kept = review.protect(folder)
                written = [target / file.name for file in folder.iterdir()]
            job = replace(
                done,
                status="done",
                outputs=fingerprints(sorted(written), destination.out),
                versions=_versions(path),
            )
        except Exception as error:
            job = job.failed(error)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    notes = dict.fromkeys(one_line(warning.message) for warning in caught)
    # Each run of a session gives the warnings of its own file, and of the fit.
    return replace(job, warnings=kept if job.is_session else [*kept, *notes])


def _do_recording(
    job: Job, destination: Destination, folder: Path, review: "Review"
) -> Job:
    """Write one recording's files into ``folder``."""
    from .._io.recordings import open_recording
    from .loading import load, load_unless_long
    from .outputs import write_outputs

    # A high-pass filter takes every sample.
    decim = None if job.options.get("high_pass") else job.options.get("decim")
    loader = load_unless_long if job.command == "clean" else partial(load, decim=decim)
    loader = partial(loader, picks=job.options.get("picks"))
    path = Path(job.input)
    with open_recording(path, loader) as (inst, files):
        inputs = fingerprints(files, path.parent)
        done = write_outputs(job, inst, destination, folder, review)
    return replace(done, inputs=inputs)


def _versions(path: Path) -> dict[str, str]:
    import mne

    versions = {"mne-robustica": __version__, "MNE-Python": mne.__version__}
    if root_of(path):
        versions["MNE-BIDS"] = import_mne_bids().__version__
    return versions
