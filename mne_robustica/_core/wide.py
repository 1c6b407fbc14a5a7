"""Dense caps: sweep over all pairs first, and search only among what that leaves.

With n dimensions the searches read the data some 10 n times, at the memory's pace.
Sweeps need about as many matrix products for any n.
"""

from .options import Options
from .samples import Array

_LEAST_DIMENSIONS = 96  # below which the searches are as fast
_LEAST_VALUES = 2**22  # below which a fit is brief anyway


def is_wide(data: Array, options: Options) -> bool:
    """Tell whether sweeps may, and should, take the place of most searches."""
    return (
        options.allows_sweeps(len(data))
        and data.dtype.kind != "c"
        and len(data) >= _LEAST_DIMENSIONS
        and data.size >= _LEAST_VALUES
    )
