"""The potentials of dipoles in concentric spheres, by their Legendre series.

The shells are those of ``mne.make_sphere_model``. That function fits an approximation
to this series, which takes longer than cleaning a short recording.
"""

import numpy as np

from .._core.samples import Array

# The brain, the cerebrospinal fluid, the skull and the scalp.
_RADII = 0.90, 0.92, 0.97, 1.0
_BRAIN, _FLUID, _SCALP = 0.33, 1.0, 0.33  # S/m
_TERMS = 80  # of which the last is a millionth, for a dipole at 0.8 of the radius


def lead_field(sites: Array, dipoles: Array, skull: float) -> Array:
    """Compute (n_sites, 3 × n_dipoles), for a head of radius 1 and a skull in S/m.

    Sites are directions from the middle, and each dipole has the three axes in turn.
    """
    sites = sites / np.linalg.norm(sites, axis=1, keepdims=True)
    depths = np.linalg.norm(dipoles, axis=1)
    outwards = dipoles / depths[:, None]
    cosines = sites @ outwards.T
    # The polynomials and their slopes, of each order and of the one before.
    value, last_value = cosines, np.ones_like(cosines)
    slope, last_slope = np.ones_like(cosines), np.zeros_like(cosines)
    radial, tangential = np.zeros((2, *cosines.shape))
    for n in range(1, _TERMS + 1):
        weights = _gain(n, skull) * depths ** (n - 1)
        radial += n * weights * value
        tangential += weights * slope
        slope, last_slope = last_slope + (2 * n + 1) * value, slope
        following = ((2 * n + 1) * cosines * value - n * last_value) / (n + 1)
        value, last_value = following, value
    across = sites[:, None] - cosines[:, :, None] * outwards
    gains = radial[:, :, None] * outwards + tangential[:, :, None] * across
    return gains.reshape(len(sites), -1) / (4 * np.pi * _BRAIN)


def _gain(n: int, skull: float) -> float:
    """Compute the scalp's potential for a source term of r⁻ⁿ⁻¹, from the outside in.

    In each shell the potential is a·rⁿ + b·r⁻ⁿ⁻¹. It and the radial current are the
    same on both sides of a boundary, and no current leaves the scalp.
    """
    potential, current, outer = 1.0, 0.0, 1.0  # the current is σ·r·dV/dr
    inner_radii = *_RADII[-2::-1], _RADII[0]
    for sigma, inner in zip((_SCALP, skull, _FLUID, _BRAIN), inner_radii, strict=True):
        rising = ((n + 1) * potential + current / sigma) / (2 * n + 1)
        falling = (potential - rising) * (outer / inner) ** (n + 1)
        rising *= (inner / outer) ** n
        potential, current = rising + falling, sigma * (n * rising - (n + 1) * falling)
        outer = inner
    return 1 / (falling * outer ** (n + 1))
