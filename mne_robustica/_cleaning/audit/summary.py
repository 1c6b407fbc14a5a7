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

    def shown(column: int) -> Traces:
        return whole.excerpt(column, source.sfreq, source.when(before.samples[column]))

    freqs, *powers = audit.spectra
    densities = {
        kind: (freqs, *(power[types == kind].mean(axis=0) for power in powers))
        for kind in dict.fromkeys(types.tolist())
    }
    removed = np.flatnonzero(np.array(plan.decisions.labels) != BRAIN).tolist()
    courses = component_courses(model.ica, before, removed, model.fitted)
    freqs, power = courses.spectra()
    return Summary(
        most_changed=shown(most_changed(whole, source.sfreq, avoid=audit.is_faulty)),
        worst=None if audit.worst is None else shown(audit.worst),
        densities=densities,
        courses=dict(
            zip(removed, most_telling(courses.data, source.sfreq), strict=True)
        ),
        spectra={k: (freqs, own) for k, own in zip(removed, power, strict=True)},
    )
