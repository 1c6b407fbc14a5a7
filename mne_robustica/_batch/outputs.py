"""Run a job's command, and write its files into a scratch folder."""

from pathlib import Path

import mne

from .._io.bids.writing import write_cleaned
from .._io.storable import make_storable, storable
from .._io.tables import Table, as_tsv
from .commands import COMMANDS, Outcome, Results
from .destination import Destination
from .job import Job


def write_outputs(
    job: Job,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    destination: Destination,
    folder: Path,
) -> Results:
    """Return the job's results, once all its files are in ``folder``."""

    def path(ending: str) -> Path:
        return folder / Path(destination.file(job, ending)).name

    options = dict(job.options)
    if make_storable(inst):
        if options.get("reference"):
            options["reference"] = storable(options["reference"])
        if options.get("picks"):
            options["picks"] = [storable(name) for name in options["picks"]]
    base = folder / destination.base(job).name
    outcome = COMMANDS[job.command](inst, base, **options)
    ica, cleaned = outcome.ica, outcome.cleaned
    ica.save(path("ica.fif"))
    if destination.source is not None:
        verdicts = _verdicts(outcome, options.get("mode") == "targeted")
        path("components.tsv").write_bytes(as_tsv(verdicts).encode())
        if cleaned:
            source = Path(job.input)
            write_cleaned(source, inst, cleaned.inst, cleaned.interpolated, folder)
    elif cleaned:
        is_epochs = isinstance(inst, mne.BaseEpochs)
        cleaned.inst.save(path("clean-epo.fif" if is_epochs else "clean_raw.fif"))
    if destination.reports:
        from .._reports.commands import save_report

        save_report(outcome.report(), path("report.html"))
    sizes = {"n_channels": len(ica.ch_names), "n_components": ica.n_components_}
    return sizes | outcome.results


def _verdicts(outcome: Outcome, is_targeted: bool) -> Table:
    """Return a row for each component. The first columns are MNE-BIDS-Pipeline's."""
    rows, cleaned = [], outcome.cleaned
    for k in range(outcome.ica.n_components_):
        kinds: list[str] = []
        if cleaned is None:
            verdict, reason = "kept", "not judged"
        elif k in cleaned.reasons:
            verdict = "repaired" if is_targeted else "removed"
            reason = cleaned.reasons[k]
            kinds = [kind for kind, found in cleaned.removed.items() if k in found]
        elif k in cleaned.spared:
            verdict, reason = "spared", cleaned.spared[k]
        else:
            verdict, reason = "kept", "no artifact found"
        rows.append(
            {
                "component": str(k),
                "type": "ica",
                "description": "Independent Component",
                "status": "bad" if k in outcome.ica.exclude else "good",
                "status_description": reason,
                "verdict": verdict,
                "kind": ",".join(kinds),
            }
        )
    return rows
