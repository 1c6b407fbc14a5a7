"""Check a recording as a whole: its unit, its positions, its head and its spectrum."""

from collections import Counter

import mne
import numpy as np
from scipy import fft, ndimage

from ..._checks.data import listed
from ..._core.samples import Array, thinned
from ..._sensors.layout import Layout
from ..._sensors.names import named_sites
from ..._sensors.positions import misplaced, standard_positions
from ..kinds.line_noise import harmonics, near
from .recording import Recording

# By type: MNE's unit, a usual swing in it, and the factor by which a real one may
# differ.
_UNITS = {"eeg": ("V", 5e-5), "mag": ("T", 1e-12), "grad": ("T/m", 2e-11)}
PLAUSIBLE = 150.0
_PREFIXES = {3: "m", 6: "µ", 9: "n", 12: "p", 15: "f"}
_SAME_SITE = np.cos(np.radians(2))
_SAME_SIGNAL = 0.5  # the correlation of two channels at one site on one head, at least
# A steady peak: in spectra of some seconds, over the level within half a hertz.
_SECONDS, _NARROW, _PROMINENT = 8.0, 0.5, 7.0
_RHYTHMS = 14.0  # Hz; below it the brain and the heart have sharp peaks of their own


def unit_warnings(layout: Layout, swing: Array) -> list[str]:
    """Say if a type's amplitude is hundreds of times too large or too small."""
    notes = []
    for kind, (unit, usual) in _UNITS.items():
        own = swing[(layout.types == kind) & (swing > 0)]
        if len(own) and not 1 / PLAUSIBLE < np.median(own) / usual < PLAUSIBLE:
            power = 3 * round(np.log10(np.median(own) / usual) / 3)
            guess = (
                f"in {_PREFIXES[power]}{unit}"
                if power in _PREFIXES
                else "scaled wrongly"
            )
            notes.append(
                f"The {kind} channels swing by {np.median(own):.2g} {unit}, which no "
                f"head produces, so their unit seems wrong. They may be {guess}, where "
                f"MNE expects {'volts' if unit == 'V' else unit}. Limits on amplitude "
                f"then do not hold: multiply the data by 1e{-power}."
            )
    return notes


def position_warnings(info: mne.Info) -> list[str]:
    """Say if the names of electrodes were trusted over their positions."""
    names = np.array(info["ch_names"])[misplaced(info)].tolist()
    return [
        "The names and the positions of these electrodes disagree: "
        f"{listed(names, 5)}. The cleaning went by the names. Check the axes of the "
        "montage, and set it again."
    ] * bool(names)


def check_one_head(recording: Recording, layout: Layout) -> None:
    """Refuse channels that share their sites, and yet not their signals."""
    rows = np.flatnonzero(layout.eeg)
    sites = layout.derivation[rows] @ np.nan_to_num(layout.sites)
    sites /= np.maximum(np.linalg.norm(sites, axis=1, keepdims=True), 1e-30)
    places = np.nan_to_num(layout.directions[rows])
    is_twin = np.minimum(sites @ sites.T, places @ places.T) > _SAME_SITE
    is_twin |= _namesakes([layout.names[row] for row in rows])
    first, second = rows[np.argwhere(np.triu(is_twin, 1))].T
    if len(first) < max(len(rows) / 4, 2):
        return
    data = thinned(recording.data, 4096).astype(float)
    data /= np.maximum(np.linalg.norm(data, axis=1, keepdims=True), 1e-300)
    if np.median(np.abs(np.sum(data[first] * data[second], axis=1))) < _SAME_SIGNAL:
        raise ValueError(
            f"The data seem to hold several heads: {layout.names[first[0]]} and "
            f"{layout.names[second[0]]} lie at one site and have unrelated signals, as "
            f"do {len(first) - 1} more pairs. Clean each person on their own, by "
            "giving their channels as picks."
        )


def _namesakes(names: list[str]) -> Array:
    """Flag the pairs that name one electrode, but for a prefix that many names have.

    ``P1-Fp1`` reads as a bipolar channel, and may be the first participant's Fp1.
    """
    sites = [named_sites(name, standard_positions()) for name in names]
    counts = Counter(site for own in sites for site in own)
    most = max(len(names) / 5, 4)
    keys = np.array([" ".join(x for x in own if counts[x] <= most) for own in sites])
    return np.asarray((keys[:, None] == keys) & (keys != ""))


def peak_warnings(recording: Recording, line_freq: float | None) -> list[str]:
    """Name the steady narrow peaks that most channels have, other than line noise."""
    length = min(round(_SECONDS * recording.sfreq), max(recording.spans))
    starts, freqs = recording.windows(length), fft.rfftfreq(length, 1 / recording.sfreq)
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
