"""What the detectors look at, and what they say: components, and evidence on them."""

from dataclasses import dataclass, field
from functools import cached_property

import mne
import numpy as np
from scipy import fft

from ..._core.samples import Array, chunks
from ..._ica.estimator import RobustICA
from ..._ica.maps import channel_filters, channel_patterns
from ..._sensors.head import CHILD, model_head
from ..._sensors.layout import Layout
from ..._sensors.sources import SourceModels
from .recording import Recording
from .signals import band_pass, spread

_ALL = slice(None)
SLOW, ALPHA = (1.0, 7.0), (8.0, 13.0)  # Hz
# How much more than other variance a filter avoids the model's cortex, and real alpha.
_CORTEX_WEIGHT, _RHYTHM_WEIGHT = 2.0, 30.0


@dataclass(frozen=True)
class Evidence:
    """What speaks for one component being an artifact."""

    strength: float  # as a multiple of what a removal needs by default
    reason: str
    is_pure: bool  # or else it may hold brain activity too


@dataclass(frozen=True)
class Components:
    """A decomposition's components over the samples of its fit, joined in time."""

    ica: RobustICA
    layout: Layout
    sources: SourceModels | None
    courses: Recording  # of unit variance
    epoch_length: int  # in samples, or 0 for Raw
    side: dict[str, dict[str, Array]] = field(default_factory=dict)  # by role and name

    @property
    def info(self) -> mne.Info:
        """Of the fitted channels."""
        return self.ica.info

    @property
    def data(self) -> Array:
        """The time courses, as (n_components, n_columns)."""
        return self.courses.data

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self.courses.sfreq

    @cached_property
    def patterns(self) -> Array:
        """As (n_channels, n_components), in units of each channel type's amplitude."""
        return self.ica.get_components()

    @cached_property
    def maps(self) -> Array:
        """The patterns in the channels' own units."""
        return channel_patterns(self.ica)

    @cached_property
    def spectra(self) -> tuple[Array, Array]:
        """The frequencies in Hz, and the densities as (n_components, n_freqs)."""
        return self.courses.spectra()

    @cached_property
    def band_covariances(self) -> Array:
        """The components' covariance in the bands SLOW and ALPHA, stacked.

        It is of the usual second. One in which any component stands out counts less.
        """
        length = min(round(self.sfreq), max(self.courses.spans))
        freqs = fft.rfftfreq(length, 1 / self.sfreq)
        taper = np.hanning(length).astype(np.float32)
        taper *= np.sqrt(2 / length / (taper @ taper))
        seconds = np.array(
            [
                fft.rfft(self.data[:, start : start + length] * taper)[
                    :, freqs <= ALPHA[1]
                ]
                for start in self.courses.frame_starts(length)
            ]
        )
        covariances = []
        for low, high in (SLOW, ALPHA):
            own = seconds[:, :, slice(*np.searchsorted(freqs, [low - 0.5, high + 0.5]))]
            sizes = np.linalg.norm(own, axis=2) + 1e-30
            peaks = (sizes / np.median(sizes, axis=0)).max(axis=1)
            own = np.hstack(list(own * np.minimum(3 / peaks, 1)[:, None, None]))
            covariances.append((own @ own.conj().T).real / len(seconds))
        return np.array(covariances, float)

    @cached_property
    def on_scalp(self) -> Array:
        """Flag the components that lie outside the skull, as eyes and muscles do."""
        energy = self.patterns**2
        return energy[self.layout.scalp].sum(axis=0) > 0.5 * energy.sum(axis=0)

    def share(self, low: float, high: float) -> Array:
        """Compute each component's share of its power in a band."""
        freqs, power = self.spectra
        return power[:, (freqs >= low) & (freqs <= high)].sum(axis=1) / power.sum(
            axis=1
        )

    def band_pass(self, signals: Array, low: float, high: float) -> Array:
        """Filter without delay."""
        return band_pass(signals, self.sfreq, low, high)


def component_courses(
    ica: RobustICA,
    recording: Recording,
    which: list[int] | slice = _ALL,
    rows: Array | slice = _ALL,
) -> Recording:
    """Unmix some components from the ICA's rows of a recording, and join its parts."""
    filters = channel_filters(ica)[which]
    mean = ica.pca_mean_[:, None] * ica.pre_whitener_
    data, done = np.empty((len(filters), len(recording.columns)), np.float32), 0
    for block in recording.blocks():
        data[:, done : done + block.shape[1]] = filters @ (block[rows] - mean)
        done += block.shape[1]
    samples = recording.samples[recording.columns]
    return Recording(data, recording.sfreq, samples, recording.segments.end_to_end())


def decorrelated(components: Components, maps: Array) -> Array:
    """Take from each map what it shares with those before, to part their courses."""
    root = np.linalg.cholesky(_covariance(components.data))
    return root @ np.linalg.qr(np.linalg.solve(root, maps))[0] if maps.size else maps


def _covariance(data: Array) -> Array:
    total = sum(part.astype(float) @ part.T for part in chunks(data))
    return np.asarray(total) / data.shape[1]


def isolate(components: Components, maps: Array) -> list[int]:
    """Give each measured map a component of its own, in place, and return those.

    ICA leaves a trace of every source in every component, and may split one source
    over several. In an average of blinks, or at the line frequency, the artifact stands
    almost alone. So the component that holds most of such a map takes it as its
    pattern, with the filter of least variance that passes it, and the others give up
    their traces. ``maps`` is (n_components, n_maps).
    """
    ica, data = components.ica, components.data
    if not maps.size:
        return []
    covariance = _covariance(data)
    rest, own = maps, []
    for j in range(maps.shape[1]):  # Gaussian elimination, so that all rows differ
        own.append(int(np.abs(rest[:, j]).argmax()))
        rest = rest - np.outer(rest[:, j], rest[own[-1]] / rest[own[-1], j])
    maps = maps * np.sign(maps[own, range(len(own))])
    weighted = np.linalg.solve(
        covariance
        + _cortex(components)
        + _RHYTHM_WEIGHT * components.band_covariances[1],
        maps,
    )
    mixing = np.eye(len(data)) - maps @ np.linalg.solve(weighted.T @ maps, weighted.T)
    mixing[:, own] = maps
    change = np.linalg.inv(mixing)
    change /= np.sqrt(np.sum(change @ covariance * change, axis=1, keepdims=True))
    fourth = np.zeros(len(data))
    for part in chunks(data):
        part[:] = change @ part
        fourth += np.square(np.square(part)).sum(axis=1)
    ica.unmixing_matrix_ = change @ ica.unmixing_matrix_
    ica.mixing_matrix_ = np.linalg.inv(ica.unmixing_matrix_)
    ica.kurtosis_ = fourth / data.shape[1] - 3
    return own


def _cortex(components: Components) -> Array | float:
    """Compute how the components would see the whole cortex, at the EEG's usual power.

    A filter that heeds it also spares the sources that were silent during the fit.
    """
    head, eeg = model_head(components.layout, CHILD), components.layout.eeg
    if head is None:
        return 0.0
    usual = np.array([spread(row[:: len(row) // 4096 + 1]) for row in components.data])
    powers = np.square(head.centring @ components.maps[eeg] * usual).sum(axis=1)
    seen = channel_filters(components.ica)[:, eeg] @ head.maps
    scale = np.median(powers) / np.mean(
        np.square(head.centring @ head.maps).sum(axis=1)
    )
    return np.asarray(_CORTEX_WEIGHT * scale * seen @ seen.T)
