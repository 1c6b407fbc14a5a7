"""All that a fit learns. Cleaning is a function of this and of a stretch of data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import mne
import numpy as np

from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._ica.mne_private import active_projector
from .base.amplitudes import Levels
from .base.notes import Note
from .base.params import BRAIN, CHANNEL, Params
from .base.sensors import Sensors
from .base.triggers import Trigger
from .options import ARTIFACTS


@dataclass(frozen=True)
class Model:
    """Channels are those of ``info``. The ICA has them all but the ``faults``."""

    params: Params
    info: mne.Info
    ica: RobustICA
    faults: dict[str, str]  # the channels found bad, with what is wrong
    reference: str  # of the EEG, where the data show it
    swing: Array  # (n_channels,): the usual peak-to-peak amplitude
    quiet_swing: Array  # and its lower quartile
    covariance: Array  # of the ICA's channels, in their own units
    # For each component:
    detected: list[str]  # what it seems to be, asked for or not
    proposed: list[str]  # its label, unless the user changes it
    evidence: Array  # as a multiple of what a removal needs by default
    reasons: list[str]
    spared: list[int]  # those that would take too much brain signal, if they went whole
    # For the targeted mode:
    band_powers: Array  # (n_statistics, n_bands, n_components)
    peaks: Array  # Hz: steady narrow peaks
    peak_shares: Array  # (n_peaks, n_components) of the amplitude that is the peak's
    is_line: Array  # flags for the peaks: line noise, and not a brain's response
    is_everywhere: Array  # flags too: the peak is taken from the channels as they are
    heartbeat: Array  # (n_components, n_times): the average beat, centred
    triggers: list[Trigger]
    warnings: list[str]
    recorded: list[str]  # all channels, cleaned or not

    @property
    def bad_channels(self) -> dict[str, str]:
        return self.faults

    @property
    def levels(self) -> Levels:
        return Levels(self.swing, self.quiet_swing)

    @property
    def notes(self) -> list[Note]:
        return [Note.of_text("fit", text) for text in self.warnings]

    @cached_property
    def sensors(self) -> Sensors:
        """All channels."""
        return Sensors.of(self.info, np.arange(self.info["nchan"]))

    @cached_property
    def fitted(self) -> Array:
        """Flag the ICA's channels."""
        return np.isin(self.info["ch_names"], self.ica.ch_names)

    @cached_property
    def fitted_sensors(self) -> Sensors:
        """The ICA's channels."""
        return Sensors.of(self.info, np.flatnonzero(self.fitted))

    @cached_property
    def fitted_levels(self) -> Levels:
        """Their amplitudes."""
        return Levels(*(level[self.fitted] for level in self.levels))

    @cached_property
    def scales(self) -> Array:
        """The amplitude of each channel's type, as (n_channels,)."""
        own, types = self.ica.pre_whitener_[:, 0], self.fitted_sensors.types
        scales = np.array([np.median(own[types == t]) for t in self.sensors.types])
        scales[self.fitted] = own
        return scales

    @cached_property
    def projector(self) -> Array | None:
        """The projection that was active in the fit, which MNE's ICA applies too."""
        return active_projector(self.info)

    def lacks_projector(self, info: mne.Info) -> bool:
        """Tell whether that projection has yet to be applied to some data."""
        active = {
            projection["desc"] for projection in info["projs"] if projection["active"]
        }
        return self.projector is not None and any(
            own["active"] and own["desc"] not in active for own in self.info["projs"]
        )

    @property
    def proposed_bads(self) -> list[str]:
        """The channels to interpolate, unless the user changes that."""
        return list(self.bad_channels) if CHANNEL in self.params.kinds else []

    @property
    def marks_gross(self) -> bool:
        """Whether gross artifacts are marked: all kinds are wanted, none fits them."""
        return not self.params.is_targeted and set(self.params.kinds) == set(ARTIFACTS)

    def overruled(self, labels: list[str]) -> Array:
        """Flag the components whose labels are the user's."""
        return np.asarray(np.array(labels) != self.proposed)


class Decisions(NamedTuple):
    """A model with the labels and bad channels that the user has let stand, or set."""

    model: Model
    labels: list[str]
    bads: list[str]

    @property
    def overruled(self) -> list[int]:
        """The components whose labels are the user's."""
        proposed = self.model.proposed
        return [k for k, label in enumerate(self.labels) if label != proposed[k]]

    @property
    def reasons(self) -> list[str]:
        """Why each component has its label."""
        proposed, reasons = self.model.proposed, list(self.model.reasons)
        for k in self.overruled:
            reasons[k] = f"labelled by the user; it was {proposed[k]} ({reasons[k]})"
        return reasons

    def label_ica(self, ica: RobustICA) -> RobustICA:
        """Set the ``labels_`` and ``exclude`` of a copy of the model's ICA."""
        spared = set(self.model.spared) - set(self.overruled)
        removed = [k for k, label in enumerate(self.labels) if label != BRAIN]
        ica.exclude = [k for k in removed if k not in spared]
        ica.labels_ = {
            kind: [k for k in removed if self.labels[k] == kind]
            for kind in dict.fromkeys([*self.model.params.kinds, *self.labels])
            if kind in ARTIFACTS
        }
        return ica
