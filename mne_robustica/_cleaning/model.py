"""All that a fit learns. Cleaning is a function of this and of a stretch of data."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._sensors.layout import Layout, describe
from .._sensors.sources import SourceModels, model_sources
from .base.triggers import Trigger
from .params import Params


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

    @cached_property
    def layout(self) -> Layout:
        """Of all channels."""
        return describe(self.info, np.arange(self.info["nchan"]))

    @cached_property
    def fitted(self) -> Array:
        """Flag the ICA's channels."""
        return np.isin(self.info["ch_names"], self.ica.ch_names)

    @cached_property
    def fitted_layout(self) -> Layout:
        """Of the ICA's channels."""
        return describe(self.info, np.flatnonzero(self.fitted))

    @cached_property
    def sources(self) -> SourceModels | None:
        """As the ICA's channels see them."""
        return model_sources(self.fitted_layout)

    @cached_property
    def scales(self) -> Array:
        """The amplitude of each channel's type."""
        own, types = self.ica.pre_whitener_[:, 0], self.fitted_layout.types
        scales = np.array([np.median(own[types == t]) for t in self.layout.types])
        scales[self.fitted] = own
        return scales

    @property
    def proposed_bads(self) -> list[str]:
        """The faults, if bad channels are among the kinds. Else they are marked."""
        return list(self.faults) if "channel" in self.params.kinds else []

    def overruled(self, labels: list[str]) -> Array:
        """Flag the components whose labels are the user's."""
        return np.asarray(np.array(labels) != self.proposed)
