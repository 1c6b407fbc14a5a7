"""Do a job: here, in another process or on a cluster."""

import shutil
import threading
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

from .. import __version__
from .._io.bids.names import root_of
from .._io.bids.reading import import_mne_bids
from .._io.files import staged
from .destination import Destination
from .fingerprints import fingerprints
from .job import Job, one_line

# MNE's log level, warnings and BLAS threads belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


def run_job(job: Job, destination: Destination) -> Job:
    """Write a job's files. No error leaves this function."""
    import mne
    from threadpoolctl import threadpool_limits

    from .._io.recordings import open_recording
    from .edits import Review
    from .loading import load, load_unless_long
    from .outputs import write_outputs

    path, scratch = Path(job.input), destination.scratch(job)
    target = destination.out / destination.base(job).parent
    # A high-pass filter takes every sample.
    decim = None if job.options.get("high_pass") else job.options.get("decim")
    loader = load_unless_long if job.command == "clean" else partial(load, decim=decim)
    loader = partial(loader, picks=job.options.get("picks"))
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
            with open_recording(path, loader) as (inst, files):
                inputs = fingerprints(files, path.parent)
                scratch.mkdir(exist_ok=True)
                review = Review(job, destination)
                with staged(target, scratch) as folder:
                    done = write_outputs(job, inst, destination, folder, review)
                    kept = review.protect(folder)
                    written = [target / file.name for file in folder.iterdir()]
            job = replace(
                done,
                status="done",
                inputs=inputs,
                outputs=fingerprints(sorted(written), destination.out),
                versions=_versions(path),
            )
        except Exception as error:
            job = job.failed(error)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    notes = dict.fromkeys(one_line(warning.message) for warning in caught)
    return replace(job, warnings=[*kept, *notes])


def _versions(path: Path) -> dict[str, str]:
    import mne

    versions = {"mne-robustica": __version__, "MNE-Python": mne.__version__}
    if root_of(path):
        versions["MNE-BIDS"] = import_mne_bids().__version__
    return versions
