import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import ecg_data
from mne_robustica import RobustICA, datasets, extract_atrial_activity, metrics
from mne_robustica.datasets._simulation import bumps
from tests.helpers import correlations, may_warn

both_methods = pytest.mark.parametrize("method", ["guided", "paper"])


def simulated(**options):
    """Return a record, and its true atrial part."""
    raw, sources = datasets.simulate_ecg(**options)
    truth = sources.get_data()
    patterns = np.linalg.lstsq(truth.T, raw.get_data().T, rcond=None)[0].T
    return raw, patterns[:, -2:] @ truth[-2:]


def likeness(atrial, waves):
    return correlations(atrial.raw.get_data().ravel(), waves.ravel())[0, 0]


def plus(raw, extra):
    return mne.io.RawArray(raw.get_data() + extra, raw.info)


@pytest.mark.parametrize("sfreq", [250, 257.3, 500, 2000])
@pytest.mark.parametrize("frequency", [4.2, 7.5])
def test_known_fibrillation_in_volts(sfreq, frequency):
    raw, waves = simulated(sfreq=sfreq, atrial_frequency=frequency)
    before = raw.get_data()
    atrial = extract_atrial_activity(raw)
    assert atrial.detected
    assert abs(atrial.dominant_frequency - frequency) < 0.4
    assert np.std(atrial.raw.get_data() - waves) < 0.35 * waves.std()
    assert (atrial.raw.ch_names, atrial.raw.info["sfreq"]) == (raw.ch_names, sfreq)
    assert_allclose(atrial.source.std(), 1, rtol=0.01)
    expected = metrics.spectral_concentration(atrial.source, sfreq, band=(3, 9))
    assert_allclose(atrial.spectral_concentration, expected, atol=0.02)
    assert isinstance(atrial.ica, RobustICA)
    assert_array_equal(raw.get_data(), before)


def test_the_papers_recipe_finds_the_source():
    raw, waves = simulated(sfreq=1000, duration=12)
    atrial = extract_atrial_activity(raw, method="paper")
    assert atrial.detected
    assert abs(atrial.dominant_frequency - 6) < 0.4
    assert likeness(atrial, waves) > 0.5


def test_flutter_that_is_locked_to_the_beats():
    raw, waves = simulated(rhythm="flutter")
    atrial = extract_atrial_activity(raw)
    assert "flutter" in atrial.reason
    assert atrial.detected
    assert abs(atrial.dominant_frequency - 4.8) < 0.15
    assert likeness(atrial, waves) > 0.9
    assert list(atrial.episodes.description) == ["flutter"]


@pytest.mark.parametrize("ectopic", [False, True])
def test_sinus_rhythm_is_not_detected_but_has_a_candidate(ectopic):
    raw = datasets.simulate_ecg(rhythm="sinus").raw
    atrial = extract_atrial_activity(plus(raw, ectopic * odd_beats(raw, [2.6, 6.85])))
    assert not atrial.detected
    assert atrial.confidence < 0.5
    assert "a P wave precedes" in atrial.reason
    assert 3 <= atrial.dominant_frequency <= 9
    assert atrial.source.any()


def odd_beats(raw, times, spike=0.0):
    """Make wide beats along another axis, with a pacing spike if asked."""
    times = np.array(times)
    waves = [
        bumps(raw.times, times + delay, width)
        for delay, width in [(0, 0.03), (0.28, 0.06), (-0.07, 0.002)]
    ]
    patterns = np.random.default_rng(0).standard_normal((8, 3)) * [1e-3, 3e-4, spike]
    return ecg_data.twelve_leads(patterns @ waves)


@pytest.mark.parametrize("times", [[4.1], [1.5, 4.1, 7.7]])
def test_ectopic_beats(times):
    raw, waves = simulated()
    atrial = extract_atrial_activity(plus(raw, odd_beats(raw, times)))
    assert atrial.detected
    assert likeness(atrial, waves) > 0.85


def test_a_paced_rhythm_over_fibrillation():
    raw, waves = simulated()
    noise = 5e-6 * ecg_data.twelve_leads(
        np.random.default_rng(0).standard_normal((8, 5000))
    )
    data = waves + noise + odd_beats(raw, np.arange(0.4, 10, 0.857), spike=2e-3)
    atrial = extract_atrial_activity(mne.io.RawArray(data, raw.info))
    assert atrial.detected
    assert likeness(atrial, waves) > 0.9


def test_drift_offset_and_hum_do_not_matter():
    raw, waves = simulated()
    noise = [1 + np.sin(1.5 * raw.times), 0.1 * np.sin(100 * np.pi * raw.times)]
    extra = ecg_data.twelve_leads(
        1e-3 * np.random.default_rng(0).normal(size=(8, 2)) @ noise
    )
    assert likeness(extract_atrial_activity(plus(raw, extra)), waves) > 0.9


@both_methods
def test_names_order_and_number_of_leads_do_not_matter(method):
    raw = simulated()[0]
    expected = extract_atrial_activity(raw, method=method)
    for other in (
        raw.copy().reorder_channels(raw.ch_names[::-1]),
        raw.copy().drop_channels(["III", "aVR", "aVL", "aVF"]),
        raw.copy().set_channel_types(dict.fromkeys(raw.ch_names, "eeg")),
    ):
        names = other.ch_names.copy()
        other.rename_channels(lambda name: f"ECG {name.upper()}")
        atrial = extract_atrial_activity(other, method=method)
        assert atrial.raw.ch_names == other.ch_names
        assert_allclose(atrial.raw.get_data(), expected.raw.get_data(names), atol=1e-7)


