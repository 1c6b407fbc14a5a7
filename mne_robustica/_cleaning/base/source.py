"""Parts of a recording on disk, which know where in it they lie."""

import mne

from ..._core.samples import Array


class Excerpt(mne.io.RawArray):
    """Stretches of a recording, joined by edges. Messages give their true times."""

    samples: Array  # where each sample lies in the recording


class Block(Excerpt):
    """A part to clean. What must not differ between blocks is settled beforehand.

    That is whether the reference suits the cleaner, and the channels' offsets.
    """

    offsets: Array  # (n_channels,)
    cuts: list[int]  # those of its two ends that are not the recording's
