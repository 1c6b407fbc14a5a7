"""Second-degree block has irregular beats as fibrillation has, but organised atria."""

import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import ecg_data
from mne_robustica import extract_atrial_activity, read_raw_wfdb
from mne_robustica._atrial import av_block, rr_patterns
from mne_robustica._atrial.p_train import find_p_train
from mne_robustica._atrial.qrs import Beats
from mne_robustica.datasets._simulation import bumps

pytestmark = pytest.mark.filterwarnings("ignore:Only . leads")


def noisy_block(chapman, record, seconds=60):
    rng = np.random.default_rng(2)
    sinus = ecg_data.Case(record, "sinus", read_raw_wfdb(chapman / record))
    made = ecg_data.with_second_degree_block(sinus, rng, seconds)
    return ecg_data.with_noise(ecg_data.with_noise(made, rng), rng).raw.pick(
        ["I", "II"]
    )


@pytest.mark.parametrize("record", ["JS00013", "JS00027", "JS00293"])
def test_noisy_second_degree_block_is_no_episode(chapman, record, monkeypatch):
    raw = noisy_block(chapman, record)
    monkeypatch.setattr(rr_patterns, "_PATTERN_WEIGHT", 0)  # the P waves must do it
    atrial = extract_atrial_activity(raw)
    assert not atrial.detected
    assert not len(atrial.episodes)
    assert (atrial.confidences < 0.5).all()
    monkeypatch.setattr(av_block, "find_p_train", lambda *_: None)
    assert extract_atrial_activity(raw).detected  # so this case is a hard one


def test_the_reason_gives_both_rates():
    """Wenckebach 3:2, with P waves at 75 a minute, and so 50 beats."""
    times = np.arange(60 * 200) / 200
    p_times = np.arange(0.3, 60, 0.8)
    beats = np.r_[p_times[::3] + 0.26, p_times[1::3] + 0.44]
    shapes = [(p_times, 0.025), (beats, 0.012), (beats + 0.26, 0.05)]
    sizes = np.array([[40, 700, 150], [60, 1000, 300]]) * 1e-6
    data = sizes @ [bumps(times, *shape) for shape in shapes]
    noise = np.random.default_rng(0).normal(0, 50e-6, data.shape)
    data += mne.filter.filter_data(noise, 200, 1, 12, verbose="error")
    raw = mne.io.RawArray(data, mne.create_info(["I", "II"], 200, "ecg"))
    atrial = extract_atrial_activity(raw)
    assert not atrial.detected
    assert "second-degree block" in atrial.reason
    assert_allclose(
        [int(x) for x in re.findall(r"\d+", atrial.reason)], [75, 50], atol=1
    )


def test_fibrillation_between_stretches_of_block_is_still_found(chapman):
    block = noisy_block(chapman, "JS00013").resample(200)
    slow = read_raw_wfdb(chapman.parent / "holter" / "data_84_3").get_data(tmax=60)
    data = [x - x.mean(axis=1, keepdims=True) for x in (block.get_data(), slow)]
    raw = mne.io.RawArray(np.hstack([*data, data[0]]), block.info)
    (episode,) = extract_atrial_activity(raw).episodes
    assert_allclose([episode["onset"], episode["duration"]], [60, 60], atol=10)


def test_flutter_that_is_conducted_in_groups_is_no_block(chapman):
    case = ecg_data.Case("", "", read_raw_wfdb(chapman.parent / "rhythms" / "JS00880"))
    raw = mne.io.RawArray(ecg_data.repeated(case, 30), case.raw.info)
    assert extract_atrial_activity(raw.pick(["II", "V1"])).detected


def test_flat_leads_have_no_prominent_train():
    beats = Beats(np.arange(0.5, 30, 1.1), np.zeros(27, int))
    train = find_p_train(np.zeros((2, 6000)), 200, beats)
    assert train is None or train.prominence == 0
