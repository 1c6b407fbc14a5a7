"""Recordings as they come: each fault is kept out, kept from spreading, and named."""

import functools

import mne
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.eeg_data import TEN_TWENTY
from benchmarks.measures import blink_samples
from benchmarks.planted import in_band
from mne_robustica import ArtifactCleaner, datasets, remove_artifacts
from mne_robustica._sensors.positions import ten_five_montage
from tests.cleaning.cases import both_modes
from tests.helpers import LEFTOVERS, allowing, clean_and_listen, may_warn, with_added

pytestmark = pytest.mark.usefixtures("real_data")
SFREQ, C3 = 160, TEN_TWENTY.index("C3")


@functools.cache
def _run(subject):
    raw = datasets.load_eegbci(subject, 3).pick(TEN_TWENTY).crop(0, 80, False)
    return bare(raw.get_data())


def run(subject=3):
    return _run(subject).copy()


def bare(data, names=TEN_TWENTY):
    return mne.io.RawArray(data, mne.create_info(names, SFREQ, "eeg"))


@functools.cache
def plain(mode, subject=3):
    with allowing(*LEFTOVERS):
        return remove_artifacts(run(subject), mode=mode).inst.get_data()


def blinks_left(cleaned, subject=3):
    """Compare the median blink at Fp1, which no fault in a few of them moves."""
    around = blink_samples(_run(subject))[:, None] + np.r_[-40:40]
    waves = (x.get_data("Fp1")[0, around] for x in (_run(subject), cleaned.inst))
    old, new = (np.median(x - np.median(x, 1, keepdims=True), axis=0) for x in waves)
    return np.linalg.norm(new) / np.linalg.norm(old)


def marked(cleaned):
    return np.isnan(cleaned.inst.get_data([0], reject_by_annotation="NaN")[0])


def spans(cleaned, name):
    repairs = cleaned.repairs
    own = [
        name in x and kind.endswith("channel")
        for x, kind in zip(repairs.ch_names, repairs.description, strict=True)
    ]
    return np.c_[repairs.onset, repairs.onset + repairs.duration][own]


def noise(size, seed=0, n=1):
    values = in_band(
        np.random.default_rng(seed).normal(size=(n, 80 * SFREQ)), SFREQ, 1, 45
    )
    return size * values / values.std()


@may_warn(*LEFTOVERS, "electrodes disagree")
@both_modes
@pytest.mark.parametrize(
    "turn", [[[0, -1, 0], [1, 0, 0], [0, 0, 1]], np.diag([1, -1, 1])]
)
def test_positions_that_contradict_the_names(turn, mode):
    raw = run().set_montage(ten_five_montage())
    assert "disagree" not in clean_and_listen(raw, "line", mode="components")[1]
    for channel in raw.info["chs"]:
        channel["loc"][:3] = turn @ channel["loc"][:3]
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    assert blinks_left(cleaned) < 0.2
    assert "names and the positions of these electrodes disagree" in warnings


@may_warn(*LEFTOVERS, "Blinks remain")
@pytest.mark.parametrize("spelling", ["{}-{}", "P{1}0_{0}", "{} ({})", "F{1}-{0}"])
def test_two_heads_are_cleaned_one_at_a_time(spelling):
    names = [spelling.format(name, k) for k in (1, 2) for name in TEN_TWENTY]
    raw = bare(np.vstack([run(3).get_data(), run(1).get_data()]), names)
    if spelling.startswith("P"):  # only the positions tell the sites
        raw.rename_channels({name: f"E{k}" for k, name in enumerate(names)})
        places = run().set_montage(ten_five_montage()).info["chs"] * 2
        for channel, place in zip(raw.info["chs"], places, strict=True):
            channel["loc"] = place["loc"]
    with pytest.raises(ValueError, match=r"several heads.*picks"):
        remove_artifacts(raw, mode="components")
    cleaned, _ = clean_and_listen(raw, picks=raw.ch_names[:19], mode="components")
    assert cleaned.removed["eog"] or "F1-" in names[0]  # which reads as a derivation
    assert_array_equal(cleaned.inst.get_data()[19:], raw.get_data()[19:])


