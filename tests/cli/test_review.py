"""A user overrules labels in components.tsv, and never loses that work."""

import csv
import io
import shutil

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica import read_cleaner
from mne_robustica._batch import commands
from tests.cli.helpers import rows_of, run, saved, stamps, statuses, summary, text_of


class Folder:
    """One recording, cleaned for its eyes alone."""

    def __init__(self, raw, place, *options):
        self.file, self.out = saved(raw, place / "a.fif"), place / "out"
        self.table = self.out / "a-components.tsv"
        self.cleaner = self.out / "a-cleaner.npz"
        self.options = "--out", self.out, "--kinds", "eog", "--no-report", *options
        assert self.run() == 0
        self.eyes = [k for k, row in enumerate(self.rows) if row["label"] == "eog"]
        self.brain = [row["label"] for row in self.rows].index("brain")
        self.words = " ".join(f"{k}:brain" for k in self.eyes)
        assert self.eyes
        assert not self.is_as_given

    def run(self, *words):
        return run("clean", self.file, *words, *self.options)

    @property
    def rows(self):
        return rows_of(self.table)

    @property
    def is_as_given(self):
        files = self.file, self.out / "a-clean_raw.fif"
        data = (mne.io.read_raw(x, verbose="error").get_data() for x in files)
        return np.allclose(*data, atol=1e-9)

    def edited(self, which=None, **cells):
        which = self.eyes if which is None else which
        return [row | cells if k in which else row for k, row in enumerate(self.rows)]

    def save(self, rows, encoding="utf-8", **dialect):
        text = io.StringIO(newline="")
        names = list(dict.fromkeys(name for row in rows for name in row))
        writer = csv.DictWriter(text, names, **{"delimiter": "\t"} | dialect)
        writer.writeheader()
        writer.writerows(rows)
        self.table.write_bytes(text.getvalue().encode(encoding))
        return self.table.read_bytes()

    def keep_the_eyes(self):
        return self.save(self.edited(label="brain"))


@pytest.fixture
def folder(small_eeg, tmp_path):
    return Folder(small_eeg, tmp_path)


@pytest.fixture
def no_fit(folder, monkeypatch):
    monkeypatch.delattr("mne_robustica._cleaning.cleaner.fit_parts")


@pytest.mark.parametrize("mode", ["components", "targeted"])
def test_an_edit_redoes_that_recording_alone(small_eeg, tmp_path, monkeypatch, mode):
    folder = Folder(small_eeg, tmp_path, "--mode", mode)
    other = saved(small_eeg, tmp_path / "b.fif")
    assert folder.run(other) == 0
    assert "No automatic label was changed" in text_of(folder.out / "index.html")
    first = mne.io.read_raw(folder.out / "a-clean_raw.fif", preload=True)
    assert rows_of(folder.out / "a-repairs.tsv")[0]["description"] == "eog"
    monkeypatch.delattr("mne_robustica._cleaning.cleaner.fit_parts")

    before, as_proposed = stamps(folder.out), folder.rows
    folder.keep_the_eyes()
    assert folder.run(other) == 0
    assert folder.is_as_given
    after = stamps(folder.out)
    assert all((after[x] == before[x]) == x.startswith("b-") for x in before)
    assert [row["user_labels"] for row in summary(folder.out)] == [folder.words, ""]
    assert set(read_cleaner(folder.cleaner).labels) == {"brain"}
    row = folder.rows[folder.eyes[0]]
    assert (row["status"], row["verdict"], row["proposed"]) == ("good", "kept", "eog")
    assert "was changed, in 1 recording" in text_of(folder.out / "index.html")
    assert folder.run(other) == 0
    assert stamps(folder.out) == after

    folder.save(folder.edited(label="eog"))
    assert folder.run(other) == 0
    assert folder.rows == as_proposed
    again = mne.io.read_raw(folder.out / "a-clean_raw.fif")
    assert_allclose(again.get_data(), first.get_data(), atol=1e-12)


