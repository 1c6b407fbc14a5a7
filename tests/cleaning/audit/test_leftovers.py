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
    may_warn(*LEFTOVERS, "A steady", "steady peak"),
    pytest.mark.usefixtures("real_data"),
]
NAMED = r"A steady \D+([\d.]+) \D+(\d+) s to (\d+) s, with (\d+) µV .*? at (\w+)"


def run(subject):
    return datasets.load_eegbci(subject, 3).pick(TEN_TWENTY).crop(0, 120)


def stimulated(raw, frequency=10):
    wave = (
        1e-3 * np.sin(2 * np.pi * frequency * raw.times) * (np.abs(raw.times - 60) < 20)
    )
    return with_added(
        raw, np.outer(bump(raw, "O1", 0.08) - bump(raw, "Fz", 0.04), wave)
    )


@both_modes
def test_a_stimulator_is_named_and_spoils_no_other_time(mode):
    raw = run(3)
    cleaned, warnings = clean_and_listen(stimulated(raw), mode=mode)
    rate, start, stop, size, channel = re.search(NAMED, warnings).groups()
    assert (float(rate), channel) == (10, "O1")
    assert float(size) == pytest.approx(2000, rel=0.15)
    assert 37 < float(start) <= 40 < 80 <= float(stop) < 84
    plain, _ = clean_and_listen(raw, mode=mode)
    before, old, new = (x.get_data(tmax=35) for x in (raw, plain.inst, cleaned.inst))
    assert np.std(new - old) < 0.5 * np.std(before - old)


@may_warn("Blinks remain")
@pytest.mark.parametrize("frequency", [0.75, 2.0])
def test_a_slow_stimulator_is_named(frequency):
    _, warnings = clean_and_listen(stimulated(run(20), frequency))
    assert warnings.count("A steady") == 1
    rate, start, stop, _, _ = re.search(NAMED, warnings).groups()
    assert float(rate) == pytest.approx(frequency, abs=0.02)
    assert [float(start), float(stop)] == pytest.approx([40, 80], abs=8)


@may_warn("Blinks remain", "have steps")
def test_a_stimulator_that_runs_throughout_is_named():
    _, warnings = clean_and_listen(stimulated(run(20)).crop(42, 78))
    assert re.search(NAMED, warnings).groups()[:3] == ("10.0", "0", "36")


@may_warn("have steps", "spike recurs", "Blinks remain")
def test_an_absence_seizure_is_no_stimulator():
    raw = run(20)
    cycles = np.cumsum(np.interp(raw.times, (40, 70), (3.3, 2.7))) / 160
    phases = 2 * np.pi * cycles
    wave = np.exp(20 * (np.cos(phases) - 1)) + 0.4 * np.sin(phases - 1)
    wave *= np.clip(15 - np.abs(raw.times - 55), 0, 1)
    seizure = np.outer(bump(raw, "Fz", 0.08), -400e-6 * wave)
    assert "A steady" not in clean_and_listen(with_added(raw, seizure))[1]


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
    rate, start, stop, size, _ = re.search(NAMED, warnings).groups()
    assert float(rate) == 1.8
    assert 30 < float(size) < 75
    assert float(stop) - float(start) > 90
