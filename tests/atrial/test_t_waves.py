"""T waves that are taller than the QRS complexes."""

import mne
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from benchmarks import ecg_data
from benchmarks.atrial_faults import with_tall_t_waves
from mne_robustica import datasets, extract_atrial_activity
from mne_robustica._atrial.qrs import find_beats
from mne_robustica._atrial.record import read_record
from mne_robustica._atrial.windows import working_leads
from tests.atrial.test_atrial import likeness, simulated

tall_t_waves = pytest.mark.parametrize(
    "options",
    [
        {"width": 0.04, "delay": 0.25},
        {"width": 0.025, "delay": 0.32},
        {"width": 0.06, "delay": 0.3, "signs": -1},
        {"width": 0.035, "delay": 0.24, "shape": "tent"},
        {"width": 0.04, "delay": 0.28, "shape": "skewed", "adaptation": 0.25},
    ],
)


@tall_t_waves
def test_they_are_no_beats(options):
    raw, sources = datasets.simulate_ecg()
    beats = signal.find_peaks(sources.get_data("r")[0], 0.5)[0] / 500
    record = read_record(with_tall_t_waves(raw, **options))
    found = find_beats(working_leads(record, slice(0, raw.n_times)), 200)
    assert_allclose(found.times, beats, atol=0.03)


@tall_t_waves
def test_the_known_waves_are_recovered_from_under_them(options):
    raw, waves = simulated()
    atrial = extract_atrial_activity(with_tall_t_waves(raw, **options))
    assert atrial.detected
    assert likeness(atrial, waves) > 0.9


@tall_t_waves
@pytest.mark.parametrize("speed", [0.6, 1, 1.6])
def test_sinus_rhythm_stays_negative_at_any_rate(options, speed):
    raw = simulated(rhythm="sinus", duration=10 * speed, sfreq=500 / speed)[0]
    raw = mne.io.RawArray(raw.get_data(), simulated()[0].info)
    assert not extract_atrial_activity(with_tall_t_waves(raw, **options)).detected


@tall_t_waves
def test_real_records_keep_their_verdicts(chapman, options):
    cases = ecg_data.labelled(chapman, "report")
    for rhythm, count in (("af", 12), ("sinus", 4)):
        chosen = [case.raw for case in cases if case.rhythm == rhythm][:count]
        tall = [with_tall_t_waves(raw, **options) for raw in chosen]
        detected = sum(extract_atrial_activity(raw).detected for raw in tall)
        assert detected >= 11 if rhythm == "af" else detected == 0
