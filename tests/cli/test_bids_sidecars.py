"""Sidecars as the specification allows them, and as they come."""

import json
import shutil
import subprocess

import mne
import numpy as np
import pytest
from mne.io.constants import FIFF
from numpy.testing import assert_allclose

from mne_robustica import datasets
from mne_robustica._batch.loading import read_recording
from mne_robustica._sensors.positions import ten_five_montage
from tests.cli.helpers import (
    QUICK,
    read_cleaned,
    rows_of,
    run,
    statuses,
    summary,
    write,
)
from tests.helpers import as_raw, mixed_raw

pytest.importorskip("mne_bids")

BARE = (*QUICK, "--no-report")
OWN = "sub-01_task-rest"
MARKS = {"NAS": "nasion", "LPA": "lpa", "RPA": "rpa"}


@pytest.fixture(scope="module")
def raw():
    raw = datasets.simulate_eeg(duration=20).raw.pick("eeg")
    raw.set_montage(ten_five_montage())
    raw.info["line_freq"] = 50
    return raw.set_annotations(mne.Annotations([2, 7], [0, 1], ["left", "right"]))


@pytest.fixture
def folder(raw, tmp_path):
    return write(raw, tmp_path / "in", "01", "rest").directory


def read(folder):
    return read_recording(folder / f"{OWN}_eeg.vhdr")


