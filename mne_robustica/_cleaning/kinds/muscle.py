"""Muscle activity: found by its broad spectrum, and removed by the Wiener filter.

Brain signals fall with frequency, and sensor noise is flat. That is why MNE's score of
the slope, which takes such noise for muscle, is not used.
"""

import numpy as np
from mne.utils import logger

from ..._core.samples import Array
from ..._reports.labels import Words
from ..base.components import Components
from ..base.notes import Note
from ..base.peaks import harmonics, near
from ..base.signals import band_pass, muscle_band
from ..wiener.covariance import Role
from .kind import Evidence, Finding, Kind
from .residue import Comparison, Residue

_RHYTHMS = 3.0, 13.0  # Hz
# The level in the muscle band over that of the rhythms, which a component needs: with
# no further sign, if it is focal or comes in bursts, and with both.
_LEVELS = 4.0, 1.5, 0.7
_BURSTING = 7.0  # the 95th percentile of its fast power, over the 25th
_FEW, _FOCAL = 20, 0.4  # one in so many sensors hold this share of a focal pattern
_NEARLY_ALL = 0.75  # of the components; so many look like muscle only after a filter
_FILTERED = Note(
    "no_slow_power",
    "Nearly every component lacks power below 13 Hz, so none is removed as muscle. "
    "Clean the data before you high-pass them that far.",
)
# A window for bursts has at least these seconds, and these cycles of its bandwidth.
_BURST_SECONDS, _CYCLES = 0.25, 12
_FEWEST_WINDOWS = 8  # to have percentiles


class Muscle(Kind):
    """Electromyographic activity."""

    name, role, precedence = "muscle", Role.MUSCLE, 4
    words = Words(
        title="Muscle",
        noun="muscle activity",
        detection="Muscle activity was identified by broadband power above 22 Hz, "
        "relative to that at 3 to 13 Hz.",
        metric=("Muscle removed", "of the amplitude of bursts above 22 Hz"),
    )

    def detect(self, components: Components) -> Finding:
        freqs, power = components.spectra
        low, top = muscle_band(components.ica.info) or (np.inf, np.inf)
        fast = (freqs >= low) & (freqs <= top)
        slow = (freqs >= _RHYTHMS[0]) & (freqs <= _RHYTHMS[1])
        if not (fast.any() and slow.any()):
            logger.info("Not looking for muscle: the data do not span 6 to 30 Hz")
            return Finding()
        # The median ignores lines and rhythms. The mean lets an alpha peak count.
        ratios = np.median(power[:, fast], axis=1) / power[:, slow].mean(axis=1)
        ratios[~components.on_scalp] = 0  # in the skull, fast activity is the brain's
        if np.mean(ratios > _LEVELS[0]) > _NEARLY_ALL:
            return Finding(notes=[_FILTERED])
        evidence, band = {}, f"{low:.0f}–{top:.0f} Hz"
        for k, ratio in enumerate(ratios.tolist()):
            signs, is_candidate = [], ratio > min(_LEVELS) / 2  # to save time
            if is_candidate and _bursts(components.data[k], components.sfreq, low, top):
                signs.append("in bursts")
            if _is_focal(components.patterns[:, k]):
                signs.append("at a few sensors")
            level = f"its power at {band} is {ratio:.2g} times that at 3–13 Hz"
            reason, is_pure = ", ".join([level, *signs]), ratio > _LEVELS[0]
            evidence[k] = Evidence(ratio / _LEVELS[len(signs)], reason, is_pure)
        return Finding(evidence=evidence)

    def residues(self, finding: Finding, comparison: Comparison) -> list[Residue]:
        """Take the slope of each channel's fast power after, on that before.

        The two are of alternate frequencies, so that chance and the steady brain do not
        count. No share is warned of, as some muscle is always left.
        """
        low, top = muscle_band(self.info) or (np.inf, np.inf)
        lines, powers = harmonics(self.line_freqs, comparison.spectra[0]), []
        weights = comparison.weights * comparison.sensors.scalp[:, None]
        for recording in (comparison.before, comparison.after):
            freqs, frames = recording.spectrogram(1.0)
            bins = np.flatnonzero((freqs >= low) & (freqs <= top) & ~near(freqs, lines))
            is_odd = np.arange(len(bins)) // 3 % 2 == 1  # three bins apart, none leaks
            halves = np.c_[~is_odd, is_odd]
            power = [np.abs(weights * frame[:, bins]) ** 2 @ halves for frame in frames]
            if len(bins) < 6 or len(power) < 4:
                return [Residue(np.nan)]
            powers.append(power - np.mean(power, axis=0))
        old, new = powers
        shared = np.vdot(old, old[:, :, ::-1])
        slope = np.vdot(new, old[:, :, ::-1]) / shared if shared > 0 else np.nan
        return [Residue(float(np.sqrt(np.clip(slope, 0, 1))))]


def _bursts(course: Array, sfreq: float, low: float, top: float) -> bool:
    """Tell whether the power in a band varies much, in windows long enough to tell."""
    fast = band_pass(course, sfreq, low, top)
    window = round(max(_BURST_SECONDS, _CYCLES / (top - low)) * sfreq)
    if len(fast) < _FEWEST_WINDOWS * window:
        return False
    power = fast[: len(fast) // window * window].reshape(-1, window).var(axis=1)
    return bool(np.percentile(power, 95) > _BURSTING * np.percentile(power, 25))


def _is_focal(pattern: Array) -> bool:
    power, count = np.sort(pattern**2), max(1, round(len(pattern) / _FEW))
    return bool(power[-count:].sum() > _FOCAL * power.sum())
