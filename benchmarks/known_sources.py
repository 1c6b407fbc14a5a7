"""Separate known sources whose densities no fixed family fits, and rhythms."""

import warnings
from collections.abc import Callable

import numpy as np
from picard import picard
from scipy import signal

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


def rhythmic(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw rhythms that wax and wane over seconds, from strongly to hardly at all."""
    n, n_times = shape
    poles = rng.uniform(0.7, 0.95, n) * np.exp(1j * np.pi * rng.uniform(0.02, 0.4, n))
    knots = np.arange(0, n_times + 200, 200)
    rows = []
    for pole, depth in zip(poles, np.geomspace(0.8, 0.1, n), strict=True):
        level = np.interp(np.arange(n_times), knots, rng.standard_normal(len(knots)))
        noise = rng.standard_normal(n_times) * np.exp(depth * level)
        rows.append(signal.lfilter([1], np.poly([pole, pole.conjugate()]), noise))
    return np.array(rows)


def shuffled(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw the same samples in a random order, which leaves only their densities."""
    return rng.permutation(rhythmic(rng, shape), axis=1)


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
    """Print the errors for each kind of source."""
    cases = [(draw, (12, 10000), 20) for draw in KINDS.values()]
    cases += [(draw, (32, 20000), 5) for draw in (rhythmic, shuffled)]
    rows = [
        [case[0].__name__, *(f"{value:.1f} dB" for value in errors(*case).values())]
        for case in cases
    ]
    print(table(["Sources", *METHODS], rows))
