"""--fit-per session: one fit and one table of labels for all runs of a session."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica import ArtifactCleaner, datasets, read_cleaner
from mne_robustica._batch import session_fit, work
from mne_robustica._batch.loading import read_recording
from mne_robustica._cleaning import sampling
from mne_robustica._cleaning.run import blocks
from mne_robustica._io.tables import as_tsv
from tests.cli.helpers import (
    LOOPBACK,
    contents,
    read_cleaned,
    rows_of,
    run,
    statuses,
    summary,
    text_of,
    write,
)

NAMES = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "Cz", "Pz", "O1", "O2"]
SESSION = "--fit-per", "session"


@pytest.fixture(scope="module")
def parts():
    raw = datasets.simulate_eeg(duration=100, sfreq=128, artifacts=["eog"]).raw
    return [raw.copy().pick(NAMES).crop(x, x + 24.99) for x in range(0, 100, 25)]


class Study:
    """One subject, with two runs."""

    def __init__(self, parts, place):
        self.parts, self.root, self.out = parts, place / "study", place / "out"
        self.files = [self.add(1), self.add(2)]
        base = self.out / "sub-01/eeg/sub-01_desc-session"
        self.table = base.with_name(f"{base.name}_components.tsv")
        self.cleaner = base.with_name(f"{base.name}_cleaner.npz")

    def add(self, number, raw=None, subject="01", task="rest", **more):
        raw = self.parts[number - 1] if raw is None else raw
        return write(raw, self.root, subject, task, run=number, **more).fpath

    def run(self, *words, flags=(*SESSION, "--no-report")):
        return run("clean", self.root, "--out", self.out, *flags, *words)

    def cleaned(self, number, task="rest"):
        return read_cleaned(self.out, task=task, run=number).get_data()

    def has_blinks(self, number, task="rest"):
        return np.ptp(self.cleaned(number, task)[0]) > 0.9 * np.ptp(
            self.parts[number - 1].get_data("Fp1")
        )

    def relabel(self, new="brain", table=None):
        rows = rows_of(table or self.table)
        edited = [x | {"label": new} if x["label"] == "eog" else x for x in rows]
        assert edited != rows
        (table or self.table).write_bytes(as_tsv(edited).encode())

    def results(self):
        return {x: x.stat().st_mtime_ns for x in self.out.rglob("*clean_eeg.eeg")}


@pytest.fixture
def study(parts, tmp_path):
    return Study(parts, tmp_path)


@pytest.fixture
def done(study):
    assert study.run() == 0
    return study


@pytest.fixture
def no_fit(monkeypatch):
    def forbid():
        monkeypatch.setattr(session_fit, "fit_to_runs", lambda *_: pytest.fail("fit"))

    return forbid


def test_a_session_has_one_fit_which_is_that_of_python(study):
    assert study.run(flags=SESSION) == 0
    for ending in ("components.tsv", "cleaner.npz", "ica.fif"):
        assert len(list(study.out.rglob(f"*{ending}"))) == 1
    runs = [read_recording(file) for file in study.files]
    cleaner = ArtifactCleaner().fit(runs)
    assert [row["label"] for row in rows_of(study.table)] == cleaner.labels
    for number, raw in enumerate(runs, 1):
        assert_allclose(study.cleaned(number), cleaner.apply(raw).get_data(), atol=1e-8)
        assert not study.has_blinks(number)
    assert [(x["status"], x["fit_runs"]) for x in summary(study.out)] == [
        ("done", "2")
    ] * 2
    reports = sorted(study.out.rglob("*report.html"))
    assert [study.table.name in text_of(report) for report in reports] == [True, True]


def test_each_session_of_each_subject_has_its_own(parts, tmp_path):
    root, out = tmp_path / "study", tmp_path / "out"
    for raw, subject, session in zip(parts, "1112", "aaba", strict=True):
        write(raw, root, subject, "rest", session=session, run=parts.index(raw) + 1)
    assert run("clean", root, "--out", out, *SESSION, "--no-report") == 0
    names = sorted(file.name[:11] for file in out.rglob("*components.tsv"))
    assert names == ["sub-1_ses-a", "sub-1_ses-b", "sub-2_ses-a"]
    assert [row["fit_runs"] for row in summary(out)] == ["2", "2", "1", "1"]


def test_the_same_command_repeats_nothing_even_after_a_move(done, no_fit, tmp_path):
    no_fit()
    before = contents(done.out)
    assert done.run() == 0
    assert contents(done.out) == before
    done.root, done.out = (
        x.rename(tmp_path / f"{x.name}2") for x in (done.root, done.out)
    )
    written = done.results()
    assert done.run() == 0
    assert done.results() == written


def test_an_edit_redoes_the_runs_of_its_session_alone(done, no_fit):
    done.add(3, subject="02")
    assert done.run() == 0
    no_fit()
    before = done.results()
    done.relabel()
    assert done.run() == 0
    assert done.has_blinks(1)
    assert done.has_blinks(2)
    redone = [x.name[:6] for x, stamp in done.results().items() if stamp != before[x]]
    assert redone == ["sub-01"] * 2
    assert [bool(row["user_labels"]) for row in summary(done.out)] == [
        True,
        True,
        False,
    ]


def test_an_edited_cleaner_counts_too(done):
    cleaner = read_cleaner(done.cleaner)
    cleaner.bads.append("Cz")
    cleaner.save(done.cleaner, overwrite=True)
    assert done.run() == 0
    assert [row["interpolated"] for row in summary(done.out)] == ["Cz", "Cz"]


@pytest.mark.parametrize("is_applied", [False, True])
@pytest.mark.parametrize("words", [(), ("--overwrite",)])
def test_a_run_that_is_added_later_follows_the_edit(done, is_applied, words):
    done.relabel()
    assert not is_applied or done.run() == 0
    done.add(3)
    assert done.run(*words) == 0
    assert all(map(done.has_blinks, (1, 2, 3)))
    assert not list(done.out.rglob("*edited*"))
    told = [
        "of the session's other runs" in row["warnings"] for row in summary(done.out)
    ]
    assert told == [False, False, True]


def test_without_an_edit_overwrite_fits_the_added_run_too(done):
    before = done.results()
    done.add(3)
    assert done.run() == 0
    assert before.items() <= done.results().items()
    assert not done.has_blinks(3)
    assert done.run("--overwrite") == 0
    assert [row["fit_runs"] for row in summary(done.out)] == ["3"] * 3


def test_a_run_that_is_taken_away_leaves_the_fit(done, no_fit):
    no_fit()
    for file in done.files[0].parent.glob("*run-1*"):
        file.unlink()
    done.relabel()
    assert done.run() == 0
    assert done.has_blinks(2)


def test_a_changed_run_needs_overwrite_which_keeps_a_copy_of_the_edit(done):
    done.relabel()
    edited = done.table.read_bytes()
    for file in done.files[0].parent.glob("*run-2*"):
        file.unlink()
    (done.root / "sub-01/sub-01_scans.tsv").unlink()
    done.add(2, done.parts[3])
    assert done.run() == 1
    assert statuses(done.out) == ["changed"] * 2
    assert "run-2_eeg.eeg" in summary(done.out)[0]["message"]
    assert done.run("--overwrite") == 0
    (copy,) = done.out.rglob("*edited-1.tsv")
    assert copy.read_bytes() == edited
    assert all(copy.name in row["warnings"] for row in summary(done.out))


def test_a_fit_that_no_edit_survives_takes_in_the_added_run(done):
    done.relabel()
    done.add(3)
    assert done.run() == 0
    (channels,) = done.root.rglob("*run-1_channels.tsv")
    channels.write_text(channels.read_text().replace("good", "bad", 1))
    assert done.run("--overwrite") == 0
    assert [row["fit_runs"] for row in summary(done.out)] == ["3"] * 3
    assert list(done.out.rglob("*edited-1.tsv"))


def test_deleting_the_table_and_the_cleaner_fits_the_added_run_too(done):
    done.relabel()
    done.add(3)
    assert done.run() == 0
    done.table.unlink()
    done.cleaner.unlink()
    assert done.run() == 0
    assert [row["fit_runs"] for row in summary(done.out)] == ["3"] * 3
    assert not any(map(done.has_blinks, (1, 2, 3)))


def test_tasks_do_not_shrink_a_session(study):
    study.add(3, task="oddball")
    assert study.run() == 0
    (channels,) = study.root.rglob("*run-3_channels.tsv")
    channels.write_text(channels.read_text().replace("good", "bad", 1))
    assert study.run("--tasks", "rest") == 1
    assert statuses(study.out) == ["changed"] * 3
    assert study.run("--tasks", "rest", "--overwrite") == 0
    assert [row["fit_runs"] for row in summary(study.out)] == ["", "3", "3"]


def test_an_invalid_label_fails_the_runs_and_changes_nothing(done):
    good, before = done.table.read_bytes(), done.results()
    done.relabel("blinks")
    assert done.run() == 1
    assert all(done.table.name in row["message"] for row in summary(done.out))
    done.table.write_bytes(good)
    assert done.run() == 0
    assert done.results() == before


def test_a_run_outside_the_tasks_is_shown_as_outdated_until_it_is_redone(study):
    study.add(3, task="oddball")
    assert study.run() == 0
    study.relabel()
    assert study.run("--tasks", "rest") == 0
    assert statuses(study.out) == ["changed", "done", "done"]
    study.add(4, subject="02")
    assert study.run("--subjects", "02") == 0
    assert statuses(study.out) == ["changed", "done", "done", "done"]
    assert study.run() == 0
    assert study.has_blinks(3, "oddball")


def test_an_interrupted_edit_is_completed(done, monkeypatch, no_fit):
    def interrupt(job, *arguments):
        if "run-2" in job.name:
            raise KeyboardInterrupt
        return original(job, *arguments)

    no_fit()
    done.relabel()
    original = work._do_recording
    monkeypatch.setattr(work, "_do_recording", interrupt)
    assert done.run() == 130
    assert statuses(done.out) == ["done", "pending"]
    monkeypatch.setattr(work, "_do_recording", original)
    assert done.run() == 0
    assert done.has_blinks(2)


def test_a_damaged_run_fails_alone(study):
    study.add(3).write_text("")
    assert study.run() == 1
    assert statuses(study.out) == ["done", "done", "failed"]
    assert summary(study.out)[0]["fit_runs"] == "2"


def test_unlike_runs_are_named_and_spare_other_sessions(study):
    study.add(3, study.parts[2].copy().resample(100))
    study.add(4, subject="02")
    assert study.run() == 1
    assert statuses(study.out) == ["failed"] * 3 + ["done"]
    message = summary(study.out)[0]["message"]
    assert "100 Hz in sub-01_task-rest_run-3_eeg.vhdr" in message
    assert "--fit-per run" in message


def test_an_added_run_that_does_not_suit_the_fit_fails_alone(done):
    done.add(3, done.parts[2].copy().resample(100))
    assert done.run() == 1
    assert statuses(done.out) == ["done", "done", "failed"]
    assert "session's fit cannot clean it" in summary(done.out)[2]["message"]


def test_runs_keep_their_own_bad_channels(study):
    raw = study.parts[2].copy()
    raw.info["bads"] = ["Fp1"]
    study.add(3, raw)
    assert study.run() == 0
    assert not study.has_blinks(1)
    assert read_cleaned(study.out, run=3).info["bads"] == ["Fp1"]


def test_an_empty_room_is_cleaned_but_not_fitted(study):
    study.add(3, task="noise")
    assert study.run() == 0
    assert [row["fit_runs"] for row in summary(study.out)] == ["2"] * 3
    assert "other runs" not in summary(study.out)[0]["warnings"]


def test_a_folder_keeps_its_kind_of_fit(done, capsys):
    before = contents(done.out)
    assert done.run(flags=()) == 1
    assert "To resume it, add --fit-per session" in capsys.readouterr().err
    assert contents(done.out) == before


@pytest.mark.parametrize(("old", "new"), [("run", "session"), ("session", "run")])
def test_a_change_of_that_needs_overwrite_and_loses_no_edit(study, old, new):
    def clean(fit_per, *words):
        return study.run(*words, flags=("--fit-per", fit_per, "--no-report"))

    assert clean(old) == 0
    tables = sorted(study.out.rglob("*components.tsv"))
    study.relabel(table=tables[0])
    edited = tables[0].read_bytes()
    assert clean(new) == 1
    assert f"fit-per was {old}, and is now {new}" in summary(study.out)[0]["message"]
    assert sorted(study.out.rglob("*components.tsv")) == tables
    assert clean(new, "--overwrite") == 0
    assert not any(table.exists() for table in tables)
    assert [x.read_bytes() for x in study.out.rglob("*edited-1.tsv")] == [edited]
    assert len(list(study.out.rglob("*_cleaner.npz"))) == (2 if new == "run" else 1)


def test_files_have_no_sessions(file, out, capsys):
    assert run("clean", file, "--out", out, *SESSION) == 2
    assert "needs a BIDS data set" in capsys.readouterr().err


def test_long_runs_are_sampled_and_cleaned_in_blocks(study, monkeypatch):
    monkeypatch.setattr(sampling, "FIT_SECONDS", 20)
    monkeypatch.setattr(sampling, "SEGMENT_SECONDS", 10)
    monkeypatch.setattr(blocks, "BLOCK_SECONDS", 12)
    assert study.run("--mode", "components") == 0
    assert [row["fit_seconds"] for row in summary(study.out)] == ["20", "20"]
    cleaner = read_cleaner(study.cleaner)
    expected = cleaner.apply(read_recording(study.files[1])).get_data()
    assert_allclose(study.cleaned(2), expected, atol=1e-9)
    assert not study.has_blinks(2)


@pytest.mark.parametrize("is_long", [False, True])
def test_a_channel_that_fails_in_one_run_costs_no_epoch(study, monkeypatch, is_long):
    if is_long:
        monkeypatch.setattr(sampling, "FIT_SECONDS", 20)
        monkeypatch.setattr(blocks, "BLOCK_SECONDS", 12)
    raw = study.parts[2].copy()
    raw[NAMES.index("Cz"), :] = np.random.default_rng(0).normal(0, 3e-4, raw.n_times)
    study.add(3, raw)
    assert study.run("--mode", "components") == 0
    cleaned = [read_cleaned(study.out, run=number) for number in (1, 2, 3)]
    assert [raw.info["bads"] for raw in cleaned] == [[], [], ["Cz"]]
    assert not len(cleaned[2].annotations)
    assert "bad for most of this recording: Cz" in summary(study.out)[2]["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("where", ["processes", "cluster"])
def test_the_results_do_not_depend_on_where_they_are_made(done, where):
    expected = [done.cleaned(number) for number in (1, 2)]
    shutil.rmtree(done.out)
    if where == "processes":
        assert done.run("--jobs", 2) == 0
    else:
        distributed = pytest.importorskip("distributed")
        with distributed.LocalCluster(n_workers=2, **LOOPBACK) as cluster:
            assert done.run("--scheduler", cluster.scheduler_address) == 0
    for number, data in enumerate(expected, 1):
        assert np.array_equal(done.cleaned(number), data)


def test_receipts_hold_no_absolute_path(done, tmp_path):
    receipts = [json.loads(x.read_text()) for x in done.out.glob(".*/*.json")]
    assert sorted(len(receipt["runs"]) for receipt in receipts) == [0, 0, 2]
    assert tmp_path.name not in json.dumps(receipts)
