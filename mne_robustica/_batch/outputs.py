"""Run a job's command, and write its files into a scratch folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from .._cleaning.base.source import Inst
from .._cleaning.cleaner import ArtifactCleaner
from .._cleaning.result import Cleaned, ranks_of
from .._io.bids.writing import write_cleaned
from .._io.portable import make_parts_portable
from .._io.storable import make_storable, storable
from .._io.tables import Table, as_text, as_tsv
from .commands import COMMANDS
from .components import fit_id, labelled_table, unjudged_table
from .destination import CLEANER, ICA, TABLE, Destination
from .edits import Review
from .job import Job

_REPAIRS = "onset", "duration", "description", "channels"


def write_outputs(
    job: Job, inst: Inst, destination: Destination, folder: Path, review: Review
) -> Job:
    """Return the job with its results, once all its files are in ``folder``."""
    path, options = _paths(job, destination, folder), storable_options(job, [inst])
    if job.command == "clean":
        options |= {"review": review, "spool": folder.with_suffix(".f32")}
    base = folder / destination.base(job).name
    outcome = COMMANDS[job.command](inst, base, **options)
    ica, cleaned, fit = outcome.ica, outcome.cleaned, ""
    if cleaned is None:
        ica.save(path(ICA))
        if destination.source is not None:
            path(TABLE).write_bytes(as_tsv(unjudged_table(ica)).encode())
    else:
        if not job.shares_fit:
            fit = write_fit(job, cleaned.cleaner, destination, folder, review)
        path("repairs.tsv").write_bytes(as_tsv(_repairs(cleaned), _REPAIRS).encode())
        if destination.source is not None:
            write_cleaned(
                Path(job.input),
                inst,
                cleaned.inst,
                cleaned.interpolated,
                _rank_fields(cleaned),
                folder,
            )
        else:
            is_epochs = isinstance(inst, mne.BaseEpochs)
            cleaned.inst.save(path("clean-epo.fif" if is_epochs else "clean_raw.fif"))
    make_parts_portable(folder)
    if destination.reports:
        from .._reports.commands import save_report

        save_report(outcome.report(), path("report.html"))
    sizes = {"n_channels": len(ica.ch_names), "n_components": ica.n_components_}
    return replace(job, results=sizes | outcome.results, fit=fit)


def write_fit(
    job: Job,
    cleaner: ArtifactCleaner,
    destination: Destination,
    folder: Path,
    review: Review,
) -> str:
    """Write a cleaner, its decomposition and its table. Return the fit's name."""
    path = _paths(job, destination, folder)
    cleaner.ica_.save(path(ICA))
    cleaner.save(path(CLEANER))
    path(TABLE).write_bytes(as_tsv(labelled_table(cleaner, review.notes)).encode())
    return fit_id(cleaner.ica_)


def storable_options(job: Job, insts: list[Inst]) -> dict[str, Any]:
    """Rename the channels that a file cannot hold, and return the options to match."""
    options = dict(job.options)
    renamed = [inst for inst in insts if make_storable(inst)]
    if renamed and options.get("reference"):
        options["reference"] = storable(options["reference"])
    if renamed and options.get("picks"):
        options["picks"] = [storable(name) for name in options["picks"]]
    return options


def _paths(job: Job, destination: Destination, folder: Path) -> Callable[[str], Path]:
    return lambda ending: folder / Path(destination.file(job, ending)).name


def _rank_fields(cleaned: Cleaned) -> dict[str, Any]:
    """Give the sidecar's ranks. MNE's inverse methods need the average reference."""
    plain, averaged, _ = ranks_of(cleaned)
    fields = {"Rank": plain}
    return fields | {"RankWithAverageReference": averaged} if "eeg" in plain else fields


def _repairs(cleaned: Cleaned) -> Table:
    """Return a row for each repair, in seconds from the first sample."""
    spans = cleaned.repairs
    start = 0.0 if spans.orig_time is None else cleaned.inst.first_time
    return [
        {
            "onset": str(round(float(span["onset"] - start), 6)),
            "duration": str(round(float(span["duration"]), 6)),
            "description": str(span["description"]),
            "channels": as_text(",".join(span.get("ch_names", ()))),
        }
        for span in spans
    ]