@may_warn(*LEFTOVERS, "fail for a time")
@both_modes
@pytest.mark.parametrize("form", ["rail", "filtered", "zeros", "unplugged"])
def test_a_channel_that_fails_for_eight_seconds_spoils_no_other(form, mode):
    raw, during = run(), slice(30 * SFREQ, 38 * SFREQ)
    values = {"zeros": 0, "unplugged": noise(5e-3)[0, during]}
    raw[C3, during] = values.get(form, 0.1875)
    expected = plain(mode)
    if form == "filtered":
        raw = raw.filter(1, None)
        expected = clean_and_listen(run().filter(1, None), mode=mode)[0].inst.get_data()
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    change = (cleaned.inst.get_data() - expected)[:, during]
    if "If it is the heartbeat" in warnings:  # It stays, and the reference holds it.
        change -= np.delete(change, C3, axis=0).mean(axis=0)
    assert np.delete(change, C3, axis=0).std() < 15e-6
    assert blinks_left(cleaned) < 0.25
    ((start, stop),) = spans(cleaned, "C3")
    assert 27.5 < start <= 30 < 38 <= stop < 40.5
    assert "C3 (" in warnings
    assert marked(cleaned)[during].all() == (mode == "components")
    if mode == "targeted":
        assert change[C3].std() < 0.6 * expected[C3].std()
        assert cleaned.interpolated == ["C3"]
    else:
        again = cleaned.ica.apply(raw.copy()).get_data()
        assert np.abs(again - cleaned.inst.get_data()).max() < 1e-12


@may_warn("fail for a time")
def test_an_average_reference_loses_the_fault_that_it_spread():
    raw, during = run(), slice(30 * SFREQ, 50 * SFREQ)
    raw[C3, during] = raw[C3, during][0] + noise(1e-3)[:, during]
    spoiled, truth = (
        clean_and_listen(x.set_eeg_reference(), mode="targeted")[0].inst.get_data()
        for x in (raw, run())
    )
    assert (spoiled - truth)[:, during].std() < 15e-6  # it was 50 µV at every channel


@may_warn("fail for a time", "have steps")
@both_modes
def test_a_rail_within_an_average_reference_is_named_and_not_spread(mode):
    raw, during = run(), slice(31 * SFREQ, 37 * SFREQ)
    raw[C3, 30 * SFREQ : 38 * SFREQ] = 0.1875
    cleaned, warnings = clean_and_listen(raw.set_eeg_reference(), mode=mode)
    assert "C3 (stuck from 30.0 s to 38.0 s)" in warnings
    # The targeted mode takes back what the reference has spread.
    expected = run().set_eeg_reference() if mode == "targeted" else raw
    change = (cleaned.inst.get_data() - expected.get_data())[:, during]
    assert np.abs(np.delete(change, C3, axis=0)).max() < 1e-3
    assert marked(cleaned)[during].all() == (mode == "components")


@may_warn(*LEFTOVERS, "have pulses")
@pytest.mark.parametrize("fault", ["pulses", "lost packets"])
def test_breaks_at_a_few_channels_are_marked(fault):
    data, at = run().get_data(), np.arange(300, 12500, 368)
    if fault == "pulses":
        data[3:9, at[:, None] + np.r_[:3]] += 9e-4
    else:
        data += np.random.default_rng(0).normal(0, 4e-3, (19, 1))
        data[:7, at[:, None] + np.r_[:8]] = 0
    cleaned, warnings = clean_and_listen(bare(data), mode="components")
    assert marked(cleaned)[at].all()
    assert marked(cleaned).mean() < 0.05
    assert f"lost packets: {len(at)}" in warnings
    assert blinks_left(cleaned) < 0.2


@may_warn("fail for a time")
def test_an_electrode_above_the_eye_is_noisy_although_it_shares_the_blinks():
    raw = run(8)
    white = np.random.default_rng(0).normal(0, 1e-4, raw.n_times)
    raw["Fp2"] = raw["Fp2"][0] + white * (raw.times > 50)
    assert "Fp2 (noisy from" in clean_and_listen(raw, mode="components")[1]