@pytest.mark.parametrize("noise", [0, 2e-4])
@pytest.mark.parametrize("lead", ["I", "V3"])
def test_a_dead_lead_is_left_out_and_named(lead, noise):
    raw = simulated()[0]
    dead = 1e-3 + noise * np.random.default_rng(0).standard_normal(raw.n_times)
    with pytest.warns(RuntimeWarning, match=f"disconnected leads: {lead}\\."):
        atrial = extract_atrial_activity(raw.apply_function(lambda _: dead, picks=lead))
    assert atrial.detected
    assert atrial.raw.info["bads"] == [lead]
    assert not atrial.raw.get_data(lead).any()


@both_methods
def test_bad_spans_are_left_out(method):
    raw = simulated(duration=16)[0].crop(1)
    raw.set_annotations(mne.Annotations([3, 6], [0.01, 2], "BAD"))
    spoiled = raw.copy()
    spoiled[:, 1500:1505] = spoiled[:, 3000:4000] = np.nan
    first, second = (extract_atrial_activity(x, method=method) for x in (raw, spoiled))
    assert first.detected
    assert_array_equal(first.source, second.source)
    assert not first.source[3000:4000].any()
    assert_array_equal(first.raw.annotations.onset, raw.annotations.onset)
    with pytest.raises(ValueError, match=r"Lead I holds NaN.*3\.000 s.*BAD"):
        extract_atrial_activity(spoiled.set_annotations(None), method=method)


def test_what_cannot_be_analysed_is_refused():
    raw = simulated()[0]
    for bad, message in [
        (raw.copy().pick("V1"), "at least 2 independent ECG leads"),
        (plus(raw, raw.get_data("V1") - raw.get_data()), "hold the same signal"),
        (raw.copy().crop(0, 2.9), "at least 3 seconds"),
        (raw.copy().resample(64), "at least 100 Hz"),
        (datasets.simulate_eeg(duration=4).raw, "Found 1: ECG"),
    ]:
        with pytest.raises(ValueError, match=message):
            extract_atrial_activity(bad)
    with pytest.raises(ValueError, match="Found 0"), pytest.warns(match="flat"):
        extract_atrial_activity(plus(raw, -raw.get_data()))
    with pytest.raises(ValueError, match="method must be one of"):
        extract_atrial_activity(raw, method="best")
    with pytest.raises(TypeError, match="read_raw_wfdb"):
        extract_atrial_activity(raw.get_data())


@may_warn("unusable")
@pytest.mark.parametrize("seed", range(4))
def test_signals_without_a_heart_are_not_detected(seed):
    raw = simulated()[0]
    eeg = datasets.simulate_eeg(duration=10, sfreq=500, artifacts=(), rng=seed).raw
    data = ecg_data.twelve_leads(eeg.get_data()[:8])
    assert not extract_atrial_activity(mne.io.RawArray(data, raw.info)).detected


def test_a_few_seconds_are_enough():
    atrial = extract_atrial_activity(simulated()[0].crop(0, 3.5))
    assert atrial.detected
    assert abs(atrial.dominant_frequency - 6) < 0.5


@pytest.mark.slow
def test_a_long_record_is_followed_in_time_and_in_proportional_memory():
    parts = [("sinus", None, 100), ("fibrillation", 5, 40), ("fibrillation", 7, 40)]
    data = [
        simulated(rhythm=rhythm, atrial_frequency=f, duration=seconds)[0].get_data()
        for rhythm, f, seconds in parts
    ]
    raw = mne.io.RawArray(np.hstack(data), simulated()[0].info)
    tracemalloc.start()
    atrial = extract_atrial_activity(raw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert atrial.detected
    assert_allclose(atrial.times, np.arange(5, 180, 10))
    assert_array_equal(atrial.confidences >= 0.5, atrial.times > 100)
    assert_allclose(atrial.frequencies[10:], [5] * 4 + [7] * 4, atol=0.4)
    assert peak < 5 * 8 * 12 * raw.n_times
    assert len(atrial.plot(show=False).axes) == 5


def test_the_plot_shows_v1_over_its_atrial_part():
    atrial = extract_atrial_activity(simulated()[0])
    lead, _, part, spectrum = atrial.plot(start=2, show=False).axes
    assert "V1" in lead.get_title()
    assert_allclose(
        part.lines[0].get_ydata(), 1e3 * atrial.raw.get_data("V1")[0, 1000:3501]
    )
    assert f"{atrial.dominant_frequency:.2f} Hz" in spectrum.get_title()


def test_real_records(real_data):
    fibrillation = extract_atrial_activity(datasets.load_ludb(38))
    assert fibrillation.detected
    assert fibrillation.spectral_concentration > 0.6
    ptb = datasets.load_ptb()
    for leads in (ptb.ch_names, ptb.ch_names[:12]):
        assert not extract_atrial_activity(ptb.copy().pick(leads)).detected


@pytest.mark.parametrize("onset", [2, 2.5, 7.5])
def test_a_short_stretch_beside_a_bad_span_does_not_outvote_the_rest(real_data, onset):
    for record, expected in ((38, True), (3, False)):
        raw = datasets.load_ludb(record).set_annotations(
            mne.Annotations(onset, 0.2, "BAD")
        )
        assert extract_atrial_activity(raw).detected == expected


def test_a_silent_stretch_has_no_vote():
    raw = simulated(duration=20)[0]
    data = np.hstack([raw.get_data(), np.zeros((12, 7000))])
    raw = mne.io.RawArray(data, raw.info).set_annotations(
        mne.Annotations(20, 0.1, "BAD")
    )
    with pytest.warns(RuntimeWarning, match="flat or saturated signal in all leads"):
        atrial = extract_atrial_activity(raw)
    assert atrial.detected
    assert atrial.times.max() < 20
