"""Refuse a file that holds the electrodes of several people, as in hyperscanning."""

from collections import Counter

import numpy as np

from .._core.samples import Array, thinned
from .layout import Layout
from .names import named_sites
from .positions import standard_positions

_SAME_SITE = np.cos(np.radians(2))
_SAME_SIGNAL = 0.5  # the least correlation of two channels at one site on one head


def check_one_head(data: Array, layout: Layout) -> None:
    """Refuse channels that share their sites, and yet not their high-passed signals."""
    rows = np.flatnonzero(layout.eeg)
    sites = layout.derivation[rows] @ np.nan_to_num(layout.sites)
    sites /= np.maximum(np.linalg.norm(sites, axis=1, keepdims=True), 1e-30)
    places = np.nan_to_num(layout.directions[rows])
    is_twin = np.minimum(sites @ sites.T, places @ places.T) > _SAME_SITE
    is_twin |= _namesakes([layout.names[row] for row in rows])
    first, second = rows[np.argwhere(np.triu(is_twin, 1))].T
    if len(first) < max(len(rows) / 4, 2):
        return
    data = thinned(data, 4096).astype(float)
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
