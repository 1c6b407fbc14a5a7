"""Slow signals at a low rate, held against the same computed at the full one."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustica._cleaning.base.multirate import decimate, interpolate
from mne_robustica._cleaning.base.recording import Recording, high_passed
from mne_robustica._cleaning.base.source import Source
from mne_robustica._cleaning.base.spans import Spans


@pytest.mark.parametrize("n_times", [3, 7, 70, 71, 76])
def test_decimating_is_a_convolution_with_a_triangle(n_times):
    values = np.random.default_rng(0).standard_normal((2, n_times))
    triangle = np.convolve(np.ones(7), np.ones(7)) / 49
    padded = np.pad(values, [(0, 0), (6, 6)], "edge")
    expected = [np.convolve(row, triangle, "valid")[::7] for row in padded]
    assert_allclose(decimate(values, 7), expected, atol=1e-12)


def test_interpolating_joins_the_values_with_straight_lines():
    values = np.random.default_rng(0).standard_normal(9)
    expected = np.interp(np.arange(40) / 5, np.arange(9), values)
    assert_allclose(interpolate(values[None], 5)[0], expected, atol=1e-12)


@pytest.mark.parametrize("sfreq", [160, 300, 512, 600.615, 1000, 5000])
def test_the_high_pass_is_mnes_at_any_rate(sfreq):
    rng = np.random.default_rng(0)
    times = np.arange(round(30 * sfreq)) / sfreq
    waves = np.sin(2 * np.pi * np.outer([0.3, 0.5, 1, 10, 24.6, 50.1], times))
    data = np.vstack([waves, rng.standard_normal(len(times)), 0.1 * times])
    raw = mne.io.RawArray(
        np.vstack([data, np.full(len(times), 0.3)]), mne.create_info(9, sfreq, "eeg")
    )
    found = high_passed(Source.of(raw), Spans([(0, len(times))])).data
    expected = mne.filter.filter_data(data, sfreq, 1, None)
    inner = slice(round(2 * sfreq), -round(2 * sfreq))  # the edges are mirrored apart
    assert_allclose(found[:-1, inner], expected[:, inner], atol=5e-3)
    assert not found[-1].any()


def recording(data, segments):
    return Recording(data, 1000.0, np.arange(data.shape[1]) + 50, Spans(segments))


def test_a_decimated_recording_keeps_its_times_and_gaps():
    ramp = np.arange(2000, dtype=np.float32)[None]
    coarse = recording(ramp, [(0, 1001), (1002, 1004), (1500, 2000)]).decimated(5)
    assert coarse.sfreq == 200
    assert list(coarse.segments) == [(0, 201), (300, 400)]
    assert_allclose(coarse.data[0, 1:] + 50, coarse.samples[1:], atol=1e-3)


def test_thinning_sees_every_phase_of_the_mains_and_skips_the_gaps():
    phases = np.arange(200_000, dtype=np.float32)[None] % 10
    thinned = recording(phases, [(0, 50_000), (60_000, 200_000)]).strided(10)
    assert_array_equal(thinned.data[0], (thinned.samples - 50) % 10)
    assert not np.any((thinned.samples >= 50_050) & (thinned.samples < 60_050))
    assert_allclose(np.bincount(thinned.data[0].astype(int)) / 19_000, 0.1, atol=0.03)