@may_warn(*LEFTOVERS, "have pulses")
@both_modes
@pytest.mark.parametrize("subject", [1, 3])
def test_stimulation_pulses_stay_in_their_samples(mode, subject):
    at, added = np.arange(300, 12500, 368), np.zeros((19, 80 * SFREQ))
    sizes = np.random.default_rng(0).uniform(0.5, 1, (19, 1, 1))
    added[:, at[:, None] + np.r_[:3]] = 9e-4 * sizes
    cleaned, warnings = clean_and_listen(with_added(run(subject), added), mode=mode)
    change = cleaned.inst.get_data() - plain(mode, subject)
    assert np.abs(change[:, at[:, None] + np.r_[-40:0]].mean(axis=1)).max() < 5e-6
    assert marked(cleaned)[at].all()
    assert marked(cleaned).mean() < 0.03
    assert f"lost packets: {len(at)}" in warnings
    assert blinks_left(cleaned, subject) < 0.2


@may_warn(*LEFTOVERS, "have pulses")
def test_each_pulse_of_a_fast_train_is_bridged():
    at, added = 30 * SFREQ + 16 * np.arange(20), np.zeros((19, 80 * SFREQ))
    added[:, at] = np.random.default_rng(0).uniform(2e-3, 5e-3, (19, 1))
    cleaned, warnings = clean_and_listen(with_added(run(20), added))
    assert "lost packets: 20" in warnings
    assert np.abs(cleaned.inst.get_data() - plain("targeted", 20)).max() < 100e-6


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize(("subject", "limit"), [(1, 19e-6), (3, 15e-6), (20, 15e-6)])
def test_the_seconds_around_a_cut_are_cleaned_much_as_without_it(subject, limit):
    """Most of the first subject's cuts fall beside a blink."""
    at = np.arange(900, 12000, 1400)
    cuts = mne.Annotations((at - 0.5) / SFREQ, 3, "boundary")
    cleaned, _ = clean_and_listen(run(subject).set_annotations(cuts))
    change = cleaned.inst.get_data() - plain("targeted", subject)
    assert change[:, at[:, None] + np.r_[-SFREQ:SFREQ]].std() < limit


@may_warn(*LEFTOVERS, "do not seem to be scalp EEG")
@both_modes
def test_unplugged_inputs_hide_no_blinks(mode):
    spare = [f"EXG{k}" for k in range(1, 9)]
    floating = noise(2e-3, n=8) + np.cumsum(noise(1e-4, 1, 8), axis=1)
    raw = bare(np.vstack([run().get_data(), floating]), TEN_TWENTY + spare)
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    assert blinks_left(cleaned) < 0.2
    assert cleaned.inst.info["bads"] == []
    assert "EXG1" in warnings
    assert_array_equal(cleaned.inst.get_data(spare), floating)


@may_warn(*LEFTOVERS, "channels are bad")
@both_modes
@pytest.mark.parametrize(
    ("name", "gain"), [("C3", 15), ("Fp2", 15), ("O1", 1000), ("F3", 0.02)]
)
def test_a_wrong_gain_hides_no_blinks(name, gain, mode):
    raw = run().apply_function(lambda x: gain * x, picks=name)
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    assert blinks_left(cleaned) < 0.2
    assert f"These channels are bad: {name} (" in warnings
    assert cleaned.interpolated + cleaned.inst.info["bads"] == [name]


@may_warn(*LEFTOVERS, "have dropouts")
@both_modes
@pytest.mark.parametrize("fill", ["zeros", "last"])
def test_lost_packets_are_marked(fill, mode):
    data = run().get_data() + np.random.default_rng(0).normal(0, 4e-3, (19, 1))
    lost = np.arange(250, 12500, 3 * SFREQ)[:, None] + np.r_[:8]
    data[:, lost] = data[:, lost[:, :1] - 1] * (fill == "last")
    cleaned, warnings = clean_and_listen(bare(data), mode=mode)
    assert marked(cleaned)[lost].all()
    assert marked(cleaned).mean() < 0.05
    assert f"every channel is constant: {len(lost)}" in warnings
    assert blinks_left(cleaned) < 0.2


