"""Each condition's average, error and repairs, against stock MNE and planted truth."""

import functools
import html
import re
import warnings
from dataclasses import replace

import mne
import numpy as np
import pytest
from mne.stats.erp import compute_sme
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.eeg_data import load_lab
from mne_robustica import ArtifactCleaner, datasets, remove_artifacts
from mne_robustica._cleaning import sampling
from mne_robustica._cleaning.audit.responses import measure_responses
from mne_robustica._cleaning.base import stim
from mne_robustica._cleaning.base.source import Source
from mne_robustica._cleaning.base.spans import Mark
from mne_robustica._cleaning.run import blocks
from mne_robustica._reports.response_figures import plot_responses
from mne_robustica._reports.responses import add_responses
from tests.cleaning.cases import both_modes
from tests.cleaning.recordings import TEN_TWENTY
from tests.cli.helpers import run, saved, summary, text_of
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn

UNEQUAL = "cleaned unequally"
pytestmark = may_warn(*LEFTOVERS, "Blinks remain")
SFREQ = 128
ONSETS = np.arange(2 * SFREQ, 118 * SFREQ, 250)  # 60 trials, about 2 s apart
NAMES = np.random.default_rng(0).permutation(["face", "house"] * 30)


def bump(n_times, onsets, latency, width):
    times = (np.arange(n_times) - onsets[:, None]) / SFREQ
    return np.exp(-(((times - latency) / width) ** 2)).sum(axis=0)


def near(raw, name, metres):
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    distances = np.linalg.norm(places - places[raw.ch_names.index(name)], axis=1)
    return np.exp(-0.5 * (distances / metres) ** 2)


@functools.cache
def _experiment(blinks_after):
    options = {"duration": 120, "sfreq": SFREQ, "rng": 0}
    raw, brain, eyes = (
        datasets.simulate_eeg(artifacts=kinds, **options).raw.pick(TEN_TWENTY)
        for kinds in (["line"], [], ["eog"])
    )
    ocular = eyes.get_data() - brain.get_data()
    topography = ocular[:, ocular[0].argmax()] / ocular[0].max()
    blinking = (
        ONSETS[::2] if blinks_after == "either" else ONSETS[blinks_after == NAMES]
    )
    blinking = blinking + np.random.default_rng(1).integers(-8, 8, len(blinking))
    blinks = np.outer(150e-6 * topography, bump(raw.n_times, blinking, 0.25, 0.08))
    course = bump(raw.n_times, ONSETS, 0.5, 0.08)
    response = np.outer(30e-6 * near(raw, "Pz", 0.05), course)
    raw[:, :] = raw.get_data() + blinks + response
    return raw.set_annotations(mne.Annotations(ONSETS / SFREQ, 0, NAMES))


def experiment(blinks_after="either"):
    """Give a response at Pz after 500 ms, and a blink in half of the trials."""
    return _experiment(blinks_after).copy()


@functools.cache
def cleaner(mode="targeted"):
    return ArtifactCleaner(mode=mode).fit(experiment())


def responses_of(cleaned):
    return cleaned._context.responses


def stock_epochs(raw, events=None, event_id=None):
    if events is None:
        events, event_id = mne.events_from_annotations(raw)
    return mne.Epochs(raw, events, event_id, -0.2, 0.8, proj=False, preload=True)


def assert_like_mne(responses, *pair):
    """Compare with the epochs before and after, of the trials that the latter have."""
    pair = pair[0][np.isin(pair[0].selection, pair[1].selection)], pair[1]
    assert responses.measurements
    for found in responses.measurements:
        scale = {"µV": 1e6, "fT": 1e15, "fT/cm": 1e13}[found.unit]
        for k, row in enumerate(responses.averaged):
            for side, epochs in enumerate(pair):
                own = epochs[row.name].pick([found.waveforms[0].channel])
                assert row.n_averaged == len(own)
                sme = compute_sme(own, *found.window)[0]
                assert_allclose(found.errors[k, side], scale * sme, 1e-6)
                mean = own.get_data(tmin=found.window[0], tmax=found.window[1]).mean()
                assert_allclose(found.amplitudes[k, side], scale * mean, 1e-6)


