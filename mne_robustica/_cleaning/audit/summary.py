"""Keep the little of a cleaning that its report draws, to free the rest."""

import numpy as np

from ..._reports.activity import Activity
from ..._reports.summary import Summary, Traces, most_changed
from ..._reports.verdict import Verdict
from ..base.source import Source
from ..labelling import ELECTRODE, verdicts_of
from ..plan import Plan
from .activities import measure_activities
from .quality import Audit


def summarise(plan: Plan, source: Source, audit: Audit) -> Summary:
    """Choose the seconds to show, and compute the spectra."""
    model, before, types = plan.model, audit.before, plan.model.sensors.types
    whole = Traces(model.sensors.names, model.scales, "", before.data, audit.after.data)
    # The audit has zeros for a channel that stays bad, which would pass for a removal.
    is_shown = plan.is_good | np.isin(model.sensors.names, plan.interpolated)
    rows = {
        x: np.flatnonzero(is_shown & (types == x)) for x in types[is_shown].tolist()
    }

    def shown(column: int) -> dict[str, Traces]:
        start = source.when(before.samples[column], 1)
        return {x: whole.excerpt(rows[x], column, source.sfreq, start) for x in rows}

    freqs, *powers = audit.spectra
    densities = {
        kind: (freqs, *(power[rows[kind]].mean(axis=0) for power in powers))
        for kind in rows
    }
    verdicts = verdicts_of(model.labelling, plan.part.labels)
    numbered = dict(enumerate(verdicts, plan.part.first))
    column = most_changed(whole, is_shown, source.sfreq, avoid=audit.is_faulty)
    return Summary(
        most_changed=shown(column),
        worst={} if audit.worst is None else shown(audit.worst),
        densities=densities,
        activities=_activities(plan, source, audit, verdicts),
        verdicts=numbered,
        parts={model.sensors.title: list(numbered)},
        kinds=model.params.kinds,
        has_users_bads={*plan.part.bads} != {*model.proposed_bads},
        is_epochs=source.is_epochs,
    )


def _activities(
    plan: Plan, source: Source, audit: Audit, verdicts: list[Verdict]
) -> dict[int, Activity]:
    """Take a removed component from the data before, and a kept one from those after.

    What the cleaning has left is then what the kept ones show. A fault would be the
    largest event of them all, so it is shown only for a failing electrode's own.
    """
    removed = [k for k, own in enumerate(verdicts) if not own.is_kept]
    kept = [k for k, own in enumerate(verdicts) if own.is_kept]
    failing = [k for k in kept if verdicts[k].found == ELECTRODE]
    faults = audit.is_faulty
    return (
        measure_activities(plan, source, audit.before, removed, faults)
        | measure_activities(plan, source, audit.after, kept, faults)
        | measure_activities(plan, source, audit.after, failing, np.zeros_like(faults))
    )
