"""The little of each component's activity that a report draws."""

from typing import NamedTuple

import numpy as np

from .._core.samples import Array

HIGHEST = 130.0  # Hz, of a spectrum that is shown: beyond the second harmonic of 60
Spectra = tuple[Array, ...]  # the frequencies in Hz, and then densities


class Activity(NamedTuple):
    """A component's time course where it is largest, and its usual spectrum."""

    course: Array  # in standard deviations of the fit
    start: str  # where in the recording
    spectrum: Spectra
    variance: float  # at the channels, in units of each type's amplitude

    def joined(self, new: "Activity", share: float) -> "Activity":
        """Keep the larger time course of two, and average the rest."""
        larger = max(self, new, key=lambda own: np.abs(own.course).sum())
        return larger._replace(
            spectrum=mean_spectra(self.spectrum, new.spectrum, share),
            variance=(1 - share) * self.variance + share * new.variance,
        )


def mean_spectra(old: Spectra, new: Spectra, share: float) -> Spectra:
    """Average densities on the finer frequencies. Short segments give coarser ones."""
    (old_freqs, *olds), (new_freqs, *news) = old, new
    freqs = max(old_freqs, new_freqs, key=len)
    pairs = [
        (np.interp(freqs, old_freqs, a), np.interp(freqs, new_freqs, b))
        for a, b in zip(olds, news, strict=True)
    ]
    return (freqs, *((1 - share) * a + share * b for a, b in pairs))
