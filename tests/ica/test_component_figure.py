"""Reports draw one component after another on the same figure."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mne_robustica._ica.plots import draw_component
from tests.helpers import as_raw

INFO = as_raw(np.zeros((8, 1)), ["eeg"] * 6 + ["ecg"] * 2).info
MAP, BARS = 0, 7  # the channel at which a pattern peaks decides


def pixels(figure, strongest, seed):
    rng = np.random.default_rng(seed)
    spectrum = np.arange(50.0), 10.0**seed * rng.random(50)
    course = (1 + seed) * rng.standard_normal(200)
    pattern = rng.standard_normal(8) + 9 * (np.arange(8) == strongest)
    draw_component(figure, pattern, INFO, course, spectrum)
    return np.frombuffer(FigureCanvasAgg(figure).print_to_buffer()[0], np.uint8)


@pytest.mark.parametrize("before", [MAP, BARS])
@pytest.mark.parametrize("after", [MAP, BARS])
def test_nothing_of_the_last_component_stays(before, after):
    used = Figure()
    first, second = pixels(used, before, 3), pixels(used, after, 0)
    assert bool(used.axes[0].images) == (after == MAP)
    assert not np.array_equal(first, second)
    assert np.array_equal(second, pixels(Figure(), after, 0))
