"""Keep the little of a cleaning that its report draws, to free the rest."""

import numpy as np

from ..._reports.summary import Summary, Traces, most_changed, most_telling
from ..base.components import component_courses
from ..base.params import BRAIN
from ..base.source import Source
from ..plan import Plan
from .quality import Audit


def summarise(plan: Plan, source: Source, audit: Audit) -> Summary:
    """Choose the seconds to show, and compute the spectra."""
    model, before, types = plan.model, audit.before, plan.model.sensors.types
    whole = Traces(model.sensors.names, model.scales, "", before.data, audit.after.data)
    rows = {kind: np.flatnonzero(types == kind) for kind in types.tolist()}

    def shown(column: int) -> dict[str, Traces]:
        start = source.when(before.samples[column])
        return {x: whole.excerpt(rows[x], column, source.sfreq, start) for x in rows}

    freqs, *powers = audit.spectra
    densities = {
        kind: (freqs, *(power[rows[kind]].mean(axis=0) for power in powers))
        for kind in rows
    }
    removed = np.flatnonzero(np.array(plan.part.labels) != BRAIN).tolist()
    courses = component_courses(model.ica, before, removed, model.fitted)
    freqs, power = courses.spectra()
    numbers = [plan.part.first + k for k in removed]
    return Summary(
        most_changed=shown(most_changed(whole, source.sfreq, avoid=audit.is_faulty)),
        worst={} if audit.worst is None else shown(audit.worst),
        densities=densities,
        courses=dict(
            zip(numbers, most_telling(courses.data, source.sfreq), strict=True)
        ),
        spectra={k: (freqs, own) for k, own in zip(numbers, power, strict=True)},
    )
