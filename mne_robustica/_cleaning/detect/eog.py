"""Find the components that hold blinks and eye movements.

MNE's ``find_bads_eog`` needs an EOG channel, and flags outliers among the
components: it finds nothing among a few, and misses a blink's second component.
"""

from dataclasses import replace

import numpy as np
from mne.utils import logger
from scipy import stats

from ..._checks.data import listed
from ..._core.samples import Array
from .blinks import REACH, Blinks, find_blinks, look_alikes
from .components import Evidence, Findings
from .forehead import Forehead, find_forehead

SLOW = 8.0  # Hz: eye artifacts have most of their power below this
_EOG_CORRELATION = 0.5
_EOG_FALLOFF = 0.9  # beyond it, the eye channel is following the frontal cortex
# A component's blink-locked power, as a multiple of what chance gives.
_CLEARLY_LOCKED, _LOCKED = 10.0, 3.0
_LEFT_OVER = 0.04  # share of the blink's amplitude that may stay
_MINOR = 0.1  # a component with less of the blink is mostly something else
_OPPOSED = -0.35  # a sideways glance, at one eye relative to the other


def find_eyes(evidence: Evidence) -> Findings:
    """Give the components that come from the eyes, each with its reason."""
    if not evidence.layout.scalp.any():
        logger.info("Not looking for eye artifacts: no sensor is on the scalp")
        return Findings()
    forehead, used = find_forehead(evidence.layout), list(evidence.side["eye"])
    if forehead:
        used += np.array(evidence.layout.names)[forehead.beside_eyes].tolist()
    logger.info(
        f"Looking for eye artifacts at {listed(used)}"
        if used
        else "No EOG channel or frontal sensor is known: finding blinks by shape"
    )
    slow = (evidence.share(0, SLOW) > 0.5) & evidence.on_scalp
    following = _following_eog(evidence, slow, forehead)
    found = (_saccades(evidence, slow, forehead) if forehead else {}) | following
    blinks = find_blinks(evidence, forehead, slow)
    carriers = _carriers(evidence, blinks, forehead) if blinks else Findings()
    found |= carriers.reasons
    if (
        forehead
        and not blinks
        and (left := set(look_alikes(evidence, forehead, slow)) - set(found))
    ):
        carriers = Findings(
            doubt="Large, slow peaks at the forehead remain, as they lack the shape of "
            f"blinks. Look at component {listed(sorted(left))}, and if they are "
            "blinks, add it to cleaned.ica.exclude."
        )
    certain = following.keys() | (carriers.reasons.keys() - carriers.mixed)
    return replace(carriers, reasons=found, mixed=found.keys() - certain)


def _following_eog(
    evidence: Evidence, slow: Array, forehead: Forehead | None
) -> dict[int, str]:
    found = {}
    for name, values in evidence.side["eye"].items():
        eog = evidence.band_pass(values, 1, 10)
        for k in np.flatnonzero(slow).tolist():
            r = abs(
                np.corrcoef(evidence.band_pass(evidence.sources[k], 1, 10), eog)[0, 1]
            )
            if r > _EOG_CORRELATION and _could_be_ocular(
                evidence.patterns[:, k], forehead
            ):
                found[k] = f"follows {name} (r = {r:.2f})"
    return found


def _could_be_ocular(pattern: Array, forehead: Forehead | None) -> bool:
    """Refuse a pattern that reaches the crown, or lies beside one eye alone."""
    if forehead is None:
        return True
    balance = forehead.balance(pattern)
    is_glance = balance < _OPPOSED and forehead.frontality(pattern[:, None])[0] > 0.9
    is_one_sided = abs(balance) < -_OPPOSED
    return bool(
        is_glance or (forehead.falloff(pattern) < _EOG_FALLOFF and not is_one_sided)
    )


def _saccades(evidence: Evidence, slow: Array, forehead: Forehead) -> dict[int, str]:
    """Find sudden steps that have opposite signs beside the left and the right eye."""
    found = {}
    frontal = forehead.frontality(evidence.patterns) > 0.9
    for k in np.flatnonzero(slow & frontal & (evidence.share(0, 4) > 0.5)).tolist():
        pattern = evidence.patterns[:, k]
        at_peak = evidence.patterns[np.abs(pattern).argmax()] ** 2
        large = at_peak[k] > 0.02 * at_peak.sum()
        elsewhere = pattern[~forehead.beside_eyes] / np.abs(pattern).max()
        focal = not elsewhere.size or np.mean(elsewhere**2) < 0.15
        if large and focal and forehead.balance(pattern) < _OPPOSED:
            speed = np.diff(evidence.band_pass(evidence.sources[k], 1, 15))
            if stats.kurtosis(speed) > 2:
                found[k] = (
                    "sudden steps, of opposite sign beside the left and right eye"
                )
    return found


def _carriers(
    evidence: Evidence, blinks: Blinks, forehead: Forehead | None
) -> Findings:
    """Find the components that carry the average blink."""
    average, count = evidence.locked(blinks.events, REACH, REACH)
    # A blink also evokes a visual response, which is locked to it and must stay.
    if forehead:
        near, frontality = forehead.beside_eyes, forehead.frontality(evidence.patterns)
    else:
        near, frontality = _where_strongest(evidence, blinks.pattern)
    strong = np.abs(blinks.pattern) > 0.7 * np.abs(blinks.pattern).max()
    patterns = evidence.patterns[near | strong]
    locking = (average**2).mean(axis=1) * count * evidence.on_scalp
    rest = patterns @ average
    whole = np.linalg.norm(rest)
    shares = np.linalg.norm(patterns, axis=0) * np.linalg.norm(average, axis=1) / whole
    clear = (locking > _CLEARLY_LOCKED) & (frontality > 0.5)
    likely = (locking > _LOCKED) & ((frontality > 0.7) | (shares > 0.5))

    found: dict[int, str] = {}
    candidates = set(np.flatnonzero(clear | likely).tolist())
    while candidates:
        parts = {k: np.outer(patterns[:, k], average[k]) for k in sorted(candidates)}
        k = min(parts, key=lambda k: float(np.linalg.norm(rest - parts[k])))
        candidates.remove(k)
        before, after = (np.linalg.norm(x) / whole for x in (rest, rest - parts[k]))
        # A doubtful component goes only while a real part of the blink is left.
        if before - after > 0.005 and before > _LEFT_OVER * (0.5 if clear[k] else 1.5):
            rest = rest - parts[k]
            times = f"{count} blinks" if count > 1 else "a blink"
            found[k] = f"locked to {times}, with {shares[k]:.0%} of the amplitude"
    chance = np.sqrt(_CLEARLY_LOCKED * average.shape[1] / count)
    minor = {k for k in found if shares[k] < _MINOR}
    return Findings(found, minor, average / chance, blinks.events, set(found))


def _where_strongest(evidence: Evidence, blink: Array) -> tuple[Array, Array]:
    """Stand in for the forehead with the channels at which the blink is largest."""
    patterns = np.column_stack([blink, evidence.patterns])
    eeg = evidence.layout.eeg
    if eeg.sum() >= 8:
        patterns[eeg] -= np.median(patterns[eeg], axis=0)
    strength = np.abs(patterns)
    near = strength[:, 0] > 0.4 * strength[:, 0].max()
    return near, (strength[near].max(axis=0) / strength.max(axis=0))[1:]
