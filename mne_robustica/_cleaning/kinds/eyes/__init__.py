"""Blinks and saccades: events whose average topography the eyes explain best.

``detection.py`` finds the events of a fit, and ``topographies.py`` turns their averages
into components. Those are removed whole, or by the Wiener filter around the events that
``matching.py`` accepts. ``check.py`` finds the events anew, for the audit. Where the
sensors tell the eyes by their topography alone, ``distinct.py`` replaces the matching.
"""

from functools import partial

import mne
import numpy as np
from mne.utils import logger

from ...._checks.data import listed
from ...._core.samples import Array
from ...._reports.labels import Words
from ...._sensors.groups import FEWEST_FOR_MEAN
from ...base.components import Components
from ...base.notes import Note
from ...base.params import Params
from ...base.triggers import Trigger
from ...wiener.covariance import Role
from ...wiener.estimate import EyeEvents
from ..kind import Evidence, Finding, Kind, Labels, Remover, Segment
from ..residue import Comparison, Residue
from .detection import Average, find_averages, trigger_of
from .distinct import by_model
from .events import CHECKED_BAND, REACH
from .matching import Matcher
from .topographies import (
    Topography,
    has_second_component,
    measured_topographies,
    response_free_waves,
)

# The shares of the amplitude that may be left. Both include the brain's response.
_RESIDUES = (
    (0.17, "Blinks remain", "Reject the spans with blinks"),
    (0.7, "Saccades remain", "Reject the spans with saccades"),
)
_BLIND = (
    "Blinks remain, if there are any, and so do saccades: this montage cannot tell the "
    "eyes from the frontal cortex, so both were kept. That needs an EOG channel, or "
    "four electrodes or more with some beside the eyes, such as Fp1 and Fp2. Otherwise "
    "annotate the spans with blinks as BAD."
)
_NONE_IN_EOG = (
    "This montage cannot tell the eyes from the frontal cortex, and no blinks exceed "
    "the background in {channels}, so no eye artifacts are removed. If there are "
    "blinks, annotate them as BAD."
)


class Eyes(Kind):
    """Up to three components: blinks, horizontal saccades, and one more."""

    name, role, precedence = "eog", Role.EYES, 1
    array_names = "matched", "needs_waveform"
    words = Words(
        title="Eyes (EOG)",
        noun="eye artifacts",
        detection="Blinks and saccades were identified by the waveform of their "
        "average and, where the montage allowed, by its topography, for which a dipole "
        "model of the eyes was compared with a model of the cortex.",
        metric=("Blinks removed", "of the average blink's amplitude"),
    )

    def __init__(self, params: Params, info: mne.Info) -> None:
        super().__init__(params, info)
        self.evidence: list[Evidence] = []  # for each measured topography
        self.triggers: list[Trigger] = []
        self.pulses: list[Array] = []
        self.needs_waveform = False
        self.notes: list[Note] = []

    def measure(self, components: Components) -> list[Array]:
        sensors, eog = components.sensors, list(components.side["eye"])
        if not sensors.scalp.any():
            logger.info("Not looking for eye artifacts: no sensor is on the scalp")
            return []
        used = listed([*eog, *np.array(sensors.names)[sensors.beside_eyes]])
        logger.info(
            f"Looking for eye artifacts at {used or 'the large slow components'}"
        )
        averages = find_averages(components.coarse, self.params.min_evidence)
        if sensors.is_blind_to_eyes and not averages:
            text = _NONE_IN_EOG if eog else _BLIND
            self.notes = [Note("blind_to_eyes", text, channels=eog)]
        # Where an event's topography cannot tell the eyes, its waveform must.
        is_rich = not sensors.sources and len(components.data) >= FEWEST_FOR_MEAN
        self.needs_waveform = not (sensors.resolves_eyes or is_rich)
        found = self._topographies(components, averages) if averages else []
        if sensors.separates_artifacts:
            found = by_model(components, found)
        self.pulses = [components.topographies @ average.peak for average in averages]
        self.triggers = [trigger_of(components, average) for average in averages]
        self.evidence = [topography.evidence for topography in found]
        return [topography.weights for topography in found]

    def _topographies(
        self, components: Components, averages: list[Average]
    ) -> list[Topography]:
        patterns, waves = (
            components.contrasts,
            response_free_waves(components, averages),
        )
        found = measured_topographies(
            patterns, averages, waves, not self.needs_waveform
        )
        # A fixed filter removes no component that the ICA did not find. One that was
        # only measured would take the frontal cortex with it.
        if self.params.is_targeted or has_second_component(patterns, waves, found):
            return found
        return [topography for topography in found if topography.evidence.is_pure]

    def detect(self, components: Components) -> Finding:
        evidence = dict(zip(components.isolated[self.name], self.evidence, strict=True))
        arrays = {
            # The components that an event's topography is held against.
            "matched": np.array([k for k in evidence if evidence[k].is_pure], int),
            "needs_waveform": np.array([self.needs_waveform]),
        }
        return Finding(arrays, self.triggers, evidence, self.notes, self.pulses)

    def remover(self, finding: Finding, labels: Labels) -> Remover | None:
        matched, sfreq = finding.arrays["matched"], self.info["sfreq"]
        if not len(matched) or labels.sensors.separates_artifacts:
            return None
        matcher = Matcher(
            metric=labels.sensors.comparing(labels.scales),
            topographies=labels.topographies[:, matched],
            background=labels.topographies * labels.background,
            sfreq=sfreq,
            needs_waveform=bool(finding.arrays["needs_waveform"][0]),
        )

        def judge(segment: Segment) -> EyeEvents:
            likeness = [x.likeness(segment.trace(x), sfreq) for x in finding.triggers]
            events = matcher(segment.surroundings, segment.rows, likeness)
            return events._replace(samples=events.samples - segment.n_earlier)

        def watch(segment: Segment) -> bool:
            segment.watch_eyes(partial(judge, segment))
            return False  # the Wiener filter removes them

        return watch

    def needed_triggers(self, finding: Finding) -> list[Trigger]:
        return finding.triggers if finding.arrays["needs_waveform"][0] else []

    def residues(self, finding: Finding, comparison: Comparison) -> list[Residue]:
        residues = []
        for events, words in zip(comparison.eye_events, _RESIDUES, strict=True):
            columns, signs, _ = events
            share, is_visible = comparison.locked(columns, signs, REACH, CHECKED_BAND)
            residues.append(Residue(share, is_visible, *words))
        return residues
