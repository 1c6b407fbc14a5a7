"""Long records: their episodes, their few leads, and their memory."""

import csv
import itertools
import pickle
import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import atrial_holter, ecg_data
from mne_robustica import datasets, extract_atrial_activity, read_raw_wfdb
from mne_robustica._atrial import reconstruction
from mne_robustica._atrial.episodes import (
    _TRANSITION_COST,
    Classification,
    _viterbi,
    find_episodes,
)
from mne_robustica._cli.main import main
from tests.helpers import correlations, may_warn

pytestmark = pytest.mark.filterwarnings("ignore:Only . leads")


def joined(*parts, leads=("II", "V1", "V5")):
    """Simulate one rhythm after another, each given with its seconds."""
    raws = [
        datasets.simulate_ecg(rhythm=rhythm, duration=seconds, sfreq=200).raw
        for rhythm, seconds in parts
    ]
    data = np.hstack([raw.get_data(leads) for raw in raws])
    return mne.io.RawArray(data, mne.create_info(list(leads), 200, "ecg"))


def ends(atrial):
    return np.c_[
        atrial.episodes.onset, atrial.episodes.onset + atrial.episodes.duration
    ]


@pytest.fixture(scope="module")
def two_episodes():
    parts = ("sinus", 44), ("fibrillation", 41), ("sinus", 42), ("flutter", 33)
    raw = joined(*parts)
    return raw, extract_atrial_activity(raw)


def test_episodes_are_placed_within_their_windows_and_named(two_episodes):
    atrial = two_episodes[1]
    assert atrial.detected
    assert atrial.confidence >= 0.5
    assert_allclose(ends(atrial), [[44, 85], [127, 160]], atol=2)
    assert list(atrial.episodes.description) == ["fibrillation", "flutter"]


def test_an_episode_in_another_persons_sinus_rhythm_gives_what_it_gives_alone(
    real_data,
):
    calm, case = (ecg_data.Case("", "", datasets.load_ludb(k)) for k in (3, 38))
    parts = [ecg_data.repeated(*x) for x in ((calm, 123), (case, 40), (calm, 60))]
    whole, alone = (
        extract_atrial_activity(mne.io.RawArray(data, case.raw.info))
        for data in (np.hstack(parts), parts[1])
    )
    assert_allclose(ends(whole), [[123, 163]], atol=2)
    assert whole.dominant_frequency == pytest.approx(alone.dominant_frequency, abs=0.15)
    assert_allclose(
        whole.spectral_concentration, alone.spectral_concentration, atol=0.05
    )
    own = whole.raw.get_data(tmin=123, tmax=163)
    assert correlations(own.ravel(), alone.raw.get_data().ravel())[0, 0] > 0.9


def test_episodes_count_from_the_first_sample_and_can_be_set():
    raw = joined(("sinus", 40), ("fibrillation", 30)).set_meas_date(1e9).crop(20)
    episodes = extract_atrial_activity(raw).episodes
    assert_allclose(episodes.onset, [20], atol=1.5)
    raw.set_annotations(episodes)
    assert_allclose(raw.annotations.onset - raw.first_time, episodes.onset, atol=1e-5)


@pytest.mark.parametrize(
    ("gap", "expected"), [(8, [[0, 130]]), (70, [[0, 30], [100, 130]])]
)
def test_only_a_long_bad_span_ends_an_episode(gap, expected):
    raw = joined(("fibrillation", 130)).set_annotations(mne.Annotations(30, gap, "BAD"))
    assert_allclose(ends(extract_atrial_activity(raw)), expected)


def test_movement_does_not_end_an_episode(chapman):
    raw = read_raw_wfdb(chapman.parent / "holter" / "data_84_1").crop(249, 349)
    with pytest.warns(RuntimeWarning, match="unusable spans.*noise"):
        atrial = extract_atrial_activity(raw)  # marked as fibrillation throughout
    assert atrial.unusable.duration.sum() > 15
    assert_allclose(ends(atrial), [[0, 100]], atol=0.01)


@pytest.mark.parametrize(
    ("course", "expected"),
    [
        ("---+---", []),
        ("+------", []),
        ("--++---", [(20, 40)]),
        ("+++-+++", [(0, 70)]),
        ("++---++", [(0, 20), (50, 70)]),
        ("??++??+", [(20, 70)]),
        ("+", [(0, 10)]),
        ("+???????+???????+", []),
    ],
)
def test_one_window_neither_makes_nor_breaks_an_episode(course, expected):
    verdicts = [
        Classification({"+": 0.99, "-": 0.01, "?": 0.0}[sign], sign) for sign in course
    ]
    windows = [slice(10 * k, 10 * k + 10) for k in range(len(course))]
    episodes, verdict = find_episodes(windows, verdicts, 1.0)
    assert [episode[:2] for episode in episodes] == expected
    assert (verdict.confidence >= 0.5) == bool(expected)
    assert ("too briefly" in verdict.reason) == (not expected)