def measured(inst, marks=(), events=None, after=None):
    """Measure a cleaning that has only these marks."""
    source = replace(Source.of(inst), events=events)
    source = source.pick(inst.copy().pick("data").ch_names)
    return measure_responses(source, Source.of(after or inst), list(marks), True)


def noise(seconds=120, **annotations):
    info = mne.create_info(["Fz", "Cz", "Pz"], SFREQ, "eeg")
    data = 1e-5 * np.random.default_rng(0).normal(size=(3, seconds * SFREQ))
    raw = mne.io.RawArray(data, info)
    for name, onsets in annotations.items():
        raw.annotations.append(onsets, [0] * len(onsets), [name] * len(onsets))
    return raw


def with_stim(raw, **channels):
    info = mne.create_info(list(channels), SFREQ, "stim")
    added = mne.io.RawArray(np.array(list(channels.values())), info, raw.first_samp)
    return raw.add_channels([added], force_update_info=True)


def pulses(n_times, samples, values):
    course = np.zeros(n_times)
    course[samples] = course[samples + 1] = values
    return course


def section(responses):
    report = mne.Report()
    add_responses(report, responses)
    return " ".join(report.html)


@both_modes
def test_errors_and_amplitudes_are_those_of_stock_epochs(mode):
    raw = experiment().crop(1.9, 117.5)  # into the first trial and the last
    for start, names in ((20.0, ()), (41.3, ["O1"])):
        raw.annotations.append(start, 3, "BAD_cough", [names])
    raw.annotations.append(60.8, 0, "BAD boundary")
    cleaned = remove_artifacts(raw, cleaner=cleaner(mode))
    responses, epochs = responses_of(cleaned), stock_epochs(raw)
    assert [(row.name, row.n_events) for row in responses.rows] == [
        ("face", 30),
        ("house", 30),
    ]
    assert responses.results()["n_trials"] == len(epochs) < 55
    assert_like_mne(responses, epochs, stock_epochs(cleaned.inst))


@pytest.mark.parametrize(("tmin", "baseline"), [(-0.3, (-0.1, 0)), (-0.2, None)])
def test_epochs_keep_their_times_names_and_baseline(tmin, baseline):
    epochs = mne.Epochs(experiment(), tmin=tmin, tmax=1, baseline=baseline)
    cleaned = remove_artifacts(epochs, cleaner=cleaner())
    pair = epochs.load_data(), cleaned.inst
    if baseline is None:
        pair = [own.apply_baseline((None, 0)) for own in pair]
    assert_array_equal(responses_of(cleaned).times, epochs.times)
    assert_like_mne(responses_of(cleaned), *pair)


def test_the_figure_has_the_averages_of_stock_epochs_without_line_noise():
    raw = experiment()
    cleaned = remove_artifacts(raw, cleaner=cleaner())
    responses = responses_of(cleaned)
    (found,) = responses.measurements
    assert [own.channel[:2] for own in found.waveforms] == ["Pz", "Fp"]
    panels = np.reshape(plot_responses(responses, found).axes, (2, 3))
    iir = {"method": "iir", "iir_params": {"order": 4, "ftype": "butter"}}
    for row, own in zip(panels, found.waveforms, strict=True):
        before, after = (
            stock_epochs(x)["house"].average(own.channel).filter(None, 30, **iir).data
            for x in (raw, cleaned.inst)
        )
        for axes, truth in zip(row, (before, after, before - after), strict=True):
            drawn = axes.lines[-1].get_ydata()
            assert_allclose(drawn[15:-15], 1e6 * truth[0, 15:-15], atol=0.1)


