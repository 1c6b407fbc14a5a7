"""The shortcuts of the Wiener filter's algebra, held against the long way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica._cleaning.wiener import gaussian
from mne_robustica._cleaning.wiener.gaussian import Frames, Gaussian, fit_frames


@pytest.mark.parametrize("size", [5, 19, 53])
def test_inverting_by_halves_gives_the_inverse(size):
    rng = np.random.default_rng(0)
    patterns = (
        rng.standard_normal((16, size, 40)) * np.geomspace(1e-3, 1e3, size)[:, None]
    )
    matrices = patterns @ patterns.swapaxes(1, 2) + np.eye(size)
    found = gaussian._inverse(matrices) @ patterns
    assert_allclose(found, np.linalg.solve(matrices, patterns), atol=1e-8)


def test_a_condensed_band_gives_the_same_fit():
    rng = np.random.default_rng(0)
    patterns = np.linalg.qr(rng.standard_normal((8, 3)))[0]
    model = Gaussian(np.eye(8), np.diag(np.arange(1.0, 9)), patterns, 0.1)
    data = rng.standard_normal((4, 8, 400)) + patterns @ rng.normal(0, 5, (4, 3, 400))
    data[1], data[2, 3:] = 0, 0  # a flat frame, and one of a lower rank
    start = Frames(np.ones(4), np.ones((4, 3)), np.zeros((4, 8, 1)))
    short = gaussian.condensed(data)
    assert short.shape == (4, 8, 8)
    own, whole = (fit_frames(model, x, start, 3) for x in (short, data))
    assert_allclose(own.variances, whole.variances, 1e-6, 1e-12)
    assert_allclose(own.levels, whole.levels, 1e-6)
