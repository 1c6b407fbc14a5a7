import sys
import tracemalloc
from datetime import datetime

import mne
import numpy as np
import pytest
import soundfile  # noqa: F401  (or its import would count as a reading's memory)
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustica import read_raw_wfdb

DIGITS = np.random.default_rng(0).integers(-2000, 2000, (1000, 2))
HEADER = """x 2 500 1000
x.dat 16 1000(10)/mV 16 0 0 0 0 I
x.dat 16 1000(10)/mV 16 0 0 0 0 ECG V1
# Age: 71
"""
VOLTS = (DIGITS.T - 10) * 1e-6


@pytest.fixture
def read(tmp_path):
    def read(header=HEADER, digits=DIGITS, name="x.hea"):
        (tmp_path / "x.hea").write_bytes(
            header if type(header) is bytes else header.encode()
        )
        digits.astype("<i2").tofile(tmp_path / "x.dat")
        return read_raw_wfdb(tmp_path / name)

    return read


def assert_is_the_record(raw):
    assert (raw.ch_names, raw.info["sfreq"]) == (["I", "ECG V1"], 500)
    assert raw.get_channel_types() == ["ecg", "ecg"]
    assert_allclose(raw.get_data(), VOLTS)


@pytest.mark.parametrize("name", ["x.hea", "x.dat", "x.mat", "x"])
def test_any_of_the_records_paths(read, name):
    assert_is_the_record(read(name=name))


@pytest.mark.parametrize(
    "header",
    [
        HEADER.replace("mV", "mv"),
        HEADER.replace("1000(10)/mV", "1(10)/uV"),
        HEADER.replace("1000(10)/mV", "1(10)/\N{MICRO SIGN}V"),
        HEADER.replace("1000(10)/mV", "1(10)/\N{GREEK SMALL LETTER MU}V"),
        HEADER.replace("1000(10)/mV", "1(10)/\N{MICRO SIGN}V").encode("latin-1"),
        HEADER.replace("1000(", "1E3(").replace("500", "5e2"),
        HEADER.replace("1000(10)/mV 16 0", "1000 16 10"),
        HEADER.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        HEADER.replace("\n", "\r").replace(" 16", "\t16"),
        HEADER.encode("utf-16"),
        ("# Müller\x85\n" + HEADER).encode("latin-1"),
        HEADER.replace("500 1000", "500 0"),
        HEADER.replace("500 1000", "500"),
        HEADER.replace("500 1000", "500 1000 13:05:00 25/12/2020"),
        HEADER.replace("/mV", "/"),
        HEADER + "x.dat 16 1000(10)/mV 16 0 0 0 0 V2\ny.dat 16\nAge: 71\n",
    ],
    ids=range(16),
)
def test_headers_written_differently_read_the_same(read, header):
    assert_is_the_record(read(header))


@pytest.mark.parametrize(
    "text",
    ["12-May-2020 9:3", "1:00:00 12/25/2020", "1:00:00 5/2/20", "1:00:00 10/10/2896"],
)
def test_a_date_that_cannot_be_parsed_is_only_a_warning(read, text):
    with pytest.warns(RuntimeWarning, match="line 1: ignoring the date"):
        raw = read(HEADER.replace("500 1000", f"500 1000 {text}"))
    assert_is_the_record(raw)
    assert raw.info["meas_date"] is None


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("11:39:16 05/02/2020", "11:39:16"),
        ("1:39:16.25 5/2/2020", "01:39:16.250"),
        ("39:16 05/02/2020", "00:39:16"),
        ("05-Feb-2020 11:39:16", "11:39:16"),
        ("11:39:16 05-FEB-2020", "11:39:16"),
        ("5 February 2020 11:39", "11:39:00"),
        ("05-Feb-2020", "00:00:00"),
        ("05.02.2020", "00:00:00"),
        ("2020-02-05T11:39:16", "11:39:16"),
        ("11:39:16", None),
        ("0:0:0 0/0/0", None),
    ],
)
def test_dates(read, text, time):
    date = read(HEADER.replace("500 1000", f"500 1000 {text}")).info["meas_date"]
    assert date == (time and datetime.fromisoformat(f"2020-02-05T{time}Z"))


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_a_comment_keeps_its_text(read, encoding, tmp_path):
    comment = "Noise: 5 \N{MICRO SIGN}V², ½ h"
    raw = read(f"{HEADER}# {comment}\n".encode(encoding))
    raw.save(tmp_path / "x_raw.fif")
    for info in (raw.info, mne.io.read_info(tmp_path / "x_raw.fif")):
        assert info["description"] == f"Age: 71\n{comment}"


