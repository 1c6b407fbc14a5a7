"""All that depends on the type of sensor: its limits, and its models of the sources.

A new type is a subclass of ``SensorGroup``, listed in ``GROUPS``. The steps of the
cleaner ask a group what it has, and skip what needs a model that it lacks.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import mne
import numpy as np

from .._core.samples import Array
from .fields import Fields, model_fields
from .head import ADULT, CHILD, Head, model_head
from .helmet import MEG_TYPES, Helmet
from .layout import Layout, describe, projection_vectors
from .sources import SourceModels, model_sources, scalp_sources

# Nats: the log-likelihood ratio of the eyes over the cortex that settles the question.
# On 19 channels the average blink has 15 or more, and frontal discharges 6 or less.
DECISIVE = 10.0
_BESIDE_EYES = 43.0  # degrees: Fp1 and AF7 are nearer to an eye, and F7 and F3 are not
FEWEST_FOR_MEAN = 8  # channels, for their mean or median to be free of the eyes
# The share of a cortical source that a filter for the eyes may take, before the Wiener
# filter's protection. Whole helmets have 0.3 to 0.65, and two dozen sensors 0.8.
_MOST_LEAK = 0.7
_MEG_DIMENSIONS = 30  # that a helmet resolves above its noise
_FEWEST_FOR_EYES = 4  # electrodes; fewer give no topography to speak of


class Limits(NamedTuple):
    """Amplitudes of one channel type, peak to peak in its SI unit."""

    unit: str = ""
    typical: float = np.nan  # within a quarter of a second, to tell a wrong unit
    usable: float = np.inf  # within a second: the limits in MNE's tutorials
    natural: float = 0.0  # below it, a signal is never a gross artifact
    cortical: float = 0.0  # nor below this, if the cortex explains its topography
    jump: float = 0.0  # from one sample to the next; a smaller one is no break
    alive: float = np.inf  # above it a sensor is not dead, whatever the others have


@dataclass(frozen=True)
class SensorGroup:
    """The channels that are modelled together. This class has no model of them."""

    sensors: "Sensors"  # all channels
    rows: Array  # the group's, among those

    title: ClassVar[str] = "Other channels"
    limits: ClassVar[dict[str, Limits]] = {}  # by channel type
    other_limits: ClassVar[Limits] = Limits()
    is_on_scalp: ClassVar[bool] = True  # or else eyes and muscles do not reach it
    # Neighbours see much the same, and so show a sensor that goes bad on its own.
    has_neighbours: ClassVar[bool] = False
    has_electrodes: ClassVar[bool] = False  # which pop, move, and lie on muscles
    can_jump: ClassVar[bool] = False  # to a new offset, as a SQUID does
    # Its sensors far outnumber the sources that they resolve. So it has a decomposition
    # of its own, of at most so many principal components.
    most_components: ClassVar[int | None] = None
    highest: ClassVar[float] = np.inf  # Hz, from which the Wiener filter takes nothing

    @staticmethod
    def selects(layout: Layout) -> Array:
        """Flag the channels that belong here, unless an earlier group took them."""
        return layout.scalp

    @property
    def head(self) -> Head | None:
        """The topographies of the cortex that a cleaning must spare."""
        return None

    @property
    def audit_head(self) -> Head | None:
        """Those for ``brain_error``, which should not be the very same."""
        return None

    @property
    def sources(self) -> SourceModels | None:
        """The likelihoods of the cortex, the eyes and the heart."""
        return None

    @property
    def external(self) -> Array:
        """The topographies of fields from outside the room, as (n_rows, n_fields)."""
        return np.zeros((len(self.rows), 0))

    def artifact_maps(self, source: str) -> Array:
        """Return many topographies that an artifact may have, if it is separated."""
        raise NotImplementedError

    @property
    def separates_artifacts(self) -> bool:
        """Whether a spatial filter parts the eyes and the heart from all of the cortex.

        Then their removal needs no waveform and no timing.
        """
        return False


class EEG(SensorGroup):
    """Potentials on the scalp, with a spherical head if they have positions."""

    title = "EEG"
    limits: ClassVar = {
        "eeg": Limits(
            "V", typical=5e-5, usable=150e-6, natural=1e-3, cortical=3e-3, jump=6e-5
        )
    }
    has_neighbours = has_electrodes = True

    @staticmethod
    def selects(layout: Layout) -> Array:
        return layout.eeg

    @cached_property
    def head(self) -> Head | None:
        return model_head(self.sensors, CHILD)  # so that sharp topographies are spared

    @cached_property
    def audit_head(self) -> Head | None:
        return model_head(self.sensors, ADULT)

    @cached_property
    def sources(self) -> SourceModels | None:
        return scalp_sources(self.sensors)


class MEG(SensorGroup):
    """Magnetometers and gradiometers, with a spherical head if they have positions."""

    title = "MEG"
    # Spikes reach 5 pT at a SQUID, and several times that at a sensor on the scalp.
    limits: ClassVar = {
        "mag": Limits(
            "T", 1e-12, usable=4e-12, natural=2e-11, cortical=6e-11, alive=1.5e-13
        ),
        "grad": Limits(
            "T/m", 2e-11, usable=4e-10, natural=5e-10, cortical=1.5e-9, alive=4e-12
        ),
    }
    has_neighbours = can_jump = True
    most_components = 64  # about the rank that Maxwell filtering leaves
    highest = 90.0  # beyond it lie the head-position coils, and mostly sensor noise

    @staticmethod
    def selects(layout: Layout) -> Array:
        return np.isin(layout.types, MEG_TYPES)

    @cached_property
    def _fields(self) -> Fields | None:
        sensors = self.sensors
        projections = sensors.projections[self.rows]
        return model_fields(sensors, self.rows, sensors.helmet, projections)

    @property
    def head(self) -> Head | None:
        return self._fields.head if self._fields else None

    @property
    def audit_head(self) -> Head | None:
        return self.head  # the skull, in which heads differ most, shapes no field

    @cached_property
    def sources(self) -> SourceModels | None:
        if self._fields is None:
            return None
        return model_sources(*self._fields, self.sensors.flag([self]), _MEG_DIMENSIONS)

    @property
    def external(self) -> Array:
        head = self.head
        return head.units[:, None] * head.external if head else super().external

    def artifact_maps(self, source: str) -> Array:
        assert self._fields
        return self._fields.head.units[:, None] * self._fields.artifacts[source]

    @cached_property
    def separates_artifacts(self) -> bool:
        return self._fields is not None and self._fields.leak() < _MOST_LEAK


class Intracranial(SensorGroup):
    """Potentials within the skull, which reach ten times those on the scalp."""

    title = "iEEG"
    other_limits = Limits(natural=1e-2, cortical=3e-2)
    is_on_scalp = False

    @staticmethod
    def selects(layout: Layout) -> Array:
        return np.asarray(layout.roles == "intracranial")


GROUPS = (EEG, MEG, Intracranial, SensorGroup)


@dataclass(frozen=True)
class Sensors(Layout):
    """Some channels, sorted into groups."""

    helmet: Helmet
    projections: Array  # (n_channels, n_vectors): what the active projectors remove

    @classmethod
    def of(
        cls,
        info: mne.Info,
        picks: Array,
        helmet: Helmet | None = None,
        misnamed: Collection[str] = (),
    ) -> "Sensors":
        """Describe some channels. Give the helmet if the info is no longer whole."""
        layout = describe(info, picks, misnamed)
        return cls(
            **vars(layout),
            helmet=helmet or Helmet.of(info),
            projections=projection_vectors(info, layout.names),
        )

    @cached_property
    def groups(self) -> list[SensorGroup]:
        """Those that have channels."""
        groups, is_free = [], np.ones(len(self.names), bool)
        for group in GROUPS:
            rows = np.flatnonzero(group.selects(self) & is_free)
            is_free[rows] = False
            if len(rows):
                groups.append(group(self, rows))
        return groups

    @cached_property
    def limits(self) -> Any:
        """``Limits`` whose fields are arrays, as (n_channels,)."""
        limits = [Limits()] * len(self.names)
        for group in self.groups:
            for row in group.rows:
                limits[row] = group.limits.get(self.types[row], group.other_limits)
        return Limits._make(np.array(values) for values in zip(*limits, strict=True))

    @cached_property
    def electrodes(self) -> Array:
        """Flag the channels of the groups that have electrodes."""
        return self.flag(group for group in self.groups if group.has_electrodes)

    @cached_property
    def with_neighbours(self) -> Array:
        """Flag those of the groups that have neighbours."""
        return self.flag(group for group in self.groups if group.has_neighbours)

    @property
    def are_apart(self) -> Array:
        """Flag those of the groups that need a decomposition of their own."""
        return self.flag(group for group in self.groups if group.most_components)

    @property
    def title(self) -> str:
        """What a message calls these channels."""
        return " and ".join(group.title for group in self.groups)

    def flag(self, groups: Iterable[SensorGroup]) -> Array:
        """Flag the channels of some groups."""
        flags = np.zeros(len(self.names), bool)
        for group in groups:
            flags[group.rows] = True
        return flags

    @property
    def most_components(self) -> int | None:
        """That of a group which is alone."""
        return self.groups[0].most_components if len(self.groups) == 1 else None

    def without_external(self, scales: Array) -> Array:
        """Return the projection that drops external fields, in some units."""
        projection = np.eye(len(scales))
        for group in self.groups:
            if (external := group.external).size:
                axes = np.linalg.qr(external / scales[group.rows, None])[0]
                projection[np.ix_(group.rows, group.rows)] -= axes @ axes.T
        return projection

    def contrast(self, scales: Array) -> Array:
        """Return the one that drops the reference too."""
        return self.centring @ self.without_external(scales)

    def comparing(self, scales: Array) -> Array:
        """Return the same for topographies in their own units, to compare them."""
        return self.contrast(scales) / scales

    @property
    def separates_artifacts(self) -> bool:
        """Whether every group does."""
        return all(group.separates_artifacts for group in self.groups)

    @cached_property
    def sources(self) -> SourceModels | None:
        """Those of the first group that has any. They ignore the other channels."""
        return next((group.sources for group in self.groups if group.sources), None)

    @property
    def sources_of_all(self) -> SourceModels | None:
        """The same, for the steps that need a model of every channel."""
        return self.sources if len(self.groups) == 1 else None

    @cached_property
    def centring(self) -> Array:
        """The projection that drops the reference, unless it is one of few channels."""
        shared = self.eeg & self.referential
        shared &= shared.sum() >= FEWEST_FOR_MEAN
        return np.eye(len(shared)) - np.outer(shared, shared) / max(shared.sum(), 1)

    def lie_on_scalp(self, patterns: Array) -> Array:
        """Flag the columns whose power is mostly at sensors outside the skull."""
        return (
            np.sum(patterns[self.scalp] ** 2, axis=0) > np.sum(patterns**2, axis=0) / 2
        )

    @cached_property
    def beside_eyes(self) -> Array:
        """Flag the channels that are."""
        return self.touching(self.from_eyes < _BESIDE_EYES)

    @cached_property
    def resolves_eyes(self) -> bool:
        """Whether a topography alone tells the eyes from the cortex, with a margin."""
        best = self.sources.best_log_ratio("vertical") if self.sources else 0.0
        return best > 1.5 * DECISIVE

    @cached_property
    def shows_eyes(self) -> bool:
        """Whether it does that, or at least helps, by electrodes beside the eyes."""
        has_forehead = (self.beside_eyes & self.electrodes).any()
        helps = self.sources and has_forehead and self.eeg.sum() >= _FEWEST_FOR_EYES
        return bool(helps or self.resolves_eyes)

    @property
    def is_blind_to_eyes(self) -> bool:
        """Whether EEG alone has too few channels, or none that show the eyes."""
        if self.sources:
            return bool(self.eeg.all() and not self.shows_eyes)
        return bool(self.eeg.all() and len(self.names) < _FEWEST_FOR_EYES)
