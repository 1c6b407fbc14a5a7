"""The algebraic optimal step: steps S1 to S3 of the paper's Section III-A.

A step μ is given as the angle arctan(μ), so that μ = ∞ is a step like any other.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgeev

from .contrast import Line

_SHIFT = np.eye(4, k=1)


def step_polynomial(line: Line) -> list[float]:
    """Give a₀…a₄, the numerator of the contrast's derivative along the line."""
    (h0, h1, h2, h3, h4), (i0, i1, i2) = line
    return [
        -2 * h0 * i1 + h1 * i0,
        -4 * h0 * i2 - h1 * i1 + 2 * h2 * i0,
        -3 * h1 * i2 + 3 * h3 * i0,
        -2 * h2 * i2 + h3 * i1 + 4 * h4 * i0,
        -h3 * i2 + 2 * h4 * i1,
    ]


def stationary_steps(line: Line) -> list[tuple[float, bool]]:
    """Give the angle of each root's real part, and whether that root is real."""
    # In this unit the two ends of the line have equal power, so the coefficients
    # can be compared with each other whatever the data's scale.
    unit = math.sqrt(line.i[0] / line.i[2])
    a0, a1, a2, a3, a4 = step_polynomial(line)
    a = [a0, a1 * unit, a2 * unit**2, a3 * unit**3, a4 * unit**4]
    negligible = 1e-13 * max(map(abs, a))
    while a and abs(a[-1]) <= negligible:  # the leading terms may vanish
        a.pop()
    if len(a) < 2:
        return []
    # This is numpy.roots without its overhead, which would dominate short blocks.
    leading = a.pop()
    companion = _SHIFT[: len(a), : len(a)].copy()
    companion[-1] = [-value / leading for value in a]
    real, imag = dgeev(companion, 0, 0)[:2]
    roots = zip(real.tolist(), imag.tolist(), strict=True)
    return [(math.atan(unit * re), not im) for re, im in roots if im >= 0]


def merit(kurtosis: float, sign: int) -> float:
    """Give what the search maximises: εK for a known sign ε, else |K|."""
    return sign * kurtosis if sign else abs(kurtosis)


def best_step(line: Line, sign: int) -> tuple[float, float]:
    """Give the angle and the kurtosis of the line's global maximum."""
    angles = [angle for angle, _ in stationary_steps(line)]
    return _best_of([*angles, math.pi / 2], line, sign)


def nearest_step(line: Line, sign: int) -> tuple[float, float]:
    """Give the angle and the kurtosis of the first maximum uphill."""
    side = math.copysign(1, step_polynomial(line)[0] * (sign or line.kurtosis(1, 0)))
    angles = [angle for angle, is_real in stationary_steps(line) if is_real]
    first = min(angles, key=lambda angle: side * angle % math.pi, default=math.pi / 2)
    return _best_of([first], line, sign)


def _best_of(angles: list[float], line: Line, sign: int) -> tuple[float, float]:
    """Choose among the steps and staying put, so the contrast never falls."""
    best = 0.0, line.kurtosis(1.0, 0.0)
    for angle in angles:
        value = line.kurtosis(math.cos(angle), math.sin(angle))
        if merit(value, sign) > merit(best[1], sign):
            best = angle, value
    return best
