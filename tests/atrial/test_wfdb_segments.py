import tracemalloc

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustica import read_raw_wfdb
from mne_robustica._io.wfdb.reader import record_files

NAMES = ["II", "V", "ABP"]
UNITS = {"II": "mV", "V": "mV", "ABP": "mmHg"}
VALUES = np.random.default_rng(0).integers(-100, 100, (3, 1000)) / 100
TRUTH = VALUES * [[1e-3], [1e-3], [1]]
LAYOUT = """layout 3 125 0
~ 0 86/mV 11 0 0 0 0 II
~ 0 86/mV 11 0 0 0 0 V
~ 0 1.25(-100)/mmHg 9 0 0 0 0 ABP
"""


@pytest.fixture
def segment(tmp_path):
    def write(name, start, stop, names=NAMES, fmt="16", gain=100):
        values = VALUES[[NAMES.index(name) for name in names], start:stop]
        count = len(names)
        wfdb.wrsamp(
            name, 125, [UNITS[name] for name in names], names, values.T,
            fmt=[fmt] * count, adc_gain=[gain] * count, baseline=[gain // 10] * count,
            write_dir=str(tmp_path),
        )  # fmt: skip
        return f"{name} {stop - start}"

    return write


@pytest.fixture
def record(tmp_path):
    def write(*lines):
        (tmp_path / "layout.hea").write_text(LAYOUT)
        length = sum(int(line.split()[1]) for line in lines)
        first = f"x/{len(lines)} 3 125 {length} 8:26:04 26/10/1994"
        (tmp_path / "x.hea").write_text("\n".join([first, *lines, "# Age: 60\n"]))
        return tmp_path / "x"

    return write


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def assert_hides(raw, *spans):
    """BAD annotations cover these spans alone, and the leads are right elsewhere."""
    data = raw.get_data(NAMES[:2], reject_by_annotation="NaN")
    truth = TRUTH[:2].copy()
    for start, stop in spans:
        truth[:, start:stop] = np.nan
    assert_allclose(data, truth, atol=1e-12)
    assert np.isfinite(raw.get_data()).all()


def test_a_fixed_layout_in_several_formats_and_gains(segment, record):
    path = record(
        segment("a", 0, 300),
        segment("b", 300, 301, fmt="212", gain=200),
        segment("c", 301, 1000, fmt="516", gain=1000),
    )
    raw = read_raw_wfdb(path)
    assert (raw.ch_names, raw.info["sfreq"]) == (NAMES, 125)
    assert raw.get_channel_types() == ["ecg", "ecg", "misc"]
    assert (raw.info["description"], raw.info["meas_date"].year) == ("Age: 60", 1994)
    assert_allclose(raw.get_data(), TRUTH, atol=1e-12)
    assert not raw.annotations


def test_a_varying_layout(segment, record):
    path = record(
        "layout 0",
        "~ 50",
        segment("a", 50, 400, ["ABP", "V", "II"]),
        segment("b", 400, 500, ["II", "ABP"], gain=200),
        segment("c", 500, 700, ["V", "II"]),
        "~ 20",
        segment("d", 720, 1000),
    )
    raw = read_raw_wfdb(path)
    assert (raw.ch_names, raw.info["bads"]) == (NAMES, [])
    assert_hides(raw, (0, 50), (400, 500), (700, 720))
    (gap,) = raw.annotations[raw.annotations.description == "missing"]
    assert (gap["onset"], gap["duration"], gap["ch_names"]) == (4, 1.6, ("ABP",))

    theirs = wfdb.rdrecord(str(path)).p_signal.T * [[1e-3], [1e-3], [1]]
    known = np.isfinite(theirs)
    assert_allclose(raw.get_data()[known], theirs[known], atol=1e-12)


def test_a_record_that_is_mostly_a_gap_keeps_its_leads(segment, record):
    raw = read_raw_wfdb(record(segment("a", 0, 99), "~ 801", segment("b", 900, 1000)))
    assert raw.info["bads"] == []
    assert_hides(raw, (99, 900))


def test_a_lead_of_few_segments_does_not_hide_the_others(segment, record):
    path = record("layout 0", segment("a", 0, 99), segment("b", 99, 1000, ["II"]))
    with pytest.warns(RuntimeWarning, match="marked as bad: V, ABP"):
        raw = read_raw_wfdb(path)
    assert_allclose(raw.get_data("II", reject_by_annotation="NaN"), TRUTH[:1])
    assert sorted(raw.annotations.ch_names) == [("ABP",), ("V",)]


def test_segments_with_frames_and_leads_of_one_name(record, tmp_path):
    digits = np.arange(1, 91, dtype="<i2").reshape(10, 9)
    digits.tofile(tmp_path / "a.dat")
    lines = [f"a.dat 16x{count} 1/V 16 0 0 0 0 ECG" for count in (4, 4, 1)]
    (tmp_path / "a.hea").write_text("\n".join(["a 3 125 10", *lines]))
    with pytest.warns(RuntimeWarning, match="not unique"):
        raw = read_raw_wfdb(record("a 10", "~ 5", "a 10"))
    assert (raw.info["sfreq"], raw.n_times) == (500, 100)
    data = raw.get_data(reject_by_annotation="omit")
    assert_array_equal(data[0], np.tile(digits[:, :4].ravel(), 2))
    assert_array_equal(data[1], np.tile(digits[:, 4:8].ravel(), 2))
    assert_array_equal(data[2, ::4], np.tile(digits[:, 8], 2))


@pytest.mark.parametrize(
    ("layout", "file", "old", "new", "message"),
    [
        ([], "x.hea", "125 1000", "125 999", "segments add up to 1000"),
        ([], "b.hea", " ABP", " ART", "first segment has no ART"),
        ([], "b.hea", "mmHg", "kPa", "ABP is in kPa here, and in mmHg"),
        (["layout 0"], "b.hea", " ABP", " ART", "leaving out ART"),
    ],
)
def test_headers_that_disagree_a_little(
    segment, record, layout, file, old, new, message
):
    path = record(*layout, segment("a", 0, 600), segment("b", 600, 1000))
    edit(path.parent / file, old, new)
    with pytest.warns(RuntimeWarning, match=message):
        assert_hides(read_raw_wfdb(path))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("x.hea", "b 400", "c 400", r"line 3: the segment's header c\.hea is missing"),
        ("x.hea", "b 400", "../b 400", "line 3: .*outside the header's folder"),
        ("x.hea", "b 400", "x 400", r"line 3: x\.hea has segments of its own"),
        ("x.hea", "b 400", "b 401", "401 here, and 400 in b.hea"),
        ("x.hea", "1000 8:26:04 26/10/1994\na 600", "\n~ 99999999999", "would fill"),
        ("x.hea", "a 600\nb 400", "~ 600\n~ 400", "none of the segments"),
        ("b.hea", "3 125", "3 250", "rate is 250 Hz, and the record's is 125"),
        ("b.hea", "b.dat", "../b.dat", "b.hea, line 2: .*outside the header's folder"),
        ("b.hea", "dat 16", "dat 32", r"b\.dat has 2400 bytes.*4800"),
    ],
)
def test_bad_segments_are_named_and_allocate_nothing(
    segment, record, file, old, new, message
):
    path = record(segment("a", 0, 600), segment("b", 600, 1000))
    edit(path.parent / file, old, new)
    tracemalloc.start()
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        read_raw_wfdb(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_the_files_of_a_record_are_all_listed(segment, record, tmp_path):
    a, b = segment("a", 0, 600), segment("b", 600, 900, fmt="516")
    path = record("layout 0", a, "~ 100", b, a)
    assert sorted(record_files(path)) == sorted(tmp_path.iterdir())
