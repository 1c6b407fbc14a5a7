"""Find muscle activity, by its broad spectrum."""

import numpy as np
from mne.utils import logger

from .components import Evidence, Findings

# The level above 22 Hz over that at 3–13 Hz. Brain signals fall, and sensor noise
# is flat, which is why MNE's slope score would take it for muscle.
_LEVEL, _RISING, _PURE_MUSCLE = 0.7, 1.5, 4.0


def find_muscle(evidence: Evidence) -> Findings:
    """Give the components with broad power at high frequencies, with reasons."""
    freqs, power = evidence.freqs, evidence.power
    top = min(75.0, evidence.info["lowpass"], 0.47 * evidence.sfreq)
    high, low = (freqs >= 22) & (freqs <= top), (freqs >= 3) & (freqs <= 13)
    if top < 30 or evidence.info["highpass"] > 6 or not (high.any() and low.any()):
        logger.info("Not looking for muscle: the data do not span 6 to 30 Hz")
        return Findings()
    # The median ignores lines and rhythms. The mean lets an alpha peak count.
    ratio = np.median(power[:, high], axis=1) / power[:, low].mean(axis=1)
    ratio *= evidence.on_scalp  # inside the skull, fast activity is the brain's
    if np.mean(ratio > _PURE_MUSCLE) > 0.75:
        return Findings(
            doubt="Nearly every component lacks power below 13 Hz, so none is removed "
            "as muscle. Clean the data before you high-pass them that far."
        )
    found = {}
    for k in np.flatnonzero(ratio > _LEVEL).tolist():
        reason = f"its power at 22–{top:.0f} Hz is {ratio[k]:.1f} times that at 3–13 Hz"
        bursts = _comes_in_bursts(evidence, k, top)
        focal = _is_focal(evidence, k)
        if ratio[k] > (_PURE_MUSCLE, _RISING, _LEVEL)[focal + bursts]:
            found[k] = reason + ", in bursts" * bursts + ", at a few sensors" * focal
    return Findings(found, {k for k in found if ratio[k] < _PURE_MUSCLE})


def _comes_in_bursts(evidence: Evidence, k: int, top: float) -> bool:
    fast = evidence.band_pass(evidence.sources[k], 22, top)
    window = round(max(0.25, 12 / (top - 22)) * evidence.sfreq)
    if len(fast) < 8 * window:
        return False
    energy = (fast[: len(fast) // window * window].reshape(-1, window) ** 2).mean(
        axis=1
    )
    return bool(np.percentile(energy, 95) > 7 * np.percentile(energy, 25))


def _is_focal(evidence: Evidence, k: int) -> bool:
    """Tell whether a twentieth of the sensors hold much of a pattern's power."""
    energy = np.sort(evidence.patterns[:, k] ** 2)
    return bool(energy[-max(1, round(len(energy) / 20)) :].sum() > 0.4 * energy.sum())
