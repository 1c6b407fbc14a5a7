"""The algebraic optimal step: steps S1 to S3 of the paper's Section III-A.

A step μ is given as the angle arctan(μ), so that μ = ∞ is a step like any other.
"""

import math

from .contrast import Line
from .quartic import real_roots


def step_polynomial(line: Line) -> list[float]:
    """Compute a₀…a₄, the numerator of the contrast's derivative along the line."""
    (h0, h1, h2, h3, h4), (i0, i1, i2) = line
    return [
        -2 * h0 * i1 + h1 * i0,
        -4 * h0 * i2 - h1 * i1 + 2 * h2 * i0,
        -3 * h1 * i2 + 3 * h3 * i0,
        -2 * h2 * i2 + h3 * i1 + 4 * h4 * i0,
        -h3 * i2 + 2 * h4 * i1,
    ]


def stationary_steps(line: Line) -> list[float]:
    """Compute the angles at which the contrast is level."""
    # In this unit the two ends of the line have equal power, so the coefficients
    # can be compared with each other whatever the data's scale.
    unit = math.sqrt(line.i[0] / line.i[2])
    a0, a1, a2, a3, a4 = step_polynomial(line)
    roots = real_roots((a0, a1 * unit, a2 * unit**2, a3 * unit**3, a4 * unit**4))
    return [math.atan(unit * math.tan(root)) for root in roots]


def merit(kurtosis: float, sign: int) -> float:
    """Compute what the search maximises: εK for a known sign ε, else |K|."""
    return sign * kurtosis if sign else abs(kurtosis)


def best_step(line: Line, sign: int) -> tuple[float, float]:
    """Compute the angle and the kurtosis of the line's global maximum."""
    return _best_of([*stationary_steps(line), math.pi / 2], line, sign)


def nearest_step(line: Line, sign: int) -> tuple[float, float]:
    """Compute the angle and the kurtosis of the first maximum uphill."""
    side = math.copysign(1, step_polynomial(line)[0] * (sign or line.kurtosis(1, 0)))
    angles = stationary_steps(line)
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
