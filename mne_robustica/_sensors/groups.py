"""All that depends on the type of sensor: its limits, and its models of the sources.

A new type is a subclass of ``SensorGroup``, listed in ``GROUPS``. The steps of the
cleaner ask a group what it has, and skip what needs a model that it lacks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import mne
import numpy as np

from .._core.samples import Array
from .head import ADULT, CHILD, Head, model_head
from .layout import Layout, describe
from .sources import SourceModels, model_sources

# Nats: the log-likelihood ratio of the eyes over the cortex that settles the question.
# On 19 channels the average blink has 15 or more, and frontal discharges 6 or less.
DECISIVE = 10.0
_BESIDE_EYES = 43.0  # degrees: Fp1 and AF7 are nearer to an eye, and F7 and F3 are not
FEWEST_FOR_MEAN = 8  # channels, for their mean or median to be free of the eyes
_FEWEST_FOR_EYES = 4  # electrodes; fewer give no topography to speak of


class Limits(NamedTuple):
    """Amplitudes of one channel type, peak to peak in its SI unit."""

    unit: str = ""
    typical: float = np.nan  # within a quarter of a second, to tell a wrong unit
    usable: float = np.inf  # within a second: the limits in MNE's tutorials
    natural: float = 0.0  # below it, a signal is never a gross artifact
    cortical: float = 0.0  # nor below this, if the cortex explains its topography
    jump: float = 0.0  # from one sample to the next; a smaller one is no break


@dataclass(frozen=True)
class SensorGroup:
    """The channels that are modelled together. This class has no model of them."""

    sensors: "Sensors"  # all channels
    rows: Array  # the group's, among those

    limits: ClassVar[dict[str, Limits]] = {}  # by channel type
    other_limits: ClassVar[Limits] = Limits()
    is_on_scalp: ClassVar[bool] = True  # or else eyes and muscles do not reach it
    # Each sensor can pop or go bad on its own, and its neighbours show that.
    has_electrodes: ClassVar[bool] = False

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


class EEG(SensorGroup):
    """Potentials on the scalp, with a spherical head if they have positions."""

    limits: ClassVar = {
        "eeg": Limits(
            "V", typical=5e-5, usable=150e-6, natural=1e-3, cortical=3e-3, jump=6e-5
        )
    }
    has_electrodes = True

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
        return model_sources(self.sensors)


class MEG(SensorGroup):
    """Magnetometers and gradiometers."""

    limits: ClassVar = {
        "mag": Limits("T", typical=1e-12, usable=4e-12),
        "grad": Limits("T/m", typical=2e-11, usable=4e-10),
    }

    @staticmethod
    def selects(layout: Layout) -> Array:
        return np.isin(layout.types, ("mag", "grad"))


class Intracranial(SensorGroup):
    """Potentials within the skull, which reach ten times those on the scalp."""

    other_limits = Limits(natural=1e-2, cortical=3e-2)
    is_on_scalp = False

    @staticmethod
    def selects(layout: Layout) -> Array:
        return np.asarray(layout.roles == "intracranial")


GROUPS = (EEG, MEG, Intracranial, SensorGroup)


class Sensors(Layout):
    """Some channels, sorted into groups."""

    @classmethod
    def of(cls, info: mne.Info, picks: Array) -> "Sensors":
        """Describe some channels of an info."""
        return cls(**vars(describe(info, picks)))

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
        flags = np.zeros(len(self.names), bool)
        for group in self.groups:
            flags[group.rows] = group.has_electrodes
        return flags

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
