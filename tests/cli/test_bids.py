"""A data set that MNE-BIDS wrote goes in, and MNE-BIDS reads what comes out."""

import json
import shutil
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

import mne_robustica
from mne_robustica import datasets, read_ica
from mne_robustica._batch.loading import read_recording
from mne_robustica._io.bids import splits
from tests.cli.helpers import (
    LOOPBACK,
    QUICK,
    read_cleaned,
    rows_of,
    run,
    statuses,
    summary,
    write,
)
from tests.helpers import as_raw, clean_and_listen, mixed_raw

pytest.importorskip("mne_bids")

BARE = (*QUICK, "--no-report")
FIRST = "sub-01/eeg/sub-01_task-rest"
EEG = ["Fp1", "Fp2", "F7", "F8", "T7", "Cz", "P3", "O1", "O2"]


def contents(folder):
    """Give what shows any writing, also of a file that is gone again."""
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


@pytest.fixture(scope="module")
def raw():
    """EEG with an ECG that only the sidecars will tell from EEG."""
    raw = datasets.simulate_eeg(duration=20).raw.pick(EEG)
    ecg = datasets.simulate_ecg(rhythm="sinus").raw.resample(250).get_data("II")
    heart = mne.create_info(["EXG1"], 250, "ecg")
    raw.add_channels(
        [mne.io.RawArray(np.tile(ecg, 2)[:, : len(raw)], heart, verbose="error")],
        force_update_info=True,
    )
    with raw.info._unlock():
        raw.info.update(bads=["P3"], line_freq=50, highpass=0.0)
    return raw.set_annotations(mne.Annotations([2, 7], [0, 1], ["left", "right"]))


