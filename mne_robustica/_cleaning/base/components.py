"""A decomposition's components, as the detectors see them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._core.samples import Array, mix
from ..._ica.estimator import RobustICA
from ..._ica.maps import channel_filters, channel_patterns
from ..._sensors.groups import Sensors
from .evoked import Conditions
from .multirate import decimate
from .recording import EVENT_RATE, Recording
from .signals import row_spreads

SLOW, ALPHA = (1.0, 7.0), (8.0, 13.0)  # Hz
_OUTLYING = 3.0  # times a component's median amplitude; such a second counts less


@dataclass(frozen=True)
class Components:
    """The components over the samples of their fit, joined in time."""

    ica: RobustICA
    sensors: Sensors  # the ICA's channels
    courses: Recording  # of unit variance
    epoch_length: int | None  # in samples; None for Raw
    side: dict[str, dict[str, Array]]  # "eye" and "heart" channels, by name
    conditions: Conditions
    # By kind: the components that were given its measured topographies.
    isolated: dict[str, list[int]] = field(default_factory=dict)
    first: int = 0  # the number by which the user knows the first one

    @property
    def data(self) -> Array:
        """The time courses, as (n_components, n_columns)."""
        return self.courses.data

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self.courses.sfreq

    @cached_property
    def step(self) -> int:
        """The columns from one of ``coarse`` to the next."""
        return self.courses.step_to(EVENT_RATE)

    @property
    def coarse(self) -> "Components":
        """The same at no more than the rate that blinks need.

        Its events, epochs and ``courses.samples`` still count the source's samples.
        """
        return self if self.step == 1 else self._decimated

    @cached_property
    def _decimated(self) -> "Components":
        side = {
            role: {name: decimate(x[None], self.step)[0] for name, x in own.items()}
            for role, own in self.side.items()
        }
        return replace(self, courses=self.courses.decimated(self.step), side=side)

    @cached_property
    def patterns(self) -> Array:
        """As (n_channels, n_components), in units of each channel type's amplitude."""
        return self.ica.get_components()

    @cached_property
    def contrasts(self) -> Array:
        """The patterns, without what depends on the reference, or is external."""
        return self.sensors.contrast(self.ica.pre_whitener_[:, 0]) @ self.patterns

    @cached_property
    def topographies(self) -> Array:
        """The patterns in the channels' own units."""
        return channel_patterns(self.ica)

    @cached_property
    def filters(self) -> Array:
        """As (n_components, n_channels), for the channels in their own units."""
        return channel_filters(self.ica)

    @cached_property
    def on_scalp(self) -> Array:
        """Flag the components that lie outside the skull, as eyes and muscles do."""
        return self.sensors.lie_on_scalp(self.patterns)

    @cached_property
    def spectra(self) -> tuple[Array, Array]:
        """The frequencies in Hz, and the densities as (n_components, n_freqs)."""
        return self.courses.spectra()

    @cached_property
    def band_covariances(self) -> dict[tuple[float, float], Array]:
        """The components' covariance in a usual second, for SLOW and for ALPHA."""
        if self.step > 1:
            return self.coarse.band_covariances
        freqs, frames = self.courses.spectrogram(1.0)
        seconds = np.array([frame[:, freqs <= ALPHA[1]] for frame in frames])
        covariances, scale = {}, freqs[1] / len(seconds)
        for low, high in (SLOW, ALPHA):
            own = seconds[:, :, slice(*np.searchsorted(freqs, [low - 0.5, high + 0.5]))]
            sizes = np.linalg.norm(own, axis=2) + 1e-30
            peaks = (sizes / np.median(sizes, axis=0)).max(axis=1)
            own = np.hstack(list(own * np.minimum(_OUTLYING / peaks, 1)[:, None, None]))
            covariances[low, high] = scale * (own @ own.conj().T).real.astype(float)
        return covariances

    @cached_property
    def cortex(self) -> Array:
        """The covariance that the whole cortex would give them, at the usual power."""
        covariance = np.zeros((len(self.data),) * 2)
        for group in self.sensors.groups:
            if head := group.head:
                usual = self.topographies[group.rows] * row_spreads(self.data)
                usual /= head.units[:, None]
                powers = np.square(head.centring @ usual).sum(axis=1)
                modelled = np.square(head.centring @ head.maps).sum(axis=1)
                seen = self.filters[:, group.rows] @ head.topographies
                covariance += np.median(powers) / np.mean(modelled) * seen @ seen.T
        return covariance

    def share(self, low: float, high: float) -> Array:
        """Compute each component's share of its power in a band, in Hz."""
        freqs, power = self.spectra
        inside = power[:, (freqs >= low) & (freqs <= high)]
        return inside.sum(axis=1) / power.sum(axis=1)


def component_courses(ica: RobustICA, recording: Recording) -> Recording:
    """Unmix a recording and join its segments, in its own memory, which is lost."""
    filters = channel_filters(ica)
    means = (filters @ (ica.pca_mean_[:, None] * ica.pre_whitener_)).astype(np.float32)
    data, done = recording.data[: len(filters), : len(recording.columns)], 0
    for block in recording.views():
        out = data[:, done : done + block.shape[1]]
        np.subtract(mix(filters, block), means, out=out)
        done += block.shape[1]
    samples = recording.samples[recording.columns]
    return Recording(data, recording.sfreq, samples, recording.segments.end_to_end())
