"""Doubts about a finished separation. Components are numbered as the user sees them."""

import math
from typing import NamedTuple

import numpy as np

from .._core.options import Options
from .._core.samples import Array
from .._core.solver import Solution
from .data import listed


class PopWarning(RuntimeWarning):
    """Components were spent on electrode pops."""


class Doubt(NamedTuple):
    """A finding, and what to do about it."""

    finding: str
    remedy: str = ""  # for a caller who sets the options of the fit
    other_remedy: str = ""  # for one who has only the data to change
    category: type[Warning] = RuntimeWarning

    def worded(self, has_options: bool = True) -> str:
        """Return the message for one kind of caller."""
        remedy = self.remedy if has_options else self.other_remedy
        return f"{self.finding} {remedy}".strip()


def result_doubts(
    solution: Solution, options: Options, n_times: int, excerpt: Array
) -> list[Doubt]:
    """List what the user should know. ``excerpt`` is a stretch of the sources."""
    n = len(solution.covariance)
    signs = np.array(options.signs(n))
    wrong = np.flatnonzero(signs * solution.kurtosis < 0)
    doubts: list[Doubt] = []
    if len(wrong):
        found = listed(
            f"component {k} has kurtosis {solution.kurtosis[k]:.3g}" for k in wrong
        )
        doubts.append(
            Doubt(
                f"No source with the requested kurtosis_sign was left: {found}.",
                "Ask for fewer sources of that sign, or use kurtosis_sign=0.",
            )
        )
    if solution.reference_correlation is not None:
        doubts += _unrelated_reference(
            solution.reference_correlation, n, n_times, excerpt
        )
    elif not len(wrong) and _could_be_gaussian(solution, options, n_times, excerpt):
        doubts.append(
            Doubt(
                "The components cannot be identified: none differs from Gaussian "
                f"noise by more than chance allows in {n_times} samples, so any "
                "rotation of them would do as well.",
                "Give more data, or, for narrowband sources, use domain='frequency'.",
                "Give more data.",
            )
        )
    if not solution.converged.all():
        from sklearn.exceptions import ConvergenceWarning  # slow to import

        remedy = "" if options.whiten else ", or use whiten=True"
        doubts.append(
            Doubt(
                f"Components {listed(np.flatnonzero(~solution.converged))} did not "
                "converge",
                f"within max_iter={options.max_iter}. Raise max_iter or tol{remedy}.",
                "in time. Annotate noisy spans as BAD, or lower n_components.",
                ConvergenceWarning,
            )
        )
    return doubts


def pop_doubts(
    kurtosis: Array, n_times: int, gains: Array, names: list[str]
) -> list[Doubt]:
    """Name the components that are a few huge samples.

    ``gains`` holds their patterns, in units of each channel's usual amplitude.
    """
    # A unit-variance source that is m equal spikes has a kurtosis of about T/m.
    height = (np.maximum(kurtosis, 0) * n_times) ** 0.25 * np.abs(gains).max(axis=0)
    pops = np.flatnonzero((kurtosis > min(n_times / 100, 1000)) & (height > 75))
    if not len(pops):
        return []
    found = listed(f"{k} (at {names[np.abs(gains[:, k]).argmax()]})" for k in pops)
    return [
        Doubt(
            f"Components {found} are a few very large samples, such as electrode pops.",
            "To spend no components on them, pass reject to fit, annotate them as "
            "BAD, or set outlier_fraction.",
            "To spend no components on them, annotate them as BAD.",
            PopWarning,
        )
    ]


def _independent_samples(n_times: int, excerpt: Array, power: int) -> float:
    """Discount the samples for their correlation in time, as for an AR(1) process."""
    lagged = np.abs((excerpt[:, 1:] * excerpt[:, :-1].conj()).sum(axis=1))
    power_sums = np.maximum((np.abs(excerpt) ** 2).sum(axis=1), 1e-300)
    rho = np.sort(lagged / power_sums)[len(lagged) // 2]
    # The floor is for slow periodic sources, which are not noise.
    return n_times * max((1 - rho**power) / (1 + rho**power), 1 / 16)


def _could_be_gaussian(
    solution: Solution, options: Options, n_times: int, excerpt: Array
) -> bool:
    """Tell whether a search through Gaussian noise would find kurtoses like these."""
    n, kurtosis = len(solution.covariance), solution.kurtosis
    count = _independent_samples(n_times, excerpt, 4)
    if options.domain == "frequency":
        count = n_times / 2
    if options.domain == "frequency" or excerpt.dtype.kind == "c":
        kurtosis = 1.5 * kurtosis  # a complex Gaussian's E|y|⁴ is 2, a real one's 3
        n *= 2 if excerpt.dtype.kind == "c" else 1
    # The best of all directions lies about √n standard errors out. A filter can
    # also aim at the one largest sample, whose squared norm is a χ² extreme.
    spread = (1.5 * math.sqrt(n) + 1.5) * math.sqrt(24 / count)
    largest = n + 2 * math.sqrt(n * math.log(count + 1)) + 2 * math.log(count + 1)
    high = spread + largest**2 / count
    low = 3 / (1 + spread / 3) - 3  # kurtosis is bounded below, so this tail is short
    return bool(((low < kurtosis) & (kurtosis < high)).all())


def _unrelated_reference(
    correlation: float, n: int, n_times: int, excerpt: Array
) -> list[Doubt]:
    chance = (math.sqrt(n) + 4) / math.sqrt(
        _independent_samples(n_times, excerpt[:1], 2)
    )
    if correlation > min(chance, 0.5):
        return []
    message = (
        f"No source follows the reference by more than chance (r = {correlation:.2f}), "
        "so component 0 may be noise. Check that the reference belongs to these data."
    )
    return [Doubt(message)]
