"""Choose the seconds and the channels that a report or a review shows."""

import numpy as np

from ..._core.samples import Array
from ..._reports.summary import Summary, Traces
from ..base.components import component_courses
from ..base.recording import Inst, Recording, as_annotations, n_samples, when
from ..base.signals import spectra
from ..model import Model
from ..run.log import Applied
from .brain_loss import SPAN
from .quality import Comparison

_CHANNELS = 8


def summarise(
    model: Model,
    labels: list[str],
    inst: Inst,
    applied: Applied,
    comparison: Comparison,
    warnings: list[str],
) -> Summary:
    """Keep what the report draws."""
    before, after, scales = comparison.before, comparison.after, model.scales
    start = most_changed(before, after, scales, applied.is_bad[before.samples])
    worst = comparison.worst
    freqs, *powers = comparison.spectra
    densities = {
        kind: (freqs, *(x[model.layout.types == kind].mean(axis=0) for x in powers))
        for kind in dict.fromkeys(model.layout.types.tolist())
    }
    removed = [k for k, label in enumerate(labels) if label != "brain"]
    components = component_courses(model.ica, before, removed, model.fitted)
    length = min(round(SPAN * before.sfreq), components.data.shape[1])
    courses = {}
    for k, course in zip(removed, components.data, strict=True):
        parts = course[: len(course) // length * length].reshape(-1, length)
        courses[k] = parts[np.abs(parts).sum(axis=1).argmax()].copy()
    freqs, power = spectra(components)
    whole = as_annotations(inst, [(0, n_samples(inst), "", ())])
    return Summary(
        is_targeted=model.params.is_targeted,
        warnings=tuple(warnings),
        extent=(float(whole.onset[0]), float(whole.duration[0])),
        most_changed=traces(model, inst, before, after, start),
        worst=None if worst is None else traces(model, inst, before, after, worst),
        densities=densities,  # type: ignore[arg-type]
        courses=courses,
        spectra={k: (freqs, own) for k, own in zip(removed, power, strict=True)},
        overruled={
            k: (model.proposed[k], labels[k])
            for k in np.flatnonzero(model.overruled(labels)).tolist()
        },
    )


def most_changed(
    before: Recording, after: Recording, scales: Array, avoid: Array
) -> int:
    """Return the first column of ten seconds in which much changed."""
    length = min(round(SPAN * before.sfreq), len(avoid))
    windows = [slice(k, k + length) for k in range(0, len(avoid) - length + 1, length)]
    windows = [w for w in windows if not avoid[w].any()] or windows
    return int(
        max(windows, key=lambda w: _change(before, after, scales, w).sum()).start
    )


def traces(
    model: Model, inst: Inst, before: Recording, after: Recording, start: int
) -> Traces:
    """Cut ten seconds from the channels that changed most, and from a few others."""
    window = slice(start, start + round(SPAN * before.sfreq))
    changed = np.argsort(-_change(before, after, model.scales, window))[
        : _CHANNELS // 2
    ]
    others = np.linspace(len(model.scales) - 1, 0, _CHANNELS - 2).round().astype(int)
    rows = sorted(
        list(dict.fromkeys([*changed.tolist(), *others.tolist()]))[:_CHANNELS]
    )
    return Traces(
        [model.layout.names[row] for row in rows],
        model.scales[rows],
        when(inst, int(before.samples[start])),
        before.data[rows, window],
        after.data[rows, window],
    )


def _change(before: Recording, after: Recording, scales: Array, window: slice) -> Array:
    return np.abs(before.data[:, window] - after.data[:, window]).mean(axis=1) / scales
