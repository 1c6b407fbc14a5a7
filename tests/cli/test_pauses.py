"""Recordings that were paused. The files are built here, byte by byte."""

import json
import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica import RobustICA, datasets, read_ica, remove_artifacts
from mne_robustica._batch.loading import read_recording
from mne_robustica._cleaning import sampling
from mne_robustica._cleaning.run import blocks
from mne_robustica._ica.filtering import high_passed
from tests.cli.helpers import QUICK, read_cleaned, rows_of, run, summary, write
from tests.helpers import LEFTOVERS, may_warn

NAMES = ["Fp1", "Fp2", "F7", "F8", "T7", "Cz", "O1", "O2"]
SFREQ = 128
JOIN = ["BAD boundary", "EDGE boundary"]
# 40 s are stored. The recorder stood still for 30 s after 10, and for 2.5 s after 25.
STARTS = np.r_[0:10, 40:55, 57.5:72]
# Each event's time by the clock, and among the stored samples.
EVENTS = {
    "first": (2, 2),
    "resumed": (40, 10),
    "second": (45.5, 15.5),
    "last": (72, 39.5),
}
OFFSET = 400e-6  # volts, by which the electrodes have drifted in a pause


def write_edf(path, raw, starts, lists=(), record=1.0, kind="D"):
    """Write EDF+ or BDF+. ``lists`` has the onset, duration and text of each event."""
    width, name = (3, "BDF") if path.suffix == ".bdf" else (2, "EDF")
    size, n = round(record * raw.info["sfreq"]), len(raw.ch_names) + 1

    def fields(length, *texts):
        return "".join(str(text).ljust(length) for text in texts)

    header = fields(8, 0) + fields(80, "X X X X", "Startdate 02-MAR-2020 X X X")
    header += fields(8, "02.03.20", "10.00.00", 256 * (n + 1))
    header += (
        fields(44, f"{name}+{kind}") + fields(8, len(starts), record) + fields(4, n)
    )
    header += fields(16, *raw.ch_names, f"{name} Annotations") + " " * 80 * n
    header += fields(8, *["uV"] * (n - 1), "")
    for limit in (-3200, 3200, -32000, 32000):
        header += fields(8, *[limit] * n)
    header += " " * 80 * n + fields(8, *[size] * (n - 1), 120) + " " * 32 * n
    content = header.encode()
    values = np.round(1e7 * raw.get_data()).astype("<i4")
    for k, start in enumerate(starts):
        part = np.ascontiguousarray(values[:, k * size : (k + 1) * size])
        content += part.view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
        text = "" if start is None else f"+{start:.6f}\x14\x14\0"
        for onset, duration, words in lists[k : k + 1]:
            text += f"{onset:+}\x15{duration}\x14{words}\x14\0"
        content += text.encode().ljust(120 * width, b"\0")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def events(shift=0):
    return [(clock + shift, 0, name) for name, (clock, _) in EVENTS.items()]


def onsets(raw, text):
    return raw.annotations.onset[raw.annotations.description == text].tolist()


def assert_in_place(raw):
    for name, (_, stored) in EVENTS.items():
        assert onsets(raw, name) == pytest.approx([stored], abs=1e-4)
    for text in JOIN:
        assert onsets(raw, text) == pytest.approx([10, 25], abs=1e-4)


@pytest.fixture(scope="module")
def raw():
    simulated = datasets.simulate_eeg(duration=40, sfreq=SFREQ, artifacts=["eog"])
    return simulated.raw.pick(NAMES)


