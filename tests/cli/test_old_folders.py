"""Output folders and receipts that earlier versions wrote."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

from mne_robustica import read_cleaner, read_ica
from mne_robustica._batch.destination import Destination
from mne_robustica._batch.receipts import read_receipts
from mne_robustica._io.tables import as_tsv
from tests.cli.helpers import (
    QUICK,
    contents,
    rows_of,
    run,
    saved,
    stamps,
    statuses,
    summary,
    text_of,
)

DATA = Path(__file__).parents[1] / "data"
AS_THEN = "--mode", "components"


@pytest.fixture
def files(small_eeg, tmp_path, out):
    """Lay out a stored run of clean, with its paths and sums pointed at new files."""
    stored, paths = DATA / "format-1-folder", []
    (out / ".mne-robustica").mkdir(parents=True)
    table = (stored / "summary.csv").read_bytes()
    for receipt in sorted(stored.glob("*.json")):
        fields = json.loads(receipt.read_text())
        path = saved(small_eeg, tmp_path / fields["input"].removeprefix("/data/"))
        table = table.replace(fields["input"].encode(), bytes(path))
        fields["input"] = str(path)
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        fields["inputs"][path.name]["sha256"] = digest
        for name in fields["outputs"]:
            (out / name).write_text("as it was")
        (out / ".mne-robustica" / receipt.name).write_text(json.dumps(fields))
        paths.append(path)
    (out / "summary.csv").write_bytes(table)
    return paths


def test_a_folder_of_format_1_resumes_with_its_names_and_columns(files, small_eeg, out):
    before, rows = stamps(out), summary(out)
    for row, file in zip(rows, files, strict=True):
        row["input"] = f"../{file.parent.name}/{file.name}"
    assert run("clean", *files, "--out", out, *AS_THEN) == 0
    assert (summary(out), stamps(out)) == (rows, before)
    assert "s1_rest_raw-report.html" in (out / "index.html").read_text(encoding="utf-8")

    new = saved(small_eeg, files[0].parents[1] / "s3" / "rest_raw.fif")
    assert run("clean", *files, new, "--out", out, "--no-report", *AS_THEN) == 0
    assert before.items() < stamps(out).items()
    assert (out / "rest_raw-clean_raw.fif").is_file()
    *old, last = summary(out)
    assert all(was.items() <= row.items() for was, row in zip(rows, old, strict=True))
    assert [name for name in last if name in rows[0]] == list(rows[0])
    assert last["removed_eog"]


def test_an_edit_to_a_table_without_a_cleaner_is_told_and_kept(files, out, capsys):
    table, receipt = out / "s1_rest_raw-components.tsv", "s1_rest_raw.json"
    table.write_text("component\tstatus\n0\tgood\n")
    fields = json.loads((out / ".mne-robustica" / receipt).read_text())
    fields["outputs"][table.name] = {"stamp": [], "sha256": "of another text"}
    (out / ".mne-robustica" / receipt).write_text(json.dumps(fields))
    command = "clean", files[0], "--out", out, "--no-report", *AS_THEN
    assert run(*command) == 0
    assert "edited, to no effect" in capsys.readouterr().err
    assert run(*command, "--overwrite") == 0
    assert (out / "s1_rest_raw-components-edited-1.tsv").read_text().endswith("good\n")


def test_a_receipt_without_a_mode_means_components(files, out, capsys):
    assert run("clean", *files, "--out", out, "--mode", "components") == 0
    assert run("clean", *files, "--out", out, "--mode", "targeted") == 1
    assert "mode was components, and is now targeted" in capsys.readouterr().err
    assert statuses(out) == ["changed", "changed"]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_receipt_of_each_format_is_read_and_a_newer_one_refused(
    file, out, capsys, version
):
    stored = DATA / f"format-{version}-receipt.json"
    receipt = out / ".mne-robustica" / "old.json"
    receipt.parent.mkdir(parents=True)
    shutil.copy(stored, receipt)
    command = "fit", file, "--out", out, *QUICK, "--no-report", "--refine", "none"
    assert run(*command) == 0
    (old,) = (row for row in summary(out) if row["name"] == "old")
    assert (old["status"], old["n_components"]) == ("done", "8")
    receipt.write_text(
        stored.read_text().replace(f'version": {version}', 'version": 99')
    )
    assert run(*command) == 1
    assert "newer mne-robustica" in capsys.readouterr().err


def test_the_receipt_of_a_session_is_read(tmp_path):
    receipt = tmp_path / "out/.mne-robustica/sub-01_desc-session_eeg.json"
    receipt.parent.mkdir(parents=True)
    shutil.copy(DATA / "format-4-receipt.json", receipt)
    (job,) = read_receipts(Destination(tmp_path / "out", tmp_path / "study"))
    assert job.input == str(tmp_path / "study/sub-01/eeg/sub-01_desc-session_eeg")
    assert job.runs == [f"sub-01_task-rest_run-{k}_eeg.vhdr" for k in (1, 2)]
    assert job.decisions.startswith(job.fit)


@pytest.fixture
def study(tmp_path):
    """A recording with its results of clean and fit, as version 0.1.0 wrote them.

    Their receipts name a place where the study no longer is.
    """
    return Path(shutil.copytree(DATA / "format-2-study", tmp_path / "study"))


def run_in(study, command, *words):
    out = study / {"clean": "cleaned", "fit": "fitted"}[command]
    return run(command, *study.glob("data/*"), "--out", out, "--no-report", *words)


@pytest.mark.parametrize(
    ("command", "flag"), [("clean", "--mode components"), ("fit", "--refine none")]
)
@pytest.mark.parametrize("state", ["finished", "interrupted", "grown"])
def test_a_new_default_is_not_applied_unasked(study, command, flag, state, capsys):
    for receipt in study.glob("*/.mne-robustica/*.json"):
        if state == "interrupted":
            receipt.write_text(receipt.read_text().replace('"done"', '"pending"'))
    if state == "grown":
        shutil.copy(study / "data/rest_raw.fif", study / "data/task_raw.fif")
    before = contents(study)
    assert run_in(study, command) == 1
    assert f"To resume it, add {flag}." in capsys.readouterr().err
    assert contents(study) == before
    assert run_in(study, command, *flag.split()) == 0
    assert ("skipped" in capsys.readouterr().out) == (state != "interrupted")
    assert read_cleaner(study / "cleaned/rest_raw-cleaner.npz").mode == "components"
    assert read_ica(study / "fitted/rest_raw-ica.fif").refine is None


def test_a_recording_that_was_redone_resumes_by_its_own_method(files, out):
    command = "clean", files[0], "--out", out, "--no-report"
    assert run(*command, "--overwrite") == 0
    assert run(*command) == 0
    assert run("clean", files[1], *command[2:]) == 1


def test_the_methods_paragraph_follows_the_method_that_ran(study):
    page = study / "fitted/index.html"
    assert run_in(study, "fit", "--refine", "none") == 0
    assert "as published, with no refinement" in text_of(page)
    assert run_in(study, "fit", "--overwrite") == 0
    assert "maximum-likelihood refinement" in text_of(page)
    assert read_ica(study / "fitted/rest_raw-ica.fif").refine == "likelihood"


def test_a_spared_artifact_is_not_called_brain_and_can_be_removed(study):
    table = study / "cleaned/rest_raw-components.tsv"
    (study / "cleaned/rest_raw-repairs.tsv").unlink()  # so that all is written again
    assert run_in(study, "clean", *AS_THEN) == 0
    row = rows_of(table)[3]
    assert (row["label"], row["proposed"], row["kind"]) == ("spared", "spared", "line")
    cleaner = read_cleaner(study / "cleaned/rest_raw-cleaner.npz")
    assert cleaner.labels[3] == "brain"
    assert "1 spared" in repr(cleaner)
    cleaner.labels = list(cleaner.to_data_frame()["label"])
    assert cleaner.labels[3] == "spared"
    assert cleaner.ica_.exclude == [0]
    for label, edit in (("line", "3:line"), ("spared", ""), ("brain", "")):
        rows = rows_of(table)
        rows[3]["label"] = label
        table.write_bytes(as_tsv(rows).encode())
        assert run_in(study, "clean", *AS_THEN) == 0
        assert summary(study / "cleaned")[0]["user_labels"] == edit


@pytest.mark.parametrize("edited", ["table", "cleaner"])
def test_an_edit_from_before_the_upgrade_is_applied(study, edited):
    if edited == "table":
        table = study / "cleaned/rest_raw-components.tsv"
        table.write_text(table.read_text().replace("eog\teog\teog", "eog\tbrain\teog"))
    else:
        cleaner = read_cleaner(file := study / "cleaned/rest_raw-cleaner.npz")
        cleaner.labels[0] = "brain"
        cleaner.save(file, overwrite=True)
    assert run_in(study, "clean", *AS_THEN) == 0
    (row,) = summary(study / "cleaned")
    assert (row["input"], row["user_labels"]) == ("../data/rest_raw.fif", "0:brain")
    assert not any(b"/data/study" in x for x in contents(study / "cleaned").values())
