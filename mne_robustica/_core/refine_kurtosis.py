"""Free the sources from the constraint that deflation put on them."""

from dataclasses import replace

import numpy as np

from .deflation import Remainder, unit
from .line_search import nearest_step
from .rank import complement
from .samples import Array
from .search import Found, Search

# A filter is a repeat if the other sources explain more than this share of it.
_MAX_SHARED = 0.8


def refine_kurtosis(
    x: Remainder, sources: list[Found], signs: tuple[int, ...], search: Search
) -> list[Found]:
    """Run each filter again on the undeflated data, up to its nearest maximum.

    Deflation makes outputs uncorrelated, which true sources in a finite block are
    not. The global maximum along a line would often be another source.
    """
    search = replace(search, step=nearest_step)
    refined: dict[int, Found] = {}

    def climb(k: int, start: Array) -> None:
        found = search(x, start, signs[k])
        if _novelty(x, found.w, refined)[1] > 1 - _MAX_SHARED:
            refined[k] = found._replace(n_iter=found.n_iter + sources[k].n_iter)

    for k, source in enumerate(sources):
        climb(k, source.w)
    for k in [k for k in range(len(sources)) if k not in refined]:
        # This one ran into another. Try from what the others leave unexplained,
        # and stay there if it has no maximum of its own.
        candidates = [_novelty(x, source.w, refined) for source in sources]
        start = unit(max(candidates, key=lambda candidate: candidate[1])[0])
        climb(k, start)
        if k not in refined:
            refined[k] = sources[k]._replace(w=start, kurtosis=x.kurtosis(start))
    return [refined[k] for k in range(len(sources))]


def _novelty(x: Remainder, w: Array, others: dict[int, Found]) -> tuple[Array, float]:
    """Regress other sources out of a filter. Return the rest and its share of power."""
    if not others:
        return w, 1.0
    free = complement(x.covariance @ np.array([f.w for f in others.values()]).T)
    cross = free.conj().T @ x.covariance
    rest = free @ np.linalg.solve(cross @ free, cross @ w)
    return rest, x.power(rest) / x.power(w)
