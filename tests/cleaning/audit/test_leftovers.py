"""What is large and keeps time is named, with its rate, its span and its channels."""

import re

import mne
import numpy as np
import pytest

from benchmarks.eeg_data import TEN_TWENTY
from benchmarks.patients import bump
from mne_robustica import datasets
from tests.cleaning.cases import both_modes
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn, with_added

pytestmark = [
    may_warn(*LEFTOVERS, "steadier than", "Brain signal may", "steady peak"),
    pytest.mark.usefixtures("real_data"),
]
NAMED = r"of (\d+) µV \D+([\d.]+) \D+(\d+) s to (\d+) s, at (\w+)"


def run(subject):
    return datasets.load_eegbci(subject, 3).pick(TEN_TWENTY).crop(0, 120)


def stimulated(raw):
    wave = 1e-3 * np.sin(2 * np.pi * 10 * raw.times) * (np.abs(raw.times - 60) < 20)
    return with_added(
        raw, np.outer(bump(raw, "O1", 0.08) - bump(raw, "Fz", 0.04), wave)
    )


@both_modes
def test_a_stimulator_is_named_and_spoils_no_other_time(mode):
    raw = run(3)
    cleaned, warnings = clean_and_listen(stimulated(raw), mode=mode)
    size, rate, start, stop, channel = re.search(NAMED, warnings).groups()
    assert (float(rate), channel) == (10, "O1")
    assert float(size) == pytest.approx(2000, rel=0.15)
    assert [float(start), float(stop)] == pytest.approx([40, 80], abs=2)
    plain, _ = clean_and_listen(raw, mode=mode)
    before, old, new = (x.get_data(tmax=35) for x in (raw, plain.inst, cleaned.inst))
    assert np.std(new - old) < 0.5 * np.std(before - old)


@may_warn("Blinks remain")
def test_it_is_named_in_epochs_too():
    epochs = mne.make_fixed_length_epochs(stimulated(run(20)), 1.0, preload=True)
    assert re.search("10.0 Hz .* epoch 40 to .* epoch 79", clean_and_listen(epochs)[1])


@pytest.mark.parametrize(
    ("subject", "jitter", "spread"), [(1, 0, 0), (3, 0.02, 0.5), (20, 0.03, 0)]
)
def test_walking_is_named(subject, jitter, spread):
    raw, rng = run(subject), np.random.default_rng(0)
    steps = np.cumsum(0.55 * (1 + jitter * rng.normal(size=230)))
    jolts = sum(np.exp(-(((raw.times - step) / 0.04) ** 2)) for step in steps)
    sizes = 60e-6 * rng.uniform(1 - spread, 1, 19)
    _, warnings = clean_and_listen(with_added(raw, np.outer(sizes, jolts)))
    size, rate, start, stop, _ = re.search(NAMED, warnings).groups()
    assert float(rate) == 1.8
    assert 30 < float(size) < 75
    assert float(stop) - float(start) > 90
