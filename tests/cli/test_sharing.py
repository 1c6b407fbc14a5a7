"""A study can be moved, and its results shared without names or paths."""

import json
import shutil
from pathlib import Path

import mne
import pytest

from mne_robustica import datasets
from mne_robustica._io.portable import located, portable
from tests.cli.helpers import QUICK, contents, run, saved, summary, write
from tests.helpers import identified, secrets_in

EYES = "--kinds", "eog", "--no-report"


def inputs_in(study, layout):
    return [study / "data"] if layout == "bids" else sorted(study.glob("data/*/*.fif"))


def lay_out(raw, study, layout):
    for k in (1, 2):
        if layout == "bids":
            write(raw.copy().crop(k), study / "data", f"0{k}", "rest")
        else:
            saved(raw.copy().crop(k), study / f"data/s{k}/rest.fif")
    return inputs_in(study, layout)


@pytest.mark.parametrize("layout", ["files", "bids"])
@pytest.mark.parametrize("moved", ["study", "copy", "inputs", "results"])
def test_a_moved_study_resumes_with_its_edits(
    small_eeg, tmp_path, layout, moved, capsys
):
    study, new = tmp_path / "study", tmp_path / "deeper" / "renamed"
    out = study / "out"
    assert run("clean", *lay_out(small_eeg, study, layout), "--out", out, *EYES) == 0
    names = [row["name"] for row in summary(out)]
    table = min(out.rglob("*components.tsv"))
    table.write_text(table.read_text().replace("eog\teog\teog", "eog\tbrain\teog"))

    move = shutil.copytree if moved == "copy" else shutil.move
    part = {"inputs": "data", "results": "out"}.get(moved, "")
    (new / part).parent.mkdir(parents=True)
    move(study / part, new / part)
    out = out if moved == "inputs" else new / "out"
    inputs = inputs_in(study if moved == "results" else new, layout)
    assert run("clean", *inputs, "--out", out, *EYES) == 0
    assert "1 skipped, 1 done" in capsys.readouterr().out
    first, second = summary(out)
    assert [first["name"], second["name"]] == names
    assert (":brain" in first["user_labels"], second["user_labels"]) == (True, "")
    base = inputs[0] if layout == "bids" else out
    assert (base / first["input"]).is_file()


def test_a_namesake_with_other_content_is_not_taken_for_a_moved_input(
    small_eeg, tmp_path, out
):
    first, second = lay_out(small_eeg, tmp_path, "files")
    assert run("fit", first, "--out", out, *QUICK, "--no-report") == 0
    first.unlink()
    assert run("fit", second, "--out", out, *QUICK, "--no-report", "--overwrite") == 0
    assert [row["name"] for row in summary(out)] == ["rest", "s2_rest"]


@pytest.mark.parametrize("change", [shutil.copy, shutil.move])
def test_an_input_under_a_new_name_is_not_counted_twice_in_silence(file, out, change):
    for path in (file, file.with_name("b_raw.fif")):
        if path != file:
            change(file, path)
        assert run("fit", path, "--out", out, *QUICK, "--no-report") == 0
    assert "identical to that of a_raw" in summary(out)[1]["warnings"]


def test_another_data_set_is_not_taken_for_a_moved_one(
    small_eeg, tmp_path, out, capsys
):
    for name, start, status in (("a", 0, 0), ("b", 1, 2)):
        root = write(small_eeg.copy().crop(start), tmp_path / name, "01", "rest").root
        assert run("fit", root, "--out", out, *QUICK, "--no-report") == status
        shutil.rmtree(root)
    assert "made from the data set at ../a" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["files", "bids"])
@pytest.mark.parametrize("place", ["beside", "outside", "outside another's"])
def test_no_result_names_a_home_folder(
    small_eeg, tmp_path, monkeypatch, layout, place, capsys
):
    home = tmp_path / "home" / "quillfeather"
    for variable in ("HOME", "USERPROFILE") if place != "outside another's" else ():
        monkeypatch.setenv(variable, str(home))
    inputs = lay_out(small_eeg, home / "study", layout)
    out = (home / "study" if place == "beside" else tmp_path) / "out"
    if layout == "bids":
        next(inputs[0].rglob("sub-02*.eeg")).unlink()
    else:
        inputs[1] = inputs[1].with_suffix(".vhdr")
        small_eeg.export(inputs[1], verbose="error")
        inputs[1].with_suffix(".eeg").unlink()
    for expected in ("1 done", "1 skipped"):
        assert run("clean", *inputs, "--out", out, "--kinds", "eog") == 1
        assert expected in capsys.readouterr().out
    assert ".eeg" in summary(out)[1]["message"]
    for file, content in contents(out).items():
        assert b"quillfeather" not in content, file
        assert bytes(tmp_path) not in content, file
    if layout == "bids" and place == "beside":
        fields = json.loads((out / "dataset_description.json").read_text())
        assert fields["DatasetLinks"] == {"source": "../data"}


@pytest.mark.parametrize("path", ["/mnt/a b/x.fif", "/study/x.fif", "/me/data/x.fif"])
@pytest.mark.parametrize("base", ["/study/out", "/me/out", "/study"])
def test_a_recorded_path_leads_back(path, base, monkeypatch):
    path, base, home = (Path(x).resolve() for x in (path, base, "/me"))
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    text = portable(path, base)
    assert "me" not in Path(text).parts
    assert located(text, base) == path


@pytest.mark.parametrize("command", ["clean", "fit", "atrial"])
def test_only_the_cleaned_recording_says_whose_it_is(small_eeg, tmp_path, out, command):
    raw = datasets.simulate_ecg().raw if command == "atrial" else small_eeg.copy()
    file = saved(identified(raw), tmp_path / "a.fif")
    assert run(command, file, "--out", out) == 0
    for result in contents(out):
        is_recording = result.name == "a-clean_raw.fif"
        assert secrets_in(result) == (secrets_in(file) if is_recording else [])
    assert mne.io.read_info(out / "a-ica.fif")["meas_date"] is None
