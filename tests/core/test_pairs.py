"""Turning all pairs at once, against brute force and known sources."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_robustica._core.pairs import best_turns, turn_pairs
from tests.helpers import recovery


def white_mixture(n, n_times, n_flat, seed):
    rng = np.random.default_rng(seed)
    sources = rng.laplace(size=(n, n_times))
    sources[:n_flat] = rng.uniform(-1, 1, (n_flat, n_times))
    white = np.linalg.svd(stats.zscore(sources, axis=1), full_matrices=False)[2]
    return sources, stats.ortho_group.rvs(n, random_state=rng) @ white * n_times**0.5


@pytest.mark.parametrize("n_flat", range(4))
def test_each_turn_equals_brute_force(n_flat):
    grid = np.linspace(-np.pi / 4, np.pi / 4, 401)[:, None]
    for seed in range(4):
        y = white_mixture(3, 300, n_flat, seed)[1]
        angles = best_turns(y, np.eye(3))[0]
        for i, j in np.argwhere(~np.eye(3, dtype=bool)):
            cos, sin = np.cos(grid), np.sin(grid)
            turned = [cos * y[i] + sin * y[j], cos * y[j] - sin * y[i]]
            best = grid[np.abs(stats.kurtosis(turned, axis=2)).sum(axis=0).argmax(), 0]
            assert abs(np.sin(2 * (angles[i, j] - best))) < 0.005


@pytest.mark.parametrize("n_flat", [0, 16, 32])
def test_many_sources_are_parted_from_any_start(n_flat):
    sources, data = white_mixture(32, 4000, n_flat, seed=0)
    unmixing = turn_pairs(data, np.eye(32), 30)
    assert_allclose(unmixing @ unmixing.T, np.eye(32), atol=1e-12)
    assert recovery(sources, unmixing @ data).min() > 0.9
