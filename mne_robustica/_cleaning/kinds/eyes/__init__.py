"""Blinks and saccades: events whose average topography the eyes explain best.

``detection.py`` finds the events of a fit, and ``topographies.py`` turns their averages
into components. Those are removed whole, or by the Wiener filter in the seconds whose
pattern they explain. ``check.py`` finds the events anew, for the audit.
"""

import mne
import numpy as np
from mne.utils import logger

from ...._checks.data import listed
from ...._core.samples import Array
from ...._reports.labels import Words
from ...base.components import Components
from ...base.notes import Note
from ...base.params import Params
from ...base.triggers import Trigger
from ...wiener.covariance import Role
from ..kind import Evidence, Finding, Kind, Labels, Remover, Segment
from ..residue import Comparison, Residue
from .detection import find_averages
from .events import CHECKED_BAND, REACH
from .topographies import eye_topographies

_FEWEST_WITHOUT_MODEL = 8  # components, for the eyes' own to need no triggers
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
        averages = find_averages(components, self.params.min_evidence)
        if sensors.is_blind_to_eyes and not averages:
            text = _NONE_IN_EOG if eog else _BLIND
            self.notes = [Note("blind_to_eyes", text, channels=eog)]
        # Where a second's topography cannot tell the eyes, their events must time them.
        is_rich = not sensors.sources and len(components.data) >= _FEWEST_WITHOUT_MODEL
        if not (sensors.resolves_eyes or is_rich):
            self.triggers = [average.trigger for average in averages]
        purifies, adds = self.params.is_targeted, not self.triggers
        found, self.evidence = eye_topographies(components, averages, purifies, adds)
        return found

    def detect(self, components: Components) -> Finding:
        evidence = dict(zip(components.isolated[self.name], self.evidence, strict=True))
        return Finding(triggers=self.triggers, evidence=evidence, notes=self.notes)

    def remover(self, finding: Finding, labels: Labels) -> Remover | None:
        def limit_the_wiener_filter(segment: Segment) -> bool:
            events = [segment.find(trigger) for trigger in finding.triggers]
            segment.eye_movements = np.concatenate(events)
            return False

        return limit_the_wiener_filter if finding.triggers else None

    def residues(self, finding: Finding, comparison: Comparison) -> list[Residue]:
        residues = []
        for events, words in zip(comparison.eye_events, _RESIDUES, strict=True):
            columns, signs, _ = events
            share, is_visible = comparison.locked(columns, signs, REACH, CHECKED_BAND)
            residues.append(Residue(share, is_visible, *words))
        return residues