@pytest.fixture(scope="module")
def study(raw, tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    write(raw, root, "01", "rest")
    write(raw, root, "01", "move")
    write(raw, root, "02", "rest", "EDF", session="a")
    return root


@pytest.fixture
def copy(study, tmp_path):
    return shutil.copytree(study, tmp_path / "copy")


@pytest.fixture(scope="module")
def derivative(study, tmp_path_factory):
    out, before = tmp_path_factory.mktemp("derivative"), contents(study)
    assert run("clean", study, "--out", out, "--tasks", "rest") == 0
    assert contents(study) == before
    return out


def test_a_cleaned_recording_opens_with_all_that_the_source_had(raw, derivative):
    with threadpool_limits(1):
        expected = clean_and_listen(raw)[0].inst
    cleaned = read_cleaned(derivative)
    assert_allclose(cleaned.get_data(), expected.get_data(), atol=2e-7)
    assert cleaned.get_data("Fp1").std() < 0.5 * raw.get_data("Fp1").std()
    for found in (cleaned, read_cleaned(derivative, "02", session="a")):
        assert found.get_channel_types() == raw.get_channel_types()
        assert (found.info["bads"], found.info["line_freq"]) == (["P3"], 50)
        assert list(found.annotations.description) == ["left", "right"]
        assert_allclose(found.annotations.onset, [2, 7])
        assert_allclose(found.annotations.duration, [0, 1])
        places = [x.info["chs"][0]["loc"][:3] for x in (found, raw)]
        assert_allclose(*places, atol=1e-6)


def test_the_decomposition_repeats_a_cleaning_by_components(raw, study, out):
    words = "--mode", "components", "--tasks", "rest", "--subjects", "01", "--no-report"
    assert run("clean", study, "--out", out, *words) == 0
    ica = mne.preprocessing.read_ica(out / f"{FIRST}_ica.fif")
    assert_allclose(
        ica.apply(raw.copy()).get_data(), read_cleaned(out).get_data(), atol=1e-9
    )
    rows = rows_of(out / f"{FIRST}_components.tsv")
    removed = [k for k, row in enumerate(rows) if row["verdict"] == "removed"]
    assert removed == sorted(ica.exclude) != []


def test_the_decomposition_and_its_verdicts_lie_beside_it(derivative):
    ica = mne.preprocessing.read_ica(derivative / f"{FIRST}_ica.fif")
    rows = rows_of(derivative / f"{FIRST}_components.tsv")
    assert [int(row["component"]) for row in rows] == list(range(8))
    repaired = [k for k, row in enumerate(rows) if row["verdict"] == "repaired"]
    assert repaired == sorted(k for found in ica.labels_.values() for k in found)
    assert "blinks" in rows[ica.labels_["eog"][0]]["status_description"]
    assert f'href="{FIRST}_report.html"' in (derivative / "index.html").read_text(
        "utf8"
    )
    assert (derivative / f"{FIRST}_report.html").is_file()


def test_the_description_names_the_software_and_its_options(derivative):
    fields = json.loads((derivative / "dataset_description.json").read_text())
    (made,) = fields["GeneratedBy"]
    assert fields["DatasetType"] == "derivative"
    assert made["Name"] == "mne-robustica"
    assert made["Version"] == mne_robustica.__version__
    assert made["Options"]["mode"] == "targeted"
    electrodes = derivative / "sub-01/eeg/sub-01_space-CapTrak_electrodes.json"
    assert "SpatialReference" in json.loads(electrodes.read_text())


def test_one_file_of_a_data_set_follows_its_sidecars(raw, study, out):
    assert run("clean", study / f"{FIRST}_eeg.vhdr", "--out", out, "--no-report") == 0
    cleaned = mne.io.read_raw(out / "sub-01_task-rest_eeg-clean_raw.fif")
    assert_allclose(cleaned.get_data("EXG1"), raw.get_data("EXG1"), atol=1e-9)
    assert (cleaned.info["bads"], cleaned.info["line_freq"]) == (["P3"], 50)
    assert "EXG1" not in summary(out)[0]["warnings"]


def test_inherited_sidecars_count_and_the_nearest_wins(copy):
    own = copy / f"{FIRST}_eeg.json"
    fields = json.loads(own.read_text())
    del fields["PowerLineFrequency"]
    own.write_text(json.dumps(fields))
    (copy / "task-rest_eeg.json").write_text('{"PowerLineFrequency": 60}')
    (copy / f"{FIRST}_channels.tsv").rename(copy / "task-rest_channels.tsv")
    first = read_recording(copy / f"{FIRST}_eeg.vhdr")
    assert (first.info["line_freq"], first.info["bads"]) == (60, ["P3"])
    assert read_recording(next(copy.rglob("*.edf"))).info["line_freq"] == 50


def test_sidecars_as_a_spreadsheet_saves_them(raw, copy):
    for file in (copy / "sub-01").rglob("*.tsv"):
        names, *rows = file.read_text(encoding="utf-8-sig").splitlines()
        if file.name.endswith(("channels.tsv", "scans.tsv")):
            rows.reverse()
        if file.name.endswith("events.tsv"):
            rows = [row.replace(".", ",") for row in rows]
        lines = ['"' + line.replace("\t", '"\t"') + '"' for line in [names, *rows]]
        file.write_bytes("\r\n".join([*lines, "\t\t", ""]).encode("utf-16"))
    (copy / f"{FIRST}_eeg.json").write_text('{"PowerLineFrequency": "60", "x": NaN}')
    found = read_recording(copy / f"{FIRST}_eeg.vhdr").reorder_channels(raw.ch_names)
    assert_allclose(found.get_data(), raw.get_data(), atol=1e-9)
    assert found.get_channel_types() == raw.get_channel_types()
    assert (found.info["bads"], found.info["line_freq"]) == (["P3"], 60)
    assert_allclose(found.annotations.onset, [2, 7])
    assert np.isfinite(found.info["chs"][0]["loc"][:3]).all()


@pytest.mark.parametrize(
    ("ending", "old", "new", "cause"),
    [
        ("channels.tsv", b"Fp1", b"Fpz", "line 2 of sub-01.*does not have the names"),
        ("channels.tsv", b"Fp1", b"Fp2", "line 3 of sub-01.*An earlier row"),
        ("channels.tsv", b"\t", b" ", "no column 'name'.*tabs"),
        (
            "events.tsv",
            b"7.0",
            b"soon",
            "line 3 of sub-01.*events.tsv, onset is 'soon'",
        ),
        ("eeg.json", b"50.0", b'"50 Hz"', "PowerLineFrequency.*'50 Hz'"),
    ],
)
def test_a_wrong_sidecar_is_named(copy, ending, old, new, cause):
    file = copy / f"{FIRST}_{ending}"
    file.write_bytes(file.read_bytes().replace(b"250.0", b"250").replace(old, new))
    with pytest.raises(ValueError, match=cause):
        read_recording(copy / f"{FIRST}_eeg.vhdr")


def test_an_anonymised_date_and_an_unlisted_scan_do_no_harm(copy, out):
    (copy / "sub-01/sub-01_scans.tsv").write_text(
        "filename\tacq_time\neeg/sub-01_task-rest_eeg.vhdr\t1900-01-01T12:00:00Z\n"
    )
    assert run("clean", copy, "--out", out, "--subjects", "01", "--no-report") == 0
    assert "1900-01-01" in summary(out)[1]["warnings"]
    assert_allclose(read_cleaned(out).annotations.onset, [2, 7])


def test_choosing_and_resuming(copy, capsys):
    out = copy / "derivatives" / "ica"
    command = "fit", copy, "--out", out, *BARE
    assert run(*command, "--subjects", "sub-01", "--tasks", "rest") == 0
    assert [row["name"] for row in summary(out)] == ["sub-01_task-rest_eeg"]
    assert run(*command) == 0
    assert "1 skipped, 2 done" in capsys.readouterr().out
    assert len(list(out.glob("sub-*/**/*_components.tsv"))) == 3

    channels = copy / f"{FIRST}_channels.tsv"
    channels.write_bytes(channels.read_bytes().replace(b"\tbad", b"\tgood"))
    assert run(*command) == 1
    assert statuses(out) == ["done", "changed", "done"]
    assert run(*command, "--subjects", "01", "--overwrite") == 0
    assert "P3" in read_ica(out / f"{FIRST}_ica.fif").ch_names


@pytest.mark.parametrize("how", ["--jobs", "--scheduler"])
@pytest.mark.slow
def test_processes_and_clusters_give_the_same(study, derivative, out, how):
    command = "clean", study, "--out", out, "--tasks", "rest", "--no-report"
    if how == "--jobs":
        assert run(*command, how, 2) == 0
    else:
        with pytest.importorskip("distributed").LocalCluster(
            n_workers=1, processes=False, protocol="tcp", **LOOPBACK
        ) as cluster:
            assert run(*command, how, cluster.scheduler_address) == 0
    assert summary(out) == summary(derivative)
    name = f"{FIRST}_desc-clean_eeg.eeg"
    assert (out / name).read_bytes() == (derivative / name).read_bytes()


def test_an_interpolated_channel_and_new_spans_are_listed(tmp_path, out):
    raw = datasets.simulate_eeg(duration=20).raw.pick("eeg")
    raw["C3"] = 1e-4 * np.random.default_rng(0).standard_normal(len(raw))
    raw[:, 2500:3000] = 0.0
    raw.set_annotations(mne.Annotations(2, 0, "left"))
    root = write(raw, tmp_path / "in", "01", "rest").root
    assert run("clean", root, "--out", out, "--mode", "targeted", "--no-report") == 0
    rows = rows_of(out / f"{FIRST}_desc-clean_channels.tsv")
    assert [r["name"] for r in rows if "interpolated" in r["status_description"]] == [
        "C3"
    ]
    spans = read_cleaned(out).annotations
    assert spans.description[0] == "left"
    assert spans.onset[spans.description == "BAD_flat"] == pytest.approx([10], abs=0.6)


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_links_into_a_store_odd_names_and_side_channels(raw, tmp_path, out):
    side = np.array([7.0 * (raw.times > 3), np.sin(raw.times)])
    info = mne.create_info(["Status", "Tilt"], 250, ["stim", "misc"])
    raw = raw.copy().rename_channels({"Cz": "Cz:A2"})
    raw.add_channels([mne.io.RawArray(side, info)], force_update_info=True)
    path = write(raw, tmp_path / "in", "01", "rest")
    for k, file in enumerate(sorted(path.directory.iterdir())):  # as DataLad has them
        file.symlink_to(file.rename(tmp_path / f"content-{k}"))
    assert run("clean", path.root, "--out", out, "--no-report") == 0
    cleaned = read_cleaned(out)
    assert cleaned.get_channel_types() == raw.get_channel_types()
    assert_allclose(cleaned.get_data(["Status", "Tilt"]), side, atol=1e-6)
    assert np.isfinite(cleaned.get_montage().get_positions()["ch_pos"]["Cz-A2"]).all()


@pytest.mark.parametrize("is_split", [False, True])
def test_meg_stays_fif(tmp_path, out, monkeypatch, is_split):
    data = 1e-8 * mixed_raw(n_times=20000)[0].get_data()
    trigger = np.zeros((1, 20000))
    trigger[0, 400:410] = 5
    names = [*(f"MEG{k:03d}" for k in range(8)), "STI101"]
    raw = as_raw(np.vstack([data, trigger]), ["mag"] * 8 + ["stim"], names)
    raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    root = write(raw, tmp_path / "in", "01", "rest", "FIF", "meg").root
    if is_split:
        monkeypatch.setattr(splits, "_SPLIT_BYTES", 1_400_000)
    for _ in range(2):
        assert run("clean", root, "--out", out, "--no-report") == 0
    cleaned = read_cleaned(out, datatype="meg")
    assert (len(cleaned.filenames) > 1) == is_split
    assert cleaned.get_channel_types() == raw.get_channel_types()
    assert_allclose(cleaned.get_data("stim"), trigger)


def test_a_broken_sidecar_costs_only_its_recording(copy, out):
    (copy / f"{FIRST}_eeg.json").write_text("{,}")
    assert run("fit", copy, "--out", out, *BARE) == 1
    assert statuses(out) == ["done", "failed", "done"]
    assert "task-rest_eeg.json is not valid JSON" in summary(out)[1]["message"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("clean {study} --out {study}", "never written to"),
        ("clean {study} --out {study}/sub-01/x --overwrite", "never written to"),
        ("fit {study}/" + FIRST + "_eeg.vhdr --out {study}/x", "never written to"),
        ("clean {study} --out {copy} --overwrite", "another data set"),
        ("clean {copy} --out {derivative}", "was made from the data set"),
        ("clean {study} {copy} --out {out}", "Give it alone"),
        ("clean {study} --out {out} --subjects 1", "Choose among: 01, 02"),
        ("clean {study} --out {out} --subjects 02 --tasks move", "Choose among: rest"),
        ("atrial {study} --out {out}", "takes no BIDS"),
    ],
)
def test_bad_usage_writes_nothing(study, copy, derivative, out, capsys, words, cause):
    folders = {"study": study, "copy": copy, "derivative": derivative}
    before = list(map(contents, folders.values()))
    assert run(*(word.format(out=out, **folders) for word in words.split())) == 2
    assert cause in capsys.readouterr().err
    assert list(map(contents, folders.values())) == before
    assert not out.exists()


@pytest.mark.parametrize("within", ["", f"{FIRST}_eeg.vhdr"])
def test_without_the_extra_the_error_says_how_to_install_it(
    study, file, out, monkeypatch, capsys, within
):
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    monkeypatch.setitem(sys.modules, "pybv", None)
    assert run("clean", study / within, "--out", out) == 1
    assert "pip install 'mne-robustica[bids]'" in capsys.readouterr().err
    assert run("fit", file, "--out", out, *BARE) == 0