def test_the_course_is_the_best_of_all():
    def score(course, evidence):
        return evidence @ course - _TRANSITION_COST * np.abs(np.diff(course)).sum()

    every = np.array(list(itertools.product((0, 1), repeat=8)))
    for evidence in np.random.default_rng(0).normal(0, 3, (20, 8)):
        found = _viterbi(evidence).astype(int)
        assert score(found, evidence) == max(score(x, evidence) for x in every)


@pytest.mark.parametrize("method", ["guided", "paper"])
@pytest.mark.parametrize("leads", [["II", "V1"], ["II", "V1", "V5"], range(6)])
def test_two_and_three_leads_are_accepted_with_a_warning(leads, method):
    raw = datasets.simulate_ecg().raw.pick(leads)
    with pytest.warns(RuntimeWarning, match="Only [23] leads.*Add chest leads"):
        atrial = extract_atrial_activity(raw, method=method)
    assert atrial.raw.ch_names == raw.ch_names
    if method == "guided":
        assert atrial.detected
        assert atrial.dominant_frequency == pytest.approx(6, abs=0.4)


@pytest.mark.parametrize("method", ["guided", "paper"])
@pytest.mark.parametrize("lost", [[0], [0, 1]])
def test_leads_may_drop_out_for_a_while(lost, method):
    raw = joined(("fibrillation", 130), leads=("II", "V1"))
    raw[lost, 70 * 200 :] = 1e-3
    with pytest.warns(RuntimeWarning, match=r"unusable.*69\.\d–130\.0 s \(a flat"):
        atrial = extract_atrial_activity(raw, method=method)
    assert np.isfinite(atrial.raw.get_data()).all()
    if method == "guided":
        assert_allclose(ends(atrial), [[0, 130 if lost == [0] else 70]], atol=10)


def test_a_lead_full_of_flutter_is_kept_but_one_of_noise_is_not(chapman):
    raw = read_raw_wfdb(chapman.parent / "rhythms" / "JS00909").pick(["II", "V1"])
    assert not extract_atrial_activity(raw).raw.info["bads"]
    raw[1] = np.random.default_rng(0).normal(0, 1e-4, raw.n_times)
    with (
        pytest.raises(ValueError, match="Found 1: II"),
        pytest.warns(match="leads: V1"),
    ):
        extract_atrial_activity(raw)


@may_warn("unusable")
def test_episodes_agree_with_the_marks_of_holter_records(chapman):
    marked = ecg_data.holter(chapman.parent / "holter")
    chosen = [x for x in marked if x[0].name[5:] in ("101_6", "101_8", "21_7", "84_3")]
    assert len(chosen) == 4
    assert np.concatenate([atrial_holter.agreement(*x) for x in chosen]).mean() >= 0.9


@pytest.mark.slow
def test_memory_grows_by_less_than_twice_the_recording():
    peaks = []
    for seconds in (60, 180):
        raw = joined(("sinus", seconds)).resample(2000)  # many samples for each window
        tracemalloc.start()
        extract_atrial_activity(raw)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2 * 8 * 3 * 120 * 2000


def test_a_file_is_read_in_pieces_and_progress_is_shown(
    two_episodes, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(reconstruction, "_PROGRESS_FROM", 15)
    raw = two_episodes[0].copy().crop(50, 70)
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    on_disk = mne.io.read_raw(tmp_path / "a_raw.fif")
    quiet = extract_atrial_activity(raw, verbose="warning")
    assert "Subtracting beats" not in capsys.readouterr().err
    atrial = extract_atrial_activity(on_disk, verbose="info")
    assert "Subtracting beats" in capsys.readouterr().err
    assert not on_disk.preload
    assert_array_equal(atrial.source, quiet.source)


def test_the_plot_shades_the_episodes_and_shows_one(two_episodes):
    atrial = two_episodes[1]
    lead, *_, track = atrial.plot(show=False).axes
    shaded = [x.get_paths()[0].get_extents().intervalx for x in track.collections]
    assert_allclose(shaded, ends(atrial))
    start, stop = lead.get_xlim()
    assert any(first <= start and stop <= last for first, last in ends(atrial))


def test_the_command_lists_the_episodes(two_episodes, tmp_path):
    raw = two_episodes[0].copy().crop(0, 110)
    raw.save(tmp_path / "a_raw.fif")
    assert (
        main(["atrial", str(tmp_path / "a_raw.fif"), "--out", str(tmp_path / "out")])
        == 0
    )
    with (tmp_path / "out" / "summary.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert row["n_episodes"] == "1"
    assert float(row["episode_seconds"]) == pytest.approx(41, abs=2)
    assert_allclose([float(x) for x in row["episodes"].split("-")], [44, 85], atol=1.5)
    (page,) = (tmp_path / "out").glob("a*-report.html")
    assert "<td>0:00:4" in page.read_text(encoding="utf-8")


def test_a_result_can_be_sent_to_another_process(two_episodes):
    atrial = two_episodes[1]
    assert_array_equal(ends(pickle.loads(pickle.dumps(atrial))), ends(atrial))
