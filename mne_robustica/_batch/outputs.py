"""Run a job's command, and write its files into a scratch folder."""

from dataclasses import replace
from pathlib import Path

import mne

from .._cleaning.result import Cleaned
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
    job: Job,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    destination: Destination,
    folder: Path,
    review: Review,
) -> Job:
    """Return the job with its results, once all its files are in ``folder``."""

    def path(ending: str) -> Path:
        return folder / Path(destination.file(job, ending)).name

    options = dict(job.options)
    if make_storable(inst):
        if options.get("reference"):
            options["reference"] = storable(options["reference"])
        if options.get("picks"):
            options["picks"] = [storable(name) for name in options["picks"]]
    if job.command == "clean":
        options |= {"review": review, "spool": folder.with_suffix(".f32")}
    base = folder / destination.base(job).name
    outcome = COMMANDS[job.command](inst, base, **options)
    ica, cleaned = outcome.ica, outcome.cleaned
    ica.save(path(ICA))
    if cleaned:
        cleaned.cleaner.save(path(CLEANER))
        table = labelled_table(cleaned.cleaner, review.notes)
        path(TABLE).write_bytes(as_tsv(table).encode())
        path("repairs.tsv").write_bytes(as_tsv(_repairs(cleaned), _REPAIRS).encode())
        if destination.source is not None:
            source = Path(job.input)
            write_cleaned(source, inst, cleaned.inst, cleaned.interpolated, folder)
        else:
            is_epochs = isinstance(inst, mne.BaseEpochs)
            cleaned.inst.save(path("clean-epo.fif" if is_epochs else "clean_raw.fif"))
    elif destination.source is not None:
        path(TABLE).write_bytes(as_tsv(unjudged_table(ica)).encode())
    make_parts_portable(folder)
    if destination.reports:
        from .._reports.commands import save_report

        save_report(outcome.report(), path("report.html"))
    sizes = {"n_channels": len(ica.ch_names), "n_components": ica.n_components_}
    fit = fit_id(ica) if cleaned else ""
    return replace(job, results=sizes | outcome.results, fit=fit)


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
