"""Score the cleaner's two modes beside ICLabel, ASR and GEDAI, and on MEG too.

The folder given as --data holds ``labs``, ``icu`` and ``meg``. The measures are defined
in docs/cleaning-results.md and docs/meg.md. The peers' scores are cached, so that they
need not be installed.
"""

import time
from collections.abc import Sequence
from pathlib import Path

from ..cleaners import MEG_METHODS, METHODS
from ..eeg_data import HELD_OUT, TUNING
from ..pages import write_tables
from . import changes, tables
from .parts import PARTS, jobs_of
from .scoring import score_all

_METHODS = METHODS | MEG_METHODS
CHOICES = {"only": PARTS, "methods": _METHODS}


def main(
    data: Path,
    only: Sequence[str] = tuple(PARTS),
    methods: Sequence[str] = tuple(_METHODS),
    tuning: bool = False,
    jobs: int = 2,
    each: bool = False,
    save: Path | None = None,
    against: Path | None = None,
    dither: int | None = None,
    recompute: bool = False,
    cached_only: bool = False,
    write: bool = False,
) -> None:
    """Print each part's tables as they come."""
    if write and (tuning or dither is not None or set(methods) != set(_METHODS)):
        raise SystemExit("--write cannot go with --tuning, --dither or --methods.")
    began, subjects = time.perf_counter(), TUNING if tuning else HELD_OUT
    saved = changes.load(against) if against else {}
    if against:
        print(changes.LEGEND)
    # Listed first, so that a missing folder is noticed before the work starts.
    parts = [jobs_of(name, data, subjects) for name in only]

    results: tables.Results = {}
    n_failures = 0
    for part in parts:
        scores, left_out, failures = score_all(
            [job for job in part if job.method in methods],
            n_processes=jobs,
            dither=dither,
            recompute=recompute,
            cached_only=cached_only,
        )
        results |= scores
        n_failures += len(failures)
        for name, rows in scores.items():
            print(tables.summary(name, rows), flush=True)
            if each:
                print(tables.by_recording(name, rows), flush=True)
            if name in saved:
                print(changes.changes(name, saved[name], rows), flush=True)
        for note in left_out + failures:
            print(note, end="\n\n", flush=True)
        if save:
            changes.save(results, save)

    print(f"The scorecard took {(time.perf_counter() - began) / 60:.1f} minutes.")
    if n_failures:
        raise SystemExit(f"Cases that failed: {n_failures}. No page was written.")
    if write:
        written = {name: tables.summary(name, rows) for name, rows in results.items()}
        if set(results) >= tables.HEADLINE_NEEDS:
            written["headline"] = tables.headline(results)
        write_tables(written)