@pytest.fixture(scope="module")
def drifted(raw):
    offsets = OFFSET * np.linspace(-1, 1, len(NAMES))[:, None]
    data = raw.get_data() + offsets * ((raw.times >= 10) & (raw.times < 25))
    return mne.io.RawArray(data, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")


@pytest.fixture
def paused(raw, tmp_path):
    return write_edf(tmp_path / "a.edf", raw, STARTS, events())


@pytest.mark.parametrize("ending", [".edf", ".bdf", ".EDF"])
@pytest.mark.parametrize(("record", "first"), [(1.0, 0), (0.25, 0.394)])
def test_events_keep_their_samples(raw, tmp_path, ending, record, first):
    starts = first + np.add.outer(STARTS, np.arange(0, 1, record)).ravel()
    path = write_edf(tmp_path / f"a{ending}", raw, starts, events(first), record)
    with pytest.warns(RuntimeWarning, match="at 10 s for 30 s, at 25 s for 2.5 s"):
        found = read_recording(path)
    assert_in_place(found)
    assert len(found.annotations) == len(EVENTS) + 4
    assert_allclose(found.get_data(), raw.get_data(), atol=1e-7)


@may_warn("was paused")
def test_spans_and_events_within_a_pause(raw, tmp_path):
    lists = [
        (8, 34, "BAD_across"),
        (20, 1, "gel\x14Müller"),
        (30, 12, "BAD_into"),
        *((50, 1, f"BAD_loose@@{name}") for name in ("T7", "O1")),
        (90, 0, "after"),
    ]
    path = write_edf(tmp_path / "a.edf", raw, STARTS, lists)
    with (
        pytest.warns(RuntimeWarning, match=r"during a pause.*gel \(20 s\)"),
        pytest.warns(RuntimeWarning, match=r"outside the recording.*after \(90 s\)"),
    ):
        given = read_recording(path).annotations
    found = {
        x["description"]: (x["onset"], x["duration"], x["ch_names"])
        for x in given
        if x["description"] not in JOIN
    }
    assert found == {
        "BAD_across": (8, 4, ()),
        "gel": (10, 0, ()),
        "Müller": (10, 0, ()),
        "BAD_into": (10, 2, ()),
        "BAD_loose": (20, 1, ("T7", "O1")),
    }


@pytest.mark.parametrize(
    "starts", [np.arange(40), np.arange(40) + 0.25, [*range(38), None, None]]
)
def test_a_file_that_only_may_have_pauses_is_read_as_it_is(raw, tmp_path, starts):
    path = write_edf(tmp_path / "a.edf", raw, starts, [(starts[0] + 12.5, 1, "go")])
    (span,) = read_recording(path).annotations
    assert (span["onset"], span["duration"], span["description"]) == (12.5, 1, "go")


@pytest.mark.parametrize(
    ("starts", "cause"),
    [
        ([*range(20), *range(5, 25)], "record 21 does not begin after"),
        ([*range(10), None, *range(50, 79)], "record 11 has no time stamp"),
        ([None] * 40, "record 1 has no time stamp"),
    ],
)
def test_time_stamps_that_tell_nothing_are_refused(raw, tmp_path, out, starts, cause):
    assert run("clean", write_edf(tmp_path / "a.edf", raw, starts), "--out", out) == 1
    assert re.match(f"a.edf is marked .*{cause}.*Export", summary(out)[0]["message"])


@pytest.mark.parametrize("mode", ["targeted", "components"])
@pytest.mark.parametrize("is_long", [False, True])
def test_clean_filters_nothing_across(
    raw, drifted, tmp_path, monkeypatch, mode, is_long
):
    if is_long:
        monkeypatch.setattr(sampling, "FIT_SECONDS", 30)
        monkeypatch.setattr(sampling, "SEGMENT_SECONDS", 10)
        monkeypatch.setattr(blocks, "BLOCK_SECONDS", 20)
    paths = [
        write_edf(tmp_path / f"{name}.edf", data, STARTS, events())
        for name, data in (("a", drifted), ("b", raw))
    ]
    out = tmp_path / "out"
    assert run("clean", *paths, "--out", out, "--mode", mode, "--no-report") == 0
    row = summary(out)[0]
    assert "at 10 s for 30 s" in row["warnings"]
    assert "Omitted" not in row["warnings"]
    assert "MNE has joined" not in row["warnings"]
    assert bool(row.get("fit_seconds")) == is_long
    found, steady = (mne.io.read_raw(out / f"{x}-clean_raw.fif") for x in "ab")
    assert_in_place(found)
    # A filter across a join would answer its step. Without one, only levels differ.
    difference = found.get_data() - steady.get_data()
    for part in np.split(difference, [10 * SFREQ, 25 * SFREQ], axis=1):
        assert np.ptp(part, axis=1).max() < 0.01 * OFFSET


def test_fit_takes_no_step_for_a_source(raw, drifted, tmp_path, out):
    a = write_edf(tmp_path / "a.edf", drifted, STARTS)
    b = write_edf(tmp_path / "b.edf", raw, STARTS)
    assert run("fit", a, b, "--out", out, *QUICK, "--no-report") == 0
    found, steady = (read_ica(out / f"{x}-ica.fif").get_components() for x in "ab")
    assert_allclose(found[:, 0], steady[:, 0], atol=1e-2 * np.abs(steady[:, 0]).max())


@pytest.mark.parametrize(
    ("text", "early", "duration"),
    [("boundary", 0.5 / SFREQ, 3), ("New Segment/", 0, 1 / SFREQ)],
)
def test_the_high_pass_stops_at_the_cuts_of_others(raw, drifted, text, early, duration):
    cuts = mne.Annotations([10 - early, 25 - early], duration, text)
    marked = drifted.copy().set_annotations(cuts)
    found = high_passed(marked, np.arange(len(NAMES))).get_data()
    parts = np.split(raw.get_data(), [10 * SFREQ, 25 * SFREQ], axis=1)
    alone = [mne.filter.filter_data(x, SFREQ, 1, None, verbose="error") for x in parts]
    assert_allclose(found, np.hstack(alone), atol=0.01 * OFFSET)
    assert len(marked.annotations) == 2


def test_atrial_keeps_the_events_and_the_joins(tmp_path, out):
    ecg = datasets.simulate_ecg(duration=40).raw
    path = write_edf(tmp_path / "a.edf", ecg, STARTS, events())
    assert run("atrial", path, "--out", out, "--no-report") == 0
    assert "at 10 s for 30 s" in summary(out)[0]["warnings"]
    assert_in_place(mne.io.read_raw(out / "a-atrial_raw.fif"))


@may_warn(*LEFTOVERS, "not been high-pass")
@pytest.mark.parametrize("start", [0, 4])
@pytest.mark.parametrize("use", [remove_artifacts, RobustICA(n_sources=1).fit])
def test_python_warns_until_its_advice_is_followed(paused, use, start):
    given = mne.io.read_raw(paused, preload=True, verbose="error").crop(start)
    with pytest.warns(RuntimeWarning, match="a.edf was paused at 10 s") as caught:
        use(given)
    (text,) = (str(x.message) for x in caught if "was paused" in str(x.message))
    eval(re.search(r"raw\.annotations.*\)", text)[0], {"raw": given})
    assert onsets(given, "EDGE boundary") == [10, 25]
    use(given)


@may_warn("not been high-pass")
def test_python_is_silent_before_a_pause_and_once_the_file_is_gone(paused):
    given = mne.io.read_raw(paused, preload=True, verbose="error")
    RobustICA(n_sources=1).fit(given.copy().crop(0, 9))
    paused.unlink()
    RobustICA(n_sources=1).fit(given)


def in_bids(raw, root, table):
    """Lay out a paused file, with rows of onset and type, or else with no table."""
    pytest.importorskip("mne_bids")
    path = root / "sub-01/eeg/sub-01_task-rest_eeg.edf"
    write_edf(path, raw, STARTS, events())
    (root / "dataset_description.json").write_text(json.dumps({"Name": "Paused"}))
    if table:
        lines = [f"{t}\t0\t{name}\t{round(t * SFREQ)}\n" for t, name in table]
        text = "".join(["onset\tduration\ttrial_type\tsample\n", *lines])
        path.with_name("sub-01_task-rest_events.tsv").write_text(text)
    return root


@pytest.mark.parametrize(
    ("axis", "told"),
    [(0, "taken to include the pauses"), (1, "were not changed"), (None, "Each event")],
)
def test_bids_events_by_the_clock_or_by_the_samples(raw, tmp_path, out, axis, told):
    table = [] if axis is None else [(x[axis], name) for name, x in EVENTS.items()]
    root = in_bids(raw, tmp_path / "in", table)
    assert run("clean", root, "--out", out, "--no-report") == 0
    assert told in summary(out)[0]["warnings"]
    assert not re.search("Omitted|converter", summary(out)[0]["warnings"])
    assert_in_place(read_cleaned(out))
    if table:
        rows = rows_of(next(out.rglob("*_events.tsv")))
        found = [int(row["sample"]) for row in rows if row["trial_type"] in EVENTS]
        assert found == [stored * SFREQ for _, stored in EVENTS.values()]


@may_warn("was paused", "channels.tsv")
@pytest.mark.parametrize("column", ["sample", "note"])
def test_trials_with_pauses_between_them(raw, tmp_path, column):
    path = next(in_bids(raw, tmp_path / "in", []).rglob("*.edf"))
    fields = {"RecordingType": "epoched", "EpochLength": 2}
    path.with_suffix(".json").write_text(json.dumps(fields))
    lines = [f"onset\tduration\ttrial_type\t{column}", "0\t2\tgo\t0"]
    lines.append(f"57.5\t2\tgo\t{25 * SFREQ}")
    path.with_name("sub-01_task-rest_events.tsv").write_text("\n".join(lines))
    found = read_recording(path).get_data()[1]
    assert_allclose(found, raw.get_data(tmin=25, tmax=27), atol=1e-7)


@may_warn("was paused", "channels.tsv")
def test_events_that_a_converter_lost_are_told(raw, tmp_path):
    root = in_bids(raw, tmp_path / "in", [(2, "first"), (40, "resumed")])
    with pytest.warns(RuntimeWarning, match="no event after 40 s.* has 2"):
        read_recording(next(root.rglob("*.edf")))


@pytest.mark.parametrize("is_listed", [False, True])
def test_a_new_segment_that_the_events_lack_is_a_boundary(
    raw, tmp_path, out, is_listed
):
    texts = ["go", "New Segment/"][: 1 + is_listed]
    given = raw.copy().set_annotations(mne.Annotations([2, 10][: len(texts)], 0, texts))
    path = write(given, tmp_path / "in", "01", "rest")
    with path.fpath.with_suffix(".vmrk").open("a") as markers:
        markers.write(f"Mk9=New Segment,,{10 * SFREQ + 1},1,0\n")
    assert run("clean", path.root, "--out", out, "--no-report") == 0
    cleaned = read_cleaned(out)
    at_the_cut = cleaned.annotations.description[cleaned.annotations.onset == 10]
    assert sorted(at_the_cut) == (["New Segment/"] if is_listed else JOIN)


def test_persyst_is_cut_where_its_clock_jumps(raw, tmp_path):
    np.round(1e7 * raw.get_data()).T.astype("<i2").tofile(tmp_path / "a.dat")
    lines = [
        *("[FileInfo]", "File=a.dat", f"SamplingRate={SFREQ}", "Calibration=0.1"),
        *(f"WaveformCount={len(NAMES)}", "DataType=0", "[Patient]", "Sex=", "Hand="),
        *("BirthDate=01/02/90", "TestDate=2020.03.02", "TestTime=23:59:40"),
        *("[SampleTimes]", "0=86380", f"{5 * SFREQ}=86385.02", f"{10 * SFREQ}=20.02"),
        *("[ChannelMap]", *(f"{name}={k + 1}" for k, name in enumerate(NAMES))),
    ]
    (tmp_path / "a.lay").write_bytes("\r\n".join(lines).encode())
    if not mne.utils.check_version("mne", "1.10"):
        pytest.skip("read_raw does not know the format")
    with pytest.warns(RuntimeWarning, match=r"paused at 10 s for 30 s\."):
        assert onsets(read_recording(tmp_path / "a.lay"), "EDGE boundary") == [10]
