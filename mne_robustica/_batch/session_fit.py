"""A session's job: fit its runs at once, or take in the edits to an earlier fit."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from .._cleaning.base.checks import checked_source
from .._cleaning.cleaner import ArtifactCleaner, fit_to_runs
from .._cleaning.session.alike import UnlikeRunsError
from .._io.recordings import open_recording
from .destination import Destination
from .edits import Review, as_words, decisions_id, edits_of
from .fingerprints import fingerprints
from .job import Job, one_line
from .loading import leave_on_disk
from .outputs import storable_options, write_fit


def fit_session(
    job: Job, destination: Destination, folder: Path, review: Review
) -> Job:
    """Write the session's cleaner, its decomposition and its table into ``folder``."""
    if job.keeps_fit:
        cleaner = review.edited_cleaner()
    else:
        job, cleaner = _fitted_anew(job, review)
    return replace(
        job,
        results=job.results | {"user_labels": as_words(edits_of(cleaner).labels)},
        fit=write_fit(job, cleaner, destination, folder, review),
        decisions=decisions_id(cleaner),
    )


def _fitted_anew(job: Job, review: Review) -> tuple[Job, ArtifactCleaner]:
    """Fit all runs, unless the earlier ones alone give a fit that the edits suit."""
    earlier = [name for name in job.runs if name in job.results.get("fitted", ())]
    is_grown = 0 < len(earlier) < len(job.runs) and review.may_have_edits()
    for names in [earlier, job.runs] if is_grown else [job.runs]:
        done, cleaner = _fitted(job, names)
        review.carry_over(cleaner)
        if review.is_carried:
            break
    return done, cleaner


def _fitted(job: Job, names: list[str]) -> tuple[Job, ArtifactCleaner]:
    """Fit the runs that can be read. Each of the others fails in its own job."""
    folder, insts, files, errors = Path(job.input).parent, {}, set(), []
    loader = partial(leave_on_disk, picks=job.options["picks"])
    with ExitStack() as stack:
        for name in names:
            try:
                insts[name], own = stack.enter_context(
                    open_recording(folder / name, loader)
                )
                files.update(own)
            except (OSError, ValueError, ImportError) as error:
                errors.append(f"{name}: {one_line(error)}")
        if not insts:
            raise ValueError(f"No run of its session can be read. {errors[0]}")
        inputs = fingerprints(sorted(files), folder)
        options = storable_options(job, list(insts.values()))
        del options["fit_per"]
        cleaner = ArtifactCleaner(**options)
        runs = {name: checked_source(inst) for name, inst in insts.items()}
        try:
            seconds = fit_to_runs(cleaner, runs)
        except UnlikeRunsError as error:
            raise ValueError(
                f"{error.difference} Pass --fit-per run, or choose the runs that are "
                "alike with --tasks, and give the others another --out."
            ) from error
    results = job.results | {"fit_seconds": round(seconds), "fitted": list(insts)}
    return replace(job, inputs=inputs, results=results), cleaner