def test_a_comment_beyond_latin_1_is_kept_and_can_be_saved(read, tmp_path):
    raw = read(HEADER + "# Ритм: 5 \N{GREEK SMALL LETTER MU}V")
    assert raw.info["description"].endswith("Ритм: 5 \N{GREEK SMALL LETTER MU}V")
    raw.save(tmp_path / "x_raw.fif")


def test_a_count_too_low_for_the_file_is_a_warning(read):
    with pytest.warns(RuntimeWarning, match=r"x\.dat may hold theirs too"):
        assert read(HEADER.replace("x 2", "x 1")).ch_names == ["I"]


@pytest.mark.parametrize(
    ("unit", "name", "kind", "factor"),
    [
        *[(f"/{u}", "side", "misc", 1) for u in ("degrees", "mg", "uS", "kPa", "°C")],
        *[("", n, "misc", 1e-3) for n in ("RESP", "PLETH", "foot GSR", "Airflow")],
        *[("", n, "ecg", 1e-3) for n in ("MLII", "CM5", "ECG chest", "col 1")],
        ("/mV", "Resp", "misc", 1e-3),
        ("/mV", "Abdomen_1", "ecg", 1e-3),
        ("/NU", "ECG", "misc", 1),
        ("/ms", "ECG RR", "misc", 1),
        ("/uV", "EEG Fpz-Cz", "eeg", 1e-6),
        *[("/uV", n, "eeg", 1e-6) for n in ("Fp2-F4", "C4-A1", "C3M2")],
        *[("/uV", n, "ecg", 1e-6) for n in ("C3", "ECG1-ECG2", "FECG")],
        ("/uV", "ROC-LOC", "eog", 1e-6),
        ("", "EMG", "emg", 1e-3),
        ("", "UC", "misc", 1e-3),
    ],
)
def test_the_type_follows_the_unit_and_the_name(read, unit, name, kind, factor):
    raw = read(HEADER.replace("/mV 16 0 0 0 0 ECG V1", f"{unit} 16 0 0 0 0 {name}"))
    assert raw.get_channel_types() == ["ecg", kind]
    assert_allclose(raw.get_data(), VOLTS * [[1], [factor * 1e3]])


def header_of(names, unit="/uV"):
    lines = [f"x.dat 16 10{unit} 16 0 0 0 0 {name}\n" for name in names]
    return f"x {len(names)} 500 1000\n{''.join(lines)}"


def test_no_unit_means_millivolts_for_any_signal(read, tmp_path):
    names = ["II", "RESP", "ABP", "Snore", "EEG C3-A2", "Fz", "EMG", "col 7"]
    raw = read(header_of(names, ""), np.tile(DIGITS, 4))
    record = wfdb.rdrecord(tmp_path / "x")
    assert set(record.units) == {"mV"}
    assert_allclose(raw.get_data(), record.p_signal.T * 1e-3)


@pytest.mark.parametrize("unit", ["/uV", "/mV", ""])
@pytest.mark.parametrize(
    ("names", "types"),
    [
        ("Fp1 Fp2 F3 C3 C4 T3 O1 A1", "eeg " * 8),
        ("Fc5. C5.. C3.. Cz.. Iz..", "eeg " * 5),
        ("FP1-Ref C3-REF O2-LE", "eeg " * 3),
        ("C3 C4", "eeg eeg"),
        ("C4 O2 ECG", "eeg eeg ecg"),
        ("Fpz II", "eeg ecg"),
        ("C3 C4-A1 EKG1 ROC Chin Resp", "eeg eeg ecg eog emg misc"),
        ("F7 F8 T5 T6 Pz EXG1 Photic aVR", "eeg " * 5 + "misc misc ecg"),
        ("CM5 CS5 C4-A1", "ecg ecg eeg"),
        ("I II C1 C2 C3 C4 C5 C6", "ecg " * 8),
        ("C1 C3 C5", "ecg " * 3),
        ("I II C1 C2 P1", "ecg " * 5),
    ],
)
def test_electrodes_are_told_from_leads_by_the_whole_record(read, names, types, unit):
    names = names.split()
    raw = read(header_of(names, unit), np.tile(DIGITS[:, :1], len(names)))
    assert raw.get_channel_types() == types.split()
    assert_allclose(raw.get_data()[0], DIGITS[:, 0] * (1e-7 if "u" in unit else 1e-4))


@pytest.mark.parametrize("lowest", [0, -32768], ids=["unsigned", "signed"])
def test_a_wrong_checksum_names_the_signal(read, lowest):
    header = HEADER
    for total in DIGITS.sum(axis=0):
        checksum = (total - lowest) % 65536 + lowest
        header = header.replace("16 0 0 0 0", f"16 0 0 {checksum} 0", 1)
    assert_is_the_record(read(header))
    digits = DIGITS.copy()
    digits[500, 1] += 1
    with pytest.warns(RuntimeWarning, match=r"match for ECG V1 \(x.hea, line 3\)\. "):
        read(header, digits)