@pytest.mark.parametrize(
    "form",
    [
        {"encoding": "utf-8-sig", "delimiter": ","},
        {"encoding": "utf-16", "quoting": csv.QUOTE_ALL},
        {"encoding": "cp1252", "delimiter": ";"},
    ],
)
def test_a_table_as_a_spreadsheet_saves_it(folder, no_fit, form):
    rows = folder.edited(label=" Brain ", note='frontal; slow,\n"wave" né')
    rows = [row | {"component": row["component"] + ".0"} for row in rows[::-1]]
    folder.save([{k.title(): row[k] for k in reversed(row)} for row in rows], **form)
    assert folder.run() == 0
    assert folder.is_as_given
    assert folder.rows[folder.eyes[0]]["Note"] == 'frontal; slow, "wave" né'


def test_notes_in_a_code_page_are_not_rewritten_without_a_copy(folder, no_fit):
    mine = folder.save(folder.edited(label="brain", note="mięsień"), "cp1250")
    assert folder.run() == 0
    assert "was not saved as UTF-8" in summary(folder.out)[0]["warnings"]
    assert (folder.out / "a-components-edited-1.tsv").read_bytes() == mine


def test_an_edit_to_the_status_counts_where_it_is_clear(folder, no_fit, capsys):
    rows = folder.edited(status="good", status_description="a slow wave")
    folder.save(rows)
    assert folder.run() == 0
    assert folder.is_as_given
    assert folder.rows[folder.eyes[0]]["status_description"] == "a slow wave"

    rows[folder.brain]["status"] = "bad"  # in the spreadsheet, which stayed open
    folder.save(rows)
    assert folder.run() == 1
    assert "set its label to one of eog" in capsys.readouterr().err
    rows[folder.brain]["label"] = "muscle"
    folder.save(rows)
    assert folder.run() == 0
    expected = [*folder.words.split(), f"{folder.brain}:muscle"]
    assert summary(folder.out)[0]["user_labels"].split() == sorted(expected)


def test_an_edit_to_another_column_is_not_passed_over(folder, no_fit, capsys):
    folder.save(folder.edited(verdict="kept"))
    assert folder.run() == 0
    assert "but no label in it was" in capsys.readouterr().err


def test_a_wrong_table_is_named_and_left_as_it_is(folder, no_fit):
    rows, k = folder.rows, folder.eyes[0]
    for wrong, cause in [
        (folder.edited(label="blink"), f"line {k + 2} of a-components.tsv, label is"),
        (folder.edited(label=""), "Choose among brain, eog, ecg, muscle, line"),
        (folder.edited(label="ecg", status="good"), "Make the two agree"),
        (folder.edited(component="99"), "from 0 to 7"),
        (folder.edited(fit="fit0"), "rows of another fit"),
        (rows[1:], "no row for component 0"),
        (rows + rows[:1], "two rows"),
    ]:
        folder.save(wrong)
        before = stamps(folder.out)
        assert folder.run() == 1
        assert cause in summary(folder.out)[0]["message"]
        assert stamps(folder.out) == before
    folder.save(rows)
    assert folder.run() == 0


@pytest.mark.parametrize("fault", [MemoryError, KeyboardInterrupt, "saved meanwhile"])
def test_an_edit_outlasts_a_run_that_stops(folder, no_fit, monkeypatch, fault):
    original, rows = commands.clean_copy, folder.edited(label="brain")

    def stop(*args, **options):
        if not isinstance(fault, str):
            raise fault
        folder.save(rows)
        return original(*args, **options)

    folder.save(folder.edited(label="line"))
    with monkeypatch.context() as patch:
        patch.setattr(commands, "clean_copy", stop)
        if not isinstance(fault, str):
            folder.save(rows)
        assert folder.run() != 0
    assert folder.rows == rows
    assert folder.run("--n-components", 4) == 1
    assert folder.run() == 0
    assert folder.is_as_given


@pytest.mark.parametrize("lost", ["", "cleaner.npz", "components.tsv", "clean_raw.fif"])
def test_labels_outlast_a_lost_file_and_the_same_fit_again(folder, lost):
    folder.keep_the_eyes()
    if lost:
        assert folder.run() == 0
        (folder.out / f"a-{lost}").unlink()
    assert folder.run(*[] if lost else ["--overwrite"]) == 0
    assert folder.is_as_given
    assert summary(folder.out)[0]["user_labels"] == folder.words
    assert not list(folder.out.glob("*edited*"))