@may_warn(*LEFTOVERS, "have steps")
@both_modes
@pytest.mark.parametrize("mark", ["boundary", "New Segment/", None])
def test_steps_are_not_smeared(mark, mode):
    at, added = np.arange(900, 12000, 1400), np.zeros((19, 80 * SFREQ))
    added[:, at] = np.random.default_rng(0).choice([-5e-4, 5e-4], (19, len(at)))
    added, raw = np.cumsum(added, axis=1), run()
    # EEGLAB puts a boundary between two samples, with the length that was cut out.
    cut = mne.Annotations((at - 0.5) / SFREQ, 3, mark) if mark else None
    cleaned, warnings = clean_and_listen(
        with_added(raw, added).set_annotations(cut), mode=mode
    )
    edges = mne.Annotations(at / SFREQ, 0, "EDGE boundary")
    expected = clean_and_listen(
        with_added(raw, added).set_annotations(edges), mode=mode
    )
    parts = np.split(cleaned.inst.get_data() - expected[0].inst.get_data(), at, axis=1)
    assert np.mean([part.std(axis=1) for part in parts]) < 8e-6
    assert ("steps at many channels" in warnings) == (not mark)
    assert marked(cleaned)[at].all() == (not mark)
    assert blinks_left(cleaned) < 0.2


@may_warn(*LEFTOVERS, "channels are bad", "fail for a time")
@both_modes
@pytest.mark.parametrize("onset", [25, 68])
def test_a_channel_that_turns_noisy_is_named_with_its_span(onset, mode):
    raw = run()
    raw[C3] = raw[C3][0] + noise(150e-6) * (raw.times > onset)
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    start = float(warnings.split("C3 (noisy from ")[1].split()[0])
    assert abs(start - onset) < 1.5
    assert blinks_left(cleaned) < 0.2


@may_warn(*LEFTOVERS)
@both_modes
def test_a_span_of_other_channels_is_ignored(mode):
    raw = run()
    tracker = mne.create_info(["pupil"], SFREQ, "misc")
    raw.add_channels([mne.io.RawArray(noise(1), tracker)])
    onsets = blink_samples(raw) / SFREQ - 0.2
    names = [["pupil"]] * len(onsets)
    raw.set_annotations(mne.Annotations(onsets, 0.4, "BAD_blink", ch_names=names))
    cleaned, _ = clean_and_listen(raw, mode=mode)
    assert_allclose(cleaned.inst.get_data("eeg"), plain(mode), atol=1e-15)
    assert cleaned.quality["eog_removed"] > 0.8


@may_warn(*LEFTOVERS)
def test_a_span_of_one_channel_leaves_the_others_to_be_cleaned():
    raw = run()
    raw[C3] = raw[C3][0] + noise(1e-3) * (np.abs(raw.times - 40) < 15)
    raw.set_annotations(mne.Annotations([25], [30], ["BAD_lead"], ch_names=[["C3"]]))
    cleaned, warnings = clean_and_listen(raw, mode="targeted")
    during = slice(25 * SFREQ, 55 * SFREQ)
    assert_array_equal(cleaned.inst[C3, during][0], raw[C3, during][0])
    assert (cleaned.inst.get_data() - plain("targeted"))[0, during].std() < 20e-6
    assert "C3" not in warnings


@may_warn(*LEFTOVERS, "unit seems wrong")
@pytest.mark.parametrize(
    ("factor", "guess"), [(1e6, "in µV"), (1e3, "in mV"), (1e-6, "by 1e6")]
)
def test_a_wrong_unit_is_named(factor, guess):
    cleaned, warnings = clean_and_listen(
        bare(factor * run().get_data()), mode="components"
    )
    assert "unit seems wrong" in warnings
    assert guess in warnings
    assert cleaned.removed["eog"]


@may_warn(*LEFTOVERS, "steady peak")
@both_modes
@pytest.mark.parametrize("frequency", [16.7, 33.0])
def test_a_steady_peak_is_named_and_can_be_removed(frequency, mode):
    raw = run()
    sizes = np.random.default_rng(0).uniform(5e-6, 15e-6, (19, 1))
    added = sizes * np.sin(2 * np.pi * frequency * raw.times)
    raw = with_added(raw, added)
    assert f", {frequency:g}]" in clean_and_listen(raw, mode=mode)[1]
    cleaned, warnings = clean_and_listen(raw, mode=mode, line_freq=frequency)
    assert np.vdot(cleaned.inst.get_data(), added) < 0.15 * np.vdot(added, added)
    assert f"peak at {frequency:g}" not in warnings


