"""Streams, against simulated truth and against the cleaning of a whole recording."""

import functools
import pickle

import mne
import numpy as np
import pytest
from scipy import signal

from benchmarks import live, patients
from mne_robustica import ArtifactCleaner, datasets, read_cleaner
from tests.cleaning.recordings import (
    TEN_TWENTY,
    assert_same,
    bipolar,
    cleaned_data,
    eeg,
    fitted,
    projected,
    without_positions,
)
from tests.helpers import LEFTOVERS, may_warn

SFREQ, EEG = 160, slice(19)
MODES = ("targeted", "components")


def seconds(start, stop=None):
    return slice(round(start * SFREQ), None if stop is None else round(stop * SFREQ))


def given(duration=8.0, recording=eeg):
    return recording().get_data()[:, seconds(0, duration)]


def offsets(data):
    """Return those of an amplifier without a high-pass, drifting by 20 µV a second."""
    level, slope = np.random.default_rng(0).uniform(-1, 1, (2, len(data), 1))
    return 30e-3 * level + 20e-6 * slope * np.arange(data.shape[1]) / SFREQ


def run(cleaner, data, delay=0.1):
    """Return the output and its flags without the delay, and the stream."""
    stream = cleaner.stream(delay)
    lag = stream.delay_samples
    out = stream.process(np.pad(data, [(0, 0), (0, lag)], "edge"))
    return out[:, lag:], stream.unrepaired[lag:], stream


@functools.cache
def undisturbed(mode):
    return run(fitted(mode=mode), given() + offsets(given()))[0]


def rms(values):
    return np.sqrt(np.mean(np.var(values, axis=-1)))


@functools.cache
def simulated(*artifacts):
    raw = datasets.simulate_eeg(duration=40.0, sfreq=160.0, artifacts=artifacts).raw
    return raw.pick([*TEN_TWENTY, "EOG", "ECG"])


@pytest.mark.parametrize("kind", ["eog", "ecg", "muscle", "line"])
def test_each_kind_goes_from_data_with_offsets(kind):
    cleaner = ArtifactCleaner(kind).fit(simulated(kind))
    truth, data = (x.get_data(stop=16 * SFREQ) for x in (simulated(), simulated(kind)))
    out = run(cleaner, data + offsets(data))[0] - offsets(data)
    after, before = (rms((x - truth)[EEG, SFREQ:]) for x in (out, data))
    assert after < 0.6 * before


def test_data_without_artifacts_stay():
    truth = simulated().get_data(stop=8 * SFREQ)
    truth[20] = 0  # no beats in the ECG channel either
    out, unrepaired, stream = run(fitted(), truth)
    assert rms((out - truth)[EEG]) < 0.05 * rms(truth[EEG])
    assert not unrepaired[seconds(0.2, 7.5)].any()
    assert stream.interpolated == []


def test_line_noise_goes_when_the_mains_is_off_its_frequency():
    truth, rng = simulated().get_data(), np.random.default_rng(0)
    phases = 2 * np.pi * 50.08 * eeg().times + rng.uniform(0, 6, (21, 1))
    data = truth + 200e-6 * np.sin(phases)
    cleaner = ArtifactCleaner("line").fit(mne.io.RawArray(data, eeg().info))
    out = run(cleaner, data[:, seconds(0, 6)])[0]
    assert rms((out - truth[:, seconds(0, 6)])[EEG, seconds(2, 5.5)]) < 5e-6


