"""Turn the evidence on each component into its label."""

from typing import Any

import numpy as np
from mne.utils import logger

from .base.components import Components, Evidence
from .base.params import Params
from .sparing import spare


def label_components(
    components: Components,
    found: dict[str, dict[int, Evidence]],
    params: Params,
    electrodes: dict[int, int],
) -> dict[str, Any]:
    """Settle what each component is. Every kind is looked for, asked for or not."""
    detected, chosen = [], []
    for k in range(len(components.data)):
        own = {kind: evidence[k] for kind, evidence in found.items() if k in evidence}
        if k in electrodes:
            name = components.layout.names[electrodes[k]]
            detected.append("brain")
            chosen.append(
                Evidence(0.0, f"it is {name} alone, whose fault must not spread", False)
            )
            continue
        passed = [kind for kind in own if own[kind].strength >= params.min_evidence]
        nearest = max((x.strength for x in own.values()), default=0.0)
        detected.append(passed[0] if passed else "brain")
        chosen.append(
            own[passed[0]] if passed else Evidence(nearest, "no artifact found", False)
        )
    wanted = {k: chosen[k] for k, kind in enumerate(detected) if kind in params.kinds}
    costs = spare(components, wanted, list(found["eog"]))
    proposed, reasons = [], []
    for k, (kind, evidence) in enumerate(zip(detected, chosen, strict=True)):
        is_spared = k in costs and not params.is_targeted
        proposed.append(kind if k in wanted and not is_spared else "brain")
        reasons.append(evidence.reason)
        if is_spared:
            reasons[k] += f", but {costs[k]}"
        elif kind != proposed[k]:
            reasons[k] += f", but {kind!r} is not among the kinds"
        if kind != "brain":
            logger.info(f"Labelling component {k} {proposed[k]!r}: {reasons[k]}")
    return {
        "detected": detected,
        "proposed": proposed,
        "evidence": np.array([evidence.strength for evidence in chosen]),
        "reasons": reasons,
        "spared": sorted(costs),
    }