@may_warn(UNEQUAL)
def test_the_response_chooses_the_place_and_no_blink_or_label_does():
    raw = experiment("face")
    events = mne.events_from_annotations(raw)[0]
    events[:, 2] = np.sort(events[:, 2])
    for given in (None, events):
        cleaned = remove_artifacts(raw, cleaner=cleaner(), events=given)
        (found,) = responses_of(cleaned).measurements
        assert (found.place, found.is_clear) == ("Pz, 450 to 550 ms", True)


def test_noise_chooses_no_window():
    raw = noise(a=ONSETS / SFREQ)
    raw[:, :] = raw.get_data() * [[1], [9], [3]]
    responses, _ = measured(raw)
    assert responses.measurements[0].place == "Pz, 300 to 400 ms"
    assert "No response stands out" in section(responses)


def test_blinks_after_one_condition_are_warned_of_but_not_by_apply():
    raw = experiment("face")
    with pytest.warns(RuntimeWarning, match=rf"{UNEQUAL}.*30 of 30\) for 'face'"):
        cleaned = remove_artifacts(raw, cleaner=cleaner())
    results = responses_of(cleaned).results()
    assert results["large_repairs"] == "face: 100%; house: 0%"
    assert results["large_repairs_gap"] == 1
    assert UNEQUAL in " ".join(cleaned.report().html)
    unlabelled = cleaner().apply(raw.copy().set_annotations(None))
    for inst in (cleaner().apply(raw), cleaned.inst):
        assert_array_equal(inst.get_data(), unlabelled.get_data())


def test_the_shares_are_those_of_the_listed_repairs():
    raw = experiment()
    cleaned = remove_artifacts(raw, cleaner=cleaner())
    repairs = cleaned.repairs
    assert "line" in repairs.description
    repairs = repairs[np.isin(repairs.description, ["eog", "muscle", "burst"])]
    repairs.rename({kind: f"BAD_{kind}" for kind in repairs.description})
    untouched = stock_epochs(raw.set_annotations(raw.annotations + repairs))
    for row in responses_of(cleaned).rows:
        assert row.shares["any"] == (30 - len(untouched[row.name]), 30)
        assert row.shares["much"].hits == np.sum(NAMES[::2] == row.name)


def test_whole_components_are_no_repairs():
    cleaned = remove_artifacts(experiment("face"), cleaner=cleaner("components"))
    responses = responses_of(cleaned)
    assert set(responses.results()) == {"n_trials", "sme_before", "sme_after", "sme_at"}
    assert "from every trial alike" in section(responses)


def test_what_concerns_every_trial_is_no_repair():
    raw = noise(a=ONSETS / SFREQ)
    marks = [Mark(0, raw.n_times, kind) for kind in ("line", "ecg", "channel")]
    marks.append(Mark(ONSETS[3], ONSETS[5], "channel", ("Cz",)))
    assert measured(raw, marks)[0].rows[0].shares["any"] == (3, 60)


@pytest.mark.parametrize(
    ("n_trials", "n_hits", "kind", "phrase"),
    [
        (10, (8, 2), "eog", None),  # large, but it may be chance
        (1000, (400, 250), "eog", None),  # sure, but small
        (40, (30, 8), "eog", r"for eye artifacts is 75% \(30 of 40\) for 'a'"),
        (40, (0, 20), "BAD_gross", r"as BAD is 50% \(20 of 40\) for 'b'"),
    ],
)
def test_a_warning_needs_a_large_and_sure_difference(n_trials, n_hits, kind, phrase):
    onsets = 1 + np.arange(2 * n_trials).reshape(-1, 2).T
    raw = noise(2 * n_trials + 2, a=onsets[0], b=onsets[1])
    hit = np.concatenate([own[:n] for own, n in zip(onsets, n_hits, strict=True)])
    marks = [Mark(start, start + 9, kind) for start in hit * SFREQ]
    # Muscle in every trial must not hide the difference.
    _, notes = measured(raw, [*marks, Mark(0, raw.n_times, "muscle")])
    assert len(notes) == bool(phrase)
    assert all(re.search(phrase, note.worded()) for note in notes)


