"""Separate known sources whose densities no fixed family fits."""

import warnings
from collections.abc import Callable

import numpy as np
from picard import picard

from mne_robustica import metrics, robustica

from .report import table

Draw = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]


def skewed(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw gamma sources, from exponential to nearly Gaussian."""
    return rng.gamma(np.geomspace(1, 8, shape[0])[:, None], size=shape)


def bimodal(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw two modes of unequal weight. At 21 %, their kurtosis is a Gaussian's."""
    is_high = rng.random(shape) < np.linspace(0.15, 0.5, shape[0])[:, None]
    return 4 * is_high + rng.standard_normal(shape)


def mixed(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw skewed, bimodal, peaked and flat sources, a quarter of each."""
    part = (shape[0] // 4, shape[1])
    others = rng.laplace(size=part), rng.uniform(size=part)
    return np.vstack([skewed(rng, part), bimodal(rng, part), *others])


def _extended_picard(mixture: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge")
        return picard(mixture, ortho=False, extended=True, random_state=0)[2]


KINDS: dict[str, Draw] = {"skewed": skewed, "bimodal": bimodal, "mixed": mixed}
METHODS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "adaptive": lambda mixture: robustica(mixture, refine="adaptive").sources,
    "likelihood": lambda mixture: robustica(mixture, refine="likelihood").sources,
    "extended Picard": _extended_picard,
}


def errors(draw: Draw, shape: tuple[int, int], n_mixtures: int) -> dict[str, float]:
    """Compute each method's mean square error of the sources, in dB."""
    each = []
    for seed in range(n_mixtures):
        rng = np.random.default_rng(seed)
        sources = draw(rng, shape)
        sources -= sources.mean(axis=1, keepdims=True)
        sources /= sources.std(axis=1, keepdims=True)
        mixture = rng.standard_normal((shape[0], shape[0])) @ sources
        each.append([metrics.smse(sources, fit(mixture)) for fit in METHODS.values()])
    return dict(zip(METHODS, 10 * np.log10(np.mean(each, axis=0)), strict=True))


def main() -> None:
    """Print the errors on 20 mixtures of 12 sources and 10,000 samples."""
    rows = [
        [kind, *(f"{value:.1f} dB" for value in errors(draw, (12, 10000), 20).values())]
        for kind, draw in KINDS.items()
    ]
    print(table(["Sources", *METHODS], rows))


if __name__ == "__main__":
    main()