def test_a_skew_shifts_the_signal_and_not_its_checksum(read):
    line = f"16:3 1000(10)/mV 16 0 0 {DIGITS[:, 0].sum()} 0"
    raw = read(HEADER.replace("16 1000(10)/mV 16 0 0 0 0", line, 1))
    data = raw.get_data(reject_by_annotation="omit")
    assert_allclose(data, [VOLTS[0, 3:], VOLTS[1, :-3]])


def test_a_lead_keeps_every_sample_of_its_frames(read):
    header = "x 2 125 250\nx.dat 16x4 1000(10) 16 0 0 0 0 II\nx.dat 16 2/kPa"
    slow = np.arange(250) * 8
    slow[100:110] = -32768
    raw = read(header, np.column_stack([DIGITS[:, 0].reshape(250, 4), slow]))
    assert raw.info["sfreq"] == 500
    lead, side = raw.get_data(reject_by_annotation="NaN")
    assert_allclose(lead, VOLTS[0])
    assert_allclose(side[:397], range(397))
    assert_allclose(side[440:997], range(440, 997))
    (gap,) = raw.annotations
    assert (gap["description"], gap["ch_names"]) == ("missing", ("signal 1",))
    assert_allclose([gap["onset"], gap["duration"]], [100 / 125, 10 / 125])


