"""What a kind of artifact must say about itself, and what it is handed.

A new kind is a subclass of ``Kind``, listed in ``KINDS``. It needs a ``name``, its
``words`` and ``detect``. Its components are then labelled, and removed in both modes,
from recordings and from streams. By default they are removed from every second, even in
the targeted mode. Another ``role``, or a ``remover``, costs the brain less.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

import mne
import numpy as np

from ..._core.samples import Array
from ..._reports.labels import Words
from ..._sensors.groups import Sensors
from ..base.components import Components
from ..base.notes import Note
from ..base.params import Params
from ..base.peaks import MAINS
from ..base.recording import Recording
from ..base.triggers import Trigger
from ..wiener.covariance import Role
from ..wiener.estimate import Estimator, EyeEvents
from .residue import Comparison, Residue


class Evidence(NamedTuple):
    """What speaks for one component being an artifact."""

    strength: float  # as a multiple of what a removal needs by default
    reason: str
    is_pure: bool  # or else it may hold brain activity too


@dataclass(frozen=True)
class Finding:
    """What a fit learns of one kind. The cleaner's file keeps arrays and triggers."""

    arrays: dict[str, Array] = field(default_factory=dict)
    triggers: list[Trigger] = field(default_factory=list)
    evidence: dict[int, Evidence] = field(default_factory=dict)  # by component
    notes: list[Note] = field(default_factory=list)
    # The topographies of its events, as weights for the channels in their own units.
    pulses: list[Array] = field(default_factory=list)


class Labels(NamedTuple):
    """The components at the time of a cleaning."""

    topographies: Array  # (n_channels, n_components), in the channels' own units
    filters: Array  # (n_components, n_channels)
    proposed: Array  # the cleaner's label for each
    given: Array  # the user's where it differs, or else ""
    scales: Array  # (n_channels,): the amplitude of each channel's type
    sensors: Sensors
    # (n_components,): the usual amplitude of each, along any slow course of unit length
    background: Array


class Segment(Protocol):
    """Continuous samples to clean in place: part of a recording, or a stream's last."""

    data: Array  # (n_rows, n_times)
    rows: Array  # the ICA's channels
    surroundings: Array  # the same rows, with some earlier samples if those are known
    n_earlier: int
    set_aside: list[Callable[[], None]]  # each puts something back after the cleaning

    def trace(self, trigger: Trigger) -> Array:
        """Return the trace that times some events, over the surroundings."""

    def watch_eyes(self, judge: Callable[[], EyeEvents]) -> None:
        """Take what finds the eyes' events. Without it, the eyes count as still."""

    def fit_sinusoids(self, peaks: Array) -> Callable[[Array], None] | None:
        """Fit some Hz, unless the segment is too short.

        The result adds what (n_peaks, n_channels, n_channels) makes of the sinusoids.
        """

    def remove_transients(self, estimator: Estimator) -> None:
        """Subtract the Wiener estimate of one group of sensors."""


Remover = Callable[[Segment], bool]  # it tells whether it removed anything


class Kind(ABC):
    """One kind of artifact. An instance serves one fit, or one plan."""

    name: ClassVar[str]  # in ``kinds`` and ``labels``, and in files
    words: ClassVar[Words]
    role: ClassVar[Role] = Role.CERTAIN  # of its components, in the Wiener filter
    precedence: ClassVar[int] = 9  # a component that passes for two gets the lower
    array_names: ClassVar[tuple[str, ...]] = ()  # that each of its findings has
    is_steady: ClassVar[bool] = False  # then its remover runs first

    def __init__(self, params: Params, info: mne.Info) -> None:
        self.params, self.info = params, info
        # Hz: those that the user or the header gives, or else both mains.
        self.line_freqs = np.ravel(
            params.line_freq or info["line_freq"] or MAINS
        ).tolist()
        self.is_wanted = self.name in params.kinds  # all kinds are looked for
        # Topographies of what ``prepare`` took out, and no filter may take or spread.
        self.spared: list[Array] = []

    def prepare(self, recording: Recording) -> None:  # noqa: B027
        """Look at the high-passed channels before the ICA. They may be changed."""

    def measure(self, components: Components) -> list[Array]:
        """Return topographies that get a component each, as (n_components,) weights."""
        return []

    @abstractmethod
    def detect(self, components: Components) -> Finding:
        """Weigh the evidence on each component, and keep what a removal needs."""

    def remover(self, finding: Finding, labels: Labels) -> Remover | None:
        """Return a step of the targeted mode, which precedes the Wiener filter."""
        return None

    def needed_triggers(self, finding: Finding) -> list[Trigger]:
        """List those without whose channel the targeted mode removes nothing."""
        return finding.triggers

    def residues(self, finding: Finding, comparison: Comparison) -> list[Residue]:
        """Measure what a cleaning has left. The first gives ``<name>_removed``."""
        return [Residue(np.nan)]
