"""Run the scorecard's jobs, taking the peers' scores from the cache."""

import math
import traceback
import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import joblib
import mne
from tqdm import tqdm

from ..cache import FILE, PeerScores, Scores
from ..cleaners import OURS, PEERS
from .cases import dithered
from .parts import Job
from .tables import Results

DITHER = 0.1e-6  # volts: below a recorder's noise, so that it should change nothing


class Outcome(NamedTuple):
    """The scores, and a line for each row that was left out or job that failed."""

    results: Results
    left_out: list[str]
    failures: list[str]


def compute(job: Job, dither: int | None = None) -> Scores | str:
    """Score one job, or give its traceback. The process may not have been set up."""
    cleaner = job.cleaner
    if dither is not None and job.method in OURS:
        cleaner = partial(dithered, cleaner, DITHER, dither)
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        try:
            scores = job.score(cleaner, *job.arguments)
        except Exception:  # one recording must not cost the scores of all others
            return traceback.format_exc()
    return {name: scores[name] for name in job.measures}


def case_name(job: Job) -> str:
    """Name a job in the cache."""
    return f"{job.table}: {job.row}: {job.recording}"


def score_all(
    jobs: Iterable[Job],
    *,
    n_processes: int = 1,
    dither: int | None = None,
    recompute: bool = False,
    cached_only: bool = False,
    file: Path = FILE,
) -> Outcome:
    """Compute what the cache lacks. A job that fails scores NaN."""
    jobs = list(jobs)
    caches = {key: PeerScores(key, peer.package, file) for key, peer in PEERS.items()}
    known: dict[Job, Scores] = {}
    left_out: dict[tuple[str, str], str] = {}
    for job in jobs:
        if (cache := caches.get(job.method)) is None:
            continue
        if recompute and cache.is_installed:
            continue
        if (scores := cache.get(case_name(job), job.measures)) is not None:
            known[job] = scores
        elif not cache.is_installed:
            package = PEERS[job.method].package
            left_out[job.table, job.row] = f"not cached, and {package} is not installed"
        elif cached_only:
            left_out[job.table, job.row] = "not cached"

    jobs = [job for job in jobs if (job.table, job.row) not in left_out]
    due = [job for job in jobs if job not in known]
    failures = []
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(n_processes, return_as="generator", batch_size=1)
        computed = parallel(joblib.delayed(compute)(job, dither) for job in due)
        progress = tqdm(computed, total=len(due), leave=False, disable=None)
        for job, scores in zip(due, progress, strict=True):
            if isinstance(scores, str):
                failures.append(f"FAILED, and in no mean: {case_name(job)}\n{scores}")
                known[job] = dict.fromkeys(job.measures, math.nan)
                continue
            known[job] = scores
            if job.method in caches:  # at once, so that an interrupted run resumes
                caches[job.method].put(case_name(job), job.measures, scores)

    results: Results = {}
    for job in jobs:
        row = results.setdefault(job.table, {}).setdefault(job.row, {})
        row.setdefault(job.recording, {}).update(known[job])
    notes = [
        f"Left out of {table}: {row} ({reason})."
        for (table, row), reason in left_out.items()
    ]
    return Outcome(results, notes, failures)
