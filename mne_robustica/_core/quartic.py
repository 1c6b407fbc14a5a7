"""Ferrari's solution of the quartic, in a form that divides by no coefficient.

A root μ is given as an angle with tan θ = μ. Where leading terms vanish, the roots
at infinity so come out like any others.
"""

import math
from collections.abc import Sequence


def real_roots(a: Sequence[float]) -> list[float]:
    """Solve a₀ + a₁μ + … + a₄μ⁴ = 0. A double root may be left out."""
    scale = math.hypot(*a)
    if not scale:
        return []
    angles = []
    for c2, c1, c0 in _factors(*[value / scale for value in a]):
        # Times 2·cos²θ, the factor is (c₀ + c₂) + (c₀ − c₂)·cos 2θ + c₁·sin 2θ.
        amplitude = math.hypot(c0 - c2, c1)
        if abs(c0 + c2) < amplitude:
            middle, spread = math.atan2(c1, c0 - c2), math.acos(-(c0 + c2) / amplitude)
            angles += [(middle - spread) / 2, (middle + spread) / 2]
    return angles


def _factors(
    a0: float, a1: float, a2: float, a3: float, a4: float
) -> tuple[Sequence[float], Sequence[float]]:
    """Split a quartic that has a real root into (Aμ² + Bμ + C)(Dμ² + Eμ + F)."""
    # The resolvent has a root z = AF + CD for each way to pair the quartic's roots.
    z = _lone_root(
        -a2, a1 * a3 - 4 * a0 * a4, 4 * a0 * a2 * a4 - a1 * a1 * a4 - a0 * a3 * a3
    )
    be = a2 - z
    # That settles all products of f = AE − BD, g = AF − CD and h = BF − CE.
    ff, gg, hh = a3 * a3 - 4 * a4 * be, z * z - 4 * a0 * a4, a1 * a1 - 4 * a0 * be
    fg, fh, gh = a3 * z - 2 * a1 * a4, 2 * be * z - a1 * a3, a1 * z - 2 * a0 * a3
    square, f, g, h = max((ff, ff, fg, fh), (gg, fg, gg, gh), (hh, fh, gh, hh))
    size = math.sqrt(square) if square > 0 else math.inf
    f, g, h = f / size, g / size, h / size
    # This is 2·(A, B, C)ᵀ(D, E, F). Its longest column and row are the most exact.
    outer = (2 * a4, a3 + f, z + g), (a3 - f, 2 * be, a1 + h), (z - g, a1 - h, 2 * a0)
    return max(zip(*outer, strict=True), key=_length), max(outer, key=_length)


def _length(vector: Sequence[float]) -> float:
    return math.hypot(*vector)


def _lone_root(b: float, c: float, d: float) -> float:
    """Compute the real root of z³ + bz² + cz + d that lies furthest from the others."""
    p, q = (b * b - 3 * c) / 9, (2 * b * b * b - 9 * b * c + 27 * d) / 54
    excess = q * q - p * p * p
    if excess < 0:  # three real roots
        offset = 2 * math.sqrt(p) * math.cos(math.atan2(math.sqrt(-excess), abs(q)) / 3)
    else:
        u = math.cbrt(abs(q) + math.sqrt(excess))
        offset = u + p / u if u else 0.0
    return -math.copysign(offset, q) - b / 3