@pytest.mark.parametrize("mode", MODES)
def test_chunks_do_not_matter_and_the_future_does_not(mode):
    data = given(4) + offsets(given(4))
    data[3, 200:260], data[:, 400:410] = np.nan, np.nan
    original, stream = data.copy(), fitted(mode=mode).stream()
    whole, flags = stream.process(data), stream.unrepaired
    for cuts in (
        np.arange(640),
        np.sort(np.random.default_rng(0).integers(640, size=60)),
    ):
        stream = fitted(mode=mode).stream()
        parts = [
            (stream.process(x), stream.unrepaired) for x in np.split(data, cuts, 1)
        ]
        np.testing.assert_array_equal(np.hstack([x for x, _ in parts]), whole)
        np.testing.assert_array_equal(np.hstack([x for _, x in parts]), flags)
    np.testing.assert_array_equal(data, original)


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("delay", [0, 0.02, 0.1, 1.3])
@pytest.mark.parametrize("bads", [[], ["C3"]])
def test_components_are_the_filter_of_apply(delay, bads):
    cleaner, raw = fitted(projected, "components"), eeg().crop(0, 3)
    cleaner.bads = bads
    out, unrepaired, stream = run(cleaner, raw.get_data(), delay)
    expected = cleaned_data(cleaner, raw)
    if bads:  # apply gives an interpolated channel the mean of the whole recording
        out, expected = (x - x.mean(axis=1, keepdims=True) for x in (out, expected))
    assert stream.delay_samples == int(delay * SFREQ)
    assert stream.interpolated == bads
    assert not unrepaired[seconds(0, 2.5)].any()  # the padding is a dropout
    assert_same(out, expected, 1e-6)


@may_warn("have no positions")
@pytest.mark.parametrize(
    ("recording", "delay"),
    [(eeg, 0.05), (eeg, 1.0), (bipolar, 0.1), (without_positions, 0.1)],
)
def test_targeted_is_close_to_apply(recording, delay):
    data = given(6, recording)
    expected = cleaned_data(fitted(recording), recording())[:, seconds(0, 6)]
    out = run(fitted(recording), data, delay)[0]
    inner = np.s_[EEG, seconds(1, 5)]
    assert rms((out - expected)[inner]) < 0.4 * rms((data - expected)[inner])
    np.testing.assert_array_equal(out[19:], data[19:])


def test_the_first_samples_are_flagged_and_make_no_step():
    data, stream = given(1) + offsets(given(1)), fitted().stream(0.8)
    out = stream.process(data)
    assert stream.unrepaired[: stream.delay_samples].all()
    assert np.abs(out - data[:, :1]).max() < 1e-3


def noise(shape):
    return np.random.default_rng(0).normal(size=shape)


FAULTS = {
    "nan": lambda x: x * np.nan,
    "infinity": lambda x: x * np.inf,
    "huge": lambda x: x * 0 + 1e300,
    "zeros": lambda x: x * 0,
    "frozen": lambda x: x * 0 + x[..., :1],
    "rail": lambda x: x * 0 + 0.187,
    "loose": lambda x: x + 20e-3 * noise(x.shape),
}
CASES = [("components", fault) for fault in FAULTS]
CASES += [("targeted", fault) for fault in ("nan", "zeros", "rail", "loose")]


@pytest.mark.parametrize(("mode", "fault"), CASES)
def test_a_dropout_is_flagged_and_forgotten(mode, fault):
    data, span = given() + offsets(given()), seconds(2.02, 3.03)
    data[:, span] = FAULTS[fault](data[:, span])
    out, unrepaired, _ = run(fitted(mode=mode), data)
    assert np.isfinite(out[EEG]).all()
    assert unrepaired[span][1:].all()
    assert not unrepaired[seconds(0.3, 1.8)].any()
    assert not unrepaired[seconds(3.5, 7.8)].any()
    errors = (out - undisturbed(mode))[EEG]
    assert np.abs(errors[:, ~unrepaired]).max() < 150e-6
    assert rms(errors[:, seconds(5.5)]) < 0.15 * rms(given()[EEG])


@pytest.mark.parametrize(("mode", "fault"), CASES)
def test_one_electrode_spoils_no_other(mode, fault):
    data, span, row = given() + offsets(given()), seconds(2.02, 4.03), 8
    data[row, span] = FAULTS[fault](data[row, span])
    data[row, span.stop :] += 5e-3  # it is put back with another offset
    out, unrepaired, stream = run(fitted(mode=mode), data)
    errors, usual = (out - undisturbed(mode))[EEG], rms(given()[EEG])
    assert np.isfinite(errors).all()
    if mode == "targeted":
        assert not unrepaired[seconds(0.3, 3.9)].any()
        assert rms(errors[row, seconds(2.5, 4)]) < 0.7 * rms(given()[row])
        assert rms(np.delete(errors, row, 0)) < 0.2 * usual
    else:  # a fixed filter repairs nothing, and turns the new offset into others
        assert unrepaired[seconds(2.4, 4)].all()
        assert rms(np.delete(errors, row, 0)[:, seconds(0, 4)]) < 0.2 * usual
    assert rms(errors[:, seconds(7)]) < 0.15 * usual
    assert not unrepaired[seconds(7, 7.8)].any()
    assert stream.interpolated == []