def test_too_much_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    run().save(tmp_path / "long_raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "long_raw.fif")
    monkeypatch.setattr("mne_robustica._cleaning.base.checks.MAX_VALUES", 10**5)
    monkeypatch.setattr(type(raw), "load_data", None)
    for call in (remove_artifacts, ArtifactCleaner().fit):
        with pytest.raises(ValueError, match="beyond the limit"):
            call(raw)


@may_warn("fail for a time")
@may_warn("The heartbeat remains")
def test_a_fault_after_the_fit_is_found_in_each_epoch_alone():
    cleaner = clean_and_listen(run(), mode="targeted")[0].cleaner
    raw = run()
    raw[C3, 21 * SFREQ : 23 * SFREQ] = 0.1875
    epochs = mne.make_fixed_length_epochs(raw, 4, preload=True)
    cleaned, warnings = clean_and_listen(epochs, cleaner=cleaner)
    assert "of epoch 5" in warnings
    assert np.abs(cleaned.inst.get_data()).max() < 1e-3
    alone = clean_and_listen(epochs[5], cleaner=cleaner)[0].inst
    assert_array_equal(alone.get_data()[0], cleaned.inst.get_data()[5])


def _spoil(data, kind, rng):
    """Add one fault. Return the channels that it has, and what a warning would say."""
    row = rng.choice([k for k in range(19) if TEN_TWENTY[k] != "Fp1"])
    start = rng.integers(0, 70 * SFREQ)
    during = slice(start, start + rng.integers(2, 30) * SFREQ)
    at = np.arange(rng.integers(100, 400), 12500, rng.integers(300, 2000))
    if kind == "rail":
        data[row, during] = rng.choice([-0.1875, 0, 0.003])
    elif kind == "noise":
        data[row, during] += noise(10 ** rng.uniform(-3.5, -2), row)[0, during]
    elif kind == "gain":
        data[row] *= rng.choice([0.01, 15, 200])
    elif kind == "offsets":
        data += rng.normal(0, 5e-3, (19, 1))
    elif kind == "dropouts":
        data[:, at[:, None] + np.r_[: rng.integers(4, 40)]] = 0
    elif kind == "pulses":
        data[:, at[:, None] + np.r_[: rng.integers(1, 4)]] += rng.normal(
            0, 2e-3, (19, 1, 1)
        )
    else:
        data[:, start:] += rng.normal(0, 1e-3, (19, 1))
    return [row] * (kind in ("rail", "noise", "gain"))


KINDS = ["rail", "noise", "gain", "offsets", "dropouts", "pulses", "step"]


@may_warn(
    *LEFTOVERS,
    "channels are bad",
    "fail for a time",
    "have dropouts",
    "have pulses",
    "have steps",
)
@settings(max_examples=12, phases=[Phase.generate])
@given(
    st.lists(st.sampled_from(KINDS), min_size=1, max_size=3),
    st.sampled_from([1, 3, 20]),
    st.sampled_from(["targeted", "components"]),
    st.integers(0, 10**6),
)
def test_any_mix_of_faults_leaves_the_rest_intact(kinds, subject, mode, seed):
    data, rng = run(subject).get_data(), np.random.default_rng(seed)
    rows = [row for kind in kinds for row in _spoil(data, kind, rng)]
    raw = bare(data.copy())
    cleaned, warnings = clean_and_listen(raw, mode=mode)
    assert_array_equal(raw.get_data(), data)
    assert not raw.annotations
    assert not raw.info["bads"]
    assert blinks_left(cleaned, subject) < 0.2
    # At the good channels behind the forehead, little more goes than without the
    # faults.
    back = [k for k in range(7, 19) if k not in rows]
    gone = np.diff(data - cleaned.inst.get_data())[back]
    is_good = ~marked(cleaned)[1:] & ~marked(cleaned)[:-1]
    usual = np.diff(run(subject).get_data() - plain(mode, subject))[back]
    assert (
        np.quantile(np.abs(gone[:, is_good]), 0.99)
        < 4 * np.quantile(np.abs(usual), 0.99) + 5e-6
    )
    for row in rows:
        assert TEN_TWENTY[row] in warnings or (TEN_TWENTY[row],) in list(
            cleaned.repairs.ch_names
        )
