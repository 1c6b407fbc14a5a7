"""In a derivative, only an identical copy may have a name that raw data can have."""

import json
import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica import datasets
from mne_robustica._io.bids import splits
from tests.cli.helpers import read_cleaned, rows_of, run, summary, write
from tests.helpers import as_epochs, as_raw, mixed_raw

pytest.importorskip("mne_bids")

# The entities of EEG and MEG, in the order of the specification's table.
ORDER = ["sub", "ses", "task", "acq", "run", "proc", "space", "split", "desc"]
NOT_OF_RAW_DATA = "_ica.fif", "_cleaner.npz", "_components.tsv", "_repairs.tsv"
PART_BYTES = 1_300_000


@pytest.fixture(scope="module")
def eeg():
    raw = datasets.simulate_eeg(duration=20, sfreq=128).raw
    return raw.pick(["Fp1", "Fp2", "F7", "F8", "T7", "Cz", "O1", "O2"])


@pytest.fixture(scope="module")
def meg():
    data = 1e-8 * mixed_raw(n_times=20000)[0].get_data()
    raw = as_raw(data, "mag", [f"MEG{k:03d}" for k in range(8)])
    raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    return raw.set_annotations(mne.Annotations(2, 0, "go"))


@pytest.fixture
def in_parts(monkeypatch):
    monkeypatch.setattr(splits, "_SPLIT_BYTES", PART_BYTES)


def clean(root, out, *words):
    assert run("clean", root, "--out", out, "--no-report", *words) == 0


def files_of(out):
    return sorted(x.name for x in out.glob("sub-*/**/*") if x.is_file())


def assert_named_by_the_rules(out, root):
    for file in out.glob("sub-*/**/*.*"):
        keys = re.findall(r"(?:^|_)([a-z]+)-", file.name)
        assert keys == sorted(set(keys), key=ORDER.index), file.name
        if "desc" not in keys and not file.name.endswith(NOT_OF_RAW_DATA):
            assert file.read_bytes() == (root / file.relative_to(out)).read_bytes()


def assert_has_positions(found, raw):
    places = ([x["loc"][:3] for x in each.info["chs"]] for each in (found, raw))
    assert_allclose(*places, atol=1e-6)


def test_eeg_and_a_derivative_of_that(eeg, tmp_path, out):
    root = write(eeg, tmp_path / "in", "01", "rest", session="a", run=2).root
    clean(root, out)
    clean(out, twice := tmp_path / "twice")
    for folder, label in ((out, "clean"), (twice, "cleanclean")):
        assert_named_by_the_rules(folder, root)
        found = read_cleaned(folder, session="a", run=2, description=label)
        assert_has_positions(found, eeg)


@pytest.mark.parametrize("change", ["none", "commas", "image", "no reference"])
def test_positions_are_copies_or_have_desc(eeg, tmp_path, out, change):
    path = write(eeg, tmp_path / "in", "01", "rest")
    system, described, table = sorted(path.directory.glob("*_space-*"))
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))
    if change == "commas":
        table.write_bytes(table.read_bytes().replace(b".", b","))
    elif change == "image":
        fields = json.loads(system.read_text()) | {"IntendedFor": "anat/sub-01_T1w.nii"}
        system.write_text(json.dumps(fields))
    elif change == "no reference":
        described.unlink()
    clean(path.root, out)
    assert_named_by_the_rules(out, path.root)
    has_desc = ["desc-" in x.name for x in out.rglob("*_space-*")]
    assert has_desc == [change != "none"] * 3
    assert_has_positions(read_cleaned(out), eeg)


@pytest.mark.parametrize("proc", [None, "sss"])
def test_split_meg(meg, tmp_path, out, in_parts, proc):
    root = write(meg, tmp_path / "in", "01", "rest", "FIF", "meg", processing=proc).root
    clean(root, out, "--kinds", "line")
    clean(out, twice := tmp_path / "twice", "--kinds", "line")
    for folder, label in ((out, "clean"), (twice, "cleanclean")):
        assert_named_by_the_rules(folder, root)
        found = read_cleaned(folder, datatype="meg", processing=proc, description=label)
        assert len(found.filenames) > 2
        assert list(found.annotations.description) == ["go"]
        assert np.corrcoef(found.get_data(0), meg.get_data(0))[0, 1] > 0.99
        for private in (b"clean_split", bytes(tmp_path)):
            assert not any(private in x.read_bytes() for x in found.filenames)
    clean(out, twice, "--kinds", "line")


