"""One trial of each experiment. Every method sees the same mixture."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from mne_robustica import metrics

from .. import baselines
from .methods import CONJUGATE, FASTICA, KM_F, NC_FASTICA, ROBUSTICA, Array, Method

BUDGET = 400  # flops per source and sample
ETA = 0.5e-6


def _with_whitening(*methods: Method) -> list[Method]:
    return [*methods, *(replace(method, whitened=True) for method in methods)]


REAL = [*_with_whitening(FASTICA, ROBUSTICA), CONJUGATE]
COMPLEX = [*_with_whitening(NC_FASTICA, KM_F, ROBUSTICA), CONJUGATE]


@dataclass(frozen=True)
class Setting:
    """BPSK sources under a random orthogonal, or unitary, mixing matrix."""

    n_sources: int
    n_times: int
    budgets: tuple[int, ...] = (BUDGET,)
    snr: float | None = None  # dB
    is_complex: bool = False

    @property
    def methods(self) -> list[Method]:
        """The methods that the paper compares here, and ours."""
        return COMPLEX if self.is_complex else REAL

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return sources and their mixture."""
        sources = rng.choice([-1.0, 1.0], (self.n_sources, self.n_times))
        group = stats.unitary_group if self.is_complex else stats.ortho_group
        x = group.rvs(self.n_sources, random_state=rng) @ sources
        if self.snr is not None:
            x += 10 ** (-self.snr / 20) * rng.standard_normal(x.shape)
        return sources, x

    def costs(self, method: Method) -> list[float]:
        """Return what a method really spends of each budget."""
        x = np.empty(
            (self.n_sources, self.n_times), complex if self.is_complex else float
        )
        return [method.cost(x, max(method.affordable(x, b), 1)) for b in self.budgets]

    def trial(self, rng: np.random.Generator) -> Array:
        """Return the error by method and budget. The last row is the MMSE bound."""
        sources, x = self.draw(rng)
        errors = np.full(
            (len(self.methods) + 1, len(self.budgets)),
            metrics.smse(sources, baselines.mmse(x, sources))
            if self.snr is not None
            else np.nan,
        )
        for row, method in zip(errors, self.methods, strict=False):
            counts = [max(method.affordable(x, budget), 1) for budget in self.budgets]
            by_count = {
                n: metrics.smse(sources, method.sources(x, n)) for n in set(counts)
            }
            row[:] = [by_count[n] for n in counts]
        return errors


@dataclass(frozen=True)
class TwoSources:
    """Two uniform sources under a random rotation, run until they converge."""

    n_times: int
    methods = (FASTICA, ROBUSTICA)

    def draw(self, rng: np.random.Generator) -> tuple[Array, float]:
        """Return sources of unit variance, and the angle."""
        return np.sqrt(3) * rng.uniform(-1, 1, (2, self.n_times)), rng.uniform(
            0, 2 * np.pi
        )

    def trial(self, rng: np.random.Generator) -> Array:
        """Return each method's error and iterations."""
        sources, angle = self.draw(rng)
        x = rotation(angle) @ sources
        runs = [m.deflate(x, 1000, ETA / self.n_times) for m in self.methods]
        return np.array([[metrics.smse(sources, w @ x), n[0]] for w, n in runs])


def rotation(angle: float) -> Array:
    """Return a Givens rotation."""
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


_COSTS, _COMPLEX_COSTS = (130, 250, 700), (330, 900, 2100)
TWO_SOURCES = [TwoSources(n_times) for n_times in (50, 100, 150)]
# For each figure: the title of each panel, and the settings along its horizontal axis.
FIGURES = {
    "cost-by-sources": {
        f"K = {k}, T = 150": [Setting(k, 150, _COSTS if k < 20 else (400, 800, 1600))]
        for k in (5, 10, 20)
    },
    "cost-by-length": {
        f"K = 10, T = {t}": [Setting(10, t, _COSTS)] for t in (50, 100, 150)
    },
    "length": {
        f"K = {k}": [Setting(k, t) for t in (50, 100, 200, 500)] for k in (5, 10, 20)
    },
    "noise": {
        f"K = 10, T = {t}": [Setting(10, t, snr=snr) for snr in (0, 10, 20, 30, 40)]
        for t in (100, 200, 500)
    },
    "complex": {
        f"K = 10, T = {t}": [Setting(10, t, _COMPLEX_COSTS, is_complex=True)]
        for t in (50, 100, 150)
    },
}