def clean(folder, out, *words):
    assert run("clean", folder.parents[1], "--out", out, "--no-report", *words) == 0
    if validator := shutil.which("bids-validator-deno"):
        command = [validator, out, "--ignoreWarnings"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout


def save(file, rows):
    lines = [rows[0], *(row.values() for row in rows)]
    file.write_text("".join("\t".join(map(str, x)) + "\n" for x in lines), "utf-8")


def change(file, **columns):
    """Set some columns, each to one value or to a value for some rows."""
    rows = rows_of(file)
    for name, cells in columns.items():
        for k, row in enumerate(rows):
            row[name] = cells.get(k, row.get(name)) if type(cells) is dict else cells
    save(file, rows)


def positions(raw):
    return np.array([channel["loc"][:3] for channel in raw.info["chs"]])


def place(folder, names, points, system, unit, start="sub-01", **fields):
    for file in folder.glob("*space-CapTrak*"):
        file.unlink()
    rows = zip(names, points, strict=True)
    rows = [{"name": name, "x": x, "y": y, "z": z} for name, (x, y, z) in rows]
    save(folder / f"{start}_electrodes.tsv", rows)
    fields |= {"EEGCoordinateSystem": system, "EEGCoordinateUnits": unit}
    fields["EEGCoordinateSystemDescription"] = "As measured."
    (folder / f"{start}_coordsystem.json").write_text(json.dumps(fields))


@pytest.mark.parametrize(
    ("system", "unit"), [("EEGLAB", "mm"), ("CTF", "cm"), ("KitYokogawa", "n/a")]
)
def test_positions_with_the_nose_on_the_x_axis(raw, folder, system, unit):
    right, front, up = positions(raw).T * (100 if unit == "cm" else 1000)
    place(folder, raw.ch_names, np.c_[front, -right, up], system, unit)
    assert_allclose(positions(read(folder)), positions(raw), atol=1e-6)


def test_positions_in_a_template(raw, folder):
    mni = ten_five_montage().get_positions()["ch_pos"]
    points = [1000 * mni[name] for name in raw.ch_names]
    place(folder, raw.ch_names, points, "MNI152NLin2009cAsym", "mm")
    assert_allclose(positions(read(folder)), positions(raw), atol=1e-6)


@pytest.mark.parametrize("hand", [1, -1])
@pytest.mark.parametrize("where", ["AnatomicalLandmark", "Fiducials", "rows"])
def test_any_system_is_converted_by_its_landmarks(raw, folder, where, hand):
    turn = mne.transforms.rotation(0.5, 2.0, -1.0)[:3, :3] * hand
    stated = raw.get_montage().get_positions()
    marks = {name: 1000 * turn @ stated[key] + 300 for name, key in MARKS.items()}
    names, points, fields = raw.ch_names, 1000 * positions(raw) @ turn.T + 300, {}
    if where == "rows":
        names, points = [*names, "FidNz", "FidT9", "FidT10"], [*points, *marks.values()]
    else:
        fields[f"{where}Coordinates"] = {k: list(v / 10) for k, v in marks.items()}
        fields[f"{where}CoordinateUnits"] = "cm"
    place(folder, names, points, "Other", "mm", **fields)
    assert_allclose(positions(read(folder)), positions(raw), atol=1e-6)


@pytest.mark.parametrize("system", ["Other", "ScanRAS", ""])
def test_blinks_go_by_the_names_where_the_system_is_unknown(raw, folder, out, system):
    place(folder, raw.ch_names, positions(raw)[:, [1, 2, 0]], system, "m")
    assert run("clean", folder.parents[1], "--out", out, "--no-report") == 0
    (row,) = summary(out)
    assert "sub-01_electrodes.tsv" in row["warnings"]
    assert "channels' names" in row["warnings"]
    assert float(row["eog_removed"]) > 0.85


def test_a_wrong_unit_is_told_and_mended(raw, folder):
    place(folder, raw.ch_names, 1000 * positions(raw), "CapTrak", "m")
    with pytest.warns(RuntimeWarning, match="electrodes.tsv are no head's in m"):
        assert_allclose(positions(read(folder)), positions(raw), atol=1e-6)


@pytest.mark.parametrize(
    "start", ["sub-01_acq-fastrak", "sub-01_acq-x_space-CapTrak", OWN, "../sub-01"]
)
def test_electrodes_under_any_name_that_applies(raw, folder, out, start):
    place(folder, raw.ch_names, -positions(raw), "CTF", "m", "sub-01_task-other")
    place(folder, raw.ch_names, positions(raw), "CapTrak", "m", start)
    assert_allclose(positions(read(folder)), positions(raw), atol=1e-6)
    clean(folder, out)
    desc = "_desc-clean" * ("space" in start)  # which gains a SpatialReference
    copy = out / "sub-01/eeg" / f"{start}{desc}_electrodes.tsv"
    assert copy.resolve().is_file()


def test_the_electrodes_of_another_acquisition_are_its_own(raw, folder):
    other = write(raw, folder.parents[1], "01", "rest", acquisition="b").fpath
    place(folder, raw.ch_names, 1.1 * positions(raw), "CapTrak", "m", "sub-01_acq-b")
    assert_allclose(positions(read_recording(other)), 1.1 * positions(raw))
    assert not np.allclose(positions(read(folder)), 1.1 * positions(raw))


@pytest.mark.parametrize(
    "notes", [['"', "a", "b"], ['"', '"', '"'], ['"up', "a", '5"'], ['"a\tb"', "", '"']]
)
def test_a_quotation_mark_swallows_no_event(folder, out, notes):
    kinds = ["left", "BAD_move", "right"]
    rows = [
        {"onset": 4 * k + 1, "duration": 1, "trial_type": kind, "note": note}
        for k, (kind, note) in enumerate(zip(kinds, notes, strict=True))
    ]
    save(folder / f"{OWN}_events.tsv", rows)
    assert list(read(folder).annotations.description) == kinds
    clean(folder, out)
    assert list(read_cleaned(out).annotations.description) == kinds


@pytest.mark.parametrize("kind", ["n/a", "STATUS"])
def test_boundaries_and_bad_spans_under_value_count(folder, kind):
    cells = [(1, "go", 1), (3, kind, "boundary"), (5, "n/a", "BAD_x"), (7, "no", "bad")]
    rows = [
        {"onset": onset, "duration": 0, "trial_type": own, "value": value}
        for onset, own, value in [*cells, ("", "BAD_y", "")]
    ]
    save(folder / f"{OWN}_events.tsv", rows)
    with pytest.warns(RuntimeWarning, match=f"line 6 of {OWN}.*BAD_y has no onset"):
        spans = read(folder).annotations
    assert list(spans.description) == ["go", "boundary", "BAD_x", "no"]


def test_a_misspelt_electrode_is_told(raw, folder):
    change(folder / "sub-01_space-CapTrak_electrodes.tsv", name={0: "Fq1"})
    with pytest.warns(RuntimeWarning, match=f"tsv has no row for {raw.ch_names[0]}"):
        read(folder)


@pytest.mark.skipif(not mne.utils.check_version("mne", "1.10"), reason="needs extras")
def test_an_event_on_some_channels_names_them(folder):
    change(folder / f"{OWN}_events.tsv", channel={0: "C3, C4", 1: "n/a"})
    (folder / f"{OWN}_events.json").write_text('{"channel": {"Delimiter": ","}}')
    assert list(read(folder).annotations.ch_names) == [("C3", "C4"), ()]


@pytest.mark.parametrize(
    "name", [f"{OWN}_events.tsv", f"{OWN}_channels.tsv", "../../task-rest_eeg.json"]
)
@pytest.mark.parametrize("is_old", [False, True])
def test_a_sidecar_that_is_added_is_a_change(folder, out, name, is_old):
    file, command = folder / name, ("fit", folder.parents[1], "--out", out, *BARE)
    content = file.read_bytes() if file.exists() else b"{}"
    file.unlink(missing_ok=True)
    assert run(*command) == 0
    if is_old:  # of a version that did not list every kind
        (receipt,) = out.glob(".*/*.json")
        fields = json.loads(receipt.read_text())
        del fields["versions"]["MNE-BIDS"], fields["inputs"][f"{OWN}_events.json"]
        fields |= {
            "format_version": 2,
            "input": str(folder.parents[1] / fields["input"]),
        }
        receipt.write_text(json.dumps(fields))
    assert run(*command) == 0
    file.write_bytes(content)
    assert run(*command) == 1
    assert statuses(out) == ["changed"]
    assert f"{file.name} is new" in summary(out)[0]["message"]


@pytest.mark.parametrize("more", [{"run": 2}, {"acquisition": "b"}])
def test_a_recording_inherits_no_events_that_a_cleaning_added(raw, tmp_path, out, more):
    quiet = raw.copy().set_annotations(None)
    broken = quiet.copy()
    broken[:, 2500:3000] = 0.0
    write(broken, tmp_path / "in", "01", "rest")
    folder = write(quiet, tmp_path / "in", "01", "rest", **more).directory
    clean(folder, out, "--mode", "targeted")
    tables = [rows_of(file) for file in out.rglob("*_events.tsv")]
    assert sorted(map(bool, tables)) == [False, True]
    assert not len(read_cleaned(out, **more).annotations)


def test_stimuli_levels_and_own_columns_reach_the_derivative(raw, tmp_path, out):
    raw = raw.copy()
    raw[:, 2500:3000] = 0.0
    folder = write(raw, tmp_path / "in", "01", "rest").directory
    picture = tmp_path / "in/stimuli/faces/a.png"
    picture.parent.mkdir(parents=True)
    picture.write_bytes(b"a face")
    change(folder / f"{OWN}_events.tsv", stim_file={0: "faces/a.png", 1: "n/a"})
    levels = {"trial_type": {"Levels": {"left": "A hand", "right": "The other"}}}
    (folder / f"{OWN}_events.json").write_text(json.dumps(levels))
    change(folder / f"{OWN}_channels.tsv", gain="2", low_cutoff="0,1")
    columns = {"gain": {"Description": "Of the amplifier"}}
    (tmp_path / "in/task-rest_channels.json").write_text(json.dumps(columns))
    clean(folder, out, "--mode", "targeted")

    start = out / "sub-01/eeg" / f"{OWN}_desc-clean"
    events, channels = (
        json.loads(start.with_name(f"{start.name}_{x}.json").read_text())
        for x in ("events", "channels")
    )
    assert (out / "stimuli/faces/a.png").read_bytes() == b"a face"
    assert channels == columns
    known = events["trial_type"]["Levels"]
    assert {"left", "right", "BAD_flat"} <= known.keys()
    assert set(read_cleaned(out).annotations.description) == known.keys()


def test_eye_trackers_and_other_types_pass_through(raw, tmp_path, out):
    names, side = ["x", "size", "sound"], np.arange(3)[:, None] + raw.times
    extra = mne.io.RawArray(side, mne.create_info(names, 250, "misc"))
    both = raw.copy().add_channels([extra], force_update_info=True)
    path, n = write(both, tmp_path / "in", "01", "rest"), len(raw.ch_names)
    types = {n: "EYEGAZE", n + 1: "PUPIL", n + 2: "AUDIO"}
    change(path.directory / f"{OWN}_channels.tsv", type=types, units={n: "pixel"})
    given = read(path.directory)
    assert given.get_channel_types(names) == ["eyegaze", "pupil", "misc"]
    clean(path.directory, out)
    cleaned = mne.io.read_raw(next(out.rglob("*.vhdr")))
    assert_allclose(cleaned.get_data(names), given.get_data(names), rtol=1e-6)
    rows = rows_of(next(out.rglob("*_channels.tsv")))[n:]
    assert [row["type"] for row in rows] == list(types.values())
    assert rows[0]["units"] == "pixel"
    assert run("clean", path.fpath, "--out", tmp_path / "flat", "--no-report") == 0


def meg():
    names = [f"MLC1{k}-4304" for k in range(6)] + ["BG1-4304", "G11-4304"]
    data = 1e-8 * mixed_raw()[0].get_data()
    raw = as_raw(data, ["mag"] * 6 + ["ref_meg"] * 2, names)
    raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for channel in raw.info["chs"][6:]:
        channel["coil_type"] = FIFF.FIFFV_COIL_CTF_REF_GRAD
    return raw


@pytest.mark.parametrize("kind", ["MEGREFGRADPLANAR", "MEGREFMAG", "MISC", None])
def test_reference_sensors_stay_what_they_are(tmp_path, out, kind):
    raw = meg()
    folder = write(raw, tmp_path / "in", "01", "rest", "FIF", "meg").directory
    table = folder / f"{OWN}_channels.tsv"
    short = {k: name.partition("-")[0] for k, name in enumerate(raw.ch_names)}
    change(table, type={6: kind, 7: kind}, name=short, status={0: "bad"})
    if kind is None:
        table.unlink()
    clean(folder, out)
    cleaned = read_cleaned(out, datatype="meg")
    assert cleaned.get_channel_types() == raw.get_channel_types()
    assert cleaned.info["bads"] == raw.ch_names[: kind is not None]
    assert_allclose(cleaned.get_data()[6:], raw.get_data()[6:], rtol=1e-6)


@pytest.mark.parametrize("ending", [".pdf", ""])
def test_a_bti_folder_is_a_recording(tmp_path, out, monkeypatch, ending):
    """MNE cannot write that format, so its reader gets a FIF file in that place."""
    fif = write(meg(), tmp_path / "in", "01", "rest", "FIF", "meg").fpath
    (bti := fif.with_suffix(ending)).mkdir()
    (bti / "config").write_bytes(b"sensors")
    fif.rename(bti / "c,rfDC")

    def reader(pdf_fname, config_fname, **_):
        assert config_fname.read_bytes() == b"sensors"
        file = shutil.copy(pdf_fname, tmp_path / "read_meg.fif")
        return mne.io.read_raw_fif(file)

    monkeypatch.setattr(mne.io, "read_raw_bti", reader)
    clean(bti.parent, out)
    assert read_cleaned(out, datatype="meg").ch_names == meg().ch_names
    (bti / "config").write_bytes(b"other sensors")
    assert run("clean", tmp_path / "in", "--out", out, "--no-report") == 1


@pytest.mark.parametrize(
    ("name", "columns", "cause"),
    [
        (f"{OWN}_channels", {"type": "n/a"}, "line 2 of {}, type is 'n/a'"),
        (f"{OWN}_channels", {"status": {3: "noisy"}}, "line 5 of {}, status is"),
        (f"{OWN}_events", {"duration": {1: "-1"}}, "line 3 of {}, duration is"),
        ("sub-01_space-CapTrak_electrodes", {"y": {2: "#REF!"}}, "line 4 of {}, y is"),
        ("sub-01_space-CapTrak_electrodes", {"z": {2: ""}}, "line 4 of {}, z is"),
        ("sub-01_space-CapTrak_electrodes", {"name": "Cz"}, "line 3 of {}, name is"),
    ],
)
def test_a_refusal_names_the_file_and_the_row(folder, name, columns, cause):
    change(folder / f"{name}.tsv", **columns)
    with pytest.raises(ValueError, match="^In " + cause.format(f"{name}.tsv")):
        read(folder)


def test_one_channel_without_a_type_is_told(raw, folder):
    change(folder / f"{OWN}_channels.tsv", type={1: "n/a"})
    with pytest.warns(RuntimeWarning, match=f"line 3 of {OWN}.*: {raw.ch_names[1]}"):
        assert read(folder).get_channel_types()[:3] == ["eeg", "misc", "eeg"]


@pytest.mark.parametrize(
    ("separator", "encoding"),
    [(";", "cp1252"), (",", "utf-8-sig"), ("\t", "utf-16-le")],
)
def test_tables_in_other_dialects(folder, out, separator, encoding):
    change(folder / f"{OWN}_channels.tsv", type="eeg", status={2: " Bad"})
    expected = read(folder)
    for file in folder.glob("*.tsv"):
        rows = rows_of(file)
        lines = [[name.upper() for name in rows[0]], *(list(x.values()) for x in rows)]
        lines = [separator.join(f'"{x}"' for x in line[::-1]) for line in lines]
        text = "\r\n".join([f"sep={separator}", *lines])
        text = text.replace(".", ",") if separator == ";" else text
        file.rename(file.with_suffix(".TSV")).write_bytes(text.encode(encoding))
    clean(folder, out)
    for found in (read(folder), read_cleaned(out)):
        assert found.info["bads"] == expected.info["bads"] == expected.ch_names[2:3]
        assert_allclose(found.annotations.onset, [2, 7])
        assert_allclose(positions(found), positions(expected), atol=1e-6)
