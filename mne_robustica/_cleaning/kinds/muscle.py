"""Find muscle activity, by its broad spectrum."""

import numpy as np
from mne.utils import logger

from ..base.components import Components, Evidence

# The level above 22 Hz over that at 3–13 Hz which a component needs: with no further
# sign, if it is focal or comes in bursts, and with both. Brain signals fall, and sensor
# noise is flat, which is why MNE's slope score would take it for muscle.
_LEVELS = 4.0, 1.5, 0.7
_BURSTING = 7.0  # the 95th percentile of its fast power, over the 25th


def find_muscle(components: Components) -> tuple[dict[int, Evidence], list[str]]:
    """Weigh each component's broad power at high frequencies. Return warnings too."""
    (freqs, power), info = components.spectra, components.info
    top = min(75.0, info["lowpass"], 0.47 * components.sfreq)
    high, low = (freqs >= 22) & (freqs <= top), (freqs >= 3) & (freqs <= 13)
    if top < 30 or info["highpass"] > 6 or not (high.any() and low.any()):
        logger.info("Not looking for muscle: the data do not span 6 to 30 Hz")
        return {}, []
    # The median ignores lines and rhythms. The mean lets an alpha peak count.
    ratios = np.median(power[:, high], axis=1) / power[:, low].mean(axis=1)
    ratios *= components.on_scalp  # inside the skull, fast activity is the brain's
    if np.mean(ratios > _LEVELS[0]) > 0.75:
        return {}, [
            "Nearly every component lacks power below 13 Hz, so none is removed as "
            "muscle. Clean the data before you high-pass them that far."
        ]
    found = {}
    for k, ratio in enumerate(ratios.tolist()):
        bursts = ratio > _LEVELS[-1] / 2 and _comes_in_bursts(components, k, top)
        focal = _is_focal(components, k)
        reason = f"its power at 22–{top:.0f} Hz is {ratio:.2g} times that at 3–13 Hz"
        reason += ", in bursts" * bursts + ", at a few sensors" * focal
        found[k] = Evidence(ratio / _LEVELS[focal + bursts], reason, ratio > _LEVELS[0])
    return found, []


def _comes_in_bursts(components: Components, k: int, top: float) -> bool:
    fast = components.band_pass(components.data[k], 22, top)
    window = round(max(0.25, 12 / (top - 22)) * components.sfreq)
    if len(fast) < 8 * window:
        return False
    energy = fast[: len(fast) // window * window].reshape(-1, window).var(axis=1)
    return bool(np.percentile(energy, 95) > _BURSTING * np.percentile(energy, 25))


def _is_focal(components: Components, k: int) -> bool:
    """Tell whether a twentieth of the sensors hold much of a pattern's power."""
    energy = np.sort(components.patterns[:, k] ** 2)
    return bool(energy[-max(1, round(len(energy) / 20)) :].sum() > 0.4 * energy.sum())
