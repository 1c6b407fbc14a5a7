"""What the detectors look at: the components, their spectra, and the side channels."""

from dataclasses import dataclass, field
from functools import cached_property

import mne
import numpy as np

from ..._core.samples import Array
from ..._ica.estimator import RobustICA
from ..._ica.maps import channel_filters
from ..._sensors.layout import Layout
from ..recording import Recording
from ..signals import band_pass, locked, spectra


@dataclass(frozen=True)
class Findings:
    """What one detector found."""

    reasons: dict[int, str] = field(default_factory=dict)  # for removing components
    mixed: set[int] = field(default_factory=set)  # those that may hold brain activity
    # The artifact alone, as each component sees it: one row each, in units where a
    # norm of 1 is just beyond chance.
    signature: Array | None = None
    events: Array = field(default_factory=lambda: np.array([], int))  # blinks, beats
    carriers: set[int] = field(default_factory=set)  # those that hold the average blink
    doubt: str = ""  # what the user should know, if this kind was asked for


@dataclass(frozen=True)
class Evidence:
    """A decomposition's components over the samples of its fit, joined in time."""

    info: mne.Info
    layout: Layout
    components: Recording  # of unit variance
    patterns: Array  # in units of each channel type's amplitude
    kurtosis: Array
    freqs: Array
    power: Array
    side: dict[str, dict[str, Array]]  # eye and heart channels, by role and name
    epoch_length: int  # in samples, or 0 for Raw

    @property
    def sources(self) -> Array:
        """The components' time courses."""
        return self.components.data

    @property
    def sfreq(self) -> float:
        """The sampling rate."""
        return self.components.sfreq

    @cached_property
    def on_scalp(self) -> Array:
        """Flag the components that lie outside the skull, as eyes and muscles do."""
        energy = self.patterns**2
        return energy[self.layout.scalp].sum(axis=0) > 0.5 * energy.sum(axis=0)

    def share(self, low: float, high: float) -> Array:
        """Give each component's share of its power in a band."""
        band = (self.freqs >= low) & (self.freqs <= high)
        return self.power[:, band].sum(axis=1) / self.power.sum(axis=1)

    def band_pass(self, signals: Array, low: float, high: float) -> Array:
        """Filter without delay."""
        return band_pass(signals, self.sfreq, low, high)

    def locked(self, events: Array, before: float, after: float) -> tuple[Array, int]:
        """Average the components from some seconds before events to some after."""
        reach = round(before * self.sfreq), round(after * self.sfreq)
        return locked(self.sources, events, *reach)


def gather(
    ica: RobustICA,
    layout: Layout,
    calm: Recording,
    side: dict[str, dict[str, Array]],
    epoch_length: int,
) -> Evidence:
    """Measure the components on the samples that they were fitted on."""
    filters = channel_filters(ica)
    mean = ica.pca_mean_[:, None] * ica.pre_whitener_
    sources, done = np.empty((len(filters), len(calm.columns)), np.float32), 0
    for block in calm.blocks():
        sources[:, done : done + block.shape[1]] = filters @ (block - mean)
        done += block.shape[1]
    ends = np.cumsum(calm.spans).tolist()
    parts = list(zip([0, *ends[:-1]], ends, strict=True))
    components = Recording(sources, calm.sfreq, calm.samples[calm.columns], parts)
    side = {
        role: {name: values[calm.columns] for name, values in channels.items()}
        for role, channels in side.items()
    }
    patterns = ica.get_components()
    return Evidence(
        ica.info,
        layout,
        components,
        patterns,
        ica.kurtosis_,
        *spectra(components),
        side,
        epoch_length,
    )
