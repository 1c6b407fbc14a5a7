"""The kurtosis contrast (the paper's equation 3), its gradient, and its line."""

from typing import NamedTuple

import numpy as np

from .samples import Array


class Line(NamedTuple):
    """The contrast of ``y + μg`` as P(μ)/Q(μ)² − 2: the appendix's coefficients."""

    h: tuple[float, float, float, float, float]
    i: tuple[float, float, float]

    def kurtosis(self, cos: float, sin: float) -> float:
        """Evaluate the contrast at μ = sin/cos, which may be infinite."""
        (h0, h1, h2, h3, h4), (i0, i1, i2) = self
        cc, cs, ss = cos * cos, cos * sin, sin * sin
        p = (h0 * cc + h1 * cs + h2 * ss) * cc + (h3 * cs + h4 * ss) * ss
        return p / (i0 * cc + i1 * cs + i2 * ss) ** 2 - 2


def kurtosis(y: Array, mirrored: bool = False) -> float:
    """Compute the normalised fourth-order cumulant of an output."""
    a = _in_phase(y, y)
    power, square = _second_moments(y, y, mirrored)
    return (float(a.dot(a)) / len(y) - abs(square) ** 2) / power**2 - 2


def gradient_weights(y: Array, mirrored: bool = False) -> Array:
    """Compute the signal ψ for which the contrast's gradient is Σₜ ψ(t)·x(t).

    The gradient's three expectations are linear in x, so one pass over the data
    serves them all.
    """
    a = _in_phase(y, y)
    power, square = _second_moments(y, y, mirrored)
    balance = (float(a.dot(a)) / len(y) - abs(square) ** 2) / power
    if y.dtype.kind == "c":
        weights = (a - balance) * y.conj() - square.conjugate() * y
    else:
        a -= balance + power
        weights = np.multiply(a, y, out=a)
    weights *= 4 / (power**2 * len(y))
    return weights


def line_through(y: Array, g: Array, mirrored: bool = False) -> Line:
    """Compute the contrast's coefficients along a line, from the two outputs."""
    n = len(y)
    a, b, d = _in_phase(y, y), _in_phase(g, g), _in_phase(y, g)
    aa, ad, ab = float(a.dot(a)) / n, float(a.dot(d)) / n, float(a.dot(b)) / n
    bd, bb = float(b.dot(d)) / n, float(b.dot(b)) / n
    dd = float(d.dot(d)) / n if y.dtype.kind == "c" else ab
    i0, yy = _second_moments(y, y, mirrored)
    i1, yg = _second_moments(y, g, mirrored)
    i2, gg = _second_moments(g, g, mirrored)
    h = (
        aa - abs(yy) ** 2,
        4 * ad - 4 * (yy * yg.conjugate()).real,
        4 * dd + 2 * ab - 4 * abs(yg) ** 2 - 2 * (yy * gg.conjugate()).real,
        4 * bd - 4 * (gg * yg.conjugate()).real,
        bb - abs(gg) ** 2,
    )
    return Line(h, (i0, 2 * i1, i2))


def _in_phase(u: Array, v: Array) -> Array:
    """Compute Re(u·v*), sample by sample."""
    if u.dtype.kind == "c":
        return (u * v.conj()).real.copy()
    return u * v


def _second_moments(u: Array, v: Array, mirrored: bool) -> tuple[float, complex]:
    """Compute Re E{u·v*} and E{u·v}.

    ``mirrored`` signals are half of the spectrum of a real signal. The other half
    is their conjugate, which cancels the imaginary part of E{u·v}.
    """
    if u.dtype.kind != "c":
        power = float(u.dot(v)) / len(u)
        return power, power
    product = complex(u.dot(v)) / len(u)
    return float(np.vdot(u, v).real) / len(u), product.real if mirrored else product