def pack_310(values):
    """Three 10-bit values in two words: the third is split over their top bits."""
    a, b, c = (np.append(values, [0, 0]).reshape(-1, 3) % 1024).T
    return np.column_stack([a * 2 + c % 32 * 2048, b * 2 + c // 32 * 2048]).astype(
        "<u2"
    )


def pack_311(values):
    """Three 10-bit values in one word, from its lowest bit."""
    triples = np.append(values, [0, 0]).reshape(-1, 3) % 1024
    return (triples @ [1, 2**10, 2**20]).astype("<u4")


@pytest.mark.parametrize(
    ("fmt", "stored"),
    [
        (310, pack_310(DIGITS[:, 0] // 40)),
        (311, pack_311(DIGITS[:, 0] // 40)),
        (8, np.diff(DIGITS[:, 0] // 40, prepend=0).astype("i1")),
        (61, (DIGITS[:, 0] // 40).astype(">i2")),
        (160, (DIGITS[:, 0] // 40 + 32768).astype("<u2")),
    ],
)
def test_formats_that_wfdb_does_not_write(fmt, stored, tmp_path):
    (tmp_path / "x.hea").write_text(f"x 1 500 1000\nx.dat {fmt} 1/V")
    stored.tofile(tmp_path / "x.dat")
    assert_array_equal(read_raw_wfdb(tmp_path / "x").get_data()[0], DIGITS[:, 0] // 40)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("/mV", "/furlong", "line 2: unknown unit 'furlong'"),
        ("1000(10)", "1000,5(10)", "line 2: cannot read.*gain"),
        ("1000(10)", "1e999(10)", "line 2: the gain"),
        ("500", "0", "line 1: the sampling rate"),
        ("500", "fast", "line 1: cannot read 'fast'"),
        ("x 2", "x 3", "line 1: it announces 3 signals, but 2"),
        ("x 2", "x/4 2", "line 1: it announces 4 segments, but 2"),
        ("x 2", "x/2 2", "line 2: expected a segment line"),
        ("mV 16 0 0 0 0 ECG V1", "mW 16 0 0 0 0 MLII", "unknown unit 'mW' for MLII"),
        ("mV 16 0 0 0 0 ECG V1", "mW 16 0 0 0 0 ECG 2", "unknown unit 'mW' for ECG 2"),
        ("x.dat 16", "~ 0", "names no signal file"),
        ("dat 16", "dat 516", "x.dat is cut off, or is not FLAC"),
        ("dat 16", "dat 17", "line 2: storage format 17"),
        ("x.dat", "../x.dat", "line 2: .*outside the header's folder"),
        ("x.dat", "/x.dat", "line 2: .*outside the header's folder"),
        ("500 1000", "500 1001", r"x\.dat has 4000 bytes.*4004"),
        ("500 1000", "500 99999999999", "has 4000 bytes"),
        ("dat 16", "dat 16x99999999", "has 4000 bytes"),
        ("dat 16", "dat 16:99999999", "line 2: a skew"),
        (HEADER, "", "no record line"),
    ],
)
def test_bad_headers_name_the_line_and_allocate_nothing(read, old, new, message):
    with pytest.raises(ValueError, match=message):  # first, to fill imports and caches
        read(HEADER.replace(old, new))
    tracemalloc.start()
    with pytest.raises(ValueError, match=message):
        read(HEADER.replace(old, new))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_a_link_out_of_the_folder_is_not_followed(read, tmp_path_factory, tmp_path):
    outside = tmp_path_factory.mktemp("outside") / "y.dat"
    outside.write_bytes(bytes(4000))
    (tmp_path / "y.dat").symlink_to(outside)
    with pytest.raises(ValueError, match="outside the header's folder"):
        read(HEADER.replace("x.dat", "y.dat"))


def test_missing_files_are_named(read):
    with pytest.raises(FileNotFoundError, match=r"y\.dat is missing.*4000"):
        read(HEADER.replace("x.dat", "y.dat"))
    with pytest.raises(FileNotFoundError, match="no WFDB header"):
        read(name="y.dat")


def test_missing_samples_are_annotated(read):
    digits = DIGITS.copy()
    digits[100:150, 1] = -32768
    raw = read(digits=digits)
    assert np.isfinite(raw.get_data()).all()
    hidden = np.isnan(raw.get_data(reject_by_annotation="NaN")[0])
    assert_array_equal(np.flatnonzero(hidden), range(100, 150))


@pytest.mark.parametrize("value", [0, -32768])
def test_a_dead_lead_is_named(read, value):
    with pytest.warns(RuntimeWarning, match="marked as bad: ECG V1"):
        raw = read(digits=DIGITS * [1, 0] + [0, value])
    assert raw.info["bads"] == ["ECG V1"]
    assert not raw.annotations


@pytest.mark.parametrize("fmt", ["16", "212", "24", "32", "80", "508", "516", "524"])
def test_records_that_wfdb_writes(fmt, tmp_path):
    signals = np.sin(np.arange(999)[:, None] * [0.1, 0.2, 0.3])
    units, names = ["mV", "uV", "mmHg"], ["II", "V5", "ABP"]
    wfdb.wrsamp("x", 360, units, names, signals, fmt=[fmt] * 3, write_dir=str(tmp_path))
    raw = read_raw_wfdb(tmp_path / "x")
    assert raw.get_channel_types() == ["ecg", "ecg", "misc"]
    assert_allclose(raw.get_data().T / [1e-3, 1e-6, 1], signals, atol=0.01)


@pytest.fixture
def flac(tmp_path):
    """Two leads with four samples a frame, compressed."""
    wfdb.wrsamp(
        "x", 125, ["mV"] * 2, ["I", "ECG V1"], e_d_signal=list(DIGITS.T),
        samps_per_frame=[4, 4], fmt=["516"] * 2, adc_gain=[1000] * 2,
        baseline=[10] * 2, write_dir=str(tmp_path),
    )  # fmt: skip
    return tmp_path / "x.hea"


@pytest.mark.parametrize("first_line", ["x 2 125 250", "x 2 125"])
def test_flac_with_or_without_a_length(flac, first_line):
    flac.write_text("\n".join([first_line, *flac.read_text().splitlines()[1:]]))
    assert_is_the_record(read_raw_wfdb(flac))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("125 250", "125 99999999999", r"x\.dat has 1000 samples.*399999999996"),
        ("x 2", "x 1", r"line 2: x\.dat holds 2 signals"),
        ("516", "508", r"line 2: cannot decode .*x\.dat as format 508"),
    ],
)
def test_flac_that_is_not_what_the_header_says(flac, old, new, message):
    flac.write_text(flac.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        read_raw_wfdb(flac)


def test_flac_that_is_cut_off(flac):
    file = flac.with_suffix(".dat")
    file.write_bytes(file.read_bytes()[:2000])
    with pytest.raises(
        ValueError, match=r"x\.dat is cut off.*2000 bytes.*1000 samples"
    ):
        read_raw_wfdb(flac)


def test_a_missing_extra_gives_the_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(ImportError, match=r"pip install 'mne-robustica\[wfdb\]'"):
        read()


@pytest.mark.parametrize(
    "names", [["V2", "avr", "I", "ECG V1"], ["AVR", "vx", "ii", "v6"]], ids=range(2)
)
def test_leads_keep_their_names_and_order(read, names):
    digits = np.hstack([DIGITS, DIGITS[::-1]])
    lines = [f"x.dat 16 1000/mV 16 0 0 0 0 {name}" for name in names]
    raw = read("\n".join(["x 4 500 1000", *lines]), digits)
    assert (raw.ch_names, raw.get_channel_types()) == (names, ["ecg"] * 4)
    assert_allclose(raw.get_data(), digits.T * 1e-6)
