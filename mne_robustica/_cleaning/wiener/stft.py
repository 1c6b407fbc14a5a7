"""The short-time Fourier transform of a segment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..._core.samples import Array

_SECONDS = 1.0


@dataclass(frozen=True)
class STFT:
    """Frames of a second that overlap by half. Frame k is centred on sample k × hop."""

    sfreq: float

    @property
    def hop(self) -> int:
        """The samples from one frame to the next."""
        return max(fft.next_fast_len(round(_SECONDS * self.sfreq / 2), real=True), 2)

    @cached_property
    def freqs(self) -> Array:
        """The frequency of each bin."""
        return fft.rfftfreq(2 * self.hop, 1 / self.sfreq)

    @cached_property
    def taper(self) -> Array:
        """Applied before and after the transform, its squares add up to 1."""
        phases = (np.arange(2 * self.hop) + 0.5) / (2 * self.hop)
        return np.sin(np.pi * phases).astype(np.float32)

    def count(self, n_times: int) -> int:
        """Return the number of frames that cover some samples twice."""
        return -(-n_times // self.hop) + 1

    def spectra(self, values: Array) -> Array:
        """Transform (rows, samples) into (frames, rows, bins)."""
        frames = np.lib.stride_tricks.sliding_window_view(values, 2 * self.hop, axis=1)
        return fft.rfft(frames[:, :: self.hop].swapaxes(0, 1) * self.taper)

    def signal(self, spectra: Array) -> Array:
        """Undo ``spectra``, but for the first and the last hop, which are partial."""
        frames = fft.irfft(spectra).swapaxes(0, 1)
        frames *= self.taper
        hops = np.zeros((len(frames), len(spectra) + 1, self.hop), np.float32)
        hops[:, :-1] = frames[..., : self.hop]
        hops[:, 1:] += frames[..., self.hop :]
        return hops.reshape(len(frames), -1)


def mirrored(samples: Array, n_times: int) -> Array:
    """Reflect sample numbers at both ends of a segment."""
    folded = samples % (2 * n_times)
    return np.minimum(folded, 2 * n_times - 1 - folded)