def test_trials_that_cleaning_marks_are_left_out_before_and_after():
    raw = noise(a=ONSETS[::2] / SFREQ, b=ONSETS[1::2] / SFREQ)
    after = raw.copy().apply_function(lambda x: x / 2)
    after.annotations.append(10, 10, "BAD_gross")
    marks = [Mark(10 * SFREQ, 20 * SFREQ, "BAD_gross")]
    responses, _ = measured(raw, marks, after=after)
    assert responses.results()["trials_marked_bad"] == "a: 10%; b: 10%"
    assert_like_mne(responses, stock_epochs(raw), stock_epochs(after))


def test_events_that_mark_artifacts_are_shown_and_not_compared():
    raw = noise(Blink=ONSETS[::2] / SFREQ, antisaccade=ONSETS[1::2] / SFREQ)
    marks = [Mark(start, start + 9, "eog") for start in ONSETS[::2]]
    responses, notes = measured(raw, marks)
    assert not notes
    assert responses.results()["trials_repaired"] == "antisaccade: 0%"
    assert "Blink *" in section(responses)


def test_states_comments_clocks_and_copies_are_no_conditions():
    tones = np.arange(3, 600, 7)
    raw = noise(620, tone=tones, N2=[0, 30, 90, 120, 150], frame=np.arange(90) / 60)
    raw.annotations.append(np.arange(6) * 97.0, [40] * 6, ["task"] * 6)
    for k in range(300):
        raw.annotations.append(2 * k, 0, f"Mrs Quillfeather's remark {k}")
    analog = np.random.default_rng(0).normal(size=raw.n_times)
    with_stim(raw, STI=pulses(raw.n_times, tones * SFREQ + 1, 7), diode=analog)
    responses, _ = measured(raw)
    assert [row.name for row in responses.rows] == ["tone"]
    assert sorted(responses.skipped.values()) == [1, 1, 2, 300]
    assert "Quillfeather" not in section(responses)


def test_too_few_trials_are_counted_and_not_averaged():
    assert measured(noise(a=[5, 9]))[0] is None
    assert measured(mne.make_fixed_length_epochs(noise(), 2, preload=True))[0] is None
    unique, _ = measured(noise(**{f"word {k}": [k] for k in range(100)}))
    assert unique.results() == {}
    assert "100 with fewer than 5 events" in section(unique)
    raw = noise(a=range(5, 15), b=range(20, 30))
    raw.annotations.append(0, 27, "BAD_setup")
    lost, _ = measured(raw)
    assert lost.results()["n_trials"] == 0
    assert section(lost).count("too few") == 2


