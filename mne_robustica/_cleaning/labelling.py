"""Turn the evidence on each component into its label.

A component that is removed whole takes the brain activity in it too, which is limited
here. Alpha is the one brain signal that nearly every recording shows and that artifacts
hardly imitate. Slow waves are what patients and sleepers have, and of the artifacts
only the eyes have much power there.
"""

from typing import NamedTuple

import numpy as np
from mne.utils import logger

from .._core.samples import Array
from .._reports.verdict import Verdict
from .base.components import ALPHA, SLOW, Components
from .base.params import BRAIN, CHANNEL, Params
from .kinds.eyes import Eyes
from .kinds.heart import Heart
from .kinds.kind import Evidence, Finding

# Shares of the power that may be removed. Of alpha at an occipital channel, with the
# components that are only partly artifact, or twice that with part of a blink:
_OCCIPITAL_ALPHA = 0.01
_ALL_ALPHA, _ALL_SLOW = 0.4, 0.12  # over all channels
_THETA, _BETA, _FAST = (4, 7), (15, 20), (25, 30)  # Hz: beside alpha, and only muscle
# What a failing electrode's own component is called, and the end of its reason, by
# which alone a saved fit tells it.
ELECTRODE, _ALONE = "electrode", "alone, whose fault must not spread"


class Labelling(NamedTuple):
    """What a fit says of each component."""

    detected: list[str]  # the kind that it seems to be, asked for or not
    proposed: list[str]  # its label, unless the user changes it
    evidence: Array  # as a multiple of what a removal needs by default
    reasons: list[str]
    spared: list[int]  # those that hold too much brain activity to be removed whole


def label_components(
    components: Components,
    findings: dict[str, Finding],
    params: Params,
    electrodes: list[str],
) -> Labelling:
    """Give each component the first of the ``findings`` whose evidence is enough.

    ``electrodes`` name the components that were isolated as CHANNEL.
    """
    alone = dict(zip(components.isolated[CHANNEL], electrodes, strict=True))
    detected, chosen = [], []
    for k in range(len(components.data)):
        own = {kind: x.evidence[k] for kind, x in findings.items() if k in x.evidence}
        passed = [kind for kind in own if own[kind].strength >= params.min_evidence]
        if k in alone:
            reason = f"it is {alone[k]} {_ALONE}"
            kind, evidence = BRAIN, Evidence(0.0, reason, False)
        elif passed:
            kind, evidence = passed[0], own[passed[0]]
        else:
            nearest = max((x.strength for x in own.values()), default=0.0)
            kind, evidence = BRAIN, Evidence(nearest, "no artifact found", False)
        detected.append(kind)
        chosen.append(evidence)

    wanted = {k: chosen[k] for k, kind in enumerate(detected) if kind in params.kinds}
    costs = _too_costly(components, wanted)
    proposed, reasons = list(detected), [evidence.reason for evidence in chosen]
    for k, kind in enumerate(detected):
        if kind == BRAIN:
            continue
        if k not in wanted:
            proposed[k] = BRAIN
            reasons[k] += f", but {kind!r} is not among the kinds"
        elif k in costs and not params.is_targeted:
            proposed[k] = BRAIN
            reasons[k] += f", but {costs[k]}"
    strengths = np.array([evidence.strength for evidence in chosen])
    labelling = Labelling(detected, proposed, strengths, reasons, sorted(costs))
    verdicts = verdicts_of(labelling, proposed)
    for number, verdict in enumerate(verdicts, components.first):
        if verdict.found != BRAIN:
            name, reason = verdict.name, verdict.reason
            logger.info(f"Labelling component {number} {name!r}: {reason}")
    return labelling


def verdicts_of(labelling: Labelling, labels: list[str]) -> list[Verdict]:
    """Say what each component is to be called, under some labels."""
    return [
        Verdict(
            label=labels[k],
            proposed=labelling.proposed[k],
            found=ELECTRODE if reason.endswith(_ALONE) else labelling.detected[k],
            grounds=reason,
            evidence=float(labelling.evidence[k]),
        )
        for k, reason in enumerate(labelling.reasons)
    ]


def _too_costly(components: Components, wanted: dict[int, Evidence]) -> dict[int, str]:
    """Return the components that would overrun a limit, with what they would cost."""
    patterns, eyes = components.patterns, components.isolated[Eyes.name]
    # The heart has components of its own only where it is told from the cortex, too.
    eyes = eyes + components.isolated[Heart.name]

    def power(band: tuple[float, float], which: list[int]) -> Array:  # at each channel
        own, covariance = patterns[:, which], components.band_covariances[band]
        return (own @ covariance[np.ix_(which, which)] * own).sum(axis=1)

    everything = list(range(len(components.data)))
    alpha = np.maximum(power(ALPHA, everything), 1e-30)
    slow = power(SLOW, [k for k in everything if k not in eyes]).sum() + 1e-30
    watched = _alpha_channels(components, alpha)
    # A few loud channels, such as those beside the eyes, count as usual ones.
    weights = np.minimum(np.quantile(alpha, 0.75) / alpha, 1)
    weights /= weights @ alpha
    # Otherwise a component's slower power is only the tail of its muscle.
    has_brain = components.share(*ALPHA) > components.share(*_FAST) / 2
    # Where the montage tells the eyes from the cortex, their 8–13 Hz is their own.
    certain = eyes if components.sensors.resolves_eyes else []

    def occipital(which: list[int]) -> float:
        return float((power(ALPHA, which) / alpha)[watched].max())

    removed: list[int] = []
    costs = {}
    for k in sorted(wanted, key=lambda k: (not wanted[k].is_pure, occipital([k]))):
        unsure = [j for j in (*removed, k) if j not in certain]
        others = [j for j in (*removed, k) if j not in eyes and has_brain[j]]
        impure = [j for j in (*removed, k) if not wanted[j].is_pure]
        if has_brain[k] and k in unsure and power(ALPHA, unsure) @ weights > _ALL_ALPHA:
            share = power(ALPHA, [k]) @ weights
            costs[k] = f"it carries {share:.0%} of the alpha power of all channels"
        elif power(SLOW, others).sum() > _ALL_SLOW * slow:
            share = power(SLOW, [k]).sum() / slow
            costs[k] = f"it carries {share:.0%} of the slow waves' power"
        elif occipital(impure) > _OCCIPITAL_ALPHA * (2 if k in eyes else 1):
            share = 100 * occipital([k])
            costs[k] = f"it carries {share:.2g}% of the occipital alpha power"
        else:
            removed.append(k)
    return costs


def _alpha_channels(components: Components, alpha: Array) -> Array:
    """Flag the occipital channels, or else the quarter with the clearest alpha peak."""
    if (occipital := components.sensors.occipital).any():
        return occipital
    beside = components.share(*_THETA) + components.share(*_BETA)
    flanks = components.patterns**2 @ beside
    prominence = alpha / np.maximum(flanks, 1e-30)
    return prominence >= np.percentile(prominence, 75)
