"""The verdicts on the rhythms that a cohort holds, against the databases' labels."""

import json

import numpy as np
import pytest

from benchmarks import atrial as benchmark
from benchmarks import ecg_data, fit_detector
from mne_robustica import datasets, extract_atrial_activity, read_raw_wfdb
from mne_robustica._atrial.classifier import WEIGHTS_FILE
from mne_robustica.datasets._simulation import bumps
from tests.helpers import may_warn

# One record of the database has three flat leads, and a few have steps or pops.
pytestmark = may_warn("flat", "Only . leads", "unusable")


@pytest.fixture
def rhythms(chapman):
    return chapman.parent / "rhythms"


@pytest.mark.parametrize(
    ("record", "seen"),
    [
        *[(name, "a P wave precedes") for name in ("JS20002", "JS20010", "108")],
        ("74", "steady at 60 per minute"),
        ("111", "as in heart block"),
        ("JS00395", "P and T waves"),
        *[(name, "a P wave precedes") for name in ("JS00585", "JS00790")],
    ],
)
def test_look_alikes_are_not_detected(rhythms, record, seen):
    atrial = extract_atrial_activity(read_raw_wfdb(rhythms / record))
    assert not atrial.detected
    assert not len(atrial.episodes)
    assert seen in atrial.reason


@pytest.mark.parametrize(
    ("record", "block"),
    [("JS00317", 4), ("JS00471", 4), ("JS00909", 2), ("JS01019", 2)],
)
def test_flutter_with_a_fixed_block_is_detected_and_returned(rhythms, record, block):
    raw = read_raw_wfdb(rhythms / record)
    atrial = extract_atrial_activity(raw)
    assert list(atrial.episodes.description) == ["flutter"]
    rate = 500 / np.median(np.diff(ecg_data.r_peaks(raw.copy().pick(range(6, 12)))))
    assert atrial.dominant_frequency == pytest.approx(block * rate, abs=0.2)
    assert atrial.raw.get_data(["II", "V1"]).std(axis=1).max() > 10e-6


def test_free_p_waves_are_never_fibrillation_and_mostly_counted():
    sinus = ecg_data.Case("", "sinus", datasets.simulate_ecg(rhythm="sinus").raw)
    rng, counted = np.random.default_rng(0), []
    for rate in (57, 68, 79, 90, 101, 112):
        raw = ecg_data.with_known_waves(sinus, rng, "none", regular=True).raw
        times = np.arange(0.1, 10, 60 / rate)
        p_waves = [bumps(raw.times, times + delay, 0.02) for delay in (0, 0.03)]
        eight = rng.normal(0, 7e-5, (8, 2)) @ p_waves
        raw[:] = raw.get_data() + ecg_data.twelve_leads(eight)
        atrial = extract_atrial_activity(raw)
        assert not atrial.detected
        counted.append(f"P waves come at {rate} per minute" in atrial.reason)
    assert sum(counted) >= 3


def test_targets_on_records_that_were_not_fitted_on(real_data, chapman, rhythms):
    cases = ecg_data.labelled(chapman, "report") + ecg_data.ludb()
    cases += ecg_data.labelled(rhythms, "report")
    seen = [benchmark.measure("guided", case) for case in cases]

    def rate(chosen):
        return np.mean([o.answer.detected for o in seen if chosen(o.case)])

    assert rate(lambda case: case.rhythm == "af") >= 0.95
    assert rate(lambda case: case.rhythm == "flutter") >= 0.9
    assert rate(lambda case: not case.has_waves) <= 0.025
    assert np.mean([o.leak > 1.5 for o in seen if o.answer.detected]) <= 0.1


def test_fast_sinus_rhythm_is_rarely_called_doubtful(rhythms):
    cases = ecg_data.labelled(rhythms, "report")
    fast = [extract_atrial_activity(c.raw) for c in cases if c.rhythm == "sinus_tachy"]
    assert sum("may be flutter" in atrial.reason for atrial in fast) <= len(fast) / 8


@pytest.mark.parametrize(("rhythm", "least"), [("af", 0.96), ("flutter", 0.88)])
def test_known_waves_under_real_beats(chapman, rhythm, least):
    rng = np.random.default_rng(0)
    made = [
        ecg_data.with_known_waves(case, rng, rhythm, regular=rhythm == "flutter")
        for case in ecg_data.labelled(chapman, "report")
        if case.rhythm == "sinus"
    ]
    known = [benchmark.measure("guided", case) for case in made]
    assert np.mean([outcome.correlation for outcome in known]) >= least
    assert np.mean([outcome.frequency_is_right for outcome in known]) >= 0.95


@pytest.mark.slow
def test_the_script_reproduces_the_detectors_weights(chapman, rhythms):
    shipped = json.loads(WEIGHTS_FILE.read_text())["many"]
    seen = fit_detector.gather(fit_detector.training_cases([chapman, rhythms]), "many")
    for model, weights in fit_detector.fit(seen).items():
        assert weights == pytest.approx(shipped[model], rel=0.1, abs=0.3)