def test_of_many_conditions_the_most_frequent_are_shown_in_order():
    codes = np.repeat(np.arange(1, 41), 4 + np.arange(1, 41) // 8)
    events = np.c_[50 * np.arange(1, len(codes) + 1), 0 * codes, codes]
    responses, _ = measured(noise(), events=events)
    names = [row.name for row in responses.rows]
    assert names == [str(code) for code in (*range(16, 23), *range(24, 41))]
    assert "the figure has 7" in section(responses)


@pytest.mark.parametrize(("tmin", "tmax"), [(-0.02, 0.03), (-1, 0), (0.5, 1.5)])
def test_unusual_epochs_get_a_window_within_them(tmin, tmax):
    raw = noise(a=ONSETS[::2] / SFREQ, b=ONSETS[1::2] / SFREQ)
    epochs = mne.Epochs(raw, tmin=tmin, tmax=tmax, baseline=(None, None), preload=True)
    assert_like_mne(measured(epochs)[0], epochs, epochs)


def test_names_stay_text():
    names = ["<img src=x>{0}", r"_$\bad$ " + "long " * 30]
    raw = noise(**{names[0]: ONSETS[::2] / SFREQ, names[1]: ONSETS[1::2] / SFREQ})
    raw.rename_channels({name: f"<u>$\\{name}$" for name in raw.ch_names})
    responses, (note,) = measured(raw, [Mark(k, k + 9, "eog") for k in ONSETS[::2]])
    page = section(responses)
    assert not re.search("<img src=x|<u>", page)
    assert html.escape(names[0]) in page
    assert names[0] in note.worded()
    legend = plot_responses(responses, responses.measurements[0]).legends[0]
    assert legend.get_texts()[1].get_text().startswith(r"_\$\bad\$")


def test_triggers_are_those_that_mne_finds(monkeypatch):
    monkeypatch.setattr(stim, "_SECONDS", ONSETS[0] / SFREQ)  # one is at a joint
    raw, values = noise().crop(1), 1 + 2**20 * (np.arange(60) % 2)
    channels = {"STI 001": 5, "STI 014": values}
    with_stim(raw, **{x: pulses(raw.n_times, ONSETS, v) for x, v in channels.items()})
    found, events = Source.of(raw).conditions(), mne.find_events(raw)
    assert_array_equal(found.onsets + raw.first_samp, events[:, 0])
    assert [found.names[k] for k in found.codes] == [f"STI 014: {v}" for v in values]


def test_a_long_file_counts_each_trial_once(tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "FIT_SECONDS", 60)
    monkeypatch.setattr(sampling, "SEGMENT_SECONDS", 10)
    monkeypatch.setattr(blocks, "BLOCK_SECONDS", 30)
    raw, out = experiment("face").set_annotations(None), tmp_path / "out"
    with_stim(raw, STI=pulses(raw.n_times, ONSETS, 1 + (NAMES == "house")))
    assert np.any((ONSETS < 90 * SFREQ) & (ONSETS > 89.5 * SFREQ))  # across a seam
    assert run("clean", saved(raw, tmp_path / "a.fif"), "--out", out) == 0
    (row,) = summary(out)
    assert (row["fit_seconds"], row["n_trials"]) == ("60", "60")
    assert row["large_repairs"] == "STI: 1: 100%; STI: 2: 0%"
    assert row["sme_at"] == "Pz, 450 to 550 ms, in µV"
    assert row["warnings"].count(UNEQUAL) == 1
    assert "Evoked responses" in text_of(out / "a-report.html")
    cleaned = mne.io.read_raw(out / "a-clean_raw.fif")
    for key, inst in (("sme_before", raw), ("sme_after", cleaned)):
        epochs = stock_epochs(inst, mne.find_events(inst)).pick(["Pz"])
        errors = [compute_sme(epochs[name], 0.45, 0.55) for name in "12"]
        truth = 1e6 * np.sqrt(np.mean(np.square(errors)))
        assert float(row[key]) == pytest.approx(truth, 1e-3)


@may_warn("have steps")
def test_a_real_experiment(recordings):
    raw = load_lab(recordings, "eeglab")
    cleaned, _ = clean_and_listen(raw)
    responses = responses_of(cleaned)
    assert responses.measurements[0].is_clear
    assert_like_mne(responses, stock_epochs(raw), stock_epochs(cleaned.inst))


@pytest.mark.slow
def test_each_type_of_sensor_is_measured(recordings):
    raw = mne.io.read_raw(recordings / "meg" / "sample_raw.fif", preload=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = remove_artifacts(raw)
    responses, events = responses_of(cleaned), mne.find_events(raw)
    assert [own.kind for own in responses.measurements] == ["eeg", "grad", "mag"]
    names = {f"STI 014: {code}": code for code in range(1, 5)}
    pair = [stock_epochs(x, events, names) for x in (raw, cleaned.inst)]
    assert_like_mne(responses, *pair)
