"""What holds in every mode."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from mne_robustica import RobustICA, read_ica
from tests.helpers import (
    as_epochs,
    as_raw,
    assert_lossless,
    may_warn,
    mixture,
    recovery,
    sources_of,
)

UNCORRELATED = [
    {"refine": None},
    {"n_sources": 2},
    {"kurtosis_sign": [1, 1]},
    {"whiten": False},
    {"whiten": False, "n_sources": 1},
    {"domain": "frequency"},
    {"domain": "frequency", "whiten": False},
    {"reference": "1", "n_sources": 1},
]
CORRELATED = [
    {},
    {"refine": "kurtosis"},
    {"outlier_fraction": 0.02},
    {"outlier_fraction": 0.02, "refine": None},
]
# Right only for a unitary mixture, and so not tied to the sources here.
ORTHOGONAL = [{"whiten": False, "deflation": "orthogonal"}]


def modes(options):
    return pytest.mark.parametrize("options", options, ids=str)


@st.composite
def recordings(draw):
    """Mix sources that are sparse both in time and in frequency."""
    n, seed = draw(st.integers(3, 6)), draw(st.integers(0, 1000))
    rng = np.random.default_rng(seed)
    spikes = rng.laplace(size=(n, 4000)) * (rng.random((n, 4000)) < 0.02)
    poles = 0.9 * np.exp(1j * np.linspace(0.3, 2.8, n))
    ringing = [
        signal.lfilter([1], [1, -p], s).real for p, s in zip(poles, spikes, strict=True)
    ]
    unit = 10.0 ** draw(st.integers(-13, 2))
    raw = as_raw(unit * (mixture(n, seed=seed)[1] @ ringing + draw(st.floats(-5, 5))))
    return as_epochs(raw) if draw(st.booleans()) else raw


@may_warn("electrode pops")
@modes(UNCORRELATED + CORRELATED + ORTHOGONAL)
@settings(max_examples=8)
@given(inst=recordings())
def test_nothing_is_lost_by_applying_or_saving(options, inst):
    ica = RobustICA(**options).fit(inst)
    assert_lossless(ica, inst)
    ica.exclude = [0]
    with tempfile.TemporaryDirectory() as folder:
        ica.save(Path(folder) / "x-ica.fif")
        back = read_ica(Path(folder) / "x-ica.fif")
    expected = ica.apply(inst.copy()).get_data()
    assert_allclose(
        back.apply(inst).get_data(), expected, atol=1e-9 * abs(expected).max()
    )


@may_warn("electrode pops")
@modes(UNCORRELATED + CORRELATED + ORTHOGONAL)
@settings(max_examples=8)
@given(inst=recordings())
def test_sources_are_standardised(options, inst):
    ica = RobustICA(**options).fit(inst)
    covariance = np.cov(sources_of(ica, inst), bias=True)
    assert_allclose(covariance.diagonal(), 1, atol=1e-8)
    if options in UNCORRELATED:
        assert_allclose(covariance, np.eye(len(covariance)), atol=1e-8)


@may_warn("electrode pops")
@modes(UNCORRELATED + CORRELATED + ORTHOGONAL)
@settings(max_examples=8)
@given(inst=recordings(), order=st.randoms(), unit=st.sampled_from([1e-8, -1.0, 1e6]))
def test_channel_order_and_unit_do_not_matter(options, inst, order, unit):
    other = inst.copy().reorder_channels(
        order.sample(inst.ch_names, len(inst.ch_names))
    )
    other.apply_function(lambda x: unit * x)
    fits = [(RobustICA(**options).fit(x), x) for x in (inst, other)]
    first, second = (sources_of(ica, x)[: ica.n_sources_] for ica, x in fits)
    assert recovery(first, second).min() > 0.9999
