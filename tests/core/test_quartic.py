"""Ferrari's formula, against quartics that are built from their roots."""

from functools import reduce

import numpy as np
import pytest

from mne_robustica._core.quartic import real_roots


def with_roots(angles, other=(1.0,)):
    return reduce(np.convolve, [[-np.sin(a), np.cos(a)] for a in angles], other)


def distances(found, angles):
    return np.abs(np.sin(np.subtract.outer(found, angles)))


@pytest.mark.parametrize("scale", [1.0, -1e-150, 1e150])
@pytest.mark.parametrize("n_real", [2, 4])
def test_all_real_roots_are_found_and_no_others(n_real, scale):
    rng = np.random.default_rng(0)
    for _ in range(200):
        angles = rng.uniform(-np.pi / 2, np.pi / 2, n_real)
        other = [1.0, rng.uniform(-1.9, 1.9), 1.0] if n_real == 2 else [1.0]
        found = real_roots((scale * with_roots(angles, other)).tolist())
        assert len(found) == n_real
        assert distances(found, angles).min(axis=0).max() < 1e-9


@pytest.mark.parametrize("gap", [0, 1e-17, 1e-12, 1e-8, 1e-4])
def test_first_and_last_coefficients_may_vanish(gap):
    angles = [gap, np.pi / 2 - gap, 0.7, -0.3]
    found = real_roots(with_roots(angles).tolist())
    assert distances(found, angles).min(axis=0).max() < 1e-14


@pytest.mark.parametrize("repeated", [(0.9, 0.9, 0.9), (0.9, 0.9, -1), [np.pi / 2] * 3])
def test_a_simple_root_stays_exact_beside_a_multiple_one(repeated):
    found = real_roots(with_roots([1e-7, *repeated]).tolist())
    assert distances(found, 1e-7).min() < 1e-13


def test_a_level_line_has_no_roots():
    assert real_roots([0.0] * 5) == []