def test_an_electrode_that_is_loose_within_an_average_reference():
    raw = eeg().set_eeg_reference()
    cleaner, data = ArtifactCleaner("channel").fit(raw), given(5)
    data[8, seconds(2)] += 2e-3 * noise(3 * SFREQ)
    data[EEG] -= data[EEG].mean(axis=0)
    errors = run(cleaner, data)[0] - raw.get_data()[:, seconds(0, 5)]
    assert rms(errors[EEG, seconds(2.2)]) < 0.3 * rms(raw.get_data("eeg"))


@pytest.mark.slow
@pytest.mark.parametrize("reference", [[], "average"])
def test_an_electrode_that_turns_noisy_is_interpolated_until_it_recovers(reference):
    raw = eeg().set_eeg_reference(reference)
    cleaner, plain = ArtifactCleaner().fit(raw), raw.get_data(stop=14 * SFREQ)
    data, sections = plain.copy(), signal.butter(2, 30, fs=SFREQ, output="sos")
    data[8, seconds(1, 8)] += 200e-6 * signal.sosfilt(sections, noise(7 * SFREQ))
    if reference:
        data[EEG] -= data[EEG].mean(axis=0)
    assert run(cleaner, data[:, seconds(0, 4)])[2].interpolated == ["C3"]
    out, _, stream = run(cleaner, data)
    errors = (out - run(cleaner, plain)[0])[EEG, seconds(4, 8)]
    assert rms(errors) < 0.3 * rms(plain[EEG])
    assert stream.interpolated == []


def test_two_movements_at_once_go(real_data):
    first, later = (x.filter(1, None) for x in live.two_runs(20))
    clean, plain = live.ours(first), later.crop(0, 6).get_data()
    rng, data = np.random.default_rng(0), plain.copy()
    courses = mne.filter.filter_data(rng.normal(size=(6, 6 * SFREQ)), SFREQ, 1, 8)
    courses = courses[:, seconds(2, 4)] / courses.std() * np.hanning(2 * SFREQ)
    data[:, seconds(2, 4)] += 100e-6 * rng.normal(size=(64, 6)) @ courses
    after, expected = (
        clean(mne.io.RawArray(x, later.info)).get_data() for x in (data, plain)
    )
    assert rms(after - expected) < 0.15 * rms(data - plain)


def test_a_missing_channel_is_named():
    data = given(2)
    data[8] = np.nan
    assert run(fitted(), data)[2].interpolated == ["C3"]


@may_warn("channels are bad")
def test_a_bad_channel_without_positions_stays_with_a_warning():
    cleaner, data = fitted(without_positions), given(1)
    cleaner.bads = ["E8"]
    with pytest.warns(RuntimeWarning, match="stay as they are: E8"):
        cleaner.stream()
    np.testing.assert_array_equal(run(cleaner, data)[0][8], data[8])


def test_a_gross_artifact_that_remains_is_flagged():
    data, span = given(5), seconds(2, 3)
    data[EEG, span] += 300e-6 * noise((19, SFREQ))
    cleaner = ArtifactCleaner("eog").fit(eeg())
    unrepaired = run(cleaner, data)[1]
    assert unrepaired[seconds(2.2, 3)].all()
    assert not unrepaired[seconds(4.1, 4.8)].any()  # a loose electrode waits a second


def test_the_state_does_not_grow():
    stream, data, sizes = fitted(mode="components").stream(), given(10), []
    for times in np.split(np.arange(3 * data.shape[1]) / SFREQ, 3):
        stream.callback(data.T, times, eeg().info)
        sizes.append(len(pickle.dumps(stream)))
    assert sizes[2] == pytest.approx(sizes[1], abs=100)


