"""Check a recording as a whole: its unit, its positions, its head and its spectrum."""

import numpy as np
from scipy import fft, ndimage

from ..._checks.data import listed
from ..kinds.line_noise import harmonics, near
from .recording import Recording

# A steady peak: in spectra of some seconds, over the level within half a hertz.
_SECONDS, _NARROW, _PROMINENT = 8.0, 0.5, 7.0
_RHYTHMS = 14.0  # Hz; below it the brain and the heart have sharp peaks of their own


def peak_warnings(recording: Recording, line_freq: float | None) -> list[str]:
    """Name the steady narrow peaks that most channels have, other than line noise."""
    length = min(round(_SECONDS * recording.sfreq), max(recording.spans))
    starts, freqs = (
        recording.frame_starts(length),
        fft.rfftfreq(length, 1 / recording.sfreq),
    )
    if length < 2 * recording.sfreq or len(starts) < 3:
        return []
    taper = np.hanning(length).astype(np.float32)
    rows = recording.data[:: len(recording.data) // 16 + 1]
    starts = starts[:: len(starts) // 16 + 1]
    power = np.array(
        [np.abs(fft.rfft(rows[:, k : k + length] * taper)) ** 2 for k in starts]
    )
    power = np.sort(power, axis=0)[len(power) // 2].astype(float)
    reach = max(round(_NARROW / freqs[1]), 3)
    # The floor is the higher side, as the slope of a filter would make a peak of
    # nothing.
    floor = ndimage.uniform_filter1d(power, 3, axis=1)
    floor = np.maximum(np.roll(floor, reach, 1), np.roll(floor, -reach, 1))
    ratios = np.median(power / (floor + 1e-9 * power.max() + 1e-300), axis=0)
    is_top = ratios == ndimage.maximum_filter1d(ratios, 2 * reach + 1)
    is_other = ~near(freqs, harmonics(line_freq, freqs)) & (freqs > 4)
    least = _PROMINENT * (1 + 4 / len(starts)) * np.where(freqs < _RHYTHMS, 3, 1)
    bins = np.flatnonzero((is_top & is_other & (ratios > least))[:-reach])
    if not len(bins):
        return []
    around, total = bins[:, None] + [-1, 0, 1], power.sum(axis=0)
    peaks = np.round(np.average(freqs[around], axis=1, weights=total[around]), 1)
    given = f", as the line frequency is given as {line_freq:g} Hz" if line_freq else ""
    named = listed([f"{peak:g} Hz" for peak in peaks], 4)
    return [
        f"Most channels have a steady peak at {named}. It stays in{given}. If it is "
        "line noise and not a response, pass "
        f"line_freq={peaks[total[bins].argmax()]:g}."
    ]