def test_split_epochs(tmp_path, monkeypatch):
    monkeypatch.setattr(splits, "_SPLIT_BYTES", PART_BYTES)
    epochs = as_epochs(mixed_raw(n_times=20000)[0])
    splits.save_fif(epochs, tmp_path / "sub-01_desc-clean_epo.fif")
    found = mne.read_epochs(tmp_path / "sub-01_split-01_desc-clean_epo.fif")
    assert_allclose(found.get_data(), epochs.get_data(), rtol=1e-6)


def test_participants_are_a_copy_unless_that_would_tell_of_others(eeg, tmp_path, out):
    for subject in ("02", "01"):
        root = write(eeg, tmp_path / "in", subject, "rest").root
    table = "\ufeffparticipant_id\tage\r\nsub-02\t31\r\nsub-01\t25\r\n"
    (root / "participants.tsv").write_bytes(table.encode())
    (root / "participants.json").write_text('{"age":   {"Units": "year"}}')
    clean(root, out, "--subjects", "01")
    assert rows_of(out / "participants.tsv") == [
        {"participant_id": "sub-01", "age": "25"}
    ]
    clean(root, out)
    for name in ("participants.tsv", "participants.json"):
        assert (out / name).read_bytes() == (root / name).read_bytes()

    (root / "participants.tsv").write_bytes(table.replace("\t", ";").encode("utf-16"))
    clean(root, out)
    assert [row["age"] for row in rows_of(out / "participants.tsv")] == ["25", "31"]


def as_of_0_2(out):
    """Give the positions, and split recordings, the names that they had then."""
    for file in [*out.rglob("*_electrodes.*"), *out.rglob("*_coordsystem.json")]:
        file.rename(file.with_name(file.name.replace("_desc-clean", "")))
    (receipt,) = out.glob(".*/*.json")
    fields = json.loads(receipt.read_text())
    if any("_split-" in name for name in fields["outputs"]):
        for name in list(fields["outputs"]):
            old = re.sub(r"(_split-\d+)?_desc-clean", r"_proc-clean\1", name)
            (out / name).rename(out / old)
            fields["outputs"][old] = fields["outputs"].pop(name)
    receipt.write_text(json.dumps(fields))


@pytest.mark.parametrize("words", [[], ["--overwrite"]])
def test_old_split_files_are_replaced_when_a_label_changes(
    meg, tmp_path, out, in_parts, words
):
    root = write(meg, tmp_path / "in", "01", "rest", "FIF", "meg").root
    clean(root, out)
    new = files_of(out)
    as_of_0_2(out)
    old = files_of(out)
    assert "sub-01_task-rest_proc-clean_split-02_meg.fif" in old
    clean(root, out)
    assert files_of(out) == old

    table = next(out.rglob("*_components.tsv"))
    rows = rows_of(table)
    rows[-1]["label"] = "muscle"
    lines = [rows[0], *(row.values() for row in rows)]
    table.write_text("".join("\t".join(line) + "\n" for line in lines), "utf-8")
    clean(root, out, *words)
    assert files_of(out) == new
    assert summary(out)[0]["user_labels"] == f"{len(rows) - 1}:muscle"


def test_old_positions_are_renamed_with_their_edits(eeg, tmp_path, out):
    root = write(eeg, tmp_path / "in", "01", "rest").root
    next(root.rglob("*_electrodes.json")).unlink()
    clean(root, out)
    as_of_0_2(out)
    (table,) = out.rglob("*_electrodes.tsv")
    edited = table.read_text("utf-8").replace("\n", "\tnote\n")
    table.write_text(edited, "utf-8")
    write(eeg, root, "01", "move")
    next(root.rglob("*_electrodes.json")).unlink()
    clean(root, out)
    assert_named_by_the_rules(out, root)
    (table,) = out.rglob("*_electrodes.tsv")
    assert table.read_text("utf-8") == edited
    for task in ("rest", "move"):
        assert_has_positions(read_cleaned(out, task=task), eeg)