def test_bad_chunks_leave_the_stream_usable():
    data, stream = given(1), fitted().stream()
    assert stream.process(data[:, :0]).shape == (21, 0)
    first = stream.process(data[:, :50])
    with pytest.raises(ValueError, match=r"shape \(21, n_times\).*Transpose"):
        stream.process(data.T)
    for wrong in (data[:19], data[:, 0], None):
        with pytest.raises(ValueError, match="must have the shape"):
            stream.process(wrong)
    with pytest.raises(TypeError, match="real numbers"):
        stream.process(data * 1j)
    out = np.hstack([first, stream.process(data[:, 50:].tolist())])
    np.testing.assert_array_equal(out, fitted().stream().process(data))


def test_bad_options():
    for delay in (0, -1, 100, np.nan, "0.1", None):
        with pytest.raises(ValueError, match="delay must be from"):
            fitted().stream(delay)
    with pytest.raises(RuntimeError, match="not fitted"):
        ArtifactCleaner().stream()
    with pytest.raises(ValueError, match="lack channels"):
        fitted().stream(info=eeg().drop_channels("Cz").info)
    with pytest.raises(ValueError, match="sampling rate"):
        fitted().stream(info=eeg().resample(100).info)
    with pytest.raises(TypeError, match=r"must be an mne\.Info"):
        fitted().stream(info=TEN_TWENTY)
    with pytest.warns(RuntimeWarning, match="no good channel ECG"):
        fitted().stream(info=eeg().pick("eeg").info)


def test_edits_and_saving(tmp_path):
    cleaner, data = fitted(mode="components"), given(1)
    before = cleaner.stream()
    cleaner.save(tmp_path / "a-cleaner.npz")
    cleaner.labels = ["brain"] * len(cleaner.labels)
    assert_same(run(cleaner, data)[0], data)
    stored = read_cleaner(tmp_path / "a-cleaner.npz").stream()
    assert stored.ch_names == eeg().ch_names
    assert_same(stored.process(data), before.process(data))


def test_the_callback_matches_names_units_and_times():
    raw = eeg().crop(0, 3)
    expected = fitted().stream().process(raw.get_data())[::-1].T
    raw.reorder_channels(raw.ch_names[::-1])
    for channel in raw.info["chs"]:
        channel["unit_mul"] = mne.io.constants.FIFF.FIFF_UNITM_MU
    data = (1e6 * raw.get_data().T).astype(np.float32)
    times = 1000 + raw.times + 1e-4 * noise(len(data))
    stream = fitted().stream()
    parts = [
        stream.callback(data[part], times[part], raw.info)
        for part in np.split(np.arange(len(data)), [0, 1, 7, 7, 300])
    ]
    out, stamps = (np.concatenate(x) for x in zip(*parts, strict=True))
    assert out.dtype == np.float32
    assert_same(out.T, 1e6 * expected.T, 1e-2)
    np.testing.assert_array_equal(stamps[16:], times[:-16])
    np.testing.assert_allclose(np.diff(stamps[:17]), 1 / SFREQ)
    with pytest.raises(ValueError, match=r"\(n_times, n_channels\)"):
        stream.callback(data.T, times, raw.info)


def test_real_blinks_go_from_a_later_run(real_data):
    first, later = live.two_runs(3)
    later.crop(0, 20)
    before, after = (
        x.copy().filter(1, 10).get_data("Fp1")[0]
        for x in (later, live.ours(first)(later))
    )
    blinks = signal.find_peaks(before, 100e-6, distance=80)[0]
    assert len(blinks) >= 4
    assert np.abs(after[blinks]).mean() < 0.2 * before[blinks].mean()


@pytest.mark.parametrize("clip", ["SZ_sample1", "GPD_sample1", "GRDA_sample1"])
def test_a_seizure_after_a_healthy_calibration_stays(real_data, recordings, clip):
    calm, raw = live.late_seizure(recordings, 2, clip)
    raw.crop(17, 31)
    assert patients.kept(raw, live.ours(calm)(raw), (3, 13)) > 0.9


def test_a_targeted_stream_resumes_from_a_pickle():
    stream, data = fitted().stream(), eeg().get_data()
    stream.process(data[:, :800])
    copy = pickle.loads(pickle.dumps(stream))
    assert np.array_equal(
        copy.process(data[:, 800:1600]), stream.process(data[:, 800:1600])
    )
