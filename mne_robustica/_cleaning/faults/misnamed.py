"""Find the electrodes whose signals do not belong where their names put them.

Given all other channels, an electrode correlates with its neighbours alone. These
partial correlations depend little on the reference, or on a large source such as a
blink or a seizure. Each channel's are compared with those that the head model gives to
each site. A left and a right that are exchanged throughout cannot be seen.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._core.samples import Array
from ..._sensors.groups import Sensors
from ..._sensors.head import FREE
from ..base.notes import Note
from ..base.snippets import products, read_snippets, slow_coefficients
from ..base.source import Source
from ..base.spans import Spans

_FEWEST = 8  # electrodes; among fewer, each is a neighbour of most others
_FEWEST_SNIPPETS = 8
# Noise is added, as a share of the usual power between two channels. The data have some
# of their own, and need it only where channels were interpolated or components removed.
_NOISE_IN_DATA, _NOISE_IN_MODEL = 0.05, 0.15
# Shares of the usual power, below which a channel is dead, or two are the same.
_DEAD, _BRIDGED = 0.02, 1e-3
_AMPLIFIED = 16.0  # times that power, from which a channel may have the wrong gain
# The skewness of the partial correlations over the model's, times the number of
# channels. Random mixtures stay below it.
_LIKE_A_HEAD = 5.0
# The limits are on a match, which is the correlation of two sets of neighbours.
_RELIABLE = 0.5  # between two halves of the data; a channel with less is not judged
_POOR = 0.3  # with its own site; most have over 0.5, and chance gives 0
_MANY = 0.5  # share of the channels with a poor match, from which no name is trusted
_GOOD = 0.42  # with their new sites, on average, for channels that have changed sites
_EXCHANGED = 0.4  # what those must gain on average; 0.9 is typical
_SHIFTED = 0.08  # what all gain on average by a shift; correct names lose 0.1 or more


def find_misnamed(source: Source, segments: Spans, sensors: Sensors) -> list[str]:
    """Name those among a source's picks. If many are misnamed, that is all of them."""
    group = sensors.groups[0]
    if not (group.has_electrodes and (head := group.head)):
        return []
    placed = np.flatnonzero(head.positioned)
    names = [sensors.names[row] for row in group.rows[placed]]
    frames = slow_coefficients(*read_snippets(source.pick(names), segments))
    if len(frames) < _FEWEST_SNIPPETS:
        return []
    judged = _judged(frames, head.referential[placed])
    if len(judged) < max(_FEWEST, len(names) / 2):
        return []
    referential = head.referential[placed[judged]]
    found = _neighbours(products(frames[:, judged]), referential, _NOISE_IN_DATA)

    def expected(shift: int) -> Array:
        sites = np.roll(placed, shift)[judged]
        cortex = head.covariance[np.ix_(sites, sites)]
        return _neighbours(cortex, head.referential[sites], _NOISE_IN_MODEL)

    # A shift leaves most channels beside a true neighbour, so it is tried as a whole.
    # It comes of more columns in front of a table, or of two connectors exchanged.
    shifts = 0, -2, -1, 1, 2, len(names) // 2
    as_named, *others = map(expected, shifts)
    own, *shifted = (np.sum(found * x, axis=1) for x in (as_named, *others))
    is_shifted = np.mean(shifted, axis=1).max() > own.mean() + _SHIFTED
    if is_shifted or np.mean(own < _POOR) > _MANY:
        # A head shows in any order, as each electrode has a few close neighbours. A
        # simulated mixture has none, and other names would not help it.
        is_head = np.sum(found**3) > _LIKE_A_HEAD / len(found) * np.sum(as_named**3)
        return names if is_head or not referential.all() else []
    return [names[k] for k in judged[_exchanged(found, as_named)]]


def _judged(frames: Array, referential: Array) -> Array:
    """List the channels that have clear neighbours, unlike dead and noisy ones."""
    covariance = products(frames)
    differences = _differences(covariance)
    is_copy = differences <= _BRIDGED * np.median(differences)
    powers, usual = covariance.diagonal(), np.median(covariance.diagonal())
    is_usual = (powers > _DEAD * usual) & (powers < _AMPLIFIED * usual)
    live = np.flatnonzero(is_usual & (is_copy.sum(axis=1) == 1))
    if len(live) < _FEWEST:
        return live
    even, odd = (
        _neighbours(products(frames[k::2, live]), referential[live], _NOISE_IN_DATA)
        for k in range(2)
    )
    return live[np.sum(even * odd, axis=1) > _RELIABLE]


def _differences(covariance: Array) -> Array:
    """Compute the power of the difference between each two channels."""
    return covariance.diagonal()[:, None] + covariance.diagonal() - 2 * covariance


def _neighbours(covariance: Array, referential: Array, noise: float) -> Array:
    """Compute the partial correlations, as rows with a mean of 0 and a norm of 1."""
    n, level = len(covariance), np.median(_differences(covariance)) / 2
    added = noise * np.eye(n) + FREE * np.outer(referential, referential)
    precision = np.linalg.inv(covariance / (level or 1.0) + added)
    sizes, others = np.sqrt(precision.diagonal()), 1 - np.eye(n)
    partial = -precision / np.outer(sizes, sizes) * others
    partial -= partial.sum(axis=1, keepdims=True) / (n - 1) * others
    return partial / (np.linalg.norm(partial, axis=1, keepdims=True) + 1e-300)


def _exchanged(found: Array, expected: Array) -> Array:
    """Flag the channels that match poorly, and match well once they change sites."""
    # Of each channel with each site. Two that change stay as near to each other.
    matches = found @ expected.T + found * expected.T
    poor, sites = np.flatnonzero(matches.diagonal() < _GOOD), np.arange(len(found))
    offers = matches[np.ix_(poor, poor)] + _EXCHANGED * np.eye(len(poor))
    sites[poor] = poor[linear_sum_assignment(offers, maximize=True)[1]]
    is_moved = sites != np.arange(len(sites))
    after = np.sum(found * expected[np.ix_(sites, sites)], axis=1)
    fits = is_moved.any() and after[is_moved].mean() > _GOOD
    return is_moved if fits else np.zeros_like(is_moved)


def misnamed_notes(names: list[str], is_fitted: bool = True) -> list[Note]:
    """Say which names do not fit, in the data of a fit or in other data."""
    text = (
        "The names of these channels do not fit the data: {channels}. Their signals do "
        "not resemble those of their supposed neighbours, as when rows are in another "
        "order than their names, cables are exchanged, or the montage is wrong. "
    )
    if is_fitted:
        text += "Their positions were not used, so more artifact can remain. "
    else:
        text += "They did fit when the cleaner was fitted, so do not use this result. "
    text += "Correct the names or the order of the channels, and clean again."
    return [Note("misnamed", text, channels=names)] if names else []