@pytest.mark.slow
@pytest.mark.parametrize("change", ["input", "options", "command", "invalid"])
@pytest.mark.parametrize("is_applied", [False, True])
def test_labels_that_a_new_fit_cannot_take_are_kept(
    folder, small_eeg, change, is_applied
):
    folder.keep_the_eyes()
    if is_applied:
        assert folder.run() == 0
    if change == "input":
        saved(small_eeg.copy().crop(2), folder.file)
    if change == "invalid":
        folder.save(folder.edited(label="brian"))
    words = ["clean", folder.file, *folder.options]
    words += ["--n-components", 6] * (change == "options")
    if change == "command":
        words = ["fit", folder.file, "--out", folder.out, "--no-report"]
    mine = folder.table.read_bytes()
    assert run(*words) == 1
    assert folder.table.read_bytes() == mine
    assert run(*words, "--overwrite") == 0
    assert "a-components-edited-1.tsv" in summary(folder.out)[0]["warnings"]
    assert run(*words, "--overwrite") == 0
    (kept,) = folder.out.glob("*-edited-*.tsv")
    assert kept.read_bytes() == mine
    assert len(read_cleaner(folder.out / "a-cleaner-edited-1.npz").labels) == 8
    if change in ("input", "options"):
        assert not folder.is_as_given
        shutil.copy(kept, folder.table)
        assert run(*words) == 1


def test_an_edit_that_other_options_propose_anyway_is_not_forgotten(
    small_eeg, tmp_path
):
    folder = Folder(small_eeg, tmp_path, "--mode", "components")
    mine = folder.keep_the_eyes()
    assert (
        run("clean", folder.file, *folder.options, "--kinds", "line", "--overwrite")
        == 0
    )
    (row,) = summary(folder.out)
    assert f"what you had set ({folder.eyes[0]}:brain" in row["warnings"]
    assert "a-components-edited-1.tsv" in row["warnings"]
    assert folder.run("--overwrite") == 0
    assert (folder.out / "a-components-edited-1.tsv").read_bytes() == mine


@pytest.mark.slow
@pytest.mark.parametrize("with_table", [False, True])
@pytest.mark.parametrize("other", ["subject", "mode", "kinds"])
def test_another_cleaner_is_refused_by_name(
    folder, small_eeg, tmp_path, other, with_table
):
    raw = small_eeg.copy().crop(3 * (other == "subject"))
    words = {"mode": ("--mode", "components"), "kinds": ("--kinds", "eog,line")}
    theirs = Folder(raw, tmp_path / "other", *words.get(other, ()))
    folder.keep_the_eyes()
    shutil.copy(theirs.cleaner, folder.cleaner)
    if with_table:
        shutil.copy(theirs.table, folder.table)
    before = stamps(folder.out)
    for _ in range(2):
        assert folder.run() == 1
        assert "a-cleaner.npz is not the cleaner" in summary(folder.out)[0]["message"]
    assert stamps(folder.out) == before
    folder.cleaner.unlink()
    assert folder.run() == 0
    assert folder.is_as_given != with_table


def test_a_cleaner_that_was_edited_in_python_counts_too(folder, no_fit):
    cleaner = read_cleaner(folder.cleaner)
    cleaner.labels[folder.brain] = "muscle"
    cleaner.save(folder.cleaner, overwrite=True)
    folder.keep_the_eyes()
    assert folder.run() == 0
    labels = [row["label"] for row in folder.rows]
    assert labels.pop(folder.brain) == "muscle"
    assert set(labels) <= {"brain", "spared"}


def test_an_edit_does_not_replace_a_result_that_the_user_changed(folder):
    (folder.out / "a-clean_raw.fif").write_text("mine")
    folder.keep_the_eyes()
    assert folder.run() == 1
    assert statuses(folder.out) == ["changed"]
    assert (folder.out / "a-clean_raw.fif").read_text() == "mine"


def test_the_options_reach_the_cleaner(file, out):
    words = "--picks", "Fp1,Fp2,F7,F8,Cz", "--line-freq", 16.7, "--min-evidence", 2
    assert run("clean", file, "--out", out, "--no-report", *words) == 0
    cleaner = read_cleaner(out / "a_raw-cleaner.npz")
    assert (cleaner.line_freq, cleaner.min_evidence) == (16.7, 2)
    assert cleaner.ica_.ch_names == words[1].split(",")
    assert "peaks at 16.7 Hz" in text_of(out / "index.html")
