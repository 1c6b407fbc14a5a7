"""All that a fit learns of some channels. A cleaning needs only this and the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import mne
import numpy as np

from .._core.samples import Array
from .._ica.estimator import RobustICA
from .._ica.mne_private import active_projector
from .._sensors.groups import Sensors
from .._sensors.helmet import Helmet
from .base.amplitudes import Levels
from .base.notes import Note
from .base.params import CHANNEL, Params
from .kinds.kind import Finding
from .labelling import Labelling


@dataclass(frozen=True)
class Model:
    """Channels are those of ``info``. The ICA has them all but the bad ones."""

    params: Params
    info: mne.Info
    helmet: Helmet  # which needs channels that the info no longer has
    recorded: list[str]  # all channels of the recording, cleaned or not
    misnamed: list[str]  # electrodes that do not lie where their names say
    bad_channels: dict[str, str]  # with what is wrong
    reference: str  # of the EEG, where the data show it
    levels: Levels
    ica: RobustICA
    covariance: Array  # of the ICA's channels, in their own units
    band_powers: Array  # of the components, for the Wiener filter
    discharges: Array  # (n_channels, n_kinds): spikes that recur, at the ICA's channels
    labelling: Labelling
    findings: dict[str, Finding]  # for each kind that there was at the time of the fit
    notes: list[Note]

    @cached_property
    def sensors(self) -> Sensors:
        """All channels."""
        return self.sensors_at(np.arange(self.info["nchan"]))

    def sensors_at(self, rows: Array) -> Sensors:
        """Describe some of the channels."""
        return Sensors.of(self.info, rows, self.helmet, self.misnamed)

    @cached_property
    def fitted(self) -> Array:
        """Flag the ICA's channels."""
        return np.isin(self.info["ch_names"], self.ica.ch_names)

    @cached_property
    def fitted_sensors(self) -> Sensors:
        """The ICA's channels."""
        return self.sensors_at(np.flatnonzero(self.fitted))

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

    def projector_for(self, info: mne.Info) -> Array | None:
        """Return that projection, if it has yet to be applied to some data."""
        return self.projector if _projected(self.info) - _projected(info) else None

    def lacks_projectors_of(self, info: mne.Info) -> bool:
        """Tell whether some data have an active projector that the fit had not.

        Two average references differ if one leaves out a bad channel.
        """
        names = {*self.info["ch_names"]}
        given, fitted = (
            {
                (x["desc"], *sorted(names & {*x["data"]["col_names"]}))
                for x in _active(own)
            }
            for own in (info, self.info)
        )
        return bool(given - fitted)

    @property
    def proposed_bads(self) -> list[str]:
        """The channels to interpolate, unless the user changes that."""
        return list(self.bad_channels) if CHANNEL in self.params.kinds else []

    @property
    def marks_gross(self) -> bool:
        """Whether gross artifacts are marked: in the components mode with all kinds."""
        return not self.params.is_targeted and {*self.findings} <= {*self.params.kinds}


def _active(info: mne.Info) -> list[mne.Projection]:
    return [own for own in info["projs"] if own["active"]]


def _projected(info: mne.Info) -> set[str]:
    return {own["desc"] for own in _active(info)}


class Part(NamedTuple):
    """A model with its share of the user's labels and bad channels."""

    model: Model
    labels: list[str]
    bads: list[str]
    first: int  # the number by which the user knows its first component

    @property
    def overruled(self) -> list[int]:
        """The places among the labels that are the user's."""
        proposed = self.model.labelling.proposed
        return [k for k, label in enumerate(self.labels) if label != proposed[k]]
