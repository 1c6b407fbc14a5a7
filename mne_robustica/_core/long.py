"""Long recordings: search on a sample, and finish on all the data.

A search reads the data twice for each step of each source, at the memory's pace. A
sweep over all pairs reads them once for all sources, at the processor's.
"""

import numpy as np

from .bands import split_bands
from .joint import refine_densities, restated
from .likelihood import NEAR
from .options import Options
from .pairs import settle_pairs
from .progress import Progress, stage
from .samples import Array, thinned
from .search import Found
from .subsample import subsample_of

_LEAST_VALUES = 2**23  # below which a fit is brief anyway
_SAMPLES_EACH, _LEAST_SAMPLE = 256, 2**14  # in a sample: for each dimension, and in all
_LEAST_THINNING = 8
_MOST_SWEEPS = 30


def sample_of(data: Array, options: Options) -> Array | None:
    """Take as many samples as the dimensions need, if that is a small part."""
    n, n_times = data.shape
    is_plain = options.allows_sweeps(n) and data.dtype.kind != "c"
    size = max(_SAMPLES_EACH * n, _LEAST_SAMPLE)
    is_long = data.size >= _LEAST_VALUES and n_times >= _LEAST_THINNING * size
    return thinned(data, size) if is_plain and is_long else None


def finish(
    data: Array, sources: list[Found], options: Options, progress: Progress
) -> list[Found]:
    """Take the sources of a sample to where all the data put them."""
    start = np.array([source.w for source in sources])
    max_sweeps = min(options.max_iter, _MOST_SWEEPS)
    if not options.is_joint:
        unmixing, converged = settle_pairs(data, start, max_sweeps)
        return restated(data, sources, unmixing, 0, converged)
    some = subsample_of(data)
    unmixing, _ = settle_pairs(data, start, max_sweeps, some.stride)
    progress(0.5)
    bands, progress = split_bands(data), stage(progress, 0.5, 1)
    refined = refine_densities(some, bands, unmixing, NEAR, options, progress)
    return restated(data, sources, *refined)
