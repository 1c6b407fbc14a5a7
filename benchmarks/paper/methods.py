"""Each method with its cost in flops, as the paper's Table I counts it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mne_robustica._core.deflation import Remainder
from mne_robustica._core.search import Search

from .. import baselines

Array = np.ndarray
Cost = tuple[int, int]  # (a, b) for (aL + b) flops per sample and iteration


def robust(
    x: Array, max_iter: int, tol: float = 0.0, *, conjugate: bool
) -> baselines.Deflated:
    """Run the package's search with the paper's starts and orthogonal deflation.

    This is ``robustica(x, whiten=False, deflation="orthogonal", center=False,
    w_init=identity)`` without its checks, which would take most of the time here.
    """
    rest = Remainder(x.copy(), np.eye(len(x), dtype=x.dtype))
    search = Search(tol, max_iter, conjugate, white=True)
    rows, counts = [], []
    for k in range(len(x)):
        found = search(rest, rest.filters[k].conj(), 0)
        rows.append((rest.filters @ found.w).conj())
        counts.append(found.n_iter)
        if rest.size > 1:
            rest.remove(found.w, regression=False)
    return baselines.Deflated(np.array(rows), np.array(counts))


@dataclass(frozen=True)
class Method:
    """A way to deflate, and what an iteration of it costs."""

    name: str
    deflate: Callable[..., baselines.Deflated]
    real: Cost
    complex: Cost
    whitened: bool = False
    vector_work: int = 0  # flops per sensor and iteration that do not grow with T
    pseudo_covariance: bool = False

    @property
    def label(self) -> str:
        """The name in the paper's legends."""
        return "pw+" * self.whitened + self.name

    def cost(self, x: Array, n_iter: float) -> float:
        """Return the flops per source and sample, for so many iterations per source."""
        (n, n_times), is_complex = x.shape, x.dtype.kind == "c"
        a, b = self.complex if is_complex else self.real
        each = a * n + b + self.vector_work * (1 + is_complex) * n / n_times
        whitening = self.whitened * (8 if is_complex else 2) * n
        return n_iter * each + whitening + self.pseudo_covariance * (2 * n + 1)

    def affordable(self, x: Array, budget: float) -> int:
        """Return the most iterations per source that fit into a budget."""
        fixed = self.cost(x, 0)
        return int((budget - fixed) // (self.cost(x, 1) - fixed))

    def sources(self, x: Array, n_iter: int) -> Array:
        """Separate with a fixed number of iterations per source."""
        x = baselines.whiten(x)[0] if self.whitened else x
        return self.deflate(x, n_iter).unmixing @ x


def _fixed_point(update: baselines.Update) -> Callable[..., baselines.Deflated]:
    return lambda x, *limits: baselines.deflate(x, update, *limits)


FASTICA = Method("FastICA", _fixed_point(baselines.fastica), (2, 2), (8, 4))
NC_FASTICA = Method(
    "nc-FastICA",
    _fixed_point(baselines.nc_fastica),
    (2, 2),
    (8, 4),
    pseudo_covariance=True,
)
KM_F = Method("KM-F", _fixed_point(baselines.km_f), (14, 5), (14, 5))
ROBUSTICA = Method("RobustICA", partial(robust, conjugate=False), (5, 12), (18, 22))
# Two inner products and one update of a filter-sized vector, and its projection.
CONJUGATE = Method(
    "Conjugate", partial(robust, conjugate=True), (5, 12), (18, 22), vector_work=5
)
