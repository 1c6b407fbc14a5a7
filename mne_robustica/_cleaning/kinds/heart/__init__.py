"""The heartbeat: found as what repeats with each beat, and subtracted as its average.

A far source has nearly the topography of a deep one in the brain, so no spatial filter
can part the two. Its timing can, which costs only the brain's response to the beat.
"""

import mne
import numpy as np
from mne.utils import logger

from ...._core.samples import Array, as_slice
from ...._reports.labels import Words
from ...base.components import Components
from ...base.notes import Note
from ...base.params import BRAIN, Params
from ...wiener.covariance import Role
from ..eyes import Eyes
from ..kind import Evidence, Finding, Kind, Labels, Remover, Segment
from ..residue import Comparison, Residue
from .beats import BAND, REACH, Beats, find_beats, is_cortical
from .template import by_model, by_repetition, split_beats

# Of a component's variance that repeats with every beat: for the label, and to be sure.
_SHARE, _PURE = 0.2, 0.65
_VARIATION = np.array([0.2, 0.3])  # of a beat's size, and of its time in samples
_NOISE_SAMPLES = 100  # of each component in a beat, which give the background's power
_MOST_LEFT = 0.2  # of the amplitude, before a warning


class Heart(Kind):
    """The electrical or magnetic field of the heart."""

    name, role, precedence = "ecg", Role.PULSES, 3
    array_names = ("template",)
    words = Words(
        title="Heart (ECG)",
        noun="heartbeat",
        detection="Heartbeat was identified by the share of a component that repeated "
        "with each beat.",
        removal="a template of the heartbeat",
        metric=("Heartbeat removed", "of the average beat's amplitude"),
    )

    def __init__(self, params: Params, info: mne.Info) -> None:
        super().__init__(params, info)
        self.search: tuple[Beats | None, list[Note]] | None = None

    def measure(self, components: Components) -> list[Array]:
        """Take the average beat's topographies, where they are unlike the cortex's."""
        if not components.sensors.separates_artifacts:
            return []
        found, _ = self.search = find_beats(components, ignored=[])
        if found is None:
            return []
        beats = found.columns
        template = by_model(components, split_beats(components, beats), len(beats))
        patterns, sizes, _ = np.linalg.svd(template, full_matrices=False)
        shares = sizes**2 * len(beats) / components.data.shape[1]
        is_strong = shares > _SHARE * self.params.min_evidence
        return [x for x in patterns.T[is_strong] if not is_cortical(components, x)]

    def detect(self, components: Components) -> Finding:
        """Weigh each component's share that repeats with the beats."""
        eyes = components.isolated[Eyes.name]
        found, notes = self.search or find_beats(components, ignored=eyes)
        if found is None:
            logger.info("Found no heartbeat in any ECG channel or component")
            return Finding({"template": np.zeros((0, 0))}, notes=notes)
        (beats, trigger, origin), sfreq = found, components.sfreq
        logger.info(f"Using {len(beats)} heartbeats from {origin}")
        halves = split_beats(components, beats)
        shares = halves.prod(axis=0).sum(axis=1) * len(beats) / components.data.shape[1]
        # A steady rhythm can keep step with a steady heart, but it has no peaks.
        shares = np.clip(shares, 0, 1) * (components.ica.kurtosis_ > 0)
        evidence = {}
        for k, share in enumerate(shares.tolist()):
            is_origin = origin == f"component {components.first + k}"
            where = "found in it" if is_origin else f"in {origin}"
            reason = f"{share:.0%} of it repeats with the {len(beats)} beats {where}"
            is_pure = share > _PURE or k in components.isolated[self.name]
            evidence[k] = Evidence(share / _SHARE, reason, is_pure)

        before, least = halves.shape[2] // 3, self.params.min_evidence
        if components.sensors.separates_artifacts:
            template = by_model(components, halves, len(beats))
        elif shares.max() >= _SHARE * least:
            template = by_repetition(halves, least)
        else:  # beyond its QRS complex, a faint beat is mostly the brain's response
            reach = min(round(REACH / 2 * sfreq), before)
            halves, before = halves[:, :, before - reach : before + reach + 1], 0
            template = by_repetition(halves, least)
        # The template is (n_components, n_times), with the beat at its middle.
        template = np.pad(template, [(0, 0), (before, 0)])
        return Finding({"template": template}, [trigger], evidence)

    def remover(self, finding: Finding, labels: Labels) -> Remover | None:
        is_kept = labels.given == BRAIN  # what the user calls brain keeps its heartbeat
        own = is_kept[labels.proposed == self.name]
        if not (self.is_wanted and finding.triggers) or (own.size and own.all()):
            return None
        template = finding.arrays["template"] * ~is_kept[:, None]

        def remove(segment: Segment) -> bool:
            (trigger,) = finding.triggers
            trace = segment.trace(trigger)
            beats = trigger.find(trace, self.info["sfreq"])
            beats = beats[beats >= segment.n_earlier] - segment.n_earlier
            if len(beats):
                _subtract_beats(segment, beats, template, labels)
            return len(beats) > 0

        return remove if template.any() else None

    def residues(self, finding: Finding, comparison: Comparison) -> list[Residue]:
        if not finding.triggers:
            return [Residue(np.nan)]
        beats = comparison.find(finding.triggers[0])
        left = comparison.locked(beats, np.ones(len(beats)), REACH, (1, BAND[1]))
        remedy = "If it matters, record an ECG channel"
        if finding.triggers[0].channel:
            remedy = "If it matters, subtract its average, as apply_pca_obs does"
        return [Residue(*left, _MOST_LEFT, "The heartbeat remains", remedy)]


def _subtract_beats(
    segment: Segment, beats: Array, template: Array, labels: Labels
) -> None:
    """Fit the template's size and time to each beat, and subtract it."""
    data, rows = segment.data, as_slice(segment.rows)
    shapes = np.array([template, np.gradient(template, axis=1)])
    at_channels = (labels.topographies @ shapes).swapaxes(0, 1).copy()
    # Differences whiten the background in time, and leave the fit to the QRS complex.
    sharp, reach = np.diff(shapes), template.shape[1] // 2
    weights, by_time = labels.filters.T @ sharp, np.einsum("akt,bkt->abt", sharp, sharp)
    step = max(template.shape[1] // _NOISE_SAMPLES, 1)
    for beat in beats.tolist():
        first, last = max(beat - reach, 0), min(beat + reach + 1, data.shape[1])
        left, right = first - beat + reach, last - beat + reach
        slopes, within = np.diff(data[rows, first:last]), slice(left, right - 1)
        products = by_time[:, :, within].sum(axis=2)
        rest = weights[:, :, within].reshape(2, -1) @ slopes.ravel() - products[0]
        noise = labels.filters @ slopes[:, ::step] - sharp[0, :, within][:, ::step]
        prior = np.diag(2 * noise.var() / _VARIATION**2)
        changes = np.linalg.solve(products + prior, rest)
        size, shift = np.clip(changes, -3 * _VARIATION, 3 * _VARIATION)
        fitted = np.array([1 + size, shift]) @ at_channels[:, :, left:right]
        data[rows, first:last] -= fitted
